"""The names that the net's formulas use. All figures are our own and illustrative.

The releases' results were recorded with these, so add a name and never change one.
A text that starts with = is a formula.
"""

import math
from datetime import date, timedelta


def table(text):
    """The rows of a text with a line for each row and a bar between cells."""
    return [[number_or_text(cell.strip()) for cell in line.split("|")] for line in text.strip().splitlines()]


def number_or_text(text):
    try:
        return float(text)
    except ValueError:
        return text or None


def _daily_curves():
    """Weekly zero rates from 2022 to April 2025, which wander in level, slope and curvature."""
    rows = [["date", "1Y", "2Y", "5Y", "10Y", "30Y"]]
    for week in range(170):
        level = 0.025 + 0.004 * math.sin(week / 17) + 0.0007 * math.sin(week * week * 0.37)
        slope = 0.004 * math.cos(week / 29) + 0.0004 * math.sin(week * week * 0.91)
        bend = 0.0003 * math.sin(week * week * 1.73)
        rates = [round(level + slope * x + bend * x * x, 6) for x in (-1, -0.7, -0.2, 0.4, 1)]
        rows.append([str(date(2022, 1, 7) + timedelta(weeks=week)), *rates])
    return rows


INPUTS = {
    "today": "2025-04-07",
    "swap_quotes": table("""
        type|tenor|rate
        deposit|6M|0.0216
        fra|6x12|0.0203
        swap|2Y|0.0209
        swap|5Y|0.0235
        swap|10Y|0.0265
        swap|20Y|0.0276
        swap|30Y|0.0262"""),
    "ois_quotes": table("""
        type|tenor|rate
        ois|3M|0.0194
        ois|1Y|0.0178
        ois|5Y|0.0205
        ois|10Y|0.0238
        ois|30Y|0.024"""),
    "swaptions": table("""
        expiry|2Y|5Y|10Y
        1Y|0.0078|0.0076|0.0073
        5Y|0.0077|0.0074|0.0070
        10Y|0.0072|0.0069|0.0065"""),
    "curve": "=CURVE_BUILD(today, swap_quotes)",
    "ois": "=CURVE_BUILD(today, ois_quotes)",
    "model": "=HW_MODEL(curve, 0.03, 0.008)",
    "later_model": "=HW_MODEL(CURVE_BUILD('2025-04-22', swap_quotes), 0.03, 0.0084)",
    "after_deadline": "=HW_MODEL(CURVE_BUILD('2025-05-15', swap_quotes), 0.03, 0.008)",
    "after_term": "=HW_MODEL(CURVE_SHIFT(CURVE_BUILD('2025-07-10', swap_quotes), -15), 0.03, 0.008)",
    "two_factors": "=FHJM_MODEL(curve, [[0.006, 0], [-0.002, 0.005]], [[0.01, 0.4]])",
    "six_factors": "=FHJM_CALIBRATE(curve, swaptions)",
    "cir": "=CIR_MODEL(curve, 0.05, 0.03, 0.046)",
    "cheyette": "=CHEYETTE_MODEL(curve, '1Y, 10Y', '80bp, 55bp', 0.7)",
    "hjm": "=HJM_MODEL(curve, 'proportional', 0.2, 'shift=2%')",
    "stanton": "=STANTON_MODEL()",
    "probit": "=PROBIT_MODEL()",
    "gain": "=GAIN_MODEL(110)",
    "cpr": "=SPEED_MODEL('10% CPR')",
    "debtors": table("""
        borrower|size|debt
        private|3|420000000
        private|4|910000000
        commercial|6|270000000"""),
    "groups": "=DEBTOR_MODEL([['size_from', 'cost'], [5, 0.005], [1, 0.03]], debtors)",
    "history": _daily_curves(),
    "bonds": [["NYK 5 01Oct53"], ["RD 4 01Oct56 IO"], ["NYK 1 01Oct50"], ["NDA 2 01Oct37"]],
    "prices": [[103.2], [99.1], [78.5], [94.0]],
    "holdings": table("""
        name|nominal|price|pool_factor|age_terms
        NYK 5 01Oct53|40000000|103.2|0.6|10
        RD 1 01Oct53 IO|20000000|72||"""),
    "book": table("""
        name|nominal|price
        NYK 4 01Oct56|50000000|100.2
        NYK 1 01Jan30 Blt|30000000|92.6
        DGB 2.25 15Nov33|-10000000|99.4
        payer swap 2025-04-09 to 2035-04-09 2.6% fixing 2.16%|20000000|0.4
        receiver swaption 2030-04-08 x 10Y 2.5%|15000000|3.9"""),
    "book_prices": [[100.2], [92.6], [99.4], [0.4], [3.9]],
    "later_prices": [[100.0], [92.7], [99.3], [0.45], [4.1]],
    "government": [["DGB 0.5 15Nov27"], ["DGB 0.5 15Nov29"], ["DGB 2.25 15Nov33"], ["DGB 4.5 15Nov39"]],
    "government_prices": [[96.9], [93.5], [99.4], [124.0]],
    "swaps": [["type", "notional", "rate", "maturity"], ["receiver", 100, 0.031, "10Y"], ["payer", 150, "ATM", "5Y"]],
    "prepayments": table("""
        bond|term|outstanding|prepaid_share
        NYK 5 01Oct53|2024-01-01|1000|0.002
        NYK 5 01Oct53|2024-04-01|994|0.031
        NYK 5 01Oct53|2024-07-01|959|0.012
        NYK 5 01Oct53|2024-10-01|943|0.066
        NYK 5 01Oct53|2025-01-01|877|0.094
        NYK 5 01Oct53|2025-04-01|791|0.047
        RD 6 01Oct53|2024-01-01|500|0.04
        RD 6 01Oct53|2024-04-01|478|0.21
        RD 6 01Oct53|2024-07-01|376|0.15
        RD 6 01Oct53|2024-10-01|318|0.27
        RD 6 01Oct53|2025-01-01|231|0.24
        RD 6 01Oct53|2025-04-01|175|0.16"""),
    "drawings": table("""
        isin|name|term|calculated|outstanding|ordinary|extraordinary
        DK0000000019|NYK 5 01Oct53|2024-10-01|2024-08-23|20000000000|0.0033|0.085
        DK0000000019|NYK 5 01Oct53|2025-01-01|2024-11-22|18234000000|0.0034|0.21
        DK0000000019|NYK 5 01Oct53|2025-04-01|2025-02-21|14342900000|0.0034|0.132
        DK0000000043|RD 4 01Oct53|2025-01-01|2024-11-22|35000000000|0.0044|0.001
        DK0000000043|RD 4 01Oct53|2025-04-01|2025-02-21|34811000000|0.0045|0.004"""),
    "pool": "=PASSTHROUGH_POOL(0.09, 360, 'gross_coupon=9.5%; delay=14')",
}  # fmt: skip
INPUTS["priced_prepayments"] = [
    [*row, price] for row, price in zip(INPUTS["prepayments"], ["price", 99.5, *[102] * 11], strict=True)
]
INPUTS["weighted_prepayments"] = [
    [*row, weight] for row, weight in zip(INPUTS["prepayments"], ["weight", *[1, 3] * 6], strict=True)
]
