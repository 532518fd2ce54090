"""Boosted trees for the inverse normal of the prepaid share (FH 8.7), grown by CatBoost."""

import json
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from xlmbs.core.arrays import Array, floats
from xlmbs.core.errors import NoSolution, require
from xlmbs.core.extras import require_extra
from xlmbs.core.progress import report
from xlmbs.core.threads import thread_count
from xlmbs.fitting.prepayment.probit_fit import fit_probit
from xlmbs.prepayment.boosted import MAX_DEPTH, MAX_LEAVES, BoostedModel

BORDERS = 32  # of one variable
DECIMALS = 5  # of a leaf, so that the model fits in a cell


@dataclass(frozen=True)
class Boosting:
    trees: int = 150
    depth: int = 4
    learning_rate: float = 0.08
    floor: float = 0.0005  # a share of 0 or 1 has no inverse normal
    monotone: bool = True
    rescale: bool = True
    seed: int = 0

    def __post_init__(self) -> None:
        require(1 <= self.depth <= MAX_DEPTH, f"depth must be from 1 to {MAX_DEPTH}")
        most = min(MAX_LEAVES >> self.depth, 1000)
        require(
            1 <= self.trees <= most, f"trees must be from 1 to {most} at depth {self.depth}, to fit in a cell"
        )
        require(0.001 <= self.learning_rate <= 1, "learning_rate must be from 0.001 to 1")
        require(1e-9 <= self.floor <= 0.1, "floor must be above 0 and at most 0.1")
        require(0 <= self.seed < 2**32, "seed must be from 0 to 4,294,967,295")


class _Progress:
    def __init__(self, trees: int) -> None:
        self._trees = trees

    def after_iteration(self, info: Any) -> bool:
        report(info.iteration / self._trees, f"tree {info.iteration} of {self._trees}")
        return True


def grow(variables: Mapping[str, Array], shares: Array, weights: Array, boosting: Boosting) -> Any:
    """The fitted CatBoostRegressor."""
    from scipy.special import ndtri

    require_extra("boost", "boosting", "catboost")
    from catboost import CatBoostError, CatBoostRegressor

    table = np.column_stack(list(variables.values()))
    targets = ndtri(np.clip(shares, boosting.floor, 1 - boosting.floor))
    require(
        np.ptp(targets) > 0, "every prepaid share is the same or below floor, so there is nothing to explain"
    )
    require(np.ptp(table, axis=0).any(), "every variable is the same in every row")
    regressor = CatBoostRegressor(
        iterations=boosting.trees,
        depth=boosting.depth,
        learning_rate=boosting.learning_rate,
        border_count=BORDERS,
        monotone_constraints=[
            int(boosting.monotone and name in ("gain", "gain_factor")) for name in variables
        ],
        model_shrink_rate=0,
        random_seed=boosting.seed,
        thread_count=thread_count(),
        allow_writing_files=False,
        logging_level="Silent",
    )
    try:
        return regressor.fit(table, targets, sample_weight=weights, callbacks=[_Progress(boosting.trees)])
    except CatBoostError as error:
        if "KeyboardInterrupt" in str(error):  # Ctrl+C within a callback comes back as text
            raise KeyboardInterrupt from None
        raise NoSolution(f"CatBoost cannot fit this history: {error}") from error


def from_catboost(regressor: Any, names: tuple[str, ...]) -> BoostedModel:
    with tempfile.TemporaryDirectory() as folder:  # CatBoost exports its trees to a file only
        path = Path(folder, "trees.json")
        regressor.save_model(str(path), format="json")
        exported = json.loads(path.read_text("utf-8"))
    trees, (scale, (level,)) = exported["oblivious_trees"], exported["scale_and_bias"]
    depth = max(1, *(len(tree["splits"] or ()) for tree in trees))
    questions, borders, leaves = np.zeros((len(trees), depth)), np.zeros((len(trees), depth)), []
    for number, tree in enumerate(trees):
        for at, split in enumerate(tree["splits"] or ()):
            questions[number, at], borders[number, at] = (
                split["float_feature_index"],
                f"{split['border']:.9g}",
            )
        leaves.append(np.resize(tree["leaf_values"], 2**depth))  # a shallow tree ignores the last questions
    return BoostedModel(names, questions, borders, scale * floats(leaves), float(level))


def fit_boosted(
    variables: Mapping[str, Array], shares: Array, weights: Array, boosting: Boosting
) -> tuple[BoostedModel, Array]:
    """The model, and each variable's share of the importance.

    N(the mean score) is less than the mean share where shares are small and noisy, so FH's model prepays too
    little. `rescale` mends that by a probit of the shares on the trees' score.
    """
    regressor = grow(variables, shares, weights, boosting)
    model, shift, scale = from_catboost(regressor, tuple(variables)), 0.0, 1.0
    if boosting.rescale:
        scores = {"constant": np.ones(len(shares)), "the trees' score": model.scores(variables)}
        shift, scale = fit_probit(scores, shares, weights, np.arange(len(shares))).coefficients
    model = replace(
        model, leaves=np.round(scale * model.leaves, DECIMALS), level=float(shift + scale * model.level)
    )
    return model, floats(regressor.get_feature_importance()) / 100
