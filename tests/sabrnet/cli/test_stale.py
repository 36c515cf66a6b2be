import pandas as pd
import pytest

from sabrnet._cli.stale import with_stale_marks


def marks(names, expiries, **labels):
    fit = {"alpha": 0.2, "beta": 1.0, "nu": 0.5, "rho": 0.0, "converged": True, "message": "converged"}
    return pd.DataFrame({"smile": names, **labels, "expiry": expiries, **fit})


@pytest.mark.parametrize(
    ("earlier", "today", "kept"),
    [
        (marks(["5Yx2Y", "5Yx10Y"], [5, 5]), marks(["5Yx2Y"], [5]), ["5Yx10Y"]),
        (marks(["31 days"], [31 / 365]), marks(["30 days"], [30 / 365]), []),
        (
            marks(["March", "June"], [0.05, 0.3], date="2026-03-02"),
            marks(["June"], [0.2], date="2026-04-07"),
            [],
        ),
    ],
    ids=["missing", "renamed", "expired"],
)
def test_a_mark_that_todays_file_lacks_is_kept_unless_it_has_gone(earlier, today, kept):
    assert list(with_stale_marks(today, earlier).query("stale").smile) == kept
