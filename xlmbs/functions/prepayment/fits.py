"""Prepayment models estimated from history, and their back-test."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import fields, replace
from datetime import date, timedelta

import numpy as np

from xlmbs.cells.codec import storable
from xlmbs.cells.handles import KINDS, Handle, Rows, handle_kind
from xlmbs.cells.registry import worksheet
from xlmbs.cells.values import Grid
from xlmbs.core.errors import require
from xlmbs.fitting.prepayment import estimators, forecast_errors
from xlmbs.fitting.prepayment.boosted_fit import Boosting
from xlmbs.fitting.prepayment.estimators import Fit, Gmm, Sample
from xlmbs.fitting.prepayment.gain_fit import PRIOR
from xlmbs.fitting.prepayment.par_rule import Fittable
from xlmbs.fitting.prepayment.stanton_fit import PARAMETERS
from xlmbs.functions.arguments import Cells, OneDate
from xlmbs.functions.prepayment.fit_options import (
    BacktestOptions,
    BoostedFitOptions,
    GainFitOptions,
    GmmOptions,
    ProbitFitOptions,
    SampleOptions,
    StantonFitOptions,
    VariableOptions,
    Variables,
)
from xlmbs.functions.prepayment.history_options import CURVES, HISTORY, features_of
from xlmbs.prepayment.boosted import BoostedModel
from xlmbs.prepayment.estimates import GAIN
from xlmbs.prepayment.gain import GainModel
from xlmbs.prepayment.probit import PUBLISHED, ProbitModel
from xlmbs.prepayment.refinancing import Refinancing
from xlmbs.prepayment.stanton import StantonModel

Tables = tuple[Grid, Grid | None, Grid | None]

MAX_UNUSED = 40

_MODEL_B = ProbitModel().free_variables[1:]
_TREE_VARIABLES = ("gain", "pool_factor", "average_prepayment", "years_left")


def _boosted_parts(model: BoostedModel) -> dict[str, Rows]:
    alike = ProbitModel((), model.refinancing, model.delivery, model.marked_issuer)
    trees = [["trees", len(model.leaves)], ["depth", model.questions.shape[1]]]
    return {"parameters": [*trees, *KINDS[ProbitModel].parts(alike)["parameters"], *model.held]}


storable(boosted=BoostedModel)
handle_kind(
    BoostedModel, "a prepayment model", lambda model: f"Boosted {len(model.leaves)} trees", _boosted_parts
)


def _sample(tables: Tables, model: Fittable, options: SampleOptions, variables: Iterable[str] = ()) -> Sample:
    features = features_of(tables, model, options, [*variables, *filter(None, [options.weights])])
    return Sample.of(features, options.start, options.end, options.weights)


def _gain_prior(options: GainFitOptions) -> GainModel:
    prior = options.prior or replace(PRIOR, size_effect=GAIN.size_effect)
    today = prior.refi.today if options.refi_spread is None else options.refi_spread
    return replace(prior, refi=replace(prior.refi, today=today), delivery=options.delivery)


def _gain(sample: Sample, prior: GainModel) -> Fit:
    """Unless a spread is stated, pricing goes from the history's last one to its mean, where it gives them."""
    fit, features = estimators.gain(sample, prior), sample.features
    if prior.refi.today is not None or not features.gives_spreads:
        return fit
    assert isinstance(fit.model, GainModel)
    mean = float(np.mean([features.spread(row) for row in sample.rows]))
    refi = replace(prior.refi, today=features.latest_spread(sample.rows), long_run=mean)
    return replace(fit, model=replace(fit.model, refi=refi))


def _published(options: VariableOptions) -> ProbitModel:
    """With the terms of refinancing that the fit is to have."""
    spread = Refinancing.spread if options.refi_spread is None else options.refi_spread
    refinancing = Refinancing(spread, options.refi_cost, options.tax, options.margin)
    return ProbitModel(PUBLISHED["B"], refinancing, options.delivery, options.issuer)


