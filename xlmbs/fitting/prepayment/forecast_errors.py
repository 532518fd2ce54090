"""How well predicted prepayments match the actual ones, as tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from xlmbs.core.arrays import Array, Integers
from xlmbs.prepayment.pool_history import PrepaymentHistory

MAX_LINES = 400  # of one table, so that a handle holds them all

Table = list[list[object]]


@dataclass(frozen=True, eq=False)
class Errors:
    """`weights` average 1."""

    actual: Array
    predicted: Array
    weights: Array

    @property
    def mse(self) -> float:
        return float(np.mean(self.weights * (self.predicted - self.actual) ** 2))

    @property
    def mae(self) -> float:
        return float(np.mean(self.weights * np.abs(self.predicted - self.actual)))

    @property
    def bias(self) -> float:
        return float(np.mean(self.weights * (self.predicted - self.actual)))

    @property
    def r_squared(self) -> float | None:
        variance = np.mean(self.weights * (self.actual - np.mean(self.weights * self.actual)) ** 2)
        return float(1 - self.mse / variance) if np.ptp(self.actual) else None

    def aic(self, parameters: int) -> float:
        """On the scale of FH's table 8.1, and comparable between kinds of model, as no likelihood enters."""
        return len(self.actual) * float(np.log(max(self.mse, 1e-300))) + 2 * parameters

    def summary(self, parameters: int | None) -> Table:
        return [
            ["observations", len(self.actual)],
            ["mse", self.mse],
            ["r_squared", self.r_squared],
            ["aic", self.aic(parameters) if parameters is not None else None],
            ["bias", self.bias],
        ]


def worse_than_naive(model: Errors, naive: Errors, where: str) -> list[str]:
    if model.mse <= naive.mse:
        return []
    errors = f"an error of {model.mse**0.5:.1%} against {naive.mse**0.5:.1%}"
    return [f"{where} it is worse than repeating the last term: {errors}"]


def compared(fitted: Errors, model: Errors, naive: Errors) -> Table:
    """A back-test's summary: the model and the naive forecast after the split, and the model before it."""
    columns = (model, naive, fitted)
    return [
        ["measure", "model", "naive", "in_sample"],
        ["observations", *(len(each.actual) for each in columns)],
        ["rmse", *(each.mse**0.5 for each in columns)],
        *([name, *(getattr(each, name) for each in columns)] for name in ("mse", "mae", "bias", "r_squared")),
    ]


def by_term(history: PrepaymentHistory, rows: Integers, model: Errors, naive: Errors) -> Table:
    days, groups = np.unique(history.terms[rows], return_inverse=True)
    return _grouped("term", [date.fromordinal(day).isoformat() for day in days], groups, model, naive)


def by_bond(history: PrepaymentHistory, rows: Integers, model: Errors, naive: Errors) -> Table:
    pools, groups = np.unique(history.pool_numbers[rows], return_inverse=True)
    return _grouped("bond", [history.pools[pool].name[:60] for pool in pools], groups, model, naive)


def _grouped(heading: str, labels: Sequence[str], groups: Integers, model: Errors, naive: Errors) -> Table:
    """Of more than `MAX_LINES` groups, those with the largest errors."""

    def mean(values: Array) -> Array:
        return np.bincount(groups, model.weights * values) / np.bincount(groups, model.weights)

    errors = [mean((each.predicted - each.actual) ** 2) ** 0.5 for each in (model, naive)]
    figures = np.round(
        [mean(model.actual), mean(model.predicted), mean(naive.predicted), *errors], 6
    ).T.tolist()
    counts, shown = np.bincount(groups).tolist(), np.sort(np.argsort(-errors[0])[:MAX_LINES])
    table: Table = [[heading, "observations", "actual", "predicted", "naive", "rmse", "naive_rmse"]]
    table += [[labels[at], counts[at], *figures[at]] for at in shown]
    return table + [[f"and {len(labels) - len(shown)} with smaller errors"]] * (len(labels) > len(shown))
