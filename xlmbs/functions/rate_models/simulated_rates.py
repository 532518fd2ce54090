"""Simulated rates."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from xlmbs.analytics.forecasts.rate_paths import RateKind, simulate_rates
from xlmbs.cells.handles import Rows
from xlmbs.cells.options import option
from xlmbs.cells.readers import one
from xlmbs.cells.registry import worksheet
from xlmbs.cells.scalars import dates
from xlmbs.core.arrays import floats, increasing
from xlmbs.core.errors import require
from xlmbs.engines.pricer import Settings
from xlmbs.functions.arguments import OneModel, Shares, Whens
from xlmbs.functions.engine_options import SimulationOptions
from xlmbs.functions.samples import HULL_WHITE
from xlmbs.market.tenor import Tenor

MAX_LISTED = 10_000


@dataclass(frozen=True)
class PathOptions(SimulationOptions):
    result: Literal["quantiles", "paths"] = option(
        "quantiles", "Quantiles of 4,096 paths (the default), or 10 paths."
    )
    quantiles: Shares = option((0.05, 0.25, 0.5, 0.75, 0.95), "Default 5%, 25%, 50%, 75%, 95%.")
    rate: RateKind = option(
        "zero",
        "A continuous zero rate (the default), an annual par rate, or the discount factor along the path.",
    )
    measure: Literal["risk_neutral", "forward"] = option(
        "risk_neutral", "forward is the measure of the last date."
    )


@worksheet("Rate models", example=[HULL_WHITE, "1Y, 5Y, 10Y", "10Y"])
def model_paths(
    model: OneModel,
    when: Whens,
    tenor: Annotated[Tenor, one(dates.tenor)] = Tenor(),
    options: PathOptions = PathOptions(),
) -> Rows:
    """A simulated rate of the discount curve: a row for each date, with the mean and quantiles or with single paths.

    Args:
        when: Dates, tenors or years, in order: a range, or separated by commas.
        tenor: The rate's tenor. Default: the short rate.
    """
    times = floats([model.curve.time(each) for each in when])
    require(increasing(times) and len(times) <= 2000, "when: need up to 2,000 dates in increasing order")
    listed = options.result == "paths"
    settings = Settings(
        paths=options.paths if options.paths is not None else 10 if listed else 4096, seed=options.seed
    )
    paths = settings.paths or 0
    require(not listed or paths <= MAX_LISTED, f"at most {MAX_LISTED:,} paths can be listed")
    rates = simulate_rates(model, times, options.rate, tenor.years, options.measure, paths, settings.seed)
    if listed:
        header, columns = [f"path {number + 1}" for number in range(paths)], rates
    else:
        header = ["mean", *(f"{100 * share:g}%" for share in options.quantiles)]
        columns = np.column_stack([rates.mean(axis=1), np.quantile(rates, options.quantiles, axis=1).T])
    return [["years", *header], *np.column_stack([times, columns]).tolist()]
