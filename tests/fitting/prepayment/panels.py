"""Simulated prepayment histories. Only `stanton_history` takes anything from the code under test."""

from datetime import date, timedelta

import numpy as np
import numpy_financial as npf
from scipy.special import ndtr

import xlmbs

MODEL_B = {
    "constant": -1.7290,
    "gain_factor": 21.4669,
    "pool_factor": -0.8806,
    "average_prepayment": -4.4054,
    "years_left": 0.0110,
}
SPREAD = 0.01


def term(number, year=2000):
    """Number 0 is the January term of `year`."""
    return date(year + number // 4, 1 + 3 * (number % 4), 1)


def notice(number):
    before = term(number - 1)
    return before.replace(month=before.month + 1) - timedelta(1)


def part(handle, name):
    """A table of XLMBS_SHOW by its first column."""
    return {row[0]: row[1] if len(row) == 2 else row[1:] for row in xlmbs.call("XLMBS_SHOW", handle, name)}


def columns(table):
    return {name: np.array(values) for name, *values in zip(*table, strict=True)}


def flat_rates(terms):
    """Continuous rates that swing and drift down, so that bonds move in and out of the money."""
    k = np.arange(terms)
    return 0.036 - 0.012 * k / terms + 0.009 * np.sin(k / 2.3) + 0.004 * np.cos(k / 0.9)


def flat_curves(terms):
    return [["date", "10Y"], *([notice(k), rate] for k, rate in enumerate(flat_rates(terms)))]


def first_year(rate, terms):
    quarters = np.arange(1, 5)[:, None]
    interest, repaid = (-pay(rate / 4, quarters, terms, 1.0).sum(axis=0) for pay in (npf.ipmt, npf.ppmt))
    return interest * (1 + 0.007106 / rate) * 0.75 + repaid


def probit_panel(bonds=265, terms=28, seed=0):
    """Arrays by term and bond. Shares have model B's mean, and noise that differs by bond."""
    random = np.random.default_rng(seed)
    coupons, lives = (
        random.choice([0.03, 0.035, 0.04, 0.045, 0.05], bonds),
        random.integers(terms + 30, 121, bonds),
    )
    factor, total, taste, rows = np.ones(bonds), np.zeros(bonds), random.standard_normal(bonds), []
    for k, rate in enumerate(flat_rates(terms)):
        left = lives - k - 1
        refi_rate = np.full(bonds, 4 * np.expm1(rate * 365.25 / 365 / 4) + SPREAD)
        gain = 1 - 1.01 * first_year(refi_rate, left) / first_year(coupons, left)
        row = {
            "constant": np.ones(bonds),
            "gain": gain,
            "gain_factor": gain * factor,
            "pool_factor": factor,
            "average_prepayment": total / max(k, 1),
            "years_left": left / 4,
        }
        mean = ndtr(sum(value * row[name] for name, value in MODEL_B.items()))
        loans = np.rint(600 * np.exp(0.7 * taste)).astype(int) + 20  # small pools are noisy ones
        share = random.binomial(loans, mean) / loans
        balance = factor * (1 + npf.ppmt(coupons / 4, 1, left + 1, 1.0))
        rows.append(
            row | {"prepaid_share": share, "prepaid_amount": share * balance, "after": balance * (1 - share)}
        )
        factor, total = balance * (1 - share), total + share
    panel = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    return panel | {"coupons": coupons, "lives": lives}


def probit_history(panel, outcome="prepaid_share", outstanding="pool_factor"):
    """As a desk would have it: no variable is ready-made."""
    scale = 1e9 if outcome == "prepaid_amount" else 1.0
    return [["bond", "coupon", "maturity", "term", "outstanding", outcome]] + [
        [
            f"B{b}",
            coupon,
            term(life - 1),
            term(k),
            1e9 * panel[outstanding][k, b],
            scale * panel[outcome][k, b],
        ]
        for b, (coupon, life) in enumerate(zip(panel["coupons"], panel["lives"].tolist(), strict=True))
        for k in range(len(panel["gain"]))
    ]


def borrowers_leaving(critical, random, borrowers=10_000, alpha=2.0, beta=5.0, intensity=0.5):
    """The share prepaid on each term, borrower by borrower; and the costs of those who are left."""
    costs, shares = random.beta(alpha, beta, borrowers), []
    for level in critical:
        leaves = (costs < level) & (random.random(len(costs)) < 1 - np.exp(-intensity / 4))
        shares.append(leaves.mean())
        costs = costs[~leaves]
    return np.array(shares), costs


def rode_experiment(seed):
    """Rode 4.2: ten years of critical costs that wander from zero and, as in his figure 10, up to about 20%."""
    critical = np.clip(np.cumsum(0.05 * np.random.default_rng(9).standard_normal(40)), 0, 1)
    shares, _ = borrowers_leaving(critical, np.random.default_rng(seed))
    rows = [
        [term(k), share, cost, 10_000] for k, (share, cost) in enumerate(zip(shares, critical, strict=True))
    ]
    return [["term", "prepaid_share", "critical_cost", "borrowers"], *rows]


def stanton_history(pools, terms, parameters, options="kappa=0.03; sigma=0.007", seed=0):
    """Distinct 30-year bonds whose borrowers are simulated one by one at the library's critical costs."""
    history = [["bond", "coupon", "maturity", "term", "outstanding", "prepaid_share"]] + [
        [f"B{b}", 0.025 + 0.03 * b / pools, term(119 - b % 8), term(k), 1e9, 0.0]
        for b in range(pools)
        for k in range(terms)
    ]
    model = xlmbs.call("STANTON_MODEL", *parameters)
    table = xlmbs.call("PREPAY_PREDICT", history, flat_curves(terms), None, model, options)
    random, (intensity, alpha, beta) = np.random.default_rng(seed), parameters
    shares = [
        borrowers_leaving(critical, random, 20_000, alpha, beta, intensity)[0]
        for critical in columns(table)["critical_cost"].reshape(pools, terms)
    ]
    for row, share in zip(history[1:], np.concatenate(shares), strict=True):
        row[-1] = share
    return history
