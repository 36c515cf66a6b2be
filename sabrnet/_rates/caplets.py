"""The caplets that caps are made of, and which of them each cap holds."""

from typing import Literal, NamedTuple, get_args

import numpy as np

from sabrnet._arguments import Rule, choice, numbers
from sabrnet._errors import InputError
from sabrnet._rates.schedules import Schedule, read_schedule
from sabrnet_solvers.arrays import FloatArray, IntArray

Rate = Literal["term", "overnight"]

# Years by which a date may miss its label: the spot lag, holidays, and half a century's leap days.
_DATE_SLACK = 0.06
_FORWARD = Rule(-1.0, 1.0, "a decimal between -1 and 1")


class Caplets(NamedTuple):
    """In order of time, which is in years from today."""

    starts: FloatArray
    ends: FloatArray
    expiries: FloatArray  # when the rate is known
    forwards: FloatArray
    annuities: FloatArray  # the accrual times the discount factor
    overnight: bool

    def counts(self, terms: FloatArray) -> IntArray:
        """How many caplets the cap of each term holds. They are always the first ones."""
        last = np.abs(self.ends - terms[:, None]).argmin(axis=1)
        for cap in np.flatnonzero(np.abs(self.ends[last] - terms) > _slack(self.starts, self.ends)[last])[:1]:
            raise InputError(
                f"caplets must have one that ends with each cap, but for the term {terms[cap]:.6g} the "
                f"nearest ends at {self.ends[last[cap]]:.6g}: times are years from today"
            )
        return last + 1

    def first(self, count: int) -> "Caplets":
        starts, ends, expiries, forwards, annuities = (column[:count] for column in self[:-1])
        return Caplets(starts, ends, expiries, forwards, annuities, self.overnight)

    def money_strikes(self) -> FloatArray:
        """The strike at which a cap that ends with each caplet is worth as much as the floor."""
        return np.cumsum(self.annuities * self.forwards) / np.cumsum(self.annuities)

    def damped_times(self) -> FloatArray:
        """The variance of each overnight caplet's rate at a vol of 1 that fades linearly over its period."""
        before = np.maximum(self.starts, 0.0)
        return before + (self.expiries - before) ** 3 / (self.expiries - self.starts) ** 2 / 3


def read_caplets(schedule: Schedule, rate: Rate) -> Caplets:
    """A caller's table. On a term rate the first period is fixed already, and no cap holds it."""
    overnight = choice("rate", rate, get_args(Rate)) == "overnight"
    table = read_schedule("caplets", schedule, ("start", "end", "forward", "discount"), ("accrual", "expiry"))
    starts, ends = table["start"], table["end"]
    expiries = table.get("expiry", ends if overnight else starts)
    forwards = numbers("caplets.forward", table["forward"], _FORWARD)
    held = np.full(len(ends), True) if overnight else starts > _slack(starts, ends)
    follows = np.abs(starts - np.append(starts[0], ends[:-1])) <= _slack(starts, ends)
    for faulty, rule in (
        (ends <= starts, "end after it starts"),
        (~follows, "start where the one before it ends"),
        (held & (expiries <= 0), "expire after today"),
        (np.diff(expiries, prepend=-np.inf) <= 0, "expire after the one before it"),
        (
            (expiries > ends) | (overnight & (expiries <= starts)),
            "expire by its end, and overnight after its start",
        ),
    ):
        for row in np.flatnonzero(faulty)[:1]:
            raise InputError(
                f"each caplet must {rule}, but row {row} has start = {starts[row]:.6g}, "
                f"end = {ends[row]:.6g} and expiry = {expiries[row]:.6g}"
            )
    if not held.any():
        raise InputError("caplets must reach beyond the first period, which a cap on a term rate omits")
    annuities = table.get("accrual", ends - starts) * table["discount"]
    return Caplets(starts[held], ends[held], expiries[held], forwards[held], annuities[held], overnight)


def _slack(starts: FloatArray, ends: FloatArray) -> FloatArray:
    return np.minimum((ends - starts) / 2, _DATE_SLACK)
