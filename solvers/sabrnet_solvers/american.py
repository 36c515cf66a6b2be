"""The worth of early exercise, and the Black vol that an American price implies.

The stock is a lognormal part X plus the present value of the dividends up to expiry, the escrowed model of
Roll (1977), so that a European option on it has Black's price at X's vol. With u = t / T,

    X(u) = X(0) (F / X(0))^u exp(s Z(u) - s^2 u / 2)        Z a Brownian motion, s the total vol

A trinomial lattice in Z prices the option with and without early exercise. Most of its error cancels in
their ratio, as in the control variate of Hull and White (1988), J. Financial and Quantitative Analysis 23.
Its nodes are fixed and its steps are not, so each ex-date falls on a step.
"""

import math
from typing import NamedTuple

import numpy as np

from sabrnet_solvers import black
from sabrnet_solvers.arrays import BoolArray, FloatArray, IntArray
from sabrnet_solvers.compilation import formula, kernel

_SPACING = 0.1  # between nodes, in standard deviations at expiry
_LONGEST_STEP = 2 / 3 * _SPACING**2  # a move up, a move down and none are then equally likely
_MARGIN = 3.8  # standard deviations beyond both the spot and the strike
_FARTHEST_STRIKE = 8.0  # in standard deviations: beyond it, an option out of the money has no premium to see
_VOL_TOLERANCE = 2e-5  # relative
_SECANT_SAFETY = 10.0
_MOST_ITERATIONS = 30


class Options(NamedTuple):
    """An entry an option."""

    sign: FloatArray  # 1 for a call and -1 for a put
    strike: FloatArray
    expiry: FloatArray
    spot: FloatArray
    forward: FloatArray
    rate: FloatArray
    dividend_times: FloatArray  # in years and ascending, as [options, dividends]
    dividends: FloatArray  # the same shape; zero for one that falls outside the option's life

    def take(self, entries: IntArray | BoolArray) -> "Options":
        return Options(*(part[entries] for part in self))

    @property
    def escrow(self) -> FloatArray:
        """The present value of the dividends."""
        return np.sum(self.dividends * np.exp(-self.rate[:, None] * self.dividend_times), axis=1)


@formula
def _cell_payoff(gain: float, width: float) -> float:
    """The mean of max(gain, 0) over a node's cell, across which the gain changes by `width`."""
    return (gain + width / 2) ** 2 / (2 * width) if abs(gain) < width / 2 else max(gain, 0.0)


@formula
def _step_back(later: FloatArray, earlier: FloatArray, side: float, middle: float) -> None:
    for node in range(later.size - 2):
        earlier[node + 1] = middle * later[node + 1] + side * (later[node] + later[node + 2])
    earlier[0], earlier[-1] = (middle + 2 * side) * later[0], (middle + 2 * side) * later[-1]


@formula
def _exercise(values: FloatArray, levels: FloatArray, scale: float, cash: float) -> None:
    for node in range(values.size):
        gain = scale * levels[node] + cash
        values[node] = gain if gain > values[node] else values[node]


@kernel
def _ratio(
    sign: float,
    strike: float,
    total_vol: float,
    start: float,
    growth: float,
    times: FloatArray,
    cash: FloatArray,
) -> float:
    """American over European. Time runs from 0 to 1, and `growth` is the rate over all of it.

    Amounts are in forwards: X starts at `start` and has a mean of 1 at expiry. `cash` is valued at time 0.
    """
    strike_place = min(max(math.log(strike) / total_vol + total_vol / 2, -_FARTHEST_STRIKE), _FARTHEST_STRIKE)
    below = int((_MARGIN - min(strike_place, 0.0)) / _SPACING)
    above = int((_MARGIN + max(strike_place, total_vol if sign > 0 else 0.0)) / _SPACING)
    size, jump = below + above + 1, math.exp(total_vol * _SPACING)
    convexity = (jump + 1 / jump - 2) / (2 * _SPACING**2)  # exp(s Z) grows at this rate on the lattice
    drift = -math.log(start) - math.log1p(convexity * _LONGEST_STEP) / _LONGEST_STEP

    levels, american, european, spare = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    level, scale = math.exp(-total_vol * _SPACING * below), start * math.exp(drift)
    for node in range(size):
        levels[node] = sign * level
        gain = sign * (scale * level - strike)
        american[node] = european[node] = _cell_payoff(gain, scale * level * total_vol * _SPACING)
        level *= jump

    end, escrow = 1.0, 0.0
    for dividend in range(times.size - 1, -2, -1):  # back from one ex-date to the one before, then to today
        if dividend >= 0 and cash[dividend] == 0:
            continue
        held = escrow * math.exp(growth * end)
        if escrow:
            _exercise(american, levels, scale, sign * (held - strike))  # just before the stock goes ex
        begin = times[dividend] if dividend >= 0 else 0.0
        double_steps = math.ceil((end - begin) / (2 * _LONGEST_STEP))
        step = (end - begin) / max(2 * double_steps, 1)
        discount, shrink = math.exp(-growth * step), math.exp(-drift * step)
        side = discount * step / (2 * _SPACING**2)
        middle = discount - 2 * side
        for _ in range(double_steps):  # to the spare array and back
            _step_back(european, spare, side, middle)
            _step_back(spare, european, side, middle)
            _step_back(american, spare, side, middle)
            _exercise(spare, levels, scale * shrink, sign * (held * discount - strike))
            scale, held = scale * shrink**2, held * discount**2
            _step_back(spare, american, side, middle)
            _exercise(american, levels, scale, sign * (held - strike))
        end, escrow = begin, escrow + (cash[dividend] if dividend >= 0 else 0.0)
    return american[below] / european[below] if european[below] > 0 else 1.0


