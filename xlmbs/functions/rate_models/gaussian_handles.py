"""Gaussian models as handles."""

from collections.abc import Sequence

import numpy as np

from xlmbs.cells.codec import storable
from xlmbs.cells.handles import Rows, handle_kind
from xlmbs.core.arrays import Array
from xlmbs.functions.market.curves import curve_label
from xlmbs.market.tenor import DAYS_A_YEAR, Tenor
from xlmbs.rates import cheyette
from xlmbs.rates.gaussian import GaussianModel
from xlmbs.rates.model import RateModel

KEY_TENORS = ("3M", 0.25), ("1Y", 1), ("2Y", 2), ("5Y", 5), ("10Y", 10), ("20Y", 20), ("30Y", 30)


def model_label(model: RateModel) -> str:
    factors = f" {model.factors} factors" * (model.factors > 1)
    return f"{model.name}{factors} {curve_label(model.curve)}"


def model_summary(model: RateModel) -> Rows:
    return [["model", model.name], ["date", model.curve.date], ["currency", model.curve.currency]]


def by_date(model: RateModel, breaks: Array, names: Sequence[str], values: Array) -> Rows:
    """Each row of values holds until its date; the last has no end."""
    ends = [Tenor(days=round(time * DAYS_A_YEAR)).after(model.curve.date) for time in breaks]
    rows = values.reshape(len(ends) + 1, -1).tolist()
    return [["date", *names], *([end, *row] for end, row in zip([*ends, None], rows, strict=True))]


def labelled(corner: str, labels: Sequence[str], matrix: Array) -> Rows:
    return [[corner, *labels], *([label, *row] for label, row in zip(labels, matrix.tolist(), strict=True))]


def gaussian_parts(model: GaussianModel) -> dict[str, Rows]:
    """Volatilities and correlations are those of the first period."""
    if model.name == "Hull-White":
        constant = [] if model.breaks.size else [["sigma", model.sigmas[0, 0, 0]]]
        return {
            "summary": model_summary(model),
            "parameters": [["kappa", model.decays[0]], *constant],
            "sigma": by_date(model, model.breaks, ["sigma"], model.sigmas),
        }
    labels, tenors = zip(*KEY_TENORS, strict=True)
    if model.name == cheyette.NAME:
        sigma, names = model.sigmas[0], [f"factor {number + 1}" for number in range(model.factors)]
        factors: dict[str, Rows] = {
            "kappas": [[decay] for decay in model.decays],
            "lambdas": by_date(model, model.breaks, names, np.linalg.norm(model.sigmas, axis=2)),
            "rho": labelled("factor", names, cheyette.vols_and_correlations(sigma)[1]),
        }
    else:
        sigma = model.sigma if model.sigma.ndim == 2 else model.sigma[0]
        factors = {
            "decays": [[decay] for decay in model.decays],
            "sigma": model.sigma.reshape(-1, model.factors).tolist(),
            "scales": by_date(model, model.breaks, ["scale"], model.scales),
        }
    vols, correlations = cheyette.vols_and_correlations(np.exp(-np.outer(tenors, model.decays)) @ sigma)
    return {
        "summary": model_summary(model),
        **factors,
        "forward_vols": [["tenor", "vol"], *zip(labels, vols, strict=True)],
        "correlations": labelled("tenor", labels, correlations),
    }


storable(gaussian=GaussianModel)
handle_kind(GaussianModel, "a rate model", model_label, gaussian_parts)
