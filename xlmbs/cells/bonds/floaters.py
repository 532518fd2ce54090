"""Floaters, from their options, their columns, or a name that holds the index: "NYK 2.91 01Jul27 CIBOR3M+15bp"."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Annotated, Any, cast

from xlmbs.cells.bonds.bond_kinds import OPENING_YEARS, with_columns
from xlmbs.cells.bonds.bond_words import Description, description_of
from xlmbs.cells.bonds.kind_columns import description_of_row
from xlmbs.cells.market.fixing_tables import TERM_INDEX
from xlmbs.cells.options import Options, option
from xlmbs.cells.readers import Each, Whole
from xlmbs.cells.scalars import dates, numbers, words
from xlmbs.cells.tables import Row, is_hole, read_list, split_list
from xlmbs.cells.values import Cell, Grid, quoted, unexpected
from xlmbs.core.errors import InvalidInput, located, require
from xlmbs.market.fixings import DatedRate, TypedRates
from xlmbs.products.bond import Bond
from xlmbs.products.floating import CouponDays, Floating, Index

FIRST_LONG_CAPPED = date(2038, 1, 1)  # capped floaters due from then on last as long as their 30-year loans

_FACTS = {
    "coupon": "running_coupon",
    "next_coupon": "next_coupon",
}  # Each column with its field of `DatedFacts`.
_NUMBER = r"[0-9]+(?:[.,][0-9]+)?"
_SPREAD = re.compile(rf" ?([-+]) ?({_NUMBER}) ?(%|BPS?\b)?")
_LIMIT = re.compile(rf"\b(CAP|FLOOR) (-?{_NUMBER} ?%)")
_DATED = re.compile(r"([0-9]{4}-[0-9]{2}-[0-9]{2}):? (.+)")
_CAPPED = re.compile(r"\bCF\b")


def read_index(cell: Cell) -> tuple[Index, int]:
    match = (
        TERM_INDEX.fullmatch(" ".join(cell.upper().replace("_", " ").split()))
        if isinstance(cell, str)
        else None
    )
    if not match:
        raise unexpected(cell, "CIBOR, CITA or EURIBOR with its months, such as CIBOR3M")
    return _index(match)


def _index(match: re.Match[str]) -> tuple[Index, int]:
    return cast(Index, match[2] or match[3]), int(match[1] or match[4])


def floating_rate(cell: Cell) -> float:
    """As a coupon, 4 and 0.04 both mean 4%; but floaters have also paid 0.15% and -0.15%."""
    value, unit = numbers.quantity(cell, "a coupon")
    if not unit and (0.1 < value < 0.2 or -0.2 < value < -0.02):
        raise InvalidInput(f"{quoted(cell)} could be a decimal or a percentage; add the % sign")
    return numbers.rate(cell if unit or abs(value) < numbers.LEAST_PERCENT else value / 100)


def floating_rates(grid: Grid) -> TypedRates:
    """Returns rates in the order of their periods, or each with its date, as in "2025-04-07 2.3%"."""
    cells = read_list(split_list(grid), lambda cell: cell)
    dated = [match for cell in cells if isinstance(cell, str) and (match := _DATED.fullmatch(cell))]
    if not dated:
        has_small = min(filter(None, numbers.bare_numbers(cells)), default=1) < numbers.LEAST_PERCENT
        unit = numbers.unit_of_coupons(cells) if has_small and len(cells) > 1 else ""
        return tuple(read_list(split_list(grid), lambda cell: floating_rate(numbers.with_unit(cell, unit))))
    require(len(dated) == len(cells), "give a date with every rate, or with none")
    require(len({match[1] for match in dated}) == len(dated), "two rates have the same date")
    unit = numbers.unit_of_rates([match[2] for match in dated])
    return tuple(
        DatedRate(dates.day(match[1]), numbers.rate(numbers.with_unit(match[2], unit))) for match in dated
    )


def _multiplier(cell: Cell) -> float:
    ratio = re.fullmatch(r"(36[05]) ?/ ?(36[05])", cell) if isinstance(cell, str) else None
    return int(ratio[1]) / int(ratio[2]) if ratio else numbers.number(cell)


FloatingRate = Annotated[float, Each(floating_rate)]


@dataclass(frozen=True)
class FloatingOptions(Options):
    """Each is also a column of a bond table."""

    coupon: FloatingRate | None = option(None, "The coupon of the period in which the trade date lies.")
    next_coupon: Annotated[TypedRates, Whole(floating_rates)] | None = option(
        None, "The next period's coupon; or a list, for the periods after it too. Each counts once it is set."
    )
    cap: FloatingRate | None = option(None, "The highest coupon.")
    floor: FloatingRate | None = option(None, "The lowest coupon.")
    multiplier: Annotated[float, Each(_multiplier)] | None = option(
        None, "Multiplies the fixing plus the spread, such as 365/360. Default 1."
    )
    fixing_days: int | None = option(None, "Bank days from the fixing to the start of its period. Default 2.")
    day_count: CouponDays | None = option(
        None, "ACT/ACT (the default) pays the same share of the coupon in each term."
    )

    @property
    def terms(self) -> dict[str, Any]:
        return {
            name: given for name in FloatingOptions.described() if (given := vars(self)[name]) is not None
        }


FLOATER_COLUMNS = ("index", "spread", *(name for name in FloatingOptions.described() if name != "coupon"))


def floater(given: Mapping[str, Any], maturity: date) -> Bond:
    """A bullet with a term at each reset, from its index, months and spread and any of `FloatingOptions`."""
    floating, facts = _terms_and_facts(given)
    terms = Floating(**floating)
    return Bond.of(
        given.get("coupon") or 0.0,
        maturity,
        amortisation="bullet",
        frequency=12 // terms.months,
        callable=False,
        floating=terms,
        **facts,
    )


def _terms_and_facts(given: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """What is given of a floater, divided into the fields of `Floating` and those of `DatedFacts`."""
    terms = {name: value for name, value in given.items() if name not in _FACTS}
    return terms, {fact: given[name] for name, fact in _FACTS.items() if name in given}


def is_floater(row: Row) -> bool:
    """Whether the row tells the index. A floater whose row does not is refused where names are read."""
    name, index = (
        cell.upper() if isinstance(cell := row.cells.get(each), str) else "" for each in ("name", "index")
    )
    return bool(re.search(r"IBOR|CITA|STR\b", index) or TERM_INDEX.search(name) or _CAPPED.search(name))


def floater_of_row(row: Row, handle: Bond | None = None) -> Bond:
    """The columns count before the name's words, or before the terms of the floater in its `handle`."""
    label = "" if handle or not row.has("name") else row.read("name", words.text)
    given = {
        name: row.read(name, each.read_cell)
        for name, each in FloatingOptions.described().items()
        if not is_hole(row.cells.get(name))
    }
    if not is_hole(row.cells.get("index")):
        given["index"], given["months"] = row.read("index", read_index)
    if not is_hole(row.cells.get("spread")):
        given["spread"] = row.read("spread", numbers.margin)
    maturity = row.read("maturity", dates.day) if row.has("maturity") else None
    columns, unused = description_of_row(Row(row.number, {**row.cells, "bond_type": None, "rate_type": None}))
    with located(f"row {row.number}" * bool(row.number)):
        if handle and handle.terms.floating:
            require(
                maturity in (None, handle.terms.maturity),
                f"the handle's maturity is {handle.terms.maturity}, not {maturity}",
            )
            floating, facts = _terms_and_facts(given)
            coupon = given.get("coupon") or handle.terms.coupon
            return handle.changed(coupon=coupon, floating=replace(handle.terms.floating, **floating), **facts)
        named, described = _of_name(label)
        require(
            described.other_kind in ("", "a floater"),
            f"{label[:60]!r} names {described.other_kind}, which is not valued",
        )
        for term in named.keys() & given.keys() - {"coupon"}:
            require(
                abs(named[term] - given[term]) < 1e-9
                if term in ("spread", "cap", "floor")
                else named[term] == given[term],
                f"the name {label[:60]!r} disagrees with the {term} beside it",
            )
        require(
            "spread" in named | given,
            f"the floater {label[:60]!r} needs a table with the columns spread and coupon",
        )
        require(
            not (maturity and described.maturity) or maturity == described.maturity,
            f"the name {label[:60]!r} disagrees with the maturity beside it",
        )
        if not (maturity := maturity or described.maturity):
            raise InvalidInput(f"the floater {label[:60]!r} needs the date of its maturity")
        bond = replace(
            floater(named | given, maturity), name=label, issuer=described.issuer, isin=described.isin
        )
        bond = bond.changed(currency=described.currency)
        unused += tuple(
            f"the word {word} in its name is not understood"
            for word in described.unknown
            if described.maturity
        )
        columns = replace(
            columns,
            amortisation=columns.amortisation or described.amortisation,
            interest_only=columns.interest_only or described.interest_only,
            io_years=columns.io_years or described.io_years,
        )
        if _CAPPED.search(label.upper()):
            bond = bond.changed(frequency=4)
            if maturity >= FIRST_LONG_CAPPED:
                long = bond.changed(
                    amortisation=columns.amortisation or "annuity", opening_years=OPENING_YEARS
                )
                return replace(with_columns(long, replace(columns, callable=False)), unused=unused)
        if columns.amortisation in ("annuity", "serial") or columns.interest_only:
            unused += (
                "a floater's loans outlast it, so it is taken as a bullet unless you give its cashflows",
            )
        return bond.changed(unused=unused)


def _of_name(label: str) -> tuple[dict[str, Any], Description]:
    """The terms of `Floating` that a name holds, and what its other words say."""
    text = " ".join(label[:200].upper().split())
    terms: dict[str, Any] = {"index": "CIBOR", "months": 6} if _CAPPED.search(text) else {}
    terms |= {match[1].lower(): numbers.rate(match[2]) for match in _LIMIT.finditer(text)}
    text = _LIMIT.sub(" ", text)
    if index := TERM_INDEX.search(text):
        terms["index"], terms["months"] = _index(index)
        if spread := _SPREAD.match(text, index.end()):
            sign, size, unit = spread.groups("")
            require(unit or size.isdigit(), f"the spread in {label[:60]!r} needs its unit, % or bp")
            terms["spread"] = numbers.spread(f"{sign}{size}{unit or 'bp'}")
        text = f"{text[: index.start()]} {text[(spread or index).end() :]}"
    described = description_of(text)
    if described.coupons and described.maturity:
        if _CAPPED.search(text):
            terms.setdefault("cap", described.coupons[0])
        elif "spread" in terms:  # a bank's name may keep the coupon that the bond was issued with
            terms["coupon"] = described.coupons[0]
    return terms, described
