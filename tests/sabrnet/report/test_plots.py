from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot

import sabrnet

CUBE = Path(__file__).parents[3] / "examples" / "swaption_cube.csv"


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


def lines(axes):
    return {line.get_label(): line.get_xydata() for line in axes.lines}


def test_a_smile_shows_its_vols_a_density_of_unit_area_and_its_forward():
    smile = sabrnet.Smile(forward=0.03, expiry=1, alpha=0.01, beta=0, nu=0, rho=0, shift=float("inf"))
    figure = smile.plot()
    (vols, forward), (densities, _) = (lines(axes).values() for axes in figure.axes)
    assert vols[:, 1] == pytest.approx(100)
    assert forward[:, 0] == pytest.approx(3)
    assert np.trapezoid(densities[:, 1], densities[:, 0]) == pytest.approx(1, abs=1e-3)
    assert pyplot.gcf() is figure


def test_a_fit_is_drawn_in_its_quotes_own_terms():
    strikes, vols = [0.01, 0.02, 0.03, 0.05], [0.41, 0.33, 0.3, 0.29]
    fit = sabrnet.calibrate(strikes, vols, forward=0.03, expiry=1, beta=0.5, shift=0.03, quote_shift=0.0)
    drawn = lines(fit.plot().axes[0])
    assert drawn["Quotes"] == pytest.approx(100 * np.transpose([strikes, vols]))
    assert np.interp(drawn["Quotes"][:, 0], *drawn["Fit"].T) == pytest.approx(100 * (vols + fit.errors))


def test_a_cube_shows_one_tenors_quotes_and_every_vol_at_the_money():
    quotes = sabrnet.read_quotes(CUBE)
    cube = sabrnet.Surface.from_quotes(quotes, beta=0.5, shift=0.03)
    left, right = cube.plot("2Y").axes
    dots = np.concatenate([line.get_ydata() for line in left.lines if line.get_marker() == "o"])
    assert dots == pytest.approx(1e4 * quotes.vol[quotes.tenor == 2].to_numpy())
    assert lines(right)["30Y"][:, 1] == pytest.approx(
        1e4 * cube.table.query("tenor == 30").atm_vol.to_numpy()
    )
    assert list(lines(sabrnet.Surface(cube.table).plot().axes[0])) == ["1Y", "5Y", "10Y", "20Y"]
    with pytest.raises(sabrnet.InputError, match="2, 10, 30"):
        cube.plot(5)