@kernel
def _each_ratio(scaled: FloatArray, times: FloatArray, cash: FloatArray, ratios: FloatArray) -> None:
    for index in range(ratios.size):
        row = scaled[index]
        ratios[index] = _ratio(row[0], row[1], row[2], row[3], row[4], times[index], cash[index])


def european_prices(options: Options, total_vols: FloatArray) -> FloatArray:
    forward, strike = options.forward, options.strike
    time_value = forward * np.exp(black.log_prices(np.log(strike / forward), total_vols))
    return np.exp(-options.rate * options.expiry) * (
        time_value + np.maximum(options.sign * (forward - strike), 0)
    )


def exercise_ratios(options: Options, total_vols: FloatArray) -> FloatArray:
    """The American price over the European. NaN where the vol is NaN, or dividends exceed the spot."""
    forward, growth = options.forward, options.rate * options.expiry
    start = (options.spot - options.escrow) / forward
    sound = (total_vols > 0) & (start > 0) & np.isfinite(growth)
    payout = growth + np.log(np.where(sound, start, 1.0))  # the yield over the option's life
    # Exercise gains nothing unless what is received earns more than what is given up.
    received, given_up = np.where(options.sign > 0, (payout, growth), (growth, payout))
    pays_cash = (options.sign > 0) & options.dividends.any(axis=1)
    needed = sound & ((received > 0) | (given_up < 0) | pays_cash)

    scaled = np.column_stack([options.sign, options.strike / forward, total_vols, start, growth])
    times = np.minimum(options.dividend_times / options.expiry[:, None], 1.0)
    cash = options.dividends * np.exp(-options.rate[:, None] * options.dividend_times) / forward[:, None]
    ratios, found = np.where(sound, 1.0, np.nan), np.empty(np.count_nonzero(needed))
    scaled, times, cash = (np.ascontiguousarray(part[needed]) for part in (scaled, times, cash))
    _each_ratio(scaled, times, cash, found)
    ratios[needed] = np.maximum(found, 1.0)
    return ratios


def _black_vols(options: Options, prices: FloatArray) -> FloatArray:
    forward, strike = options.forward, options.strike
    worth = prices * np.exp(options.rate * options.expiry) - np.maximum(options.sign * (forward - strike), 0)
    return black.total_vols(np.log(strike / forward), np.log(np.where(worth > 0, worth / forward, np.nan)))


def implied_total_vols(options: Options, prices: FloatArray, guesses: FloatArray | None = None) -> FloatArray:
    """The total vols that give these American prices. NaN where none does.

    The vol is a fixed point: it is Black's for the price less the premium at that vol. Secants speed it up.
    """
    vols, results = _black_vols(options, prices), np.full(prices.size, np.nan)
    vols = vols if guesses is None else np.where(guesses > 0, guesses, vols)
    entries = np.arange(prices.size)
    last_vols = last_steps = np.full(prices.size, np.nan)
    for _ in range(_MOST_ITERATIONS):
        steps = _black_vols(options, prices / exercise_ratios(options, vols)) - vols
        with np.errstate(divide="ignore", invalid="ignore"):
            stretch = (last_vols - vols) / (steps - last_steps)
        moves = np.maximum(np.where(stretch > 0, stretch, 1.0) * steps, -vols / 2)
        # A secant's error is about the product of its last two moves.
        done = (
            np.abs(moves) * np.fmin(np.abs(last_vols / vols - 1) * _SECANT_SAFETY, 1.0)
            < _VOL_TOLERANCE * vols
        )
        results[entries[done]] = (vols + moves)[done]
        going = ~done & ~np.isnan(moves)
        if not going.any():
            break
        options, prices, entries = options.take(going), prices[going], entries[going]
        last_vols, last_steps, vols = vols[going], steps[going], (vols + moves)[going]
    return results
