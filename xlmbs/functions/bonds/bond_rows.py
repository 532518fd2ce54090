"""What the bond functions share: their options, and working through the rows of a bond list."""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from typing import Annotated, Any, Literal, TypeVar

from xlmbs.analytics.bonds.analysis import Analysis
from xlmbs.analytics.bonds.guesses import guesses
from xlmbs.analytics.bonds.valuation import Valuer
from xlmbs.analytics.figures import OVER_A_CURVE
from xlmbs.cells.bonds.bond_list import BondList, attempt, beside, read_bonds
from xlmbs.cells.options import Options, option
from xlmbs.cells.readers import Whole
from xlmbs.cells.results import Labelled, Vector
from xlmbs.cells.scalars import numbers
from xlmbs.cells.tables import HEADER_WITHIN, Table, header_unit, is_hole
from xlmbs.cells.values import Cell, Grid
from xlmbs.core.arrays import BP
from xlmbs.core.errors import Refusal, located, require
from xlmbs.core.memory import Remembered
from xlmbs.core.remarks import Remark, collected, remark, remark_again
from xlmbs.core.threads import in_runs, parallel_map
from xlmbs.engines.catalogue import NoEngine
from xlmbs.functions.arguments import FixingsTable, OneCurve, Shares, Spread
from xlmbs.functions.engine_options import EngineOptions, engine_settings
from xlmbs.market.calendars import SPOT_LAG
from xlmbs.prepayment.model import PrepaymentModel
from xlmbs.prepayment.probit import ProbitModel
from xlmbs.prepayment.stanton import StantonModel
from xlmbs.products.bond import Bond
from xlmbs.products.hedge import Hedge, Product
from xlmbs.rates.model import RateModel

Value = TypeVar("Value")
Other = TypeVar("Other")

Holdings = Annotated[BondList, Whole(read_bonds)]  # which may be swaps and swaptions too
Bonds = Annotated[BondList, Whole(lambda grid: read_bonds(grid).without_hedges())]

MAX_UNEXPLAINED = 5.0  # points between the price given for a swap or swaption and the model's


@dataclass(frozen=True)
class SettlementOptions(Options):
    settlement_days: int = option(SPOT_LAG, "Bank days from the trade to settlement. Default 2.")


@dataclass(frozen=True)
class FixingsOptions(Options):
    """For a function whose dates have no curve of the user's to carry the fixings."""

    fixings: FixingsTable | None = option(None, "A handle from FIXINGS, for the rates of floaters and swaps.")


@dataclass(frozen=True)
class ValuationOptions(EngineOptions, SettlementOptions):
    speed: float = option(1.0, "Multiplies the modelled prepayments. Default 1.")
    prepayments: Shares = option(
        (), "The shares prepaid in the next terms, in place of the model's: a row or list."
    )


@dataclass(frozen=True)
class QuotedOptions(Options):
    price: Literal["clean", "dirty"] = option(
        "clean", "Whether prices include accrued interest. Default clean."
    )

    def prices(self, grid: Grid, name: str = "price") -> "Column":
        other = "dirty" if self.price == "clean" else "clean"
        require(
            not any(other in header_unit(row[0])[0].split("_") for row in grid[:HEADER_WITHIN]),
            f"{name}: the column is headed {other}; give the option price={other}",
        )
        return Column(name, grid, numbers.price, of_hedge=_hedge_price)

    def check_header(self, table: Table, column: str) -> None:
        """As `prices` does, for a table, whose column price may have been headed clean price."""
        require(
            self.price == "clean" or column != "price" or "clean_price" not in table.headers,
            "the prices are headed clean; leave out the option price=dirty",
        )


def _left_to_the_model(cell: Cell) -> bool:
    return is_hole(cell) or str(cell).lower() == "model"


def _hedge_price(cell: Cell) -> float | None:
    return None if _left_to_the_model(cell) else numbers.number(cell)


@dataclass(frozen=True)
class PriceOptions(QuotedOptions, ValuationOptions):
    pass


@dataclass(frozen=True)
class OverOptions(PriceOptions):
    spread_over: OneCurve | None = option(
        None, "A curve over which to quote spreads, in place of the model's. Prepayments stay as they are."
    )

    def check_over(self, model: RateModel, figures: Sequence[str] = ("oas",)) -> None:
        if other := self.spread_over:
            require(
                (other.date, other.currency) == (model.curve.date, model.curve.currency),
                f"spread_over: need a curve in {model.curve.currency} on {model.curve.date}, as the model has",
            )
            require(
                set(figures) & set(OVER_A_CURVE),
                f"spread_over changes only the figures {', '.join(OVER_A_CURVE)}",
            )


