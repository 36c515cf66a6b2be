import pytest
import QuantLib as ql


@pytest.fixture(autouse=True)
def today():
    """QuantLib's evaluation date is global, so each test puts it back."""
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = date = ql.Date(20, 3, 2026)
        yield date


@pytest.fixture
def curve(today):
    dates = [today + days for days in (0, 700, 4000, 30_000)]
    return ql.YieldTermStructureHandle(ql.ZeroCurve(dates, [0.02, 0.024, 0.03, 0.027], ql.Actual365Fixed()))
