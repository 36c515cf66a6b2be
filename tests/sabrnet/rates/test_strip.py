import math
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from scipy.optimize import brentq

from sabrnet import InputError, SabrnetWarning, Smile
from sabrnet.rates import backward_looking, strip_caplets

ENDS = np.arange(1, 11) / 2
CAPLETS = pd.DataFrame(
    {
        "start": ENDS - 0.5,
        "end": ENDS,
        "accrual": 0.507,
        "forward": 0.02 + 0.002 * ENDS,
        "discount": 0.97**ENDS,
    }
)
TERMS, STRIKES = (1, 2, 5), (0.005, 0.015, 0.025, 0.035, 0.05)
NU, RHO = np.array([0.7, 0.5, 0.35]), np.array([-0.3, 0.1, 0.3])
SHIFTED, NORMAL = {"beta": 0.5, "shift": 0.03}, {"beta": 0.0, "shift": math.inf}


def made_caps(alphas, model, rate, interpolation="constant", quote_shift=None, damp_quotes=True):
    """The caplets' smiles, and the caps' flat vols by QuantLib's formulas and Brent's method."""
    periods = CAPLETS if rate == "overnight" else CAPLETS[1:]
    expiries = (periods.end if rate == "overnight" else periods.start).to_numpy()
    term_of = np.searchsorted(TERMS, periods.end)
    if interpolation == "constant":
        parameters = alphas[term_of], NU[term_of], RHO[term_of]
    else:
        nodes = np.array([expiries[term_of == term].mean() for term in range(len(TERMS))])
        inside = np.clip(expiries, nodes[0], nodes[-1])
        accrued = [np.sqrt(np.interp(inside, nodes, values**2 * nodes) / inside) for values in (alphas, NU)]
        parameters = *accrued, np.interp(inside, nodes, RHO)
    smiles = [
        Smile(forward=forward, expiry=expiry, alpha=alpha, nu=nu, rho=rho, **model)
        for forward, expiry, alpha, nu, rho in zip(periods.forward, expiries, *parameters, strict=True)
    ]
    times = expiries
    if rate == "overnight":
        smiles = [backward_looking(smile, start=smile.expiry - 0.5) for smile in smiles]
        times = (
            expiries - 0.5 * 2 / 3 * damp_quotes
        )  # Lyashenko and Mercurio (2019): a third of the period counts

    def gap(vol, strike, count):
        total = 0.0
        for smile, time, discount in zip(smiles[:count], times, periods.discount, strict=False):
            terms = ql.Option.Call, strike, smile.forward, vol * math.sqrt(time), 1.0
            flat = (
                ql.bachelierBlackFormula(*terms)
                if quote_shift is None
                else ql.blackFormula(*terms, quote_shift)
            )
            total += discount * (flat - smile.price(strike))
        return total

    rows = [
        (term, strike, brentq(gap, 1e-4, 5, args=(strike, (periods.end <= term).sum()), xtol=1e-13))
        for term in TERMS
        for strike in STRIKES
    ]
    caps = pd.DataFrame(rows, columns=["term", "strike", "vol"])
    return smiles, caps.assign(vol_type="normal" if quote_shift is None else "lognormal")


@pytest.mark.parametrize(
    ("alpha", "model", "terms"),
    [
        (0.04, SHIFTED, {"rate": "term", "interpolation": "constant"}),
        (0.04, SHIFTED, {"rate": "overnight", "interpolation": "linear", "quote_shift": 0.01}),
        (0.009, NORMAL, {"rate": "term", "interpolation": "linear", "quote_shift": 0.02}),
        (0.009, NORMAL, {"rate": "overnight", "interpolation": "constant", "damp_quotes": False}),
    ],
)
def test_known_parameters_are_stripped_back(alpha, model, terms):
    alphas = alpha * np.array([0.8, 1.1, 1.0])
    smiles, caps = made_caps(alphas, model, **terms)
    fit = strip_caplets(caps.sample(frac=1, random_state=0), CAPLETS, **model, **terms)
    assert fit.converged
    assert fit.max_error < 1e-8
    assert fit.nodes.term.tolist() == list(TERMS)
    assert (
        pytest.approx(np.array([alphas, NU, RHO]), rel=1e-5) == fit.nodes[["alpha", "nu", "rho"]].to_numpy().T
    )
    assert fit.surface.expiries.tolist() == [smile.expiry for smile in smiles]
    for smile in smiles:
        assert fit.surface.smile(smile.expiry).price(0.03) == pytest.approx(smile.price(0.03), rel=1e-5)


def flat_caps(vols, strikes=STRIKES, terms=TERMS):
    grid = pd.MultiIndex.from_product([terms, strikes], names=["term", "strike"]).to_frame(index=False)
    return grid.assign(vol=np.broadcast_to(vols, (len(terms), len(strikes))).ravel(), vol_type="normal")


