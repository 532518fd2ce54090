"""The few ways in which prices may move a prepayment model.

A step of 1 is about as far as investors might plausibly stand from the model. Borrowers are then twice as fast,
refinance at rates 35bp higher, answer a gain half as steeply again, or are half as burnt out.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from xlmbs.core.arrays import BP
from xlmbs.core.errors import InvalidInput
from xlmbs.prepayment.boosted import BoostedModel
from xlmbs.prepayment.gain import GainModel
from xlmbs.prepayment.groups import DebtorModel
from xlmbs.prepayment.model import PrepaymentModel
from xlmbs.prepayment.probit import ProbitModel
from xlmbs.prepayment.stanton import StantonModel


class Steps(NamedTuple):
    faster: float
    sooner: float
    steeper: float
    fresher: float


def adjusted(model: PrepaymentModel, steps: Steps) -> Any:
    speed, earlier, slope, burn = (
        2**steps.faster,
        35 * BP * steps.sooner,
        1.5**steps.steeper,
        0.5**steps.fresher,
    )
    if isinstance(model, GainModel):
        groups = tuple(
            replace(each, top=1 - (1 - each.top) ** speed, width=min(max(each.width / slope, 0.005), 1.0))
            for each in model.groups
        )
        premium, burn_out = min(max(model.premium + earlier, -0.05), 0.05), min(model.burn_out * burn, 20.0)
        return replace(model, groups=groups, premium=premium, burn_out=burn_out)
    if isinstance(model, StantonModel):  # whose burn-out follows from the spread of costs
        cheaper = 3**steps.sooner
        alpha, beta = np.clip([model.alpha * slope, model.beta * slope * cheaper], 1e-3, 1e4).tolist()
        cost = None if model.cost is None else min(model.cost / cheaper, 1.0)
        return replace(model, intensity=model.intensity * speed, alpha=alpha, beta=beta, cost=cost)
    if isinstance(model, ProbitModel | BoostedModel):
        model = replace(
            model, refinancing=replace(model.refinancing, spread=model.refinancing.spread - earlier)
        )
        rise = math.log(speed) / 2  # doubles a share of about 5%
        if isinstance(model, BoostedModel):
            return replace(model, level=model.level + rise)
        scales = {"gain": slope, "gain_factor": slope, "average_prepayment": burn}
        found = {name: value * scales.get(name, 1.0) for name, value in model.coefficients}
        return replace(
            model, coefficients=tuple((found | {"constant": found.get("constant", 0.0) + rise}).items())
        )
    if isinstance(model, DebtorModel):
        return replace(
            model, groups=tuple(replace(each, model=adjusted(each.model, steps)) for each in model.groups)
        )
    raise InvalidInput(
        f"prepayment: a {model.name} model cannot be adjusted; ask for the figure implied_speed"
    )
