"""A surface of smiles by expiry, or a cube by expiry and tenor."""

from __future__ import annotations

import datetime
import functools
import inspect
import itertools
import os
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sabrnet import _arguments as arguments
from sabrnet._arguments import NO_BARRIER, POSITIVE, RULES_WITH_NORMAL_SABR, Floats, VolType, number
from sabrnet._book.book import Book
from sabrnet._book.quote_vega import quote_vegas
from sabrnet._book.terms import Calendar, Discounts
from sabrnet._calibration.fit import Fit
from sabrnet._engines.base import Engine
from sabrnet._engines.formulas import EXPANSIONS
from sabrnet._engines.selection import resolve
from sabrnet._errors import InputError, SabrnetWarning
from sabrnet._options import payoff_signs
from sabrnet._risk import Greeks
from sabrnet._smile import Smile
from sabrnet._surface import storage
from sabrnet._surface.arbitrage import Violation, calendar_violations
from sabrnet._surface.calibrate_all import calibrate_all, mark
from sabrnet._surface.interpolation import NO_TENOR, Interpolation
from sabrnet._surface.smiles import Smiles
from sabrnet._surface.tenors import with_tenors
from sabrnet_solvers.arrays import FloatArray, IntArray

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Term = float | str | datetime.date | np.datetime64
Terms = ArrayLike | Term | Sequence[Term]

_MOST_NAMED = 5  # smiles in a warning