def test_caps_at_the_money_are_matched_with_a_fixed_shape():
    caps = pd.DataFrame({"Term": ["1Y", "2Y", "3Y", "4Y", "5Y"], "ATM": [60, 85, 96, 97, 95]})
    with pytest.raises(InputError, match="none has more than 1: pass nu and rho"):
        strip_caplets(caps, CAPLETS, rate="term", **SHIFTED)
    fit = strip_caplets(caps, CAPLETS, rate="term", nu=0.4, rho=-0.1, **SHIFTED)
    assert fit.max_error < 1e-9
    assert (set(fit.nodes.nu), set(fit.nodes.rho)) == ({0.4}, {-0.1})
    assert fit.quotes.strike.iloc[-1] == pytest.approx(
        np.average(CAPLETS.forward[1:], weights=CAPLETS.discount[1:])
    )


def test_the_first_period_of_a_term_rate_may_be_left_out():
    fits = [
        strip_caplets(flat_caps([[0.01], [0.009], [0.008]]), caplets, rate="term", nu=0, rho=0, **NORMAL)
        for caplets in (CAPLETS, CAPLETS[1:])
    ]
    pd.testing.assert_frame_equal(fits[0].nodes, fits[1].nodes)
    assert fits[0].surface.expiries[0] == 0.5


def test_a_term_with_few_strikes_is_fitted_but_has_no_node():
    caps = made_caps(np.array([0.04, 0.04, 0.04]), SHIFTED, "term")[1].drop(index=[5, 6, 7, 8])
    fit = strip_caplets(caps, CAPLETS, rate="term", **SHIFTED)
    assert (fit.nodes.term.tolist(), len(fit.quotes)) == ([1, 5], 11)


def test_dropped_quotes_bounds_and_a_poor_fit_are_reported():
    caps = flat_caps([0.01, 0.007, 0.012, 0.013, 0.011, 0.006], strikes=(-0.03, *STRIKES), terms=(1, 2))
    with pytest.warns(SabrnetWarning, match="dropped 2 of 12 quotes.*-0.03; .* bound .*; poor fit"):
        fit = strip_caplets(caps, CAPLETS, rate="term", **SHIFTED)
    assert fit.rms_error == pytest.approx(np.sqrt(np.mean((fit.quotes.fitted_vol - fit.quotes.vol) ** 2)))
    assert "poor fit" in repr(fit)


def test_vols_too_high_for_the_shift_say_so_and_solve_no_pde():
    with pytest.warns(SabrnetWarning, match="alpha is on its upper bound .*raise the shift") as caught:
        strip_caplets(flat_caps(0.03), CAPLETS, rate="term", beta=0.5)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rate": "libor"}, "rate must be one of 'term', 'overnight'"),
        ({"beta": None}, "pass beta"),
        ({"shift": math.inf}, "beta must be 0"),
        ({"shift": -0.025}, r"caplets.forward \+ shift must be positive"),
        ({"interpolation": "cubic"}, "interpolation must be one of"),
        ({"caplets": CAPLETS[:8]}, "for the term 5 the nearest ends at 4"),
        ({"caplets": CAPLETS[:1]}, "beyond the first period"),
        ({"caplets": CAPLETS.drop(index=4)}, "start where the one before it ends, but row 4"),
        ({"caplets": CAPLETS.drop(columns="discount")}, "lacks discount"),
        ({"caplets": CAPLETS.assign(forward=3.1)}, "caplets.forward must be a decimal"),
        ({"caplets": CAPLETS.assign(expiry=ENDS + 1)}, "expire by its end"),
        (
            {"caplets": CAPLETS.assign(end=pd.date_range("2026-01-01", periods=10))},
            "caplets.end must be a number",
        ),
        ({"caps": flat_caps(0.01, strikes=(-0.04,))}, "dropped 3 of 3"),
        ({"caps": flat_caps(np.nan)}, "must hold some vols"),
        ({"caps": flat_caps(0.3).assign(vol_type="lognormal"), **NORMAL}, "pass quote_shift"),
        ({"vol_unit": "bp"}, "vol_unit cannot be used with a table"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        strip_caplets(**{"caps": flat_caps(0.01), "caplets": CAPLETS, "rate": "term", **SHIFTED, **changes})


@pytest.fixture(scope="module")
def benchmark():
    return runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "caps.py"))


@pytest.mark.parametrize(("model", "limit"), [({"beta": 1.0, "shift": 0.03}, 1.3e-4), (NORMAL, 3.8e-4)])
@pytest.mark.filterwarnings("ignore:poor fit")
def test_ores_caps_are_repriced_as_closely_as_a_smile_allows(market, benchmark, model, limit):
    path = market / benchmark["FILE"]
    caplets = benchmark["sofr_caplets"](path)
    fit = strip_caplets(path, caplets, rate="overnight", **model)
    assert (fit.converged, len(fit.quotes), len(fit.surface.expiries)) == (True, 260, 80)
    assert fit.rms_error < min(limit, benchmark["one_smile_a_term"](fit.quotes, caplets, model))
    assert np.abs(np.diff(np.log(fit.nodes.alpha[2:]))).max() < 0.2  # no zigzag; the quotes fall 5% a term
