"""Prepayment models estimated from history, and their back-test."""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from datetime import date, timedelta
from typing import Annotated, Literal

import numpy as np

from xlmbs.cells.codec import storable
from xlmbs.cells.handles import KINDS, Handle, Rows, handle_kind
from xlmbs.cells.options import Options, option
from xlmbs.cells.readers import Each, Whole
from xlmbs.cells.registry import worksheet
from xlmbs.cells.scalars import words
from xlmbs.cells.tables import header_unit, read_list, split_list
from xlmbs.cells.values import Cell, Grid
from xlmbs.core.errors import require
from xlmbs.fitting.prepayment import estimators, forecast_errors
from xlmbs.fitting.prepayment.boosted_fit import Boosting
from xlmbs.fitting.prepayment.estimators import Cluster, Fit, Gmm, Sample
from xlmbs.fitting.prepayment.features import Features
from xlmbs.fitting.prepayment.stanton_fit import PARAMETERS
from xlmbs.functions.arguments import Cells, OneDate, Share, Spread
from xlmbs.functions.prepayment.history_options import CURVES, HISTORY, Day, HistoryOptions, VolatilityOptions
from xlmbs.functions.prepayment.probit_model import GainOptions
from xlmbs.prepayment.boosted import BoostedModel
from xlmbs.prepayment.probit import PUBLISHED, ProbitModel
from xlmbs.prepayment.refinancing import Refinancing
from xlmbs.prepayment.stanton import StantonModel

MAX_VARIABLES = 40

_OUTCOMES = ("prepaid_share", "prepayment_rate", "prepaid_amount")
_TREE_VARIABLES = ("gain", "pool_factor", "average_prepayment", "years_left")


def _boosted_parts(model: BoostedModel) -> dict[str, Rows]:
    alike = ProbitModel((), model.refinancing, model.delivery, model.marked_issuer)
    trees = [["trees", len(model.leaves)], ["depth", model.questions.shape[1]]]
    return {"parameters": [*trees, *KINDS[ProbitModel].parts(alike)["parameters"], *model.held]}


storable(boosted=BoostedModel)
handle_kind(
    BoostedModel, "a prepayment model", lambda model: f"Boosted {len(model.leaves)} trees", _boosted_parts
)


def column_name(cell: Cell) -> str:
    return header_unit(words.text(cell))[0]


def _variables(grid: Grid) -> tuple[str, ...]:
    """Names, among which a published model's capital letter stands for its variables."""
    names: list[str] = []
    for name in read_list(split_list(grid), words.text):
        names += [each for each, _ in PUBLISHED[name]] if name in PUBLISHED else [column_name(name)]
    require(not set(names) & set(_OUTCOMES), "a term's own prepayment cannot explain it")
    require(len(names) <= MAX_VARIABLES, f"a model may have at most {MAX_VARIABLES} variables")
    return tuple(name for name in dict.fromkeys(names) if name != "constant")


Variables = Annotated[tuple[str, ...], Whole(_variables)]


@dataclass(frozen=True)
class SampleOptions(HistoryOptions):
    start: Day | None = option(None, "The first term to use. Earlier ones still count in the pool's state.")
    end: Day | None = option(None, "The last term to use.")
    weights: Annotated[str, Each(column_name)] | None = option(
        None, "The column that weighs each row, such as outstanding. Default: equal weights."
    )
    delivery: bool = option(True, "In pricing, nobody repays at par a bond that is worth less. Default TRUE.")

    def sample(self, features: Features) -> Sample:
        return Sample.of(features, self.start, self.end, self.weights)

    def columns(self, variables: Iterable[str] = ()) -> list[str]:
        return [*variables, *([self.weights] if self.weights else [])]


@dataclass(frozen=True)
class GainFitOptions(GainOptions, SampleOptions):
    refi_spread: Spread | None = option(
        None,
        "The new loan's spread in basis points: for pricing, and for a history that gives none. "
        "Default: that of the last term fitted, else 100.",
    )
    issuer: str = option(
        ProbitModel.marked_issuer, "The issuer whose bonds have the variable issuer at 1. Default RD."
    )

    def read_features(
        self, grids: tuple[Grid, Grid | None, Grid | None], variables: Iterable[str]
    ) -> Features:
        spread = Refinancing.spread if self.refi_spread is None else self.refi_spread
        refinancing = Refinancing(spread, self.refi_cost, self.tax, self.margin)
        return self.features(*grids, self.columns(variables), refinancing, self.issuer)

    def for_pricing(self, fit: Fit, sample: Sample) -> Fit:
        assert not isinstance(fit.model, StantonModel)
        refinancing = sample.features.refinancing
        if self.refi_spread is None:
            refinancing = replace(refinancing, spread=sample.features.latest_spread(sample.rows))
        model = replace(fit.model, refinancing=refinancing, delivery=self.delivery, marked_issuer=self.issuer)
        return replace(fit, model=model)


@dataclass(frozen=True)
class ProbitFitOptions(GainFitOptions):
    cluster: Cluster | None = option(
        None, "Whose errors may be related. Default bond, or row with no more bonds than coefficients."
    )

    def probit(self, sample: Sample, variables: tuple[str, ...]) -> Fit:
        return self.for_pricing(estimators.probit(sample, ("constant", *variables), self.cluster), sample)


