"""Whether a bond's spread is unusual for that bond, and whether its price has moved as its bpv says."""

import numpy as np

from xlmbs.core.arrays import Array

LEAST_DAYS = 20  # With fewer, nothing is said.
BETA_DAYS, STEP = 120, 5  # A beta is from the changes over STEP bank days, within the last BETA_DAYS days.


def gaps(oas: Array, is_callable: Array) -> Array:
    """Returns each OAS less the median of the callables. `oas` is by day and bond, with NaN for no close.

    The last day's median is of all that it has. An earlier day's differs from it as much as that of the bonds which
    both days have, so a bond that enters or leaves the list changes no bond's distance from its own past.
    """
    levels, members = np.full(len(oas), np.nan), np.isfinite(oas) & (is_callable > 0)
    for day, common in enumerate(members & members[-1]):
        if common.any():
            levels[day] = (
                np.median(oas[-1, members[-1]]) + np.median(oas[day, common]) - np.median(oas[-1, common])
            )
    return oas - levels[:, None]


def usual(own_gaps: Array) -> tuple[float | None, float | None, float | None]:
    """Returns the mean of one bond's gaps, how far the last is above it, and that in standard deviations."""
    known = own_gaps[np.isfinite(own_gaps)]
    if len(known) < LEAST_DAYS:
        return None, None, None
    mean, deviation = float(known.mean()), float(known.std(ddof=1))
    above = float(known[-1]) - mean
    return mean, above, above / deviation if deviation > 1e-9 else None


def beta(actual: Array, predicted: Array) -> float | None:
    """Returns the slope of actual changes of price on predicted ones."""
    known = np.isfinite(actual + predicted)
    if known.sum() < LEAST_DAYS or predicted[known].std() < 1e-9:
        return None
    return float(np.polyfit(predicted[known], actual[known], 1)[0])
