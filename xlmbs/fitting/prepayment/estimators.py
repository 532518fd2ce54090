"""Fitting each prepayment model to some rows of a history, and predicting others."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Literal

import numpy as np

from xlmbs.core.arrays import Array, Integers, floats
from xlmbs.core.errors import require
from xlmbs.core.progress import report
from xlmbs.fitting.prepayment import stanton_fit
from xlmbs.fitting.prepayment.boosted_fit import Boosting, fit_boosted
from xlmbs.fitting.prepayment.burn_out import BurnOut
from xlmbs.fitting.prepayment.features import Features
from xlmbs.fitting.prepayment.forecast_errors import Errors, Table, worse_than_naive
from xlmbs.fitting.prepayment.gain_fit import GainFit, fit_gain
from xlmbs.fitting.prepayment.gain_history import GainHistory
from xlmbs.fitting.prepayment.par_rule import Fittable, at_par, settled
from xlmbs.fitting.prepayment.probit_fit import fit_probit
from xlmbs.prepayment.gain import GainModel
from xlmbs.prepayment.probit import ProbitModel
from xlmbs.prepayment.stanton import StantonModel

ENOUGH_TERMS = 8
_PARTS = ("gain", "pool_factor")  # of gain_factor

Cluster = Literal["bond", "term", "row"]


@dataclass(frozen=True, eq=False)
class Sample:
    """Rows whose prepayment is known, with positive weights that average 1."""

    features: Features
    rows: Integers
    weights: Array

    @classmethod
    def of(cls, features: Features, start: date | None, end: date | None, weights: str | None) -> "Sample":
        rows = features.open_rows[~(np.isnan(features.shares) | features.issuing)[features.open_rows]]
        if start or end:
            terms = features.history.terms[rows]
            rows = rows[(terms >= (start or date.min).toordinal()) & (terms <= (end or date.max).toordinal())]
        if weights == "outstanding":
            sizes = np.nan_to_num(features.amounts_before(rows))
        else:
            sizes = features.history.filled(weights, rows) if weights else np.ones(len(rows))
        require(np.all(sizes >= 0), f"history: the weights in {weights} cannot be negative")
        if weights != "weight" and "weight" in features.history.columns:
            sizes, weights = sizes * features.history.filled("weight", rows), "weight"
        span = f" from {start}" * bool(start) + f" to {end}" * bool(end)
        require(sizes.any(), f"history: no term{span} has a prepayment{' and a weight' * bool(weights)}")
        return cls(features, rows[sizes > 0], sizes[sizes > 0] / sizes[sizes > 0].mean())

    @property
    def shares(self) -> Array:
        return self.features.shares[self.rows]

    def errors(self, predicted: Array) -> Errors:
        return Errors(self.shares, predicted, self.weights)

    def only(self, kept: Array) -> "Sample":
        """Where `kept` is not zero."""
        weights = self.weights[kept != 0]
        require(weights.size, "history: every bond is below par on every term, so nobody could prepay")
        return Sample(self.features, self.rows[kept != 0], weights / weights.mean())

    @property
    def naive(self) -> Errors:
        return self.errors(self.features.previous_shares(self.rows))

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
    sample: Sample  # the rows that were fitted
    errors: Errors
    notes: Mapping[str, Table]
    doubts: Sequence[str] = ()  # what is wrong with this kind of fit in particular

    @property
    def warnings(self) -> list[str]:
        """Reasons not to trust it."""
        history, found = self.sample.features.history, list(self.doubts)
        if history.dates is None:
            return found
        if (terms := len(np.unique(history.dates[self.sample.rows]))) < ENOUGH_TERMS:
            found.append(
                f"it rests on {terms} term{'s' * (terms > 1)}, too few to show how borrowers answer a move of rates"
            )
        if history.is_ordered:
            found += worse_than_naive(self.errors, self.sample.naive, "on the terms that it was fitted to")
        return found


def predict(model: Fittable, features: Features, rows: Integers, sized: bool = False) -> dict[str, Array]:
    """The column predicted, from what was known on each row's notice date, and the columns that explain it."""
    if isinstance(model, StantonModel):
        burn_out = BurnOut.through(features, rows)
        critical, expected = (each[burn_out.rows.searchsorted(rows)] for each in burn_out.under(model))
        return {"predicted": expected, "critical_cost": np.maximum(critical, 0)}
    if isinstance(model, GainModel):
        history = GainHistory.through(features, rows)
        walk, at = (
            history.walk(model, at_par(features, model, history.rows), sized),
            history.rows.searchsorted(rows),
        )
        return {
            "predicted": walk.forecasts[at],
            "without_surprise": walk.unsurprised[at],
            "present_gain": history.gains[at],
            "refi_rate": features.refi_rates(rows),
        }
    own, given = [name for name in model.free_variables if name != "constant"], features.history.columns
    with_gain = "gain_factor" in own and ("gain" in given or "gain_factor" not in given)
    variables = features.variables([*["gain"] * with_gain, *own], rows)
    repaying = np.nan_to_num(at_par(features, model, rows), nan=1.0)
    unshown = features.variables(
        ["constant", *_PARTS * (isinstance(model, ProbitModel) and model.holds_parts)], rows
    )
    return {"predicted": repaying * model.predict(variables | unshown), **variables}