def _with_variables(sample: Sample, options: VariableOptions, fit_to: Callable[[Sample], Fit]) -> Fit:
    start = _published(options)
    fit, refinancing = estimators.above_par(sample, start, fit_to), start.refinancing
    if options.refi_spread is None:
        refinancing = replace(refinancing, spread=sample.features.latest_spread(sample.rows))
    assert isinstance(fit.model, ProbitModel | BoostedModel)
    return replace(
        fit,
        model=replace(
            fit.model, refinancing=refinancing, delivery=options.delivery, marked_issuer=options.issuer
        ),
    )


def _probit(sample: Sample, variables: tuple[str, ...], options: ProbitFitOptions) -> Fit:
    names = ("constant", *variables)
    return _with_variables(
        sample, options, lambda rows: estimators.probit(rows, names, options.cluster, options.extrapolate)
    )


def _boosted(sample: Sample, variables: tuple[str, ...], options: BoostedFitOptions) -> Fit:
    require(variables, "variables: need at least one beside the constant")
    boosting = Boosting(**{field.name: getattr(options, field.name) for field in fields(Boosting)})
    return _with_variables(sample, options, lambda rows: estimators.boosted(rows, variables, boosting))


def _stanton(sample: Sample, options: GmmOptions, draws: int) -> Fit:
    held = {name: value for name in PARAMETERS if (value := getattr(options, name)) is not None}
    return estimators.stanton_gmm(sample, Gmm(held, options.delivery, draws, options.seed))


def _handle(fit: Fit, notes: Mapping[str, Rows] | None = None, warnings: Sequence[str] = ()) -> Handle:
    said = [[text] for text in [*warnings, *fit.warnings] or ["none"]]
    unused = [(place[:80], reason) for place, reason in fit.sample.features.history.unused[:MAX_UNUSED]]
    listed: dict[str, Rows] = {"unused": [("place", "reason"), *unused]} if unused else {}
    return Handle(fit.model, {**fit.notes, **(notes or {}), "warnings": said, **listed})


@worksheet("Prepayment", example=[HISTORY, CURVES], job=True, method=2)
def gain_fit(
    history: Cells, curves: Cells, bonds: Cells | None = None, options: GainFitOptions = GainFitOptions()
) -> Handle:
    """The gain model that best fits a prepayment history. XLMBS_SHOW gives its estimates, intervals and warnings.

    Args:
        history: A table of bond, term, and prepaid_share or prepaid_amount; with each bond's price if you have it.
        curves: Zero rates by date and tenor with the column refi_spread, as for PROBIT_FIT; or mortgage rates by
            date or by year and week, alone or beside them.
        bonds: The bonds' terms, if the history does not give them.
    """
    prior = _gain_prior(options)
    return _handle(_gain(_sample((history, curves, bonds), prior, options), prior))


@worksheet("Prepayment", example=[HISTORY, CURVES, None, "gain_factor"], job=True, method=3)
def probit_fit(
    history: Cells,
    curves: Cells | None = None,
    bonds: Cells | None = None,
    variables: Variables = _MODEL_B,
    options: ProbitFitOptions = ProbitFitOptions(),
) -> Handle:
    """The probit model that best fits a prepayment history. XLMBS_SHOW gives its coefficients and fit.

    Args:
        history: A table of bond, term, outstanding, and prepaid_share or prepaid_amount. A column named as a
            variable, such as gain, is used as it stands.
        curves: Continuous zero rates by date and tenor, or a column of curve or Hull-White handles; with the
            columns refi_spread, mortgage_rate, kappa and sigma if wanted. Not needed with ready-made variables.
        bonds: The bonds' terms, matched by name or ISIN. Default: the history's market names, or its columns
            coupon and maturity.
        variables: Any of PROBIT_MODEL's variables and the history's own columns, or a published model's letter
            for its variables, as in "B, ltv". There is always a constant. Default B.
    """
    sample = _sample((history, curves, bonds), _published(options), options, variables)
    return _handle(_probit(sample, variables, options))


