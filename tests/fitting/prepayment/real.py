"""The gain model against the real market. The tests hold it to its targets, and the benchmark prints the record."""

from datetime import date

import numpy as np

from tests.tables import columns
from tools import estimate
from xlmbs import call
from xlmbs.cells.files.reading import read_file
from xlmbs.prepayment.estimates import blend

FITS = {
    "gain": ("GAIN_FIT", ""),
    "stanton": ("STANTON_FIT", "kappa=0.03; bootstrap=0"),
    "probit": ("PROBIT_FIT", ""),
}


def rmse(errors):
    return 100 * float(np.sqrt(np.mean(np.square(errors))))


def histories(data):
    return estimate.history(data / "prepayments"), read_file(data / "prepayments/curves-proxy.csv")


def predicted(history, curves, model, options="kappa=0.03"):
    found = call("PREPAY_PREDICT", history, curves, None, model, options)
    return {(row[0], str(row[1])): row[3] for row in found[1:]}


def yearly_refits(data, family="gain", ahead=1, options=""):
    """Rows of bond, actual, forecast and the last known share, for each usable term from 2013.

    A term is forecast by the fit of the last year end before the first term that the forecaster does not know.
    """
    (history, curves), (name, own) = histories(data), FITS[family]
    rows, found = history[1:], []
    for year in range(2012, 2024):
        known = [history[0], *(row for row in rows if row[1] < str(year + 1))]
        fit = call(name, known, curves, None, *[None] * (family == "probit"), f"{own}; {options}")
        one_ahead = predicted(history, curves, fit)
        for at, (bond, term, _, share, weight) in enumerate(rows):
            first = at - ahead + 1
            if (
                weight
                and first > 0
                and rows[first - 1][0] == bond
                and rows[first][1].startswith(str(year + 1))
            ):
                forecast = (
                    one_ahead[bond, term] if ahead == 1 else _several(history, first, at, curves, fit, family)
                )
                found.append((bond, share, forecast, rows[first - 1][3]))
    return found


def _several(history, first, last, curves, fit, family):
    """The probit needs each term's share and amount, so it is given its own forecasts."""
    rows = history[1:]
    bond, known = rows[last][0], [row for row in rows[:first] if row[0] == rows[last][0]]
    if family != "probit":
        blank = [[bond, row[1], row[2], None, 1] for row in rows[first : last + 1]]
        return predicted([history[0], *known, *blank], curves, fit)[bond, rows[last][1]]
    amount = rows[first][2]
    for row in rows[first : last + 1]:
        share = predicted([history[0], *known, [bond, row[1], amount, None, 1]], curves, fit)[bond, row[1]]
        known, amount = [*known, [bond, row[1], amount, share, 1]], amount * (1 - share) * 0.995
    return share


def errors(found, keep=lambda bond: True):
    """Of the model, and of repeating the last known term."""
    actual, forecast, last = np.array([row[1:] for row in found if keep(row[0])]).T
    return rmse(forecast - actual), rmse(last - actual)


def april_2024(data, model):
    """For the 4%, 5% and 6% 2053 series, taken as new pools."""
    history = [
        ["bond", "term", "prepaid_share"],
        *([f"NYK {c} 01Oct53", "2024-04-01", None] for c in (4, 5, 6)),
    ]
    return [100 * share for share in predicted(history, histories(data)[1], model).values()]


def notices(data, model):
    """By whole weeks to the deadline: the error with notices and without. Weights come from the other years.

    Only terms with a count in each of these weeks are used.
    """
    weeks = estimate.weekly_notices(data / "prepayments", model)
    tables = {year: estimate.notice_weights(weeks[weeks[:, 0] != year]) for year in set(weeks[:, 0])}
    blended = np.array(
        [np.dot(blend(given, days, tables[year]), [1, own]) for year, days, given, own, _ in weeks]
    )
    at = {count: weeks[:, 1] // 7 == count for count in (8, 4, 2, 1, 0)}
    always = set.intersection(
        *(set(weeks[rows, 4]) for rows in at.values())
    )  # the terms, by their final shares
    at = {count: rows & np.isin(weeks[:, 4], list(always)) for count, rows in at.items()}
    return {
        count: (rmse((blended - weeks[:, 4])[rows]), rmse((weeks[:, 3] - weeks[:, 4])[rows]))
        for count, rows in at.items()
    }


def july_2021(data):
    """Bonds with pool factors from the stocks by coupon, their dirty prices, the model and the refinancing spread."""
    stocks = [
        row
        for row in read_file(data / "prepayments/callable-stock-by-coupon.csv")[1:]
        if str(row[1]) in ("2", "2.0")
    ]
    amounts = {str(row[0])[:7]: float(row[2]) for row in stocks if str(row[0])[:7] <= "2021-06"}
    listed, folder = columns(read_file(data / "dkk-2021-07-06/callables.csv")), data / "dkk-2021-07-06"
    factor = amounts["2021-06"] / max(amounts.values())
    bonds = [
        ["name", "pool_factor"],
        *([name, factor if name.split()[1] == "2" else 1] for name in listed["name"]),
    ]
    ois = call("CURVE_BUILD", "2021-07-06", read_file(folder / "ois.csv"))
    curve = call("CURVE_BUILD", "2021-07-06", read_file(folder / "swap.csv"), ois)
    return (
        bonds,
        listed["dirty_price"].astype(float),
        call("HW_MODEL", curve, 0.02, 0.0062),
        curve,
        "price=dirty",
    )


def september_2022(data):
    listed = columns(read_file(data / "dkk-2022-09-21/prices.csv"))
    curve = call("CURVE_BUILD", date(2022, 9, 21), read_file(data / "dkk-2022-09-21/zero-proxy.csv"))
    bonds = [["name"], *([name] for name in listed["name"])]
    return bonds, listed["price"].astype(float), call("HW_MODEL", curve, 0.02, 0.011), curve, ""


def scatter(market, prepayment):
    """Of OAS in basis points: under the model; adjusted to all bonds; and on each coupon when it is left out.

    A coupon that is left out is measured from the common OAS of the others.
    """
    bonds, prices, model, _, options = market
    coupons = np.array([float(row[0].split()[1]) for row in bonds[1:]])

    def spreads(under):
        return np.ravel(call("MBS_OAS", bonds, prices[:, None], model, under, options))

    def implied(kept):
        table = [bonds[0], *(row for row, keep in zip(bonds[1:], kept, strict=True) if keep)]
        return spreads(call("PREPAY_IMPLY", table, prices[kept, None], model, prepayment, options))

    before, gaps = spreads(prepayment), np.zeros((2, len(prices)))
    for out in (coupons == coupon for coupon in set(coupons)):
        for row, found in zip(gaps, (before, implied(~out)), strict=True):
            row[out] = found[out] - found[~out].mean()
    within = [before[coupons == coupon].var() for coupon in coupons]
    found = {
        "before": before.std(),
        "fitted": implied(coupons > -1).std(),
        "within_coupons": np.mean(within) ** 0.5,
    }
    for name, rows in [
        ("all", coupons > -1),
        *((f"{each:g}%", coupons == each) for each in np.unique(coupons)),
    ]:
        found[f"{name} left out"] = np.sqrt(np.mean(gaps[:, rows] ** 2, axis=1))
    return {name: np.round(value, 1).tolist() for name, value in found.items()}