class Surface:
    """Calibrated smiles, the smiles between them, and books of options on them.

    An expiry or a tenor is years, a period such as "5Y", or a date. Dates need a table whose expiries are
    labelled with dates, as a chain's are, or that has a column date. A date as a tenor is the swap's end.

    Args:
        table: from `calibrate_all`, or any with the columns expiry, forward, alpha, beta, nu, rho and
            optionally shift. A column tenor, in years, makes it a cube; so do smiles named like 5Yx10Y.
        engine: by default the expansion that the table was fitted with, if any, and otherwise "auto".

    Raises:
        InputError: a row is no smile or did not converge, or two have the same expiry and tenor.

    Example:
        >>> marks = {"expiry": [1, 3], "forward": 100, "alpha": [0.2, 0.3], "beta": 1, "nu": 0, "rho": 0}
        >>> round(Surface(pd.DataFrame(marks)).vol(100, expiry="18M"), 3)
        0.255
    """

    def __init__(self, table: pd.DataFrame, *, engine: str | Engine | None = None) -> None:
        self._rows, tenors, quoted = _in_order(table)
        self._table = table.reset_index(drop=True).copy()
        self._engine = _fitted_engine(table) if engine is None else engine
        resolve(self._engine)
        self._is_cube = bool(tenors[0] != NO_TENOR)
        self._vol_type = _interpolated_vol_type(self._table, self._is_cube)
        self._interpolation = Interpolation(quoted, tenors, self._engine, self._vol_type == "normal")
        self._fits: list[Fit] = []  # one for each row of the table, if the quotes are known

    @classmethod
    def from_quotes(cls, quotes: pd.DataFrame, **options: Any) -> Self:
        """Calibrate a surface that keeps its fits, which `vega_by_quote` needs and `plot` draws.

        Args:
            quotes: from `read_quotes`, of one date and underlying.
            **options: those of `calibrate_all`. To take up saved marks again, pass the options that made
                them, and their table as `start`.

        Returns:
            The surface of the table that `calibrate_all` would return.

        Raises:
            InputError: as `calibrate_all` and `Surface` do.

        Warns:
            SabrnetWarning: smiles without a converged fit are left out.

        Example:
            >>> Surface.from_quotes(sabrnet.read_quotes("examples/swaption_cube.csv"), beta=0.5, shift=0.03)
            <Surface of 12 smiles: 4 expiries, 3 tenors>
        """
        inspect.signature(calibrate_all).bind(quotes, **options)  # a misspelt option raises
        marks = mark(quotes, **options)
        table = _without_failures(marks.table)
        surface, each = cls(table, engine=options.get("engine")), marks.each()
        surface._fits = [cast(Fit, each[row].fit) for row in table.index]
        return surface

    @property
    def table(self) -> pd.DataFrame:
        """A copy of the quoted smiles' table.

        Example:
            >>> cube = Surface.from_quotes(sabrnet.read_quotes("examples/swaption_cube.csv"), shift=np.inf)
            >>> cube.table.smile[:2].tolist()
            ['1Yx2Y', '1Yx10Y']
        """
        return self._table.copy()

    @property
    def expiries(self) -> FloatArray:
        """The quoted expiries, in years and in order.

        Example:
            >>> cube = Surface.from_quotes(sabrnet.read_quotes("examples/swaption_cube.csv"), shift=np.inf)
            >>> cube.expiries
            array([ 1.,  5., 10., 20.])
        """
        return np.unique(self._interpolation.quoted.expiry)

    @property
    def tenors(self) -> FloatArray:
        """A cube's quoted tenors, in years and in order. A surface has none.

        Example:
            >>> cube = Surface.from_quotes(sabrnet.read_quotes("examples/swaption_cube.csv"), shift=np.inf)
            >>> cube.tenors
            array([ 2., 10., 30.])
        """
        return self._interpolation.tenors.copy() if self._is_cube else np.empty(0)

    def smile(self, expiry: Term, tenor: Term | None = None) -> Smile:
        """The smile at a quoted expiry and tenor, which is the fit itself, or between them.

        Between them, the vol at the money lies between theirs. Before the first expiry its parameters are
        held. Nothing else is extrapolated.

        Args:
            expiry: positive, and no later than the last quoted.
            tenor: within those quoted. None for a surface, or a cube of one tenor.

        Returns:
            A smile with the surface's engine.

        Raises:
            InputError: the expiry or the tenor is unreadable or out of range.
            DomainError: the engine cannot serve this smile.

        Example:
            >>> cube = Surface.from_quotes(sabrnet.read_quotes("examples/swaption_cube.csv"), shift=np.inf)
            >>> round(cube.smile("5Y", tenor=6).forward, 6)
            0.008135
        """
        expiries, tenors = self._years(expiry, tenor)
        one = (np.array([number(name, years)]) for name, years in (("expiry", expiries), ("tenor", tenors)))
        return self._smile(self._interpolation.smiles(self._interpolation.locate(*one)), 0)

    def vol(
        self,
        strike: ArrayLike,
        *,
        expiry: Terms,
        tenor: Terms | None = None,
        forward: ArrayLike | None = None,
        vol_type: VolType | None = None,
    ) -> Floats:
        """The implied vols of options that each have their own smile. Arrays broadcast.

        Args:
            strike: a price, or a rate as a decimal, without the shift; above minus the shift.
            expiry: as in `smile`.
            tenor: as in `smile`.
            forward: replaces the interpolated one, while alpha, beta, nu and rho stay.
            vol_type: "lognormal" (Black, on forward and strike plus the shift) or "normal" (Bachelier).
                By default "lognormal", if the model has such a vol.

        Returns:
            A decimal for each option, or a float for one.

        Raises:
            InputError: an argument breaks a rule.
            DomainError: the engine cannot serve a smile, or an expansion has broken down.

        Example:
            >>> cube = Surface.from_quotes(sabrnet.read_quotes("examples/swaption_cube.csv"), shift=np.inf)
            >>> cube.vol(0.01, expiry=["2Y", "10Y"], tenor="10Y", vol_type="normal").round(4)
            array([0.0066, 0.0064])
        """
        book = Book(self._interpolation, self._options(strike, expiry, tenor, forward))
        return arguments.unwrap(book.vols(self._checked_vol_type(vol_type)))

    def price(
        self,
        strike: ArrayLike,
        *,
        expiry: Terms,
        tenor: Terms | None = None,
        option: ArrayLike = "call",
        discount: ArrayLike | None = None,
        forward: ArrayLike | None = None,
    ) -> Floats:
        """The prices of European options that each have their own smile. Arrays broadcast.

        Args:
            strike: any; at or below minus the shift, exercise is certain.
            expiry: as in `smile`.
            tenor: as in `smile`.
            option: "call" or "put", or a word for one such as "payer", "receiver", "C" or "P", in any case.
            discount: the discount factor to the payment, or a swaption's annuity; positive. By default a
                chain's own, from its column discount, log-linear in time; and otherwise 1.
            forward: replaces the interpolated one, while alpha, beta, nu and rho stay.

        Returns:
            A price for each option, in the forward's unit, or a float for one.

        Raises:
            InputError: an argument breaks a rule.
            DomainError: the engine cannot serve a smile, or an expansion has broken down.

        Example:
            >>> cube = Surface.from_quotes(sabrnet.read_quotes("examples/swaption_cube.csv"), shift=np.inf)
            >>> cube.price(0.01, expiry=5, tenor=10, option=["payer", "receiver"], discount=9).round(3)
            array([0.055, 0.05 ])
        """
        book = self._book(self._options(strike, expiry, tenor, forward), option, discount)
        return arguments.unwrap(book.prices())

    def greeks(
        self,
        strike: ArrayLike,
        *,
        expiry: Terms,
        tenor: Terms | None = None,
        option: ArrayLike = "call",
        discount: ArrayLike | None = None,
        forward: ArrayLike | None = None,
        vol_type: VolType | None = None,
    ) -> Greeks:
        """The derivatives of `price`, each in the parameters of the option's own smile.

        Theta holds those parameters: it does not roll the option along the surface.

        Args:
            strike: as in `price`.
            expiry: as in `smile`.
            tenor: as in `smile`.
            option: as in `price`.
            discount: as in `price`.
            forward: as in `price`.
            vol_type: of the vol at the money that vega is in. By default "lognormal", if the model has one.

        Returns:
            The nine Greeks, by name. Each is an array in the options' shape, or a float for one option.

        Raises:
            InputError: an argument breaks a rule.
            DomainError: the engine cannot serve a smile, or an expansion has broken down.

        Example:
            >>> cube = Surface.from_quotes(sabrnet.read_quotes("examples/swaption_cube.csv"), shift=np.inf)
            >>> cube.greeks([0.0, 0.02], expiry=5, tenor=10).delta.round(2)
            array([0.78, 0.23])
        """
        book = self._book(self._options(strike, expiry, tenor, forward), option, discount)
        return Greeks._make(map(arguments.unwrap, book.greeks(self._checked_vol_type(vol_type) == "normal")))

    def vega_by_quote(
        self,
        strike: ArrayLike,
        *,
        expiry: Terms,
        tenor: Terms | None = None,
        option: ArrayLike = "call",
        discount: ArrayLike | None = None,
        forward: ArrayLike | None = None,
        amount: ArrayLike = 1.0,
    ) -> pd.DataFrame:
        """How a whole book's value moves with each quoted vol, once the surface is fitted again.

        The surface must come from `from_quotes`. The quotes' weights stay as they are, and so do the choices
        of `auto`, the priors of `smoothing` and the floors of `fix_calendar`.

        Args:
            strike: as in `price`.
            expiry: as in `smile`.
            tenor: as in `smile`.
            option: as in `price`.
            discount: as in `price`.
            forward: as in `price`.
            amount: how much of each option is held, such as its notional; negative if it is sold.

        Returns:
            A row for each quote that was fitted: smile, expiry, a cube's tenor, forward, strike, vol and
            vega. Vega is for a change of 1 in that vol: for a basis point, divide by 10,000.

        Raises:
            InputError: the surface has no quotes, or an argument breaks a rule.
            DomainError: the engine cannot serve a smile, or an expansion has broken down.

        Example:
            >>> cube = Surface.from_quotes(sabrnet.read_quotes("examples/swaption_cube.csv"), shift=np.inf)
            >>> vegas = cube.vega_by_quote(0.01, expiry=7, tenor=10).groupby("smile").vega.sum()
            >>> vegas[vegas != 0].round(1).to_dict()
            {'10Yx10Y': 0.6, '5Yx10Y': 0.5}
        """
        if not self._fits:
            raise InputError(
                "vega by quote needs the quotes, which a table of marks lacks: make the surface with "
                "Surface.from_quotes(quotes, ...), which takes the options of calibrate_all"
            )
        arrays = self._options(strike, expiry, tenor, forward) | {
            "amount": arguments.numbers("amount", amount)
        }
        gradients = self._book(arrays, option, discount).quoted_gradients()
        return quote_vegas(with_tenors(self._table), self._fits, gradients[np.argsort(self._rows)])

    def calendar_arbitrage(self) -> pd.DataFrame:
        """Where total variance falls, at equal moneyness, from one quoted expiry to the next.

        A cube is checked tenor by tenor. Normal SABR is compared at equal strike less forward.

        Returns:
            A row for each run of such strikes within three standard deviations of the money, with the columns
            earlier, later, lowest_strike, highest_strike, worst_strike and shortfall: the Black vol that the
            later smile lacks there, or in normal SABR the normal vol. No rows means that none was found.

        Raises:
            DomainError: an expansion has broken down.

        Example:
            >>> marks = {"expiry": [1, 4], "forward": 100, "alpha": [0.4, 0.1], "beta": 1, "nu": 0, "rho": 0}
            >>> Surface(pd.DataFrame(marks)).calendar_arbitrage().shortfall.round(2).tolist()
            [0.1]
        """
        rows = [
            (tenor, *violation)
            for tenor, strip in self._strips().items()
            for earlier, later in itertools.pairwise(strip.values())
            for violation in calendar_violations(earlier, later)
        ]
        found = pd.DataFrame(rows, columns=["tenor", *Violation._fields], dtype=float)
        return found if self._is_cube else found.drop(columns="tenor")

    def plot(self, tenor: Term | None = None) -> Figure:
        """Draw the quoted smiles of one tenor, and the vols at the money of all, in a new pyplot figure.

        A surface from `from_quotes` shows its quotes too.

        Args:
            tenor: whose smiles to draw: one of those quoted, by default the middle one.

        Returns:
            The matplotlib figure, to show or to save.

        Raises:
            InputError: the tenor is not quoted.
            DomainError: an expansion has broken down.

        Example:
            >>> cube = Surface.from_quotes(sabrnet.read_quotes("examples/swaption_cube.csv"), shift=np.inf)
            >>> cube.plot("10Y").savefig("cube.png")
        """
        from sabrnet._report.plots import plot_surface

        tenors = self._interpolation.tenors
        wanted = tenors[len(tenors) // 2] if tenor is None else number("tenor", self._years(1.0, tenor)[1])
        for chosen in tenors[np.isclose(tenors, wanted)]:
            return plot_surface(self._strips(), float(chosen), self._fits, self._vol_type)
        quoted = ", ".join(f"{each:g}" for each in tenors)
        raise InputError(f"tenor must be one of those quoted, {quoted}, but tenor = {tenor!r}")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table, atomically. Neither the quotes nor a loaded model are stored.

        Args:
            path: a name that ends in .xlsx gives a workbook, whose labels are text and whose numbers have 16
                digits. Any other gives versioned JSON, with every digit and the engine's name.

        Raises:
            OSError: the file cannot be written.

        Example:
            >>> cube = Surface.from_quotes(sabrnet.read_quotes("examples/swaption_cube.csv"), shift=np.inf)
            >>> cube.save("marks.xlsx")
        """
        storage.write(path, self._table, self._engine if isinstance(self._engine, str) else "auto")

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, engine: str | Engine | None = None) -> Self:
        """Read what `save` wrote, or the CSV, JSON or xlsx of `sabrnet calibrate`. Stale marks are kept.

        Args:
            path: the file, whose content tells its format.
            engine: replaces the stored one. A model from `sabrnet.load` must be passed again.

        Returns:
            The surface.

        Raises:
            InputError: the file cannot be read, holds no marks, or is of a newer format.

        Warns:
            SabrnetWarning: smiles without a converged fit are left out.

        Example:
            >>> cube = Surface.from_quotes(sabrnet.read_quotes("examples/swaption_cube.csv"), shift=np.inf)
            >>> cube.save("marks.json")
            >>> Surface.load("marks.json").smile(7, 5) == cube.smile(7, 5)
            True
        """
        table, stored = storage.read(path)
        return cls(_without_failures(table), engine=stored if engine is None else engine)

    def __repr__(self) -> str:
        tenors = f", {len(self.tenors)} tenors" if self._is_cube else ""
        return f"<Surface of {len(self._table)} smiles: {len(self.expiries)} expiries{tenors}>"

    @functools.cached_property
    def _calendar(self) -> Calendar:
        return Calendar(self._table)

    @functools.cached_property
    def _discounts(self) -> Discounts | None:
        """A cube's discount is an annuity, which its table does not hold."""
        has_some = "discount" in self._table and self._table["discount"].notna().any()
        return Discounts(self._table) if has_some and not self._is_cube else None

    def _smile(self, smiles: Smiles, row: int) -> Smile:
        parameters = {name: column.item(row) for name, column in smiles._asdict().items()}
        return Smile(**parameters, engine=self._engine)

    def _strips(self) -> dict[float, dict[int, Smile]]:
        """Each tenor's quoted smiles in order of expiry, by their rows in the table."""
        return {
            tenor: {int(self._rows[row]): self._smile(self._interpolation.quoted, row) for row in rows}
            for tenor, rows in self._interpolation.strips().items()
        }

    def _years(self, expiry: Any, tenor: Any) -> tuple[FloatArray, FloatArray]:
        quoted, expiries = self._interpolation.tenors, self._calendar.expiries(expiry)
        if tenor is None and len(quoted) == 1:
            return expiries, quoted.reshape(())
        if tenor is None or not self._is_cube:
            raise self._interpolation.refusal_of_tenor(tenor)
        return expiries, self._calendar.tenors(tenor, expiries)

    def _options(self, strike: Any, expiry: Any, tenor: Any, forward: Any) -> dict[str, np.ndarray]:
        expiries, tenors = self._years(expiry, tenor)
        arrays = {"strike": arguments.numbers("strike", strike), "expiry": expiries, "tenor": tenors}
        return arrays if forward is None else arrays | {"forward": arguments.numbers("forward", forward)}

    def _book(self, arrays: dict[str, np.ndarray], option: Any, discount: Any) -> Book:
        arrays = arrays | {"option": payoff_signs(option)}
        if discount is None and self._discounts:
            return Book(self._interpolation, arrays, self._discounts)
        discounts = arguments.numbers("discount", 1.0 if discount is None else discount, POSITIVE)
        return Book(self._interpolation, arrays | {"discount": discounts})

    def _checked_vol_type(self, vol_type: VolType | None) -> VolType:
        unbounded = self._interpolation.quoted.unbounded
        if vol_type is None:
            return "normal" if unbounded else "lognormal"
        arguments.choice("vol_type", vol_type, arguments.VOL_TYPES)
        if unbounded:
            arguments.normal_sabr(0.0, vol_type)
        return vol_type


def _in_order(table: pd.DataFrame) -> tuple[IntArray, FloatArray, Smiles]:
    """The table's rows by tenor and then expiry, their tenors, and their smiles."""
    needed = [name for name in Smiles._fields if name != "shift"]
    if not isinstance(table, pd.DataFrame) or table.empty or not set(needed) <= set(table):
        raise InputError(f"table must be a DataFrame with rows, and the columns {', '.join(needed)}")
    checked: dict[tuple[float, ...], tuple[float, ...]] = {}
    for position, row in enumerate(with_tenors(table).to_dict("records")):
        try:
            values = _checked(row)
            if checked.setdefault(values[:2], values) is not values:
                raise InputError(
                    "an earlier row has the same expiry and tenor: make one Surface for each "
                    "date and underlying"
                )
        except InputError as error:
            name = f"smile {row['smile']!r}" if "smile" in row else f"row {position}"
            raise InputError(f"{name}: {error}") from None
    tenors, *columns = np.transpose(list(checked.values()))
    smiles = Smiles(*columns)
    if len(set(smiles.shift == NO_BARRIER)) > 1:
        raise InputError("shift must be inf in every row or in none: no smile lies between the two models")
    rows = np.lexsort((smiles.expiry, tenors))
    return rows, tenors[rows], smiles.take(rows)


def _checked(row: dict[str, Any]) -> tuple[float, ...]:
    """The tenor, and then the fields of `Smiles`."""
    if not _is_mark(row):
        raise InputError("its fit did not converge: pass table[table.converged] to leave such smiles out")
    smile = {name: number(name, row.get(name, 0.0), RULES_WITH_NORMAL_SABR[name]) for name in Smiles._fields}
    arguments.shifted("forward", smile["forward"], smile["shift"])
    if smile["shift"] == NO_BARRIER:
        arguments.normal_sabr(smile["beta"])
    return number("tenor", row["tenor"], POSITIVE) if "tenor" in row else NO_TENOR, *smile.values()


def _is_mark(row: dict[str, Any]) -> bool:
    return bool(row.get("converged", True) or row.get("stale") is True)


def _without_failures(table: pd.DataFrame) -> pd.DataFrame:
    """For a caller who never holds the table, and so cannot leave them out."""
    usable = np.array([_is_mark(row) for row in table.to_dict("records")], bool)
    if usable.all():
        return table
    failed = table[~usable]
    names = ", ".join(map(str, failed.get("smile", failed.index)[:_MOST_NAMED]))
    named = names + ", ..." * (len(failed) > _MOST_NAMED)
    cause = f". The first says: {failed['message'].iloc[0]}" if "message" in failed else ""
    if not usable.any():
        raise InputError(f"no smile has a converged fit{cause}")
    message = f"{len(failed)} of {len(table)} smiles have no converged fit, and are left out: {named}{cause}"
    warnings.warn(message, SabrnetWarning, stacklevel=3)
    return table[usable]


def _interpolated_vol_type(table: pd.DataFrame, is_cube: bool) -> VolType:
    """That of the quotes, if the table has it.

    Otherwise normal for rates, whose shift would colour a Black vol.
    """
    shifts, quoted = set(table.get("shift", [0.0])), set(table.get("vol_type", pd.Series()).dropna())
    is_black = quoted == {"lognormal"} if quoted else shifts == {0.0} and not is_cube
    return "lognormal" if is_black and NO_BARRIER not in shifts else "normal"


def _fitted_engine(table: pd.DataFrame) -> str:
    models = {name if name in EXPANSIONS else "auto" for name in table.get("engine", ["auto"])}
    if len(models) > 1:
        raise InputError("table mixes the parameters of an expansion with another engine's: pass engine")
    return models.pop()
