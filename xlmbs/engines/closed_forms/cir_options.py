"""European options in the CIR model: Jamshidian's decomposition, with the noncentral chi-square."""

import numpy as np

from xlmbs.products.swaption import RateOption
from xlmbs.rates.cir import CirModel

HIGHEST_RATE = 20.0  # no probability is left above it


def cir_premium(model: CirModel, option: RateOption) -> float:
    from scipy.optimize import brentq
    from scipy.stats import ncx2

    expiry, times, sign = option.expiry, option.times, 1 if option.payer else -1
    values = option.amounts * model.curve.discount(times)
    levels, loadings = model.bond_terms(expiry, times)
    at_zero = values * np.exp(levels - model.log_discount(times) + model.log_discount(expiry))

    def payer_swap(state: float) -> float:
        """In units of its first bond, so that it does not vanish at high rates."""
        return float(at_zero @ np.exp((loadings[0] - loadings) * state))

    if expiry == 0 or payer_swap(0.0) >= 0 or payer_swap(HIGHEST_RATE) <= 0:
        return max(sign * float(values.sum()), 0.0)
    boundary = brentq(payer_swap, 0.0, HIGHEST_RATE, xtol=1e-14)
    floor, fading, scale = model.transition(0.0, expiry, times)
    chance = ncx2.sf if option.payer else ncx2.cdf
    exercised = chance(boundary / scale, floor / scale, fading * model.short_rate / scale)
    return max(sign * float(values @ exercised), 0.0)