@dataclass(frozen=True)
class RiskOptions(PriceOptions):
    bump: Spread = option(10 * BP, "The shift of the curve each way, in basis points. Default 10.")

    def __post_init__(self) -> None:
        require(BP / 10 <= self.bump <= 500 * BP, "bump must be from 0.1 to 500 basis points")


def valuer_of(model: RateModel, prepayment: PrepaymentModel | None, options: ValuationOptions) -> Valuer:
    settings = replace(engine_settings(options), speed=options.speed)
    chosen = prepayment or (StantonModel() if model.factors == 1 else ProbitModel())
    valuer = Valuer(model, chosen, settings, options.settlement_days, options.prepayments, prepayment is None)
    with suppress(NoEngine):  # left to the first bond that needs an engine
        _ = valuer.factory  # bad settings fail the call, not each row
    return valuer


def analyse(valuer: Valuer, bond: Product, price: float | None, options: PriceOptions) -> Analysis:
    """With no price, a swap or swaption has the model's."""
    valuation = valuer.value(bond)
    dirty = valuation.dirty(0.0) if price is None else price + valuation.accrued * (options.price == "clean")
    bump = options.bump if isinstance(options, RiskOptions) else Analysis.bump
    over = options.spread_over if isinstance(options, OverOptions) else None
    analysis = Analysis(valuer, bond, valuation, dirty, bump, over=over)
    require(
        abs(analysis.unexplained) <= MAX_UNEXPLAINED,
        f"its price is its value per 100 notional, which the model puts at {dirty - analysis.unexplained:.2f}, "
        f"not {dirty:g}; leave it blank to use that",
    )
    remark_on_guesses(valuer, bond, analysis.clean)
    return analysis


def remark_on_guesses(valuer: Valuer, bond: Product, clean_price: float | None) -> None:
    for text in guesses(valuer, bond, clean_price):
        remark(text, str(bond))


@dataclass(frozen=True)
class Column:
    """An argument with a value for each bond."""

    name: str
    grid: Grid
    read: Callable[[Cell], object]
    unit_of: Callable[[Sequence[Cell]], str] | None = None
    of_hedge: Callable[[Cell], object] | None = None  # reads the cell beside a swap or swaption
    is_needless: Callable[[Product], bool] | None = None  # Beside such a holding, a bad cell gives None.


def spreads(grid: Grid | None) -> Column:
    """A blank argument is zero; a blank among other spreads is not."""
    return Column(
        "oas",
        grid or [[0.0]],
        numbers.spread,
        numbers.unit_of_spreads,
        lambda cell: 0.0 if _left_to_the_model(cell) else numbers.spread(cell),
    )


class PerRow(list[Value | Refusal | None]):
    """A result for each row of a bond list. A table made of it keeps the index of a DataFrame of bonds."""

    def __init__(self, results: Iterable[Value | Refusal | None], rows_above: int = 0) -> None:
        super().__init__(results)
        self.rows_above = rows_above

    def complete(self) -> list[Value]:
        """The results, for what cannot do without any of them."""
        for each in self:
            if isinstance(each, Refusal):
                raise each
        return [each for each in self if each is not None and not isinstance(each, Refusal)]

    def map(self, change: Callable[[Value], Other]) -> "PerRow[Other]":
        """Failures and blanks stay as they are."""
        changed = (each if each is None or isinstance(each, Refusal) else change(each) for each in self)
        return PerRow(changed, self.rows_above)


def _size(result: object) -> float:
    """The size of a result, counted in numbers. Refusals are never kept, because callers add to their messages."""
    if isinstance(result, list | dict):
        return 2 + sum(map(_size, result.values() if isinstance(result, dict) else result))
    return math.inf if isinstance(result, Refusal) else 1 + getattr(result, "size", 0)


def _with_remarks(work: Callable[..., Value], *row: object) -> tuple[Value, list[Remark]]:
    """A row's result with the remarks on it, which are made again whenever the result is remembered."""
    with collected() as remarks:
        return work(*row), remarks


# A row counts as at least 100 numbers. So the room holds 28,000 short rows in about 20 MB, or the longer rows of every
# screen for 1,000 holdings.
_worked = Remembered(_with_remarks, 3_000_000, lambda kept: 100 + _size(kept[0]) + 4 * len(kept[1]))


def _payments(held: Product) -> Hashable:
    """Returns a value that is equal for bonds with the same scheduled payments."""
    return (held.terms, held.facts.cashflows) if isinstance(held, Bond) else held


