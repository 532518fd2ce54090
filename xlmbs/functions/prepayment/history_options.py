"""What the functions of a prepayment history share: their options and sample."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from typing import Annotated, Literal

from xlmbs.cells.bonds.history_tables import read_prepayment_history
from xlmbs.cells.options import Options, option
from xlmbs.cells.readers import Each
from xlmbs.cells.scalars import dates, numbers
from xlmbs.cells.values import Grid
from xlmbs.core.errors import require
from xlmbs.fitting.prepayment.features import Features
from xlmbs.fitting.prepayment.par_rule import Fittable
from xlmbs.prepayment.gain import GainModel
from xlmbs.prepayment.stanton import StantonModel

Day = Annotated[date, Each(dates.day)]

_BOND = "NYK 5 01Oct53"
HISTORY = [
    ["bond", "term", "outstanding", "prepaid_share"],
    [_BOND, "2024-01-01", 1000, 0.002],
    [_BOND, "2024-04-01", 994, 0.031],
    [_BOND, "2024-07-01", 959, 0.012],
    [_BOND, "2024-10-01", 943, 0.066],
    [_BOND, "2025-01-01", 877, 0.094],
    [_BOND, "2025-04-01", 791, 0.047],
]
CURVES = [
    ["date", "2Y", "20Y"],
    ["2023-10-31", 0.040, 0.044],
    ["2024-01-31", 0.031, 0.034],
    ["2024-04-30", 0.034, 0.036],
    ["2024-07-31", 0.028, 0.030],
    ["2024-10-31", 0.023, 0.026],
    ["2025-01-31", 0.024, 0.029],
]


@dataclass(frozen=True)
class HistoryOptions(Options):
    outstanding: Literal["before", "after"] = option(
        "before", "Whether the column is the amount before its row's term (the default) or after it."
    )
    max_age: int = option(35, "The most days by which a curve may precede its notice date. Default 35.")
    kappa: float | None = option(
        None,
        "Hull-White's mean reversion, unless curves gives it: for Stanton's model, and for a column oas.",
    )
    sigma: Annotated[float, Each(numbers.normal_vol)] | None = option(
        None, "Hull-White's volatility, unless curves gives it."
    )


def features_of(
    tables: tuple[Grid, Grid | None, Grid | None],
    model: Fittable,
    options: HistoryOptions,
    own: Iterable[str] = (),
) -> Features:
    """The history, its curves and its bonds as `model` sees them. `own` names the user's further columns."""
    require(options.max_age >= 0, "max_age cannot be negative")
    history = read_prepayment_history(*tables, own)
    features = Features(
        history,
        outstanding_after=options.outstanding == "after",
        max_age=options.max_age,
        kappa=options.kappa,
        sigma=options.sigma,
    )
    if isinstance(model, GainModel):
        return replace(features, follows=model.refi)
    if isinstance(model, StantonModel):
        return features
    return replace(features, refinancing=model.refinancing, marked_issuer=model.marked_issuer)
