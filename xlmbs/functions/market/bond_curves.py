"""A curve from the prices of bonds."""

from dataclasses import dataclass

from xlmbs.analytics.bonds.valuation import schedule_on
from xlmbs.cells.bonds.bond_list import BondList, read_bonds
from xlmbs.cells.handles import Handle
from xlmbs.cells.options import option
from xlmbs.cells.registry import worksheet
from xlmbs.cells.values import Grid
from xlmbs.core.arrays import BP, floats
from xlmbs.core.errors import located, require
from xlmbs.fitting.rates.curve_fit import fit_curve
from xlmbs.functions.arguments import Cells, OneDate
from xlmbs.functions.bonds.bond_rows import QuotedOptions, SettlementOptions, by_row
from xlmbs.functions.samples import DATE
from xlmbs.market.bootstrap import MAX_QUOTES
from xlmbs.market.calendars import Currency
from xlmbs.market.curve import Curve
from xlmbs.market.interpolation import Interpolation
from xlmbs.products.bond import Bond
from xlmbs.products.schedule import Schedule

MAX_YIELD = 0.5


@dataclass(frozen=True)
class CurveFitOptions(QuotedOptions, SettlementOptions):
    smoothing: float = option(
        0.0,
        "About the years over which errors are evened out, such as 1. Default 0, which reprices every bond.",
    )
    interpolation: Interpolation = option("hermite", "As for CURVE_BUILD.")
    currency: Currency | None = option(None, "Default: that of the bonds, else DKK.")

    def __post_init__(self) -> None:
        require(0 <= self.smoothing <= 100, "smoothing must be from 0 to 100 years")


def _counted(grid: Grid, options: CurveFitOptions) -> BondList:
    """Returns the bonds. The first rows are counted before the rest are read, as a long list takes seconds."""
    for rows in grid[: 3 * MAX_QUOTES], grid:
        with located("bonds"):
            bonds = read_bonds(rows).without_hedges()
        ends = [each.terms.maturity for each in bonds.entries if isinstance(each, Bond)]
        require(
            len(set(ends) if options.smoothing else ends) <= MAX_QUOTES,
            f"the bonds may have at most {MAX_QUOTES} maturities, and without smoothing one bond for each",
        )
    return bonds


_BONDS = [["DGB 0.5 15Nov27"], ["DGB 0.5 15Nov29"], ["DGB 2.25 15Nov33"], ["DGB 4.5 15Nov39"]]


@worksheet("Market", example=[DATE, _BONDS, [[96.9], [93.5], [99.4], [124.0]]])
def curve_fit(
    date: OneDate, bonds: Cells, prices: Cells, options: CurveFitOptions = CurveFitOptions()
) -> Handle:
    """A government or mortgage curve through bond prices. XLMBS_SHOW's part residuals has each bond's error.

    Args:
        date: The trade date.
        bonds: Bonds with a fixed rate that are not callable, given as for MBS_PRICE.
        prices: The clean price per 100 of each bond.
    """

    rows = _counted(bonds, options)
    in_euros = {each.currency for each in rows.entries if isinstance(each, Bond)} - {""} == {"EUR"}
    flat = Curve.flat(date, 0.0, options.currency or ("EUR" if in_euros else "DKK"))

    def quoted(bond: Bond, price: float) -> tuple[Bond, Schedule, float]:
        require(
            not (bond.terms.callable or bond.terms.floating),
            "its cash flows are not certain; a curve needs fixed-rate bonds that are not callable",
        )
        schedule = schedule_on(bond, flat, options.settlement_days)
        return bond, schedule, price + 100 * schedule.accrued * (options.price == "clean")

    listed, schedules, dirty = zip(
        *by_row(rows, quoted, options.prices(prices, "prices")).complete(), strict=True
    )
    ending: dict[int, int] = {}
    for at, schedule in enumerate(schedules):
        other = ending.setdefault(schedule.payments[-1], at)
        require(
            other == at or options.smoothing,
            f"{listed[other]} and {listed[at]} end on the same day, so no curve need reprice both; "
            "leave one out, or give the option smoothing",
        )
    fit = fit_curve(schedules, floats(dirty), flat.currency, options.interpolation, options.smoothing)
    for quote in fit.curve.discounting.quotes:
        require(
            abs(quote.rate) <= MAX_YIELD, f"prices: they give a zero rate of {quote.rate:.0%} to {quote.end}"
        )
    errors = zip(map(str, listed), fit.price_errors.tolist(), (fit.yield_errors / BP).tolist(), strict=True)
    return Handle(fit.curve, {"residuals": [("name", "price_error", "spread"), *errors]})