def _maturity(held: Product) -> date:
    return held.terms.maturity if isinstance(held, Bond) else date.min


def by_row(
    bonds: BondList, work: Callable[..., Value], *columns: Column, remember: bool = False
) -> PerRow[Value]:
    """`work(bond, *values)` for each row, in parallel. A failure takes its row's place; a blank row stays blank.

    With `remember`, a row is worked out again only if it or anything that `work` has captured is new. The results
    must then not be changed.
    """
    cells = []
    for column in columns:
        with located(column.name):
            cells.append(beside(bonds, column.grid, column.unit_of))
    count = max([len(bonds.entries), *map(len, cells)])
    require(all(len(each) in (1, count) for each in cells), "the ranges beside the bond differ in length")
    worked = _worked.given(work) if remember else None

    def read(index: int) -> list[object] | Refusal | None:
        bond = bonds.entries[index % len(bonds.entries)]
        if bond is None or isinstance(bond, Refusal):
            return bond
        row: list[object] = [bond]
        for column, each in zip(columns, cells, strict=True):
            reader = column.of_hedge if column.of_hedge and isinstance(bond, Hedge) else column.read
            try:
                row.append(reader(each[index % len(each)]))
            except Refusal:
                if column.is_needless and column.is_needless(bond):
                    row.append(None)
                    continue
                with located(f"{column.name} {index + 1} of {count}" if len(each) > 1 else column.name):
                    raise
        return row

    def result(index: int) -> tuple[Value, list[Remark]]:
        with located(f"{bonds.places[index % len(bonds.entries)]}, {rows[index][0]}".removeprefix(", ")):
            return worked(*rows[index]) if worked else _with_remarks(work, *rows[index])

    rows: list[Any] = [attempt(read, index) for index in range(count)]
    results: list[Any] = [(worked and worked.find(*row)) if isinstance(row, list) else row for row in rows]
    missing = [index for index, row in enumerate(rows) if row is not None and results[index] is None]

    def work_through(run: list[int]) -> None:
        for index in run:
            results[index] = attempt(result, index)

    # Engines share work between bonds with the same payments that follow each other on one thread. With the longest
    # bonds first, one simulation serves all, and each lattice is used while it is in the processor's cache.
    runs = in_runs(missing, lambda index: _payments(rows[index][0]))
    runs.sort(key=lambda run: _maturity(rows[run[0]][0]), reverse=True)
    parallel_map(work_through, runs)
    if failure := next((each for each in results if isinstance(each, NoEngine)), None):
        raise failure
    remark_again(each for found in results if isinstance(found, tuple) for each in found[1])
    return PerRow((found[0] if isinstance(found, tuple) else found for found in results), bonds.rows_above)


def as_vector(bonds: BondList, results: Sequence[object], values: Grid | None = None) -> Vector:
    """One result for each row, laid out as the bonds are, or as the values beside a single bond."""
    across = bonds.across or (len(bonds.entries) == 1 and values is not None and len(values) == 1)
    rows = [list(results)] if across else [[result] for result in results]
    return Vector(rows, range(len(results)), bonds.rows_above)


def as_table(
    header: Sequence[object],
    rows: Sequence[Sequence[object] | Refusal | None],
    total: Sequence[object] | None = None,
) -> Labelled:
    """A header and a row a bond. A failed bond shows its error in every column."""
    every = [*rows, total] if total else rows
    if not isinstance(rows, PerRow):
        return _table(header, every, None, 0)
    owners = range(len(rows))
    return _table(header, every, [*owners, "total"] if total else owners, rows.rows_above)


def as_blocks(header: Sequence[object], blocks: PerRow[list[list[object]]], failed_rows: int = 1) -> Labelled:
    """A header and several rows a bond. Blank rows of the bond list are left out."""
    rows: list[Sequence[object] | Refusal] = []
    owners: list[int] = []
    for position, block in enumerate(blocks):
        rows += [block] * failed_rows if isinstance(block, Refusal) else block or []
        owners += [position] * (len(rows) - len(owners))
    return _table(header, rows, owners, blocks.rows_above)


def _table(
    header: Sequence[object],
    rows: Sequence[Sequence[object] | Refusal | None],
    owners: Sequence[int | str] | None,
    rows_above: int,
) -> Labelled:
    filled = (list(row if isinstance(row, Sequence) else [row] * len(header)) for row in (header, *rows))
    table = Labelled(filled, owners, rows_above)
    if isinstance(rows[0], Refusal) and all(row is rows[0] for row in rows):
        rows[0].table = table
        raise rows[0]
    return table
