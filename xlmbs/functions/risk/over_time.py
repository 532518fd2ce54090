"""Forward prices, and realised returns by source."""

import datetime
from dataclasses import astuple, dataclass, fields, replace
from functools import partial
from typing import Annotated, Literal

from xlmbs.analytics.bonds.explain import Markets, Sources, explain
from xlmbs.analytics.bonds.forward import Forward, forward
from xlmbs.analytics.bonds.holdings import has_ended, nominal_left
from xlmbs.cells.bonds.bond_list import BondList
from xlmbs.cells.examples import Call
from xlmbs.cells.handles import Rows
from xlmbs.cells.options import option
from xlmbs.cells.readers import one
from xlmbs.cells.registry import worksheet
from xlmbs.cells.scalars import dates, numbers
from xlmbs.cells.tables import is_hole, read_list, split_list
from xlmbs.cells.values import Cell
from xlmbs.core.errors import InvalidInput, Refusal, located, require
from xlmbs.functions.arguments import Cells, CellsOrBlank, OneModel, OnePrepayment, Shares
from xlmbs.functions.bonds.bond_rows import (
    Bonds,
    Column,
    Holdings,
    PriceOptions,
    analyse,
    as_table,
    by_row,
    valuer_of,
)
from xlmbs.functions.risk.books import Books, counts_as_cash
from xlmbs.functions.risk.totals import GroupOptions
from xlmbs.functions.samples import BOND, HULL_WHITE
from xlmbs.market.calendars import add_bank_days
from xlmbs.market.tenor import When, to_date
from xlmbs.products.bond import Bond
from xlmbs.products.hedge import Hedge, Product


@worksheet("Risk", example=[BOND, 99.5, HULL_WHITE, Call("STANTON_MODEL"), "6M", 0.022])
def mbs_forward(
    bonds: Bonds,
    price: Cells,
    model: OneModel,
    prepayment: OnePrepayment | None,
    date: Annotated[When, one(dates.when)],
    repo_rate: Cells,
    options: PriceOptions = PriceOptions(),
) -> Rows:
    """The forward price at which buying on repo breaks even, with the carry and the drawings on the way.

    Prices are per 100 outstanding on the later date. Carry, interest, funding and drawings are per 100 bought today.

    Args:
        date: The later settlement: a date, or a tenor from today's settlement.
        repo_rate: Simple, ACT/360: one, or one for each bond.
    """
    valuer = valuer_of(model, prepayment, options)

    def row(bond: Bond, quoted: float, rate: float) -> tuple[float, ...]:
        analysis = analyse(valuer, bond, quoted, options)
        day = add_bank_days(to_date(date, analysis.schedule.settlement), 0, "DKK")
        return astuple(forward(analysis, day, rate))

    rates = Column("repo_rate", repo_rate, numbers.rate)
    return as_table([each.name for each in fields(Forward)], by_row(bonds, row, options.prices(price), rates))


@dataclass(frozen=True)
class ExplainOptions(GroupOptions, PriceOptions):
    prepayments: Shares = option(
        (),
        "The shares that the terms between the dates really prepaid, for callable bonds with no column prepaid.",
    )
    result: Literal["return", "points", "money"] = option(
        "return",
        "Shares of the dirty price (the default), points, or money by the column nominal, with a total.",
    )


def _shares(cell: Cell) -> tuple[float, ...]:
    if is_hole(cell):
        return ()
    return (
        (numbers.share(cell),)
        if numbers.is_number(cell)
        else tuple(read_list(split_list([[cell]]), numbers.share))
    )


def _same_rows(first: BondList, last: BondList) -> dict[Product, Product | Refusal]:
    """Each holding of the first list with the one in the same row of the last, which must have its terms."""
    require(
        len(first.entries) == len(last.entries),
        f"found {len(last.entries)} rows for {len(first.entries)} of bonds",
    )
    found: dict[Product, Product | Refusal] = {}
    for before, after, place in zip(first.entries, last.entries, first.places, strict=False):
        if isinstance(before, Product):
            if after is None or (not isinstance(after, Refusal) and _essence(after) != _essence(before)):
                raise InvalidInput(f"{place or 'it'} has {after or 'nothing'}, but need {before}")
            require(
                found.setdefault(before, after) == after or isinstance(after, Refusal),
                f"the rows of {before} differ",
            )
    return found


