"""Counterparty exposure."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from xlmbs.analytics.forecasts.exposure import Exposure, exposure_profile
from xlmbs.cells.handles import Rows
from xlmbs.cells.late_columns import LATE_CURRENCY
from xlmbs.cells.limits import MAX_SWAPS
from xlmbs.cells.market.fixing_tables import index_months
from xlmbs.cells.market.vols import read_strike
from xlmbs.cells.options import option
from xlmbs.cells.registry import worksheet
from xlmbs.cells.scalars import dates, numbers, words
from xlmbs.cells.tables import Row, read_table
from xlmbs.core.arrays import Integers, increasing
from xlmbs.core.errors import located, require
from xlmbs.engines.pricer import Settings
from xlmbs.functions.arguments import Cells, OneModel, Share, Whens, read_frequency
from xlmbs.functions.engine_options import SimulationOptions
from xlmbs.functions.samples import HULL_WHITE
from xlmbs.market.calendars import spot_date
from xlmbs.market.curve import Curve
from xlmbs.market.quotes import FLOATING_MONTHS, standard_swap
from xlmbs.market.tenor import MAX_YEARS, add_months, to_date, years_between
from xlmbs.products.netting_set import Flows, remaining_flows

DEFAULT_PATHS = 4096
MAX_DATES = 1000

_side = words.choice(["payer", "receiver"], "type", pay="payer", receive="receiver")


def _swap(row: Row, curve: Curve) -> Flows:
    notional = row.read("notional", numbers.amount)
    side, rate = row.read("type", _side), row.read("rate", read_strike)
    start, maturity = (
        row.read("start", dates.when) if row.has("start") else 0.0,
        row.read("maturity", dates.when),
    )
    frequency = row.read("frequency", read_frequency) if row.has("frequency") else 1
    months = index_months(row.cells.get("index")) or FLOATING_MONTHS
    fixing = row.read("fixing", numbers.rate) if row.has("fixing") else None
    currency = row.read("currency", words.currency)
    with located(f"row {row.number}"):
        curve.require_currency(currency)
        require(notional >= 0, "notional cannot be negative; type says who pays")
        first = to_date(start, spot_date(curve.date, curve.currency))
        last = to_date(maturity, first)
        require(last > first, f"the swap starts on {first} and must end later, not on {last}")
        require(years_between(curve.date, last) <= MAX_YEARS, f"the swap must end within {MAX_YEARS} years")
        swap = standard_swap(first, last, curve.currency, 12 // frequency, months)
        return remaining_flows(curve, swap, notional if side == "payer" else -notional, rate, fixing)


def _quarters(today: date, last: int) -> Integers:
    """From today to the first on which nothing is left."""
    days = [today.toordinal()]
    while days[-1] < last:
        days.append(add_months(today, 3 * len(days)).toordinal())
    return np.array(days)


@dataclass(frozen=True)
class ExposureOptions(SimulationOptions):
    confidence: Share = option(0.95, "The quantile that is the peak exposure. Default 95%.")


_SWAPS = [
    ["type", "notional", "rate", "maturity"],
    ["receiver", 100, 0.031, "10Y"],
    ["payer", 150, "ATM", "5Y"],
]


@worksheet("Forecasts", example=[_SWAPS, HULL_WHITE, "0, 1Y, 2Y, 5Y"])
def swap_exposure(
    swaps: Cells, model: OneModel, when: Whens = (), options: ExposureOptions = ExposureOptions()
) -> Rows:
    """The expected and peak exposure by date to a counterparty whose swaps are netted, on risk-neutral paths.

    Exposure is the swaps' value together, if that is above zero. There is no collateral.

    Args:
        swaps: A table of type (payer or receiver, from our side), notional, rate (or ATM) and maturity, and if
            needed start, frequency, index (3M or 6M), and fixing: the floating rate of a period that is running.
        when: Dates, tenors or years, in order: a range, or separated by commas. Default: every three months.
    """
    curve = model.curve
    with located("swaps"):
        rows = read_table(
            swaps,
            ["type", "notional", "rate", "maturity"],
            ["start", "frequency", "fixing", "index", "currency"],
            {"currency": LATE_CURRENCY},
        ).rows
        require(len(rows) <= MAX_SWAPS, f"a netting set may have at most {MAX_SWAPS:,} swaps")
        flows = Flows.netted([_swap(row, curve) for row in rows])
    days = np.array([to_date(each, curve.date).toordinal() for each in when], dtype=np.int64)
    if not when:
        days = _quarters(curve.date, flows.ends.max())
    times = curve.times(days)
    require(
        increasing(times) and len(days) <= MAX_DATES and 0 <= times[0] <= times[-1] <= MAX_YEARS + 1,
        f"when: need up to {MAX_DATES:,} dates in increasing order, within {MAX_YEARS} years from {curve.date}",
    )
    require(0.5 <= options.confidence < 1, "confidence must be at least 50% and below 100%")
    settings = Settings(paths=options.paths, seed=options.seed)
    profile = exposure_profile(
        flows, model, days, options.confidence, settings.paths or DEFAULT_PATHS, settings.seed
    )
    figures = zip(days.tolist(), np.column_stack([times, *profile]).tolist(), strict=True)
    return [["date", "years", *Exposure._fields], *([date.fromordinal(day), *row] for day, row in figures)]
