"""What a prepayment history says under a model: its variables, predictions and burn-out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Annotated, Literal

import numpy as np

from xlmbs.cells.bonds.bond_list import attempt
from xlmbs.cells.examples import Call
from xlmbs.cells.handles import Rows, handle_of
from xlmbs.cells.options import option
from xlmbs.cells.readers import Whole, one
from xlmbs.cells.registry import worksheet
from xlmbs.cells.scalars import numbers
from xlmbs.cells.tables import read_named
from xlmbs.core.arrays import Array, Integers, floats
from xlmbs.core.errors import require, unknown
from xlmbs.fitting.prepayment.bonds_today import paid_by, with_critical_costs, with_groups
from xlmbs.fitting.prepayment.burn_out import BurnOut
from xlmbs.fitting.prepayment.estimators import predict
from xlmbs.fitting.prepayment.features import Features
from xlmbs.fitting.prepayment.par_rule import Fittable
from xlmbs.functions.arguments import Cells, Shares
from xlmbs.functions.prepayment.fit_options import column_name
from xlmbs.functions.prepayment.gain_model import read_gain_model
from xlmbs.functions.prepayment.history_options import CURVES, HISTORY, Day, HistoryOptions, features_of
from xlmbs.prepayment.boosted import BoostedModel
from xlmbs.prepayment.estimates import GAIN
from xlmbs.prepayment.gain import GainModel
from xlmbs.prepayment.pool_history import PoolHistory
from xlmbs.prepayment.probit import ProbitModel
from xlmbs.prepayment.stanton import StantonModel
from xlmbs.prepayment.survivors import Survivors

MAX_COSTS = 1000

AnyFitted = Annotated[Fittable, one(handle_of(Fittable, "a gain, probit, boosted or Stanton model"))]
OneStanton = Annotated[StantonModel, one(handle_of(StantonModel, "a Stanton model"))]
WithVariables = Annotated[
    ProbitModel | BoostedModel, one(handle_of(ProbitModel | BoostedModel, "a probit or boosted model"))
]


@dataclass(frozen=True)
class PoolOptions(HistoryOptions):
    bond: str | None = option(None, "One bond of the history. Default: all.")

    def pools(self, features: Features) -> Sequence[PoolHistory]:
        pools = features.history.pools
        chosen = [pool for pool in pools if self.bond is None or pool.name.upper() == self.bond.upper()]
        if not chosen:
            raise unknown("bond", str(self.bond), [pool.name for pool in pools])
        return chosen

    def chosen(self, features: Features, rows: Integers) -> Integers:
        return np.concatenate([rows[_within(pool, rows)] for pool in self.pools(features)])


def _within(pool: PoolHistory, rows: Integers) -> slice:
    return slice(*rows.searchsorted([pool.rows.start, pool.rows.stop]))


def _labelled(features: Features, rows: Integers, columns: dict[str, Array]) -> Rows:
    """The columns after each row's bond, term and prepaid share, under headers that make them a history again."""
    history = features.history
    table: dict[str, list[object]] = {}
    if any(pool.name for pool in history.pools):
        table["bond"] = [history.pools[pool].name for pool in history.pool_numbers[rows]]
    if history.dates is not None:
        table["term"] = [date.fromordinal(day) for day in history.dates[rows].tolist()]
    for name, values in {"prepaid_share": features.shares[rows], **columns}.items():
        table[name] = [None if math.isnan(value) else value for value in values.tolist()]
    return [list(table), *zip(*table.values(), strict=True)]


@dataclass(frozen=True)
class PredictOptions(PoolOptions):
    start: Day | None = option(None, "The first term to show. Earlier ones still count in the pool's state.")


@worksheet("Prepayment", example=[HISTORY, CURVES])
def prepay_predict(
    history: Cells,
    curves: Cells | None = None,
    bonds: Cells | None = None,
    prepayment: AnyFitted = ProbitModel(),
    options: PredictOptions = PredictOptions(),
) -> Rows:
    """Each term's predicted share beside the actual one, with the variables as they were on its notice date.

    A last row with a blank prepayment gets a forecast for the coming term. Under the gain model and Stanton's,
    so does each of several.

    Args:
        history: The bonds' prepayments by term, as for PROBIT_FIT.
        curves: The curves by date, as for PROBIT_FIT.
        bonds: The bonds' terms, if the history does not give them.
        prepayment: A gain, probit, boosted or Stanton model. Default: the probit's model B.
    """
    own = prepayment.free_variables if isinstance(prepayment, ProbitModel | BoostedModel) else ()
    features = features_of((history, curves, bonds), prepayment, options, own)
    rows = options.chosen(features, features.open_rows)
    if options.start:
        rows = rows[features.history.terms[rows] >= options.start.toordinal()]
    require(rows.size, "history: there is no term to predict")
    return _labelled(features, rows, predict(prepayment, features, rows, sized=True))