def gain(sample: Sample, prior: GainModel) -> Fit:
    report(0.0, "deriving the gains")
    history = GainHistory.through(sample.features, sample.rows)
    at, years = history.rows.searchsorted(sample.rows), _years(sample.features, sample.rows)

    def fitted(repaying: Array) -> tuple[Fittable, tuple[GainFit, Array]]:
        walk, above = partial(history.walk, at_par=repaying), sample.only(repaying[at])
        kept = repaying[at] != 0
        fit = fit_gain(walk, at[kept], above.shares, above.weights, years[kept], prior)
        return fit.model, (fit, repaying)

    fit, repaying = settled(sample.features, history.rows, prior, fitted)
    above, forecasts = sample.only(repaying[at]), history.walk(fit.model, repaying).forecasts
    errors = above.errors(forecasts[history.rows.searchsorted(above.rows)])
    names = [
        f"{name}_{n + 1}" for n in range(len(prior.groups)) for name in ("weight", "top", "mean", "width")
    ]
    table: Table = [["parameter", "estimate", "lower", "upper", "note"]]
    for name, value, interval, unsettled in zip(
        [*names, "patience", "memory"], fit.values, fit.intervals, fit.from_prior, strict=True
    ):
        table.append([name, value, *interval, "mostly the prior's" if unsettled else None])
    summary = [*errors.summary(len(table) - 2), *above.extent]
    return Fit(fit.model, above, errors, {"estimates": table, "fit": summary})


def above_par(sample: Sample, start: ProbitModel, fit: Callable[[Sample], Fit]) -> Fit:
    """A fit to the rows on which borrowers could repay at par."""

    def fitted(repaying: Array) -> tuple[Fittable, Fit]:
        found = fit(sample.only(repaying))
        return found.model, found

    return settled(sample.features, sample.rows, start, fitted)


def probit(sample: Sample, names: Sequence[str], cluster: Cluster | None, extrapolate: bool) -> Fit:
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
    held = {name: each for name, each in variables.items() if name != "constant"}
    if "gain_factor" in names and (
        "gain_factor" not in history.columns or set(_PARTS) <= history.columns.keys()
    ):
        parts = sample.features.variables(_PARTS, sample.rows)
        if np.allclose(parts["gain"] * parts["pool_factor"], held["gain_factor"], atol=1e-9):
            del held["gain_factor"]
            held, variables = held | parts, variables | parts
    ranges = tuple((name, float(each.min()), float(each.max())) for name, each in held.items())
    model = ProbitModel(
        tuple(zip(names, fit.coefficients.tolist(), strict=True)), ranges=() if extrapolate else ranges
    )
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
    slopes = dict(model.coefficients)
    gains = [slopes.get("gain", 0.0) + slopes.get("gain_factor", 0.0) * factor for factor in (0.2, 1.0)]
    doubts = ["a higher gain lowers prepayment"] * (max(gains) < 0)
    return Fit(model, sample, errors, {"coefficients": table, "fit": summary}, doubts)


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
    return Fit(model, sample, errors, {"variables": table, "fit": [*errors.summary(None), *sample.extent]})


@dataclass(frozen=True)
class Gmm:
    held: Mapping[str, float]
    delivery: bool = True
    draws: int = 200
    seed: int = 0

    def __post_init__(self) -> None:
        require(self.draws == 0 or 40 <= self.draws <= 5000, "bootstrap must be 0, or from 40 to 5,000")
        require(0 <= self.seed < 2**32, "seed must be from 0 to 4,294,967,295")
        for name, value in self.held.items():
            low, high = stanton_fit.BOUNDS[name]
            require(low <= value <= high, f"{name} must be from {low:g} to {high:g}")


def stanton_gmm(sample: Sample, gmm: Gmm) -> Fit:
    burn_out = BurnOut.through(sample.features, sample.rows)
    intensities = [gmm.held["intensity"]] if "intensity" in gmm.held else stanton_fit.INTENSITIES.tolist()
    table = burn_out.critical([StantonModel(intensity) for intensity in intensities], (0.0, 0.5))
    report(0.5, "minimising the moments")

    def fitted(repaying: Array) -> tuple[Fittable, tuple[stanton_fit.Moments, Array]]:
        kept = sample.only(repaying[burn_out.rows.searchsorted(sample.rows)])
        moments = replace(_moments(kept, burn_out, table), at_par=np.nan_to_num(repaying, nan=1.0))
        found = stanton_fit.estimate(moments, gmm.held)
        if table.shape[1] > 1:
            exact = burn_out.critical([StantonModel(float(found[0]))], (0.55, 0.6))[:, 0]
            moments, found = stanton_fit.refined(moments, found, exact, gmm.held)
        return StantonModel(*found.tolist()), (moments, found)

    moments, found = settled(sample.features, burn_out.rows, StantonModel(delivery=gmm.delivery), fitted)
    model = replace(StantonModel(*found.tolist()), delivery=gmm.delivery)
    sample = sample.only(moments.weights[burn_out.rows.searchsorted(sample.rows)])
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
    estimates = _estimates(found, draws, gmm.held)
    doubts = [f"{name} is {note}" for name, *_, note in estimates[1:] if note not in (None, "held")]
    return Fit(model, sample, errors, {"estimates": estimates, "fit": summary}, doubts)


def _years(features: Features, rows: Integers) -> Integers:
    return np.array([date.fromordinal(day).year for day in features.history.terms[rows].tolist()])


def _moments(sample: Sample, burn_out: BurnOut, table: Array) -> stanton_fit.Moments:
    history, rows, starts = sample.features.history, burn_out.rows, burn_out.starts
    shares, weights, at = np.zeros(len(rows)), np.zeros(len(rows)), rows.searchsorted(sample.rows)
    shares[at], weights[at] = sample.shares, sample.weights
    years = _years(sample.features, rows)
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
