"""Which curve each row of a table of quotes belongs to: that of overnight, six-month or three-month rates."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from xlmbs.cells.market.instrument_names import Instrument, InstrumentType
from xlmbs.cells.tables import Row
from xlmbs.core.errors import require
from xlmbs.market.quotes import FLOATING_MONTHS, SHORT_MONTHS
from xlmbs.market.tenor import Tenor

IndexChoice = Literal["3M", "both"]
CurveName = Literal["ois", "main", "3M"]

_DAYS_A_MONTH = 30.44


@dataclass(frozen=True, eq=False)
class Listed:
    """A row of quotes. `stated_months` is what its column index says."""

    row: Row
    instrument: Instrument
    is_named: bool
    stated_months: int | None

    @property
    def type(self) -> InstrumentType:
        return self.instrument.type

    @property
    def months(self) -> int | None:
        """Returns the months of the index that the quote is on, or None if it could be on any."""
        start, end = self.instrument.start, self.instrument.end
        if self.type in ("basis", "future"):
            return SHORT_MONTHS
        if self.stated_months:
            return self.stated_months
        if self.type == "fra" and isinstance(start, date) and isinstance(end, date):
            return round((end - start).days / _DAYS_A_MONTH)
        if self.type == "fra" and isinstance(start, Tenor) and isinstance(end, Tenor):
            return end.months - start.months
        return self.instrument.index_months if self.is_named and self.type == "swap" else None

    @property
    def is_short_deposit(self) -> bool:
        end = self.instrument.end
        return self.type == "deposit" and isinstance(end, Tenor) and end.years <= SHORT_MONTHS / 12


Sorted = tuple[dict[CurveName, list[Listed]], dict[Listed, str]]


def sort_by_curve(listed: list[Listed], index: IndexChoice | None) -> Sorted:
    """Returns the quotes of each curve, and those that are left out with the reason."""
    index = index or _implied(listed)
    if index is None:
        return _for_one_curve(listed)
    # Beside a swap that is said to be on three months, a swap that says nothing is on six.
    is_mixed = index == "both" or any(each.type == "swap" and each.months == SHORT_MONTHS for each in listed)
    by_curve: dict[CurveName, list[Listed]] = {"ois": [], "main": [], "3M": []}
    left_out = {}
    for each in listed:
        curves = [name for name in _curves_of(each, is_mixed) if index == "both" or name == "3M"]
        for name in curves:
            by_curve[name].append(each)
        if not curves:
            left_out[each] = f"it is not on the {'3M or 6M' if index == 'both' else '3M'} rate"
    require(by_curve["3M"], "none of the quotes is on the 3M rate")
    require(by_curve["main"] or index == "3M", "none of the quotes is on the 6M rate; give index=3M")
    return {name: own for name, own in by_curve.items() if own}, left_out


def _implied(listed: list[Listed]) -> IndexChoice | None:
    """Returns the indices of a table that cannot be meant for one six-month curve."""
    types = {each.type for each in listed}
    stated = {each.stated_months for each in listed if each.type in ("fra", "swap")}
    has_six = any(each.type == "swap" and each.months != SHORT_MONTHS for each in listed)
    if has_six and (SHORT_MONTHS in stated or types & {"basis", "future"}):
        return "both"
    return "3M" if "basis" in types else None


def _curves_of(quote: Listed, is_mixed: bool) -> list[CurveName]:
    if quote.type == "ois":
        return ["ois"]
    if quote.months == SHORT_MONTHS:
        return ["3M"]
    if quote.type == "deposit":
        return ["main", "3M"] if quote.is_short_deposit and quote.months != FLOATING_MONTHS else ["main"]
    if quote.months is None:
        return ["main"] if is_mixed else ["3M"]
    return ["main"] if quote.months == FLOATING_MONTHS else []


def _for_one_curve(listed: list[Listed]) -> Sorted:
    """An export lists a bank's whole family of curves. Ours is the six-month curve, so other indices are left out."""
    named = {each.type for each in listed if each.is_named}
    require(not {"swap", "ois"} <= named, "the names mix swaps and OIS; build a curve from each")
    left_out = {
        each: f"it is on the {months}M rate, not the 6M rate"
        + "; index=both uses it" * (months == SHORT_MONTHS)
        for each in listed
        if "swap" in named and (months := each.instrument.index_months) != FLOATING_MONTHS
    }
    used = [each for each in listed if each not in left_out]
    require(
        "swap" not in named or any(each.type == "swap" for each in used),
        "none of the swaps is on the 6M rate; give index=3M",
    )
    return {"main": used}, left_out
