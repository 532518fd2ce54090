"""Fitting each prepayment model to some rows of a history, and predicting others."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

import numpy as np

from xlmbs.core.arrays import Array, Integers, floats
from xlmbs.core.errors import require
from xlmbs.core.progress import report
from xlmbs.fitting.prepayment import stanton_fit
from xlmbs.fitting.prepayment.boosted_fit import Boosting, fit_boosted
from xlmbs.fitting.prepayment.burn_out import BurnOut
from xlmbs.fitting.prepayment.features import Features
from xlmbs.fitting.prepayment.forecast_errors import Errors, Table
from xlmbs.fitting.prepayment.probit_fit import fit_probit
from xlmbs.prepayment.boosted import BoostedModel
from xlmbs.prepayment.probit import ProbitModel
from xlmbs.prepayment.stanton import StantonModel

Cluster = Literal["bond", "term", "row"]
Fittable = ProbitModel | BoostedModel | StantonModel


@dataclass(frozen=True, eq=False)
class Sample:
    """Rows whose prepayment is known, with positive weights that average 1."""

    features: Features
    rows: Integers
    weights: Array

    @classmethod
    def of(cls, features: Features, start: date | None, end: date | None, weights: str | None) -> "Sample":
        rows = features.open_rows[~np.isnan(features.shares[features.open_rows])]
        if start or end:
            terms = features.history.terms[rows]
            rows = rows[(terms >= (start or date.min).toordinal()) & (terms <= (end or date.max).toordinal())]
        if weights == "outstanding":
            sizes = np.nan_to_num(features.amounts_before(rows))
        else:
            sizes = features.history.filled(weights, rows) if weights else np.ones(len(rows))
        require(np.all(sizes >= 0), f"history: the weights in {weights} cannot be negative")
        span = f" from {start}" * bool(start) + f" to {end}" * bool(end)
        require(sizes.any(), f"history: no term{span} has a prepayment{' and a weight' * bool(weights)}")
        return cls(features, rows[sizes > 0], sizes[sizes > 0] / sizes[sizes > 0].mean())

    @property
    def shares(self) -> Array:
        return self.features.shares[self.rows]

    def errors(self, predicted: Array) -> Errors:
        return Errors(self.shares, predicted, self.weights)

    @property
    def extent(self) -> Table:
        history = self.features.history
        rows: Table = [["bonds", len(np.unique(history.pool_numbers[self.rows]))]]
        if history.dates is None:
            return rows
        ends = (("first_term", history.dates[self.rows].min()), ("last_term", history.dates[self.rows].max()))
        return rows + [[name, date.fromordinal(day).isoformat()] for name, day in ends]


@dataclass(frozen=True, eq=False)
class Fit:
    model: Fittable
    errors: Errors
    notes: Mapping[str, Table]


def variables_of(model: ProbitModel | BoostedModel) -> tuple[str, ...]:
    if isinstance(model, BoostedModel):
        return model.free_variables
    return tuple(name for name, _ in model.coefficients)


def predict(
    model: Fittable, features: Features, rows: Integers, kappa: float | None, sigma: float | None
) -> Array:
    """Each row's share, from what was known on its notice date."""
    if isinstance(model, StantonModel):
        burn_out = BurnOut.through(features, rows, kappa, sigma)
        return burn_out.expected(model, burn_out.critical([model])[:, 0])[burn_out.rows.searchsorted(rows)]
    return model.predict(features.variables(["constant", *variables_of(model)], rows))


def probit(sample: Sample, names: Sequence[str], cluster: Cluster | None) -> Fit:
    history = sample.features.history
    report(0.0, "deriving the variables")
    variables = sample.features.variables(names, sample.rows)
    bonds = history.pool_numbers[sample.rows]
    cluster = cluster or ("bond" if len(np.unique(bonds)) > len(names) else "row")
    clusters = (
        bonds if cluster == "bond" else history.terms[sample.rows] if cluster == "term" else sample.rows
    )
    report(0.7, "maximising the likelihood")
    fit = fit_probit(variables, sample.shares, sample.weights, clusters)
    model = ProbitModel(tuple(zip(names, fit.coefficients.tolist(), strict=True)))
    errors = sample.errors(model.predict(variables))
    table: Table = [["variable", "coefficient", "t_ratio", "standard_error", "lower", "upper"]]
    for name, value, error, margin in zip(
        names, fit.coefficients, fit.standard_errors, fit.margins, strict=True
    ):
        table.append([name, value, value / error if error else None, error, value - margin, value + margin])
    summary: Table = [
        *errors.summary(len(names)),
        ["log_likelihood", fit.log_likelihood],
        ["cluster", cluster],
        *sample.extent,
    ]
    return Fit(model, errors, {"coefficients": table, "fit": summary})