@dataclass(frozen=True)
class SeedOptions(Options):
    seed: int = option(0, "The same seed gives the same result. Default 0.")


@dataclass(frozen=True)
class BoostedFitOptions(SeedOptions, GainFitOptions):
    trees: int = option(Boosting.trees, "Default 150. Trees times 2^depth is at most 8,192.")
    depth: int = option(Boosting.depth, "Questions in each tree, from 1 to 8. Default 4.")
    learning_rate: float = option(Boosting.learning_rate, "Default 0.08.")
    floor: Share = option(
        Boosting.floor, "Smaller shares count as this one when the trees grow. Default 0.05%."
    )
    monotone: bool = option(True, "A higher gain never lowers prepayment. Default TRUE.")
    rescale: bool = option(True, "Scale the trees so that the mean share is right. Default TRUE.")

    def boosted(self, sample: Sample, variables: tuple[str, ...]) -> Fit:
        require(variables, "variables: need at least one beside the constant")
        boosting = Boosting(**{field.name: getattr(self, field.name) for field in fields(Boosting)})
        return self.for_pricing(estimators.boosted(sample, variables, boosting), sample)


@dataclass(frozen=True)
class GmmOptions(SeedOptions, VolatilityOptions, SampleOptions):
    intensity: float | None = option(None, "Hold the intensity at this value.")
    alpha: float | None = option(None, "Hold alpha at this value.")
    beta: float | None = option(None, "Hold beta at this value.")

    def stanton(self, sample: Sample, draws: int) -> Fit:
        held = {name: value for name in PARAMETERS if (value := getattr(self, name)) is not None}
        fit = estimators.stanton_gmm(sample, Gmm(held, self.kappa, self.sigma, draws, self.seed))
        return replace(fit, model=replace(fit.model, delivery=self.delivery))


@dataclass(frozen=True)
class StantonFitOptions(GmmOptions):
    bootstrap: int = option(200, "Resampled histories behind the 95% intervals; 0 for none. Default 200.")


_MODEL_B = _variables([["B"]])


@worksheet("Prepayment", example=[HISTORY, CURVES, None, "gain_factor"], job=True)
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
            columns refi_spread, kappa and sigma if wanted. Not needed with ready-made variables.
        bonds: The bonds' terms, matched by name or ISIN. Default: the history's market names, or its columns
            coupon and maturity.
        variables: Any of PROBIT_MODEL's variables and the history's own columns, or a published model's letter
            for its variables, as in "B, ltv". There is always a constant. Default B.
    """
    features = options.read_features((history, curves, bonds), variables)
    fit = options.probit(options.sample(features), variables)
    return Handle(fit.model, fit.notes)


@worksheet("Prepayment", example=[HISTORY, CURVES, None, "gain", "trees=10; depth=1"], job=True)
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
    features = options.read_features((history, curves, bonds), variables)
    fit = options.boosted(options.sample(features), variables)
    return Handle(fit.model, fit.notes)


@worksheet(
    "Prepayment",
    example=[HISTORY, CURVES, None, "kappa=0.03; sigma=0.007; intensity=0.6; bootstrap=0"],
    job=True,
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
    features = options.features(history, curves, bonds, options.columns())
    fit = options.stanton(options.sample(features), options.bootstrap)
    return Handle(fit.model, fit.notes)


@dataclass(frozen=True)
class BacktestOptions(GmmOptions, BoostedFitOptions, ProbitFitOptions):
    model: Literal["probit", "stanton", "boosted"] = option("probit", "Default probit.")
    variables: Variables | None = option(None, "As for PROBIT_FIT and BOOSTED_FIT.")

    def __post_init__(self) -> None:
        own = {"probit": ProbitFitOptions(), "stanton": GmmOptions(), "boosted": BoostedFitOptions()}[
            self.model
        ]
        usable = {*own.described(), "model", *["variables"] * (self.model != "stanton")}
        idle = [f.name for f in fields(self) if f.name not in usable and getattr(self, f.name) != f.default]
        require(not idle, f"{', '.join(idle)} cannot be used with model={self.model}")


@worksheet("Prepayment", example=[HISTORY, CURVES, None, "2024-10-01", "variables=gain"], job=True)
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
    usual = {"probit": _MODEL_B, "boosted": _TREE_VARIABLES, "stanton": ()}[options.model]
    variables = usual if options.variables is None else options.variables
    features = options.read_features((history, curves, bonds), variables)
    terms = features.history.terms
    split = split or date.fromordinal(
        int(np.quantile(terms[options.sample(features).rows], 0.5, method="lower"))
    )
    before = replace(options, end=split).sample(features)
    after = replace(options, start=split + timedelta(1)).sample(features)
    if options.model == "stanton":
        fit = options.stanton(before, 0)
    else:
        fit = (options.probit if options.model == "probit" else options.boosted)(before, variables)
    model = after.errors(estimators.predict(fit.model, features, after.rows, options.kappa, options.sigma))
    naive = after.errors(features.previous_shares(after.rows))
    notes = {
        "backtest": forecast_errors.compared(fit.errors, model, naive),
        "by_term": forecast_errors.by_term(features.history, after.rows, model, naive),
        "by_bond": forecast_errors.by_bond(features.history, after.rows, model, naive),
    }
    return Handle(fit.model, {**fit.notes, **notes})
