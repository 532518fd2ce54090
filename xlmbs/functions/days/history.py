"""Each close's figures on its own day, and which bonds stand out against their own past."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlmbs.analytics.days import relative
from xlmbs.analytics.figures import kind_of
from xlmbs.cells.bonds.bond_list import attempt, read_bonds, read_holding
from xlmbs.cells.handles import Rows, unpack
from xlmbs.cells.options import Options, option
from xlmbs.cells.registry import worksheet
from xlmbs.cells.results import to_rows
from xlmbs.cells.scalars import dates, numbers, words
from xlmbs.cells.tables import Row, is_hole, read_table
from xlmbs.cells.values import CellError, Failure, Grid
from xlmbs.core.arrays import Array, floats
from xlmbs.core.errors import Refusal, located, require
from xlmbs.core.progress import report
from xlmbs.core.remarks import remark
from xlmbs.functions.arguments import Cells, Date, OnePrepayment
from xlmbs.functions.bonds.bond_rows import RiskOptions
from xlmbs.functions.bonds.prices import FigureNames, FigureOptions, mbs_figures
from xlmbs.functions.days.markets import curve_on
from xlmbs.functions.days.options import EXAMPLE_CLOSES, Closes, Curves, DayOptions, remark_unused
from xlmbs.functions.days.valuing import figure_rows
from xlmbs.functions.samples import CURVE_HISTORY
from xlmbs.market.calendars import add_bank_days

USUAL_FIGURES = ("clean_price", "oas", "bpv", "convexity", "duration", "kind")
STANDS_OUT, LEAST_GAP = 2.0, 2.0  # A verdict needs this score, and this many basis points.


@dataclass(frozen=True)
class HistoryOptions(DayOptions, RiskOptions):
    pass


@worksheet(
    "Days", example=[EXAMPLE_CLOSES, CURVE_HISTORY, None, "oas, bpv", "kappa=0.03; sigma=0.008"], job=True
)
def mbs_history(
    closes: Closes,
    curves: Curves,
    prepayment: OnePrepayment | None = None,
    figures: FigureNames = USUAL_FIGURES,
    options: HistoryOptions = HistoryOptions(),
    vols: Cells | None = None,
) -> Rows:
    """Key figures through time: the date, the name and the figures of each close, on that day's Hull-White model.

    A close that fails, as on a day with no curve, has errors for its figures. If the closes have ISINs, they come last.

    Args:
        closes: A table of bonds with the columns date and price or dirty_price.
        curves: Zero rates with a row a date; or date, type, tenor and rate. The columns sigma, kappa and refi_spread
            give each day's inputs to the models.
        figures: As for MBS_FIGURES. Default clean_price, oas, bpv, convexity, duration, kind.
        vols: Swaption volatilities with a column date, to which each day's model is calibrated.
    """
    models, markets, unused = options.setting(curves, prepayment, vols)
    names = tuple(name for name in figures if name != "name")
    require(names, "figures: name a figure other than the name")
    with located("closes"):
        options.check_header(closes.table, closes.rows[0].level)
        days = closes.by_day()
    chosen = options.only(FigureOptions)

    def tabulate(rates: str, borrowers: str | None, bonds: Grid, level: str, values: Grid) -> Grid:
        quoted = replace(chosen, price="dirty") if level == "dirty_price" else chosen
        given = unpack(rates).value, unpack(borrowers).value if borrowers else None
        return to_rows(mbs_figures(read_bonds(bonds), values, *given, names, quoted))[1:]

    found = {}
    for done, market in enumerate(options.each_market(models, markets, days)):
        report(done / len(days), f"valuing {market.day}")
        found[market.day] = iter(figure_rows(models, market, days[market.day], tabulate, len(names)))
    remark_unused([*unused, *closes.unused("closes")])
    has_isin = "isin" in closes.table.columns and "isin" not in names
    rows = [
        [row.day, row.name, *next(found[row.day]), *[row.isin] * has_isin] for row in closes.rows if row.day
    ]
    if len(rows) > 1 and isinstance(error := rows[0][2], CellError) and all(row[2] == error for row in rows):
        raise Failure(error)
    return [["date", "name", *names, *["isin"] * has_isin], *rows]


@dataclass(frozen=True)
class RelativeOptions(Options):
    date: Date | None = option(None, "The day to judge. Later rows change nothing. Default: the last.")
    window: int = option(60, "The days of the history over which the usual gap is the mean. Default 60.")

    def __post_init__(self) -> None:
        require(self.window >= relative.LEAST_DAYS, f"window must be at least {relative.LEAST_DAYS} days")


_HISTORY = [
    ["date", "name", "oas"],
    *(
        [str(datetime.date(2025, 3, 1) + datetime.timedelta(day)), name, oas + day * 7 % period]
        for day in range(35)
        for name, oas, period in (("NYK 4 01Oct56", 60, 3), ("RD 1 01Oct53", 30, 5))
    ),
]


@worksheet("Days", example=[_HISTORY, CURVE_HISTORY])
def mbs_relative(history: Cells, curves: Curves, options: RelativeOptions = RelativeOptions()) -> Rows:
    """What is cheap: each bond's gap to the callables' median OAS, beside the gap that it usually has.

    cheap_by is the gap less the usual gap, and score is that in standard deviations. beta is the slope of five-day
    price changes on those that bpv predicts from the ten-year rate. With under 20 days these are blank.

    Args:
        history: A table of date, name and oas, such as MBS_HISTORY gives. beta also needs clean_price and bpv.
        curves: As for MBS_HISTORY.
    """
    with located("history"):
        table = read_table(history, ["date", "name", "oas"], ["price", "bpv", "kind", "isin"])
        dated = list(
            zip(
                table.read("date", dates.day),
                table.in_one_unit("oas", numbers.unit_of_spreads).rows,
                strict=True,
            )
        )
        today = options.date or max(day for day, _ in dated)
        days = sorted({day for day, _ in dated if day <= today})[-max(options.window, relative.BETA_DAYS) :]
        require(today in days, f"it has no row for {today}")
        places = {day: at for at, day in enumerate(days)}
        # A bond is known by its ISIN, or on a day without one by the ISIN that its name has today.
        bonds = {_key(row): row for day, row in dated if day == today and row.has("oas")}
        isins = {row.cells["name"]: key for key, row in bonds.items()}
        columns = {key: at for at, key in enumerate(bonds)}
        oas, price, bpv = np.full((3, len(days), len(bonds)), np.nan)
        for day, row in dated:
            key = _key(row) if _key(row) in columns or row.has("isin") else isins.get(row.cells["name"])
            for values, name in (oas, "oas"), (price, "price"), (bpv, "bpv"):
                cell = row.cells.get(name)
                if day in places and key in columns and not is_hole(cell) and not isinstance(cell, CellError):
                    values[places[day], columns[key]] = row.read(
                        name, _basis_points if name == "oas" else numbers.number
                    )
    is_callable = floats([_is_callable(row) for row in bonds.values()])
    require(
        np.isfinite(oas[-1] * np.where(is_callable, 1, np.nan)).any(),
        f"no callable bond has an OAS on {today}",
    )
    gaps = relative.gaps(oas[-options.window :], is_callable)
    if not {"price", "bpv"} <= set(table.columns):
        remark("beta needs the figures clean_price and bpv in the history")
    ends = [day for day in days[-relative.BETA_DAYS :] if day in curves and np.isfinite(bpv).any()]
    pairs = [(start, end) for end in ends if (start := add_bank_days(end, -relative.STEP, "DKK")) in ends]
    rates = {day: float(curve_on(curves[day]).zero_rate(10.0)) for day in ends}
    first, last = ([places[pair[side]] for pair in pairs] for side in (0, 1))
    moves: Array = floats([100 * (rates[end] - rates[start]) for start, end in pairs])

    def judged(at: int, row: Row) -> Sequence[object]:
        if not np.isfinite(oas[-1, at]):
            return [row.cells["oas"]] * 6 + [None]
        usual, cheap_by, score = relative.usual(gaps[:, at])
        beta = relative.beta(price[last, at] - price[first, at], -bpv[first, at] * moves)
        word = verdict(cheap_by, score) if is_callable[at] else None
        return [oas[-1, at], gaps[-1, at], usual, cheap_by, score, beta, word]

    extra = ["isin"] * ("isin" in table.columns)
    return [
        ["name", "oas", "gap", "usual_gap", "cheap_by", "score", "beta", "verdict", *extra],
        *(
            [row.cells["name"], *judged(at, row), *map(row.cells.get, extra)]
            for at, row in enumerate(bonds.values())
        ),
    ]


def verdict(cheap_by: float | None, score: float | None) -> str | None:
    stands_out = abs(score or 0.0) >= STANDS_OUT and abs(cheap_by or 0.0) >= LEAST_GAP
    return ("cheap" if (score or 0.0) > 0 else "rich") if stands_out else None


def _key(row: Row) -> object:
    return row.cells.get("isin") or row.cells["name"]


def _basis_points(cell: object) -> float:
    value, unit = numbers.quantity(cell, "basis points")  # type: ignore[arg-type]
    return value * 1e4 / numbers.UNITS[unit or "bp"]


def _is_callable(row: Row) -> bool:
    """The column kind tells, or else the name. A bond whose name says nothing is taken to be callable."""
    if isinstance(kind := row.cells.get("kind"), str):
        return words.key(kind) == "callable"
    held = attempt(read_holding, row.cells["name"])
    return isinstance(held, Refusal) or kind_of(held) == "callable"
