"""What the desk workbook comes with: the morning after the illustrative desk's file. All of it is made up."""

from collections.abc import Iterator
from typing import Any

from xlmbs import call
from xlmbs.cells.examples import Call
from xlmbs.core.arrays import BP
from xlmbs.core.memory import remembered
from xlmbs.example_workbooks.market import TRADE_DATE, illustrative
from xlmbs.functions.desk.view import PARTS
from xlmbs.functions.samples import CURVE, HULL_WHITE, SWAPTIONS

Table = list[list[Any]]

KAPPA = 0.03  # as in that file
LIMITS: Table = [
    ["Figure", "Group", "Min", "Max", "Side"],
    ["duration", None, 0, 6, None],
    ["bpv", "portfolio", -3e6, 3e6, None],
    ["spread_risk", None, None, 10e6, None],
    ["stress_loss", None, None, 20e6, None],
]
SCENARIOS: Table = [
    ["Name", "Shift", "2Y", "10Y", "Vol", "Spread"],
    *(
        [f"{'Up' if shift > 0 else 'Down'} {abs(shift)}" if shift else "Unchanged", shift, 0, 0, 0, 0]
        for shift in range(-100, 101, 50)
    ),
    ["Steeper", 0, -25, 25, 0, 0],
    ["Volatility up", 0, 0, 0, 10, 0],
    ["Spreads wider", 0, 0, 0, 0, 10],
]
_BENCHMARK = {"NYK 5 01Oct53": 30, "RD 4 01Oct56": 25, "NYK 1 01Oct50": 5, "NYK 01Jul28 CIBOR3M+15bp": 40}


@remembered(1)
def market() -> dict[str, Table]:
    """Returns the tables of the sheet Quotes, by their names. They give that morning's curve and volatility."""
    header, today = illustrative("today/curves")
    curve, (corner, *expiries) = call("CURVE_BUILD", TRADE_DATE, [header, today]), illustrative("swaptions")
    model = call("HW_CALIBRATE", curve, [corner, *expiries], f"kappa={KAPPA}")
    scale = today[-1] / call("XLMBS_SHOW", model, "parameters")[1][1] / BP
    vols = [
        [expiry, *(round(scale * vol, 1) for vol in row)]
        for expiry, *row in call("XLMBS_SHOW", model, "model_vols")[1:]
    ]
    tenors = [f"{years}Y" for years in (1, 2, 3, 5, 7, 10, 15, 20, 30)]
    tables = {
        "ois_quotes": [["zero", tenor, rate] for tenor, rate in zip(header[1:-1], today[1:-1], strict=True)],
        "swaps_quotes": [["swap", tenor, round(call("SWAP_RATE", curve, 0, tenor), 5)] for tenor in tenors],
    }
    return {name: [["Type", "Tenor", "Rate"], *rows] for name, rows in tables.items()} | {
        "xlmbs_desk_fixings": [["Date", "Index", "Rate"], *call("DESK_TABLE", "illustrative", "fixings")[1:]],
        "swaption_vols": [corner, *vols],
    }


def bonds() -> Table:
    """Returns the desk's own closes, whose pools are new, and then some bonds that it only watches."""
    closes: Table = illustrative("today/closes")[1:]
    own = [
        [
            None,
            name,
            price,
            None,
            nominal and round(nominal),
            portfolio,
            _BENCHMARK.get(name),
            1 if drawn else None,
        ]
        for _, name, price, nominal, portfolio, drawn in closes
    ]
    names = {row[1] for row in own}
    watched = (row for row in illustrative("book")[1:] if row[1] not in names)
    return own + [
        [isin, name, price, None, None, None, None, factor] for isin, name, price, factor in watched
    ]


def trades() -> Table:
    return [[TRADE_DATE, None, *row[1:]] for row in illustrative("today/trades")[1:]]


def calls_under_each_model() -> Iterator[Call]:
    """Yields small calls that need every kernel of the workbook, whichever models are chosen on Start."""
    holdings = [["name", "nominal", "price"], ["NYK 5 01Oct33", 1e6, 101.5]]
    parts = [[part, 1] for part in PARTS if part != "market"]
    for rates in HULL_WHITE, Call("FHJM_CALIBRATE", CURVE, SWAPTIONS):
        for prepayment in "GAIN_MODEL", "STANTON_MODEL", "PROBIT_MODEL":
            yield Call("DESK_VIEW", parts, holdings, rates, Call(prepayment), "illustrative")
