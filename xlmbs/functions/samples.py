"""Illustrative inputs for the functions' examples."""

from xlmbs.cells.examples import Call

DATE = "2025-04-07"
CURVE = Call("CURVE_BUILD", DATE, 0.03)
HULL_WHITE = Call("HW_MODEL", CURVE, 0.05, 0.008)
BOND = "NYK 4 01Oct56"
SWAPTIONS = [
    ["expiry", "2Y", "5Y", "10Y"],
    ["1Y", 0.0078, 0.0076, 0.0073],
    ["5Y", 0.0077, 0.0074, 0.0070],
    ["10Y", 0.0072, 0.0069, 0.0065],
]
CURVE_HISTORY: list[list[object]] = [
    ["date", "1Y", "5Y", "10Y"],
    ["2025-03-26", 0.0201, 0.0232, 0.0259],
    ["2025-03-27", 0.0198, 0.0228, 0.0257],
    ["2025-03-28", 0.0196, 0.0222, 0.0251],
    ["2025-03-31", 0.0199, 0.0225, 0.0252],
    ["2025-04-01", 0.0197, 0.0221, 0.0247],
    ["2025-04-02", 0.0202, 0.0227, 0.0253],
    ["2025-04-03", 0.0195, 0.0220, 0.0249],
    ["2025-04-04", 0.0193, 0.0215, 0.0243],
]
HOLDINGS = [
    ["portfolio", "name", "nominal", "price"],
    ["Trading", BOND, 50e6, 99.5],
    ["Liquidity", "RD 1 01Oct38", 20e6, 88],
]
SPREAD_HISTORY = [
    ["date", "name", "oas"],
    *(
        [row[0], BOND, oas]
        for row, oas in zip(CURVE_HISTORY[1:], [41, 43, 40, 44, 47, 45, 46, 50], strict=True)
    ),
]
