import numpy as np
import pytest

from sabrnet_pipeline.data import regions
from sabrnet_pipeline.data.settings import DomainSettings

DOMAIN = DomainSettings(scaled_alpha=(0, 6), scaled_nu=(0, 6), beta=(0, 1), rho=(-1, 1))
CORNER = {"scaled_alpha": 1.5, "scaled_nu": 2.5, "beta": 0.5, "rho": 0.0, "log_strike": 0.0, "distance": 0.0}


def row(**changes):
    return {name: np.array([value]) for name, value in (CORNER | changes).items()}


@pytest.mark.parametrize(
    ("changes", "region"),
    [
        ({}, "wide"),
        ({"distance": -3.5}, "wide"),
        ({"scaled_alpha": 1.51}, "outer"),
        ({"scaled_nu": 2.51, "distance": 3.5}, "outer"),
        ({"distance": 3.51}, "wings"),
        ({"distance": -3.51, "scaled_nu": 5.0}, "wings"),
        ({"log_strike": np.log(0.019)}, "wings"),
        ({"log_strike": np.log(31.0)}, "wings"),
    ],
)
def test_a_row_lies_in_one_region(changes, region):
    rows = row(**changes)
    wide_strikes = regions.within_wide_strikes(rows["log_strike"], rows["distance"])
    members = {
        "wide": regions.within_box(rows, DOMAIN) & wide_strikes,
        "outer": regions.in_outer(rows),
        "wings": regions.in_wings(rows),
    }
    assert [name for name, inside in members.items() if inside.item()] == [region]


def test_the_margin_lies_outside_the_domain():
    assert regions.within_domain(row(scaled_nu=6.0), DOMAIN).item()
    assert not regions.within_domain(row(scaled_nu=6.1), DOMAIN).item()
