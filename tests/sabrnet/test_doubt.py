import numpy as np
import pytest

from sabrnet import SabrnetWarning, Smile, calibrate, implied_vol

# At beta = 0 the front lies alpha / nu = 0.1 from the forward, on the side opposite to rho's sign.
MODEL = {"forward": 1.0, "expiry": 1.0, "alpha": 0.15, "beta": 0.0, "nu": 1.5, "rho": -1.0}
STRIKES = [0.8, 1.0, 1.099]
DOUBT = "1 of 3 vols may be over 1% off"


@pytest.mark.parametrize(("rho", "strikes"), [(-1.0, STRIKES), (0.999, [0.901, 1.0, 1.2])])
def test_auto_warns_in_the_thin_wing(rho, strikes):
    with pytest.warns(SabrnetWarning, match=DOUBT) as caught:
        implied_vol(strikes, **MODEL | {"rho": rho})
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("method", ["vol", "price", "greeks", "density", "cdf"])
def test_a_smile_warns_once_a_call(method):
    with pytest.warns(SabrnetWarning, match=DOUBT) as caught:
        getattr(Smile(**MODEL), method)(STRIKES)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("strikes", "changes"), [(STRIKES[:2], {}), (STRIKES, {"rho": -0.9}), (STRIKES, {"engine": "network"})]
)
def test_silence_elsewhere(strikes, changes, recwarn):
    implied_vol(strikes, **MODEL | changes)
    Smile(**MODEL | changes).price(strikes)
    assert not recwarn.list


def test_a_fit_has_it_as_a_caveat():
    vols = implied_vol(np.array(STRIKES), **MODEL, engine="network")
    with pytest.warns(SabrnetWarning, match=DOUBT):
        calibrate(STRIKES, vols, **MODEL | {"alpha": None})


def test_at_a_large_nu_doubt_begins_at_a_weaker_correlation():
    model = {"forward": 1.0, "expiry": 1.0, "alpha": 0.68, "beta": 0.95, "rho": -0.974}
    assert implied_vol(3.0, **model, nu=1.5) > 0
    with pytest.warns(SabrnetWarning, match="over 1% off"):
        implied_vol(3.0, **model, nu=2.4)
