"""Bermudan and European options on a one-factor lattice."""

from collections.abc import Sequence

import numpy as np

from xlmbs.core.arrays import floats
from xlmbs.core.errors import require
from xlmbs.core.lanes import WIDTH
from xlmbs.engines.induction.lattices.lattice import roll_back
from xlmbs.engines.induction.lattices.methods import METHODS
from xlmbs.engines.induction.lattices.smoothing import above_zero
from xlmbs.engines.pricer import Settings
from xlmbs.products.swaption import RateOption
from xlmbs.rates.model import RateModel


def lattice_premium(
    model: RateModel, options: Sequence[RateOption], settings: Settings, bermudan: bool = False
) -> float:
    """The premium per unit notional of options in order of expiry: of them all, or of the right to one."""
    able = [name for name, method in METHODS.items() if method.takes(model)]
    require(
        able,
        "Bermudan exercise needs a one-factor Gaussian model (such as HW_MODEL gives) or CIR, "
        f"not {model.name} ({model.factors} factor{'s' * (model.factors > 1)})",
    )
    require(
        settings.engine in (None, *able),
        f"engine {settings.engine} cannot price a Bermudan under {model.name}; use {' or '.join(able)}",
    )
    dates = floats([option.expiry for option in options])
    engine = settings.engine or able[0]
    # The first dates weigh most. The exercise boundary needs about three nodes to a deviation, and the
    # tree and the PDE add nodes of their own.
    density = np.maximum(8 / np.sqrt(np.arange(1, len(dates) + 1)), 3.0 if engine == "grid" else 1.8)
    horizon = max(option.times[-1] for option in options)
    curves = METHODS[engine].curves(model, dates, horizon, density, settings.refinement)

    maturities = np.repeat(dates[:, None], max(len(option.times) for option in options), axis=1)
    holdings = np.zeros_like(maturities)
    for k, option in enumerate(options):
        maturities[k, : len(option.times)] = option.times
        holdings[k, : len(option.times)] = option.amounts * model.curve.discount(option.times)
    swaps = curves.portfolios(maturities, holdings)

    values = np.zeros((curves.counts[-1], WIDTH))  # discounted to today; the kernels take no fewer columns
    for k in range(len(dates) - 1, -1, -1):
        swap = swaps[k, : curves.counts[k], None] * (1 if options[k].payer else -1)
        gain = swap - values * bermudan
        later = values + gain * above_zero(gain)
        values = np.empty((curves.counts[k - 1] if k else 1, WIDTH))
        roll_back(curves.lattice, k, 1.0, later, values)
    return max(float(values[0, 0]), 0.0)