def boosted(sample: Sample, names: Sequence[str], boosting: Boosting) -> Fit:
    report(0.0, "deriving the variables")
    variables = sample.features.variables(names, sample.rows)
    model, importances = fit_boosted(variables, sample.shares, sample.weights, boosting)
    errors = sample.errors(model.predict(variables))
    table: Table = [["variable", "importance", "lowest", "highest"]]
    table += [
        [n, share, variables[n].min(), variables[n].max()]
        for n, share in zip(names, importances, strict=True)
    ]
    return Fit(model, errors, {"variables": table, "fit": [*errors.summary(None), *sample.extent]})


@dataclass(frozen=True)
class Gmm:
    held: Mapping[str, float]
    kappa: float | None = None
    sigma: float | None = None
    draws: int = 200
    seed: int = 0

    def __post_init__(self) -> None:
        require(self.draws == 0 or 40 <= self.draws <= 5000, "bootstrap must be 0, or from 40 to 5,000")
        require(0 <= self.seed < 2**32, "seed must be from 0 to 4,294,967,295")
        for name, value in self.held.items():
            low, high = stanton_fit.BOUNDS[name]
            require(low <= value <= high, f"{name} must be from {low:g} to {high:g}")


def stanton_gmm(sample: Sample, gmm: Gmm) -> Fit:
    burn_out = BurnOut.through(sample.features, sample.rows, gmm.kappa, gmm.sigma)
    intensities = [gmm.held["intensity"]] if "intensity" in gmm.held else stanton_fit.INTENSITIES.tolist()
    table = burn_out.critical([StantonModel(intensity) for intensity in intensities], (0.0, 0.5))
    report(0.5, "minimising the moments")
    moments = _moments(sample, burn_out, table)
    found = stanton_fit.estimate(moments, gmm.held)
    if table.shape[1] > 1:
        exact = burn_out.critical([StantonModel(float(found[0]))], (0.55, 0.6))[:, 0]
        moments, found = stanton_fit.refined(moments, found, exact, gmm.held)
    model = StantonModel(*found.tolist())
    errors = sample.errors(moments.expected(found)[moments.weights > 0])
    draws = stanton_fit.bootstrap(moments, found, gmm.held, gmm.draws, gmm.seed, 0.6)
    summary: Table = [
        *errors.summary(len(found) - len(gmm.held)),
        ["resampled", moments.resampling if gmm.draws else None],
        *sample.extent,
        # Their borrowers may have had earlier chances, which the history does not show.
        [
            "bonds_starting_with_gain",
            int(np.sum(moments.critical(model.intensity)[burn_out.starts[:-1]] > 0)),
        ],
    ]
    return Fit(model, errors, {"estimates": _estimates(found, draws, gmm.held), "fit": summary})


def _moments(sample: Sample, burn_out: BurnOut, table: Array) -> stanton_fit.Moments:
    history, rows, starts = sample.features.history, burn_out.rows, burn_out.starts
    shares, weights, at = np.zeros(len(rows)), np.zeros(len(rows)), rows.searchsorted(sample.rows)
    shares[at], weights[at] = sample.shares, sample.weights
    years = np.array([date.fromordinal(day).year for day in history.terms[rows].tolist()])
    moments = stanton_fit.Moments(
        stanton_fit.interpolated(table), starts, burn_out.frequency, shares, weights, years
    )
    if "borrowers" not in history.columns:
        return moments
    borrowers = history.filled("borrowers", rows[starts[:-1]])
    require(np.all((borrowers >= 1) & (borrowers <= 1e9)), "history: borrowers must be from 1 to a billion")
    return replace(moments, borrowers=borrowers)


def _estimates(found: Array, draws: Array, held: Mapping[str, float]) -> Table:
    def with_mean(parameters: Array) -> Array:
        return np.append(parameters, parameters[1] / (parameters[1] + parameters[2]))

    drawn = floats([with_mean(draw) for draw in draws])
    table: Table = [["parameter", "estimate", "lower", "upper", "note"]]
    for at, (name, value) in enumerate(
        zip([*stanton_fit.PARAMETERS, "mean_cost"], with_mean(found), strict=True)
    ):
        interval = (
            np.quantile(drawn[:, at], [0.025, 0.975]) if len(drawn) and name not in held else [None, None]
        )
        at_limit = any(abs(value / bound - 1) < 0.01 for bound in stanton_fit.BOUNDS.get(name, ()))
        note = (
            "held" if name in held else "at its limit: the history does not settle it" if at_limit else None
        )
        table.append([name, value, *interval, note])
    return table