def _essence(held: Product) -> object:
    """What a holding keeps from one date to the next. A floater's coupon changes."""
    if isinstance(held, Bond):
        return held.terms.maturity, held.terms.callable, held.terms.floating or held.terms.coupon
    return held.payer, held.maturity, held.rate


def _repeats_its_rates(before: Product, after: Product | None) -> bool:
    """Returns whether the later row only copies a swap or floater, whose tenors and rates are the first date's."""
    if isinstance(before, Hedge):
        return isinstance(after, Hedge) and after.fixings == before.fixings
    return bool(before.terms.floating) and after == before


_LATER = Call("HW_MODEL", Call("CURVE_BUILD", "2025-04-22", 0.031), 0.05, 0.0082)


@worksheet("Risk", example=[BOND, 99.5, HULL_WHITE, 98.9, _LATER])
def mbs_explain(
    bonds: Books,
    start_price: CellsOrBlank,
    start_model: OneModel,
    end_price: CellsOrBlank,
    end_model: OneModel,
    prepayment: OnePrepayment | None = None,
    options: ExplainOptions = ExplainOptions(),
    end_bonds: Holdings | None = None,
) -> Rows:
    """The realised return between two dates, split into carry, roll, curve, volatility, spread and prepayment.

    The last column says estimated where a term was paid and the model's forecast stands for its prepayment.

    Args:
        bonds: As for MBS_PRICE, with the pools as they were on the first date. A table may have the column
            prepaid: the share that each term between the dates really prepaid.
        start_price: The clean price per 100 on the first date: one, or one for each bond.
        start_model: A rate model on the first date's curve.
        end_price: The clean price on the second date. A swap needs neither price, nor a bond that has matured.
        end_model: A rate model on the second date's curve.
        end_bonds: The same bonds as they were known on the second date, such as a later MBS_DATA gives. Their drawings
            then count, and other news of their pools is put down to prepayment, not to spread.
    """
    valuer = valuer_of(start_model, prepayment, replace(options, prepayments=()))
    markets, in_money = Markets(valuer, end_model), options.result == "money"
    options.require_money(options.result)
    positions = bonds.read(in_money, ["prepaid"])
    with located("end_bonds"):
        later = _same_rows(positions.bonds, end_bonds) if end_bonds else {}

    def row(
        bond: Product,
        first: float | None,
        last: float | None,
        own: tuple[float, ...],
        nominal: float,
        held_on: datetime.date | None,
    ) -> list[object]:
        if in_money and counts_as_cash(valuer, bond, first, held_on):
            return [str(bond), *[0.0] * (len(fields(Sources)) + 2), None]
        start, end_bond = analyse(valuer, bond, first, options), later.get(bond)
        require(start.schedule.callable or not any(own), "it is not callable, so it cannot have prepaid")
        if isinstance(end_bond, Refusal) and not has_ended(markets.end, bond):
            raise InvalidInput(f"end_bonds: {end_bond}")
        known = None if isinstance(end_bond, Refusal) or _repeats_its_rates(bond, end_bond) else end_bond
        found = explain(start, markets, last, options.price == "dirty", own or options.prepayments, known)
        left = nominal_left(valuer, bond, nominal, held_on) if in_money else nominal
        scale = 1 / start.invested if options.result == "return" else left / 100
        return [str(bond), *(scale * each for each in found.points), "estimated" if found.estimated else None]

    found = by_row(
        positions.bonds,
        row,
        positions.unless_ended(options.prices(start_price, "start_price"), valuer),
        replace(options.prices(end_price, "end_price"), is_needless=partial(has_ended, markets.end)),
        Column("prepaid", bonds.column("prepaid") or [[None]], _shares),
        *positions.columns,
    )
    header = ["name", "return", *(each.name for each in fields(Sources)), "remainder", "drawings"]
    return options.summed(bonds.grid, positions.bonds, header, found) if in_money else as_table(header, found)
