"""The gain model the plain way, as a second method: one fine grid, dense steps, a hard par rule, exact yields.

It is for a flat curve and constant sigma, and works in the textbook's state: the short rate less its mean.
"""

import numpy as np
from scipy.special import ndtr


def gains(schedule, k, bonds, spread):
    """`bonds` are the zero bonds of term k and each later one, by node."""
    later, steps = schedule.amounts[k + 1 :], np.arange(1, len(schedule.amounts) - k)
    value, growth = bonds[:, 1:] @ later / bonds[:, 0], np.zeros(len(bonds))
    for _ in range(8):
        parts = later * np.exp(-growth[:, None] * steps)
        growth += np.log(parts.sum(axis=1) / value) * parts.sum(axis=1) / (parts @ steps)
    return (np.exp(growth) + spread / 4)[:, None] ** -steps @ later / schedule.balances[k] - 1


def value(schedule, rate, kappa, sigma, groups, spreads, oas=0.0, required=0.0, factors=1.0, nodes=241):
    """`groups` has rows of weight, top, mean and width. The last three but one may vary by term."""

    def loading(span, decay=kappa):
        return -np.expm1(-decay * span) / decay

    def integral_variance(span):
        return (sigma / kappa) ** 2 * (span - 2 * loading(span) + loading(span, 2 * kappa))

    def bonds(start, ends):
        convexity = integral_variance(ends - start) - integral_variance(ends) + integral_variance(start)
        return np.exp(-rate * (ends - start) + convexity / 2 - loading(ends - start) * x[:, None])

    x = np.linspace(-5, 5, nodes) * sigma * np.sqrt(loading(schedule.times[-1], 2 * kappa))
    notices, (weights, tops, means, widths) = np.append(0.0, schedule.notice_times), np.transpose(groups)
    spreads, required, factors, _ = np.broadcast_arrays(spreads, required, factors, schedule.times)
    asset = np.zeros((nodes, len(groups)))
    for k in reversed(range(len(schedule.times))):
        before, now = notices[k : k + 2]
        zeros = bonds(now, schedule.times[k:])
        zero = zeros[:, :1] * np.exp(-oas * (schedule.times[k] - now))
        if schedule.balances[k] > 0:
            par, gain = schedule.balances[k] * zero, gains(schedule, k, zeros, spreads[k])[:, None]
            shares = factors[k] * tops * ndtr((gain - means - required[k]) / widths)
            asset = asset + shares * (asset @ weights > par[:, 0])[:, None] * (par - asset)
        span = now - before
        centres = x * np.exp(-kappa * span) - (sigma * loading(span)) ** 2 / 2
        step = np.exp(-((x - centres[:, None]) ** 2) / (2 * sigma**2 * loading(span, 2 * kappa)))
        step *= bonds(before, np.array([now])) / step.sum(axis=1, keepdims=True)
        asset = np.exp(-oas * span) * step @ (asset + schedule.amounts[k] * zero)
    return 100 * float(asset[nodes // 2] @ weights)