@worksheet("Prepayment", example=[HISTORY, CURVES, None, "gain", "trees=10; depth=1"], job=True, method=3)
def boosted_fit(
    history: Cells,
    curves: Cells | None = None,
    bonds: Cells | None = None,
    variables: Variables = _TREE_VARIABLES,
    options: BoostedFitOptions = BoostedFitOptions(),
) -> Handle:
    """Boosted trees fitted to a prepayment history. Fitting needs the extra `boost`; pricing does not.

    Args:
        history: The bonds' prepayments by term, as for PROBIT_FIT.
        curves: The curves by date, as for PROBIT_FIT.
        bonds: The bonds' terms, if the history does not give them.
        variables: As for PROBIT_FIT. Default: gain, pool_factor, average_prepayment, years_left.
    """
    sample = _sample((history, curves, bonds), _published(options), options, variables)
    return _handle(_boosted(sample, variables, options))


@worksheet(
    "Prepayment",
    example=[HISTORY, CURVES, None, "kappa=0.03; sigma=0.007; intensity=0.6; bootstrap=0"],
    job=True,
    method=3,
)
def stanton_fit(
    history: Cells,
    curves: Cells | None = None,
    bonds: Cells | None = None,
    options: StantonFitOptions = StantonFitOptions(),
) -> Handle:
    """The Stanton model that best fits a prepayment history. XLMBS_SHOW gives its estimates and their intervals.

    Each bond's history must start before its borrowers first had a gain from prepaying.

    Args:
        history: The bonds' prepayments by term, as for PROBIT_FIT.
        curves: The curves by date, as for PROBIT_FIT.
        bonds: The bonds' terms, if the history does not give them.
    """
    return _handle(
        _stanton(_sample((history, curves, bonds), StantonModel(), options), options, options.bootstrap)
    )


@worksheet("Prepayment", example=[HISTORY, CURVES, None, "2024-10-01", "variables=gain"], job=True, method=3)
def prepay_backtest(
    history: Cells,
    curves: Cells | None = None,
    bonds: Cells | None = None,
    split: OneDate | None = None,
    options: BacktestOptions = BacktestOptions(),
) -> Handle:
    """A model fitted up to a date, with its errors after it beside those of repeating each bond's last prepayment.

    Each term is predicted from what was known on its notice date. XLMBS_SHOW gives the parts backtest, by_term
    and by_bond.

    Args:
        history: The bonds' prepayments by term, as for PROBIT_FIT.
        curves: The curves by date, as for PROBIT_FIT.
        bonds: The bonds' terms, if the history does not give them.
        split: The last term that is fitted. Default: the one that halves the rows.
    """
    usual = {"probit": _MODEL_B, "boosted": _TREE_VARIABLES}.get(options.model, ())
    variables = usual if options.variables is None else options.variables
    prior = _gain_prior(options)
    whole = _sample(
        (history, curves, bonds),
        prior if options.model == "gain" else _published(options),
        options,
        variables,
    )
    features = whole.features
    split = split or date.fromordinal(
        int(np.quantile(features.history.terms[whole.rows], 0.5, method="lower"))
    )
    before = Sample.of(features, options.start, split, options.weights)
    after = Sample.of(features, split + timedelta(1), options.end, options.weights)
    fit = {
        "gain": lambda: _gain(before, prior),
        "probit": lambda: _probit(before, variables, options),
        "boosted": lambda: _boosted(before, variables, options),
        "stanton": lambda: _stanton(before, options, 0),
    }[options.model]()
    model, naive = after.errors(estimators.predict(fit.model, features, after.rows)["predicted"]), after.naive
    worse = forecast_errors.worse_than_naive(model, naive, "after the split")
    verdict = ["verdict", f"{'worse' if worse else 'better'} than repeating the last term"]
    notes: dict[str, Rows] = {
        "backtest": [*forecast_errors.compared(fit.errors, model, naive), verdict],
        "by_term": forecast_errors.by_term(features.history, after.rows, model, naive),
        "by_bond": forecast_errors.by_bond(features.history, after.rows, model, naive),
    }
    return _handle(fit, notes, worse)
