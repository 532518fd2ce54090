"""The Stanton model the plain way, as a second method: one fine grid, dense steps, hard decisions.

It is for a flat curve and constant sigma, and works in the textbook's state: the short rate less its mean.
"""

import numpy as np


def value(
    schedule, rate, kappa, sigma, costs, weights, keen, oas=0.0, idle=0.0, delivery=True, fee=0.0, nodes=801
):
    def loading(span, decay=kappa):
        return -np.expm1(-decay * span) / decay

    def integral_variance(span):
        return (sigma / kappa) ** 2 * (span - 2 * loading(span) + loading(span, 2 * kappa))

    def bond(start, end, x):
        convexity = integral_variance(end - start) - integral_variance(end) + integral_variance(start)
        return np.exp(-rate * (end - start) + convexity / 2 - loading(end - start) * x)[:, None]

    x = np.linspace(-6, 6, nodes) * sigma * np.sqrt(loading(schedule.times[-1], 2 * kappa))
    notices = np.append(0.0, schedule.notice_times)
    asset = debt = np.zeros((nodes, len(costs)))
    for k in reversed(range(len(schedule.times))):
        before, now, paid = notices[k], notices[k + 1], schedule.times[k]
        zero, spread = bond(now, paid, x), np.exp(-oas * (paid - now))
        par = schedule.balances[k] * zero
        market = asset if delivery else np.inf
        leaving_cost = (1 + np.asarray(costs)) * np.minimum(par, market)
        leaving = np.where(debt > leaving_cost, keen, idle)
        debt = (
            debt
            + leaving * (leaving_cost - debt)
            + (schedule.amounts[k] + fee * schedule.opening_balances[k]) * zero
        )
        asset = (
            asset + leaving * (np.minimum(par * spread, market) - asset) + schedule.amounts[k] * zero * spread
        )
        span = now - before
        means = x * np.exp(-kappa * span) - (sigma * loading(span)) ** 2 / 2
        step = np.exp(-((x - means[:, None]) ** 2) / (2 * sigma**2 * loading(span, 2 * kappa)))
        step *= bond(before, now, x) / step.sum(axis=1, keepdims=True)
        asset, debt = np.exp(-oas * span) * step @ asset, step @ debt
    return 100 * float(asset[nodes // 2] @ weights)
