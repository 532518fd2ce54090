"""The options of the prepayment fits and of their back-test."""

from dataclasses import dataclass, fields
from typing import Annotated, Literal

from xlmbs.cells.options import Options, option
from xlmbs.cells.readers import Each, Whole
from xlmbs.cells.scalars import words
from xlmbs.cells.tables import header_unit, read_list, split_list
from xlmbs.cells.values import Cell, Grid
from xlmbs.core.errors import require
from xlmbs.fitting.prepayment.boosted_fit import Boosting
from xlmbs.fitting.prepayment.estimators import Cluster
from xlmbs.functions.arguments import Share, Spread
from xlmbs.functions.prepayment.gain_model import read_gain_model
from xlmbs.functions.prepayment.history_options import Day, HistoryOptions
from xlmbs.functions.prepayment.probit_model import GainOptions
from xlmbs.prepayment.gain import GainModel
from xlmbs.prepayment.probit import PUBLISHED, ProbitModel

MAX_VARIABLES = 40

_OUTCOMES = ("prepaid_share", "prepayment_rate", "prepaid_amount")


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
        None, "The column that weighs each row, such as outstanding. A column weight counts in any case."
    )
    delivery: bool = option(True, "Nobody repays at par a bond that is worth less. Default TRUE.")


@dataclass(frozen=True)
class RefiOptions(SampleOptions):
    refi_spread: Spread | None = option(
        None,
        "The new loan's spread in basis points: for pricing, and for a history that gives none. "
        "Default: that of the last term fitted, else 100, or for the gain model by volatility.",
    )


@dataclass(frozen=True)
class GainFitOptions(RefiOptions):
    prior: Annotated[GainModel, Each(read_gain_model)] | None = option(
        None, "A gain model whose groups the fit starts from and is drawn toward. Default: three groups."
    )


@dataclass(frozen=True)
class VariableOptions(GainOptions, RefiOptions):
    issuer: str = option(
        ProbitModel.marked_issuer, "The issuer whose bonds have the variable issuer at 1. Default RD."
    )


@dataclass(frozen=True)
class ProbitFitOptions(VariableOptions):
    cluster: Cluster | None = option(
        None, "Whose errors may be related. Default bond, or row with no more bonds than coefficients."
    )
    extrapolate: bool = option(
        False,
        "Extend each slope beyond the range that the history covered. Default FALSE: hold it at the edge.",
    )


@dataclass(frozen=True)
class SeedOptions(Options):
    seed: int = option(0, "The same seed gives the same result. Default 0.")


@dataclass(frozen=True)
class BoostedFitOptions(SeedOptions, VariableOptions):
    trees: int = option(Boosting.trees, "Default 150. Trees times 2^depth is at most 8,192.")
    depth: int = option(Boosting.depth, "Questions in each tree, from 1 to 8. Default 4.")
    learning_rate: float = option(Boosting.learning_rate, "Default 0.08.")
    floor: Share = option(
        Boosting.floor, "Smaller shares count as this one when the trees grow. Default 0.05%."
    )
    monotone: bool = option(True, "A higher gain never lowers prepayment. Default TRUE.")
    rescale: bool = option(True, "Scale the trees so that the mean share is right. Default TRUE.")


@dataclass(frozen=True)
class GmmOptions(SeedOptions, SampleOptions):
    intensity: float | None = option(None, "Hold the intensity at this value.")
    alpha: float | None = option(None, "Hold alpha at this value.")
    beta: float | None = option(None, "Hold beta at this value.")


@dataclass(frozen=True)
class StantonFitOptions(GmmOptions):
    bootstrap: int = option(200, "Resampled histories behind the 95% intervals; 0 for none. Default 200.")


@dataclass(frozen=True)
class BacktestOptions(GmmOptions, BoostedFitOptions, ProbitFitOptions, GainFitOptions):
    model: Literal["probit", "stanton", "boosted", "gain"] = option("probit", "Default probit.")
    variables: Variables | None = option(None, "As for PROBIT_FIT and BOOSTED_FIT.")

    def __post_init__(self) -> None:
        kinds = {
            "probit": ProbitFitOptions,
            "stanton": GmmOptions,
            "boosted": BoostedFitOptions,
            "gain": GainFitOptions,
        }
        own: type[Options] = kinds[self.model]
        usable = {*own.described(), "model", *["variables"] * (self.model in ("probit", "boosted"))}
        idle = [f.name for f in fields(self) if f.name not in usable and getattr(self, f.name) != f.default]
        require(not idle, f"{', '.join(idle)} cannot be used with model={self.model}")