@worksheet("Prepayment", example=[Call("PROBIT_MODEL", "D"), "io=1; issuer=0"])
def prepay_hold(
    prepayment: WithVariables,
    values: Annotated[dict[str, float], Whole(lambda grid: read_named(grid, column_name, numbers.number))],
) -> ProbitModel | BoostedModel:
    """A model with some variables held at one value. A model fitted to your own columns needs it for pricing.

    Args:
        prepayment: A probit or boosted model.
        values: Variables' names beside their values, or text such as "ltv=0.6; urban=1".
    """
    names = [name for name in prepayment.free_variables if name != "constant"]
    for name in values:
        if name not in names:
            raise unknown("variable", name, names)
    if isinstance(prepayment, BoostedModel):
        return prepayment.holding(values)
    slopes = dict(prepayment.coefficients)
    level = slopes.pop("constant", 0.0) + sum(slopes.pop(name) * value for name, value in values.items())
    ranges = tuple(each for each in prepayment.ranges if each[0] not in values or "gain_factor" in slopes)
    return replace(prepayment, coefficients=(("constant", level), *slopes.items()), ranges=ranges)


@dataclass(frozen=True)
class TodayOptions(PoolOptions):
    date: Day | None = option(
        None, "The trade date. Default: the last date of curves, else after the history's last term."
    )


def _on_the_day(features: Features, options: TodayOptions) -> tuple[Features, Integers]:
    """The history as it was known on the trade date, and the rows of the chosen bonds that are paid by then."""
    markets = features.history.markets
    known = replace(features, today=options.date or (markets.last_date if markets else None))
    return known, options.chosen(known, paid_by(known))


@worksheet("Prepayment", example=[HISTORY, CURVES, None, None, "date=2025-04-07"])
def gain_bonds(
    history: Cells,
    curves: Cells,
    bonds: Cells | None = None,
    prepayment: Annotated[GainModel, one(read_gain_model)] = GAIN,
    options: TodayOptions = TodayOptions(),
) -> Rows:
    """A handle for each bond of a history, with the burn-out and the latest forecast error that it has today.

    Each also has its pool factor, average prepayment, age and any announced prepayment. Price it with a gain model
    that has the same groups.

    Args:
        history: The bonds' prepayments by term, as for GAIN_FIT.
        curves: The curves or mortgage rates by date, as for GAIN_FIT.
        bonds: The bonds' terms, if the history does not give them. Their loan sizes, notices and drawings are kept.
        prepayment: A gain model. Default: our estimates.
    """
    features, rows = _on_the_day(features_of((history, curves, bonds), prepayment, options), options)
    return [
        [attempt(with_groups, features, pool, rows[_within(pool, rows)], prepayment)]
        for pool in options.pools(features)
    ]


@dataclass(frozen=True)
class CostsOptions(TodayOptions):
    result: Literal["distribution", "terms", "bonds"] = option(
        "distribution",
        "The share of each pool below each cost (the default); the costs after each term; "
        "or a column of bond handles that price with this burn-out.",
    )
    costs: Shares = option(
        (0.001, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5), "The costs of the distribution: a row or list."
    )


@worksheet("Prepayment", example=[HISTORY, CURVES, None, None, "kappa=0.03; sigma=0.007; date=2025-04-07"])
def stanton_costs(
    history: Cells,
    curves: Cells | None = None,
    bonds: Cells | None = None,
    prepayment: OneStanton = StantonModel(),
    options: CostsOptions = CostsOptions(),
) -> Rows:
    """The costs of the borrowers who are left in each pool after its history, or its bond with that burn-out.

    With result=bonds, each handle has the critical costs, pool factor, average prepayment, age and any announced
    prepayment. Price it with the same Stanton model.

    Args:
        history: The bonds' prepayments by term, as for PROBIT_FIT.
        curves: The curves by date, as for PROBIT_FIT.
        bonds: The bonds' terms, if the history does not give them.
        prepayment: A Stanton model. Default: Rode's estimates.
    """
    require(len(options.costs) <= MAX_COSTS, f"costs: at most {MAX_COSTS:,} can be shown")
    features, rows = _on_the_day(features_of((history, curves, bonds), prepayment, options), options)
    pools, today = options.pools(features), features.today
    require(rows.size, f"history: no term is paid{f' by {today}; set the option date' * bool(today)}")
    burn_out = BurnOut.through(features, rows)
    rows, (critical, expected), frequency = burn_out.rows, burn_out.under(prepayment), burn_out.frequency
    spans = [_within(pool, rows) for pool in pools]
    if options.result == "bonds":
        return [
            [attempt(with_critical_costs, features, pool, rows[span], critical[span])]
            for pool, span in zip(pools, spans, strict=True)
        ]
    if options.result == "distribution":
        costs = floats(options.costs)
        left = [Survivors.after(prepayment, critical[span], frequency) for span in [slice(0), *spans]]
        header = ["cost", "new_pool", *(pool.name or "today" for pool in pools)]
        return [header, *np.column_stack([costs, *(each.share_below(costs) for each in left)])]
    left = [
        Survivors.after(prepayment, critical[span.start : at + 1], frequency)
        for span in spans
        for at in range(span.start, span.stop)
    ]
    quantiles = np.array([each.quantiles(floats([0.1, 0.5, 0.9])) for each in left]).T
    columns = {
        "predicted": expected,
        "critical_cost": np.maximum(critical, 0),
        "mean_cost": floats([each.mean for each in left]),
        **dict(zip(["cost_10", "cost_50", "cost_90"], quantiles, strict=True)),
    }
    return _labelled(features, rows, columns)
