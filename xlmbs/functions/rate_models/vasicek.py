"""Estimating the Vasicek model."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from xlmbs.cells.handles import Rows
from xlmbs.cells.market.histories import read_history
from xlmbs.cells.options import Options, option
from xlmbs.cells.readers import Whole, one
from xlmbs.cells.registry import worksheet
from xlmbs.cells.scalars import dates, numbers
from xlmbs.cells.tables import header_unit
from xlmbs.cells.values import Cell, Grid
from xlmbs.core.errors import require
from xlmbs.fitting.rates.vasicek_fit import fit_vasicek
from xlmbs.market.history import CurveHistory
from xlmbs.market.tenor import Tenor, describe


def _read_rates(grid: Grid) -> CurveHistory:
    """A history of curves; or of one rate, which is read as a curve with one tenor. Rates stand as quoted."""
    if len(grid[0]) > 2:
        return read_history(grid, "zero")
    rows: list[list[Cell]] = [list(row) for row in grid]
    if numbers.is_number(rows[0][-1]):
        rows.insert(0, [*["date"] * (len(rows[0]) - 1), "rate"])
    name, unit = header_unit(rows[0][-1])
    if len(rows[0]) == 1:
        rows = [[float(number) if number else "day", *row] for number, row in enumerate(rows)]
    if name and not name[0].isdigit():
        rows[0][-1] = f"1D {unit}".strip()
    return read_history(rows, "zero")


@dataclass(frozen=True)
class VasicekOptions(Options):
    days_a_year: float = option(252.0, "Rows a year in a history without dates: 12 if monthly. Default 252.")


_YEARLY = [[rate] for rate in (0.041, 0.036, 0.027, 0.024, 0.015, 0.018, 0.012, 0.014, 0.021, 0.025)]


@worksheet("Rate models", example=[_YEARLY, None, "days_a_year=1"])
def vasicek_fit(
    history: Annotated[CurveHistory, Whole(_read_rates)],
    tenor: Annotated[Tenor | None, one(dates.tenor)] = None,
    options: VasicekOptions = VasicekOptions(),
) -> Rows:
    """Maximum-likelihood estimates of dr = kappa (mean - r) dt + sigma dW, with their standard errors.

    They describe how the rate has moved, not what options cost. Kappa and sigma can go into HW_MODEL.

    Args:
        history: Dates beside rates; a column of rates, oldest first; or curves with tenors along the top.
        tenor: The column that stands for the short rate. Default: the shortest.
    """
    require(1 <= options.days_a_year <= 366, "days_a_year must be from 1 to 366")
    column = 0
    if tenor is not None:
        column = int(np.abs(history.tenors - tenor.years).argmin())
        require(
            abs(history.tenors[column] - tenor.years) < 0.005,
            f"tenor: the history has no {tenor}, only {', '.join(map(describe, history.tenors.tolist()))}",
        )
    fit = fit_vasicek(history.rates[:, column], history.steps(options.days_a_year))
    kappa = fit.estimates[0]
    return [
        ["parameter", "estimate", "standard_error"],
        *zip(("kappa", "mean", "sigma"), fit.estimates, fit.standard_errors, strict=True),
        ["half_life", math.log(2) / kappa if kappa > 0 else None],
        ["log_likelihood", fit.log_likelihood],
        ["observations", len(history.days)],
    ]
