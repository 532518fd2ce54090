"""The trader workbook's sheets for one bond, the portfolio and the horizon. `bonds` is its list of bonds."""

from xlmbs.analytics.bonds.buckets import BUCKETS
from xlmbs.analytics.bonds.vol_shifts import EXPIRIES
from xlmbs.example_workbooks.kit import (
    AMOUNT,
    FOUR,
    ONE,
    PERCENT,
    RATE,
    TEXT,
    THREE,
    TWO,
    WHOLE,
    Area,
    Book,
    Sheet,
    below,
)
from xlmbs.example_workbooks.market import NOTICE, illustrative

RETURN = "0.00%"
YEARS = 32  # of cash flows
FIGURES = (
    ("clean_price", THREE, "per 100"), ("accrued", THREE, "per 100"), ("dirty_price", THREE, "per 100"),
    ("oas", ONE, "bp over the discount curve"), ("zero_prepayment_spread", ONE, "bp, scheduled payments"),
    ("option_value", TWO, "points"), ("yield", RATE, "scheduled payments"), ("oa_yield", RATE, "expected payments"),
    ("macaulay_duration", TWO, "years, scheduled"), ("modified_duration", TWO, "scheduled"),
    ("average_life", TWO, "years, scheduled"), ("oa_life", TWO, "years, expected"),
    ("bpv", TWO, "points lost at +100bp"), ("convexity", TWO, "second derivative"),
    ("duration", TWO, "bpv in % of the price"), ("spread_risk", TWO, "points lost at +100bp of OAS"),
    ("vega", THREE, "points at +1bp of vol"), ("theta", FOUR, "points a day"),
    ("oad", TWO, "bpv in the short rate"), ("oac", TWO, "convexity in the short rate"),
    *((f"prepayment_{term}", PERCENT, f"expected in term {term}") for term in (1, 2, 3, 4)),
    ("speed_risk", THREE, "points at +10% speed"),
)  # fmt: skip


def _flows_chart(sheet: Sheet, at: str, flows: Area, unit: str, number: str, size: tuple[int, int]) -> None:
    series = [(flows.cell(0, column), flows.column(column, 1)) for column in (1, 2, 3)]
    sheet.chart(
        at, "stacked", "Expected cash flows", flows.column(0, 1), series, ("", unit), (WHOLE, number), size,
        {"interval_unit": 5},
    )  # fmt: skip


def one_bond(book: Book, bonds: Area) -> None:
    sheet = book.sheet("One bond", "One bond", NOTICE, [23, 18, 27, 2, 8, 8, 2, 8, 9, 11, 12, 9])
    sheet.field("B4", "Bond", "RD 4 01Oct56", name="chosen", choices=bonds.column(0, 1))
    sheet.text("B33", "Its row of the bond list", "heading")
    labels = illustrative("bonds")[0][:-1]
    sheet.values("B34", [[label] for label in labels])
    for row, number in enumerate((TEXT, TWO, WHOLE, PERCENT, TWO)):
        cell = f"INDEX(bonds,MATCH(chosen,{bonds.column(0)},0),{row + 1})"
        sheet.formula(below("C34", row), f'=IF({cell}="","",{cell})', number)
    sheet.values("B39", [["nominal", 100]], [TEXT, WHOLE])
    terms = book.name("chosen_terms", Area(sheet.name, 33, 1, len(labels) + 1, 2))
    book.name("chosen_price", terms.cell(4, 1))
    priced = "TRANSPOSE(chosen_terms),chosen_price,model,prepayment"

    sheet.header("B6", ["Figure", "Value", " Unit"], [TEXT, TWO, TEXT])
    names = sheet.values("B7", [[name] for name, _, _ in FIGURES])
    formats = [number for _, number, _ in FIGURES]
    formula = f"=TRANSPOSE(INDEX(MBS_FIGURES({priced},{names}),2,0))"
    values = sheet.table("C7", formula, (len(FIGURES), 1), formats, header=False, by_row=True)
    sheet.values("D7", [[f" {unit}"] for _, _, unit in FIGURES], style="note")
    sheet.formula("D4", f"=XLMBS_ERROR({values})", style="note")

    sheet.header("F6", ["Bucket", "bpv"], [TEXT, TWO])
    delta = sheet.table(
        "F7", f"=TRANSPOSE(MBS_DELTA({priced}))", (len(BUCKETS), 2), [TEXT, THREE], header=False
    )
    sheet.header("F19", ["Expiry", "vega"], [TEXT, TWO])
    sheet.table("F20", f"=TRANSPOSE(MBS_VEGA({priced}))", (len(EXPIRIES), 2), [TEXT, FOUR], header=False)
    formula = '=MBS_PORTFOLIO(TRANSPOSE(chosen_terms),model,prepayment,"cashflows","by=year")'
    flows = sheet.table("I6", formula, (YEARS + 1, 5), [WHOLE, TWO])
    sheet.chart(
        "O6", "column", "Bpv by bucket", delta.column(0), [("bpv", delta.column(1))], ("", "Points per 100bp"),
        (TEXT, ONE), (480, 320),
    )  # fmt: skip
    _flows_chart(sheet, "O23", flows, "Per 100", WHOLE, (480, 320))


def portfolio(book: Book, bonds: Area) -> None:
    subtitle = f"The bond list's holdings. Risk is in DKK: bpv per 100bp, vega per 1bp. {NOTICE}"
    sheet = book.sheet(
        "Portfolio", "Portfolio risk", subtitle, [22, 13, 15, 9, 9, 12, 12, 12, 10, 2, 7, *[12] * 4]
    )
    formats = [TEXT, AMOUNT, AMOUNT, ONE, TWO, AMOUNT]
    holdings = sheet.table("B4", "=MBS_PORTFOLIO(bonds,model,prepayment)", (bonds.height + 1, 9), formats)
    rule = {
        "type": "formula",
        "criteria": '=$B4="total"',
        "format": book.native.add_format({"bold": True, "top": 1}),
    }
    sheet.native.conditional_format(*holdings.corners, rule)
    sheet.formula("B16", f"=XLMBS_ERROR({holdings})", style="note")
    sheet.text("B17", "Buckets, and the swaps on which to pay fixed", "heading")
    formula = '=MBS_PORTFOLIO(bonds,model,prepayment,"buckets")'
    buckets = sheet.table("B18", formula, (len(BUCKETS) + 1, 3), [TEXT, AMOUNT])
    millions = "0.0,,"
    sheet.chart(
        "B31", "column", "Bpv by bucket", buckets.column(0, 1), [("bpv", buckets.column(1, 1))],
        ("", "DKK million per 100bp"), (TEXT, millions), (380, 260),
    )  # fmt: skip
    formula = '=MBS_PORTFOLIO(bonds,model,prepayment,"cashflows","by=year")'
    flows = sheet.table("L4", formula, (YEARS + 1, 5), [WHOLE, AMOUNT])
    _flows_chart(sheet, "F18", flows, "DKK million", "0,,", (415, 340))


def horizon(book: Book, bonds: Area) -> None:
    sheet = book.sheet("Horizon", "Return to a horizon", NOTICE, [24, *[12] * 8])
    sheet.field("B4", "Horizon", "1Y", name="horizon_end")
    sheet.field(
        "B5", "What holds", "unchanged", name="horizon_base", choices=["unchanged", "forwards", "short_rate"]
    )
    sheet.field("B6", "Reinvest (bond, or a rate)", "bond", RETURN, "horizon_reinvest")
    sheet.field("B7", "Change of OAS (bp)", 0, WHOLE, "horizon_oas")
    sheet.text("B8", "Shifts (bp)")
    shifts = sheet.values("C8", [[-200, -100, -50, 0, 50, 100, 200]], [WHOLE], "horizon_shifts", "input")
    options = '"base="&horizon_base&"; reinvest="&horizon_reinvest&"; oas_change="&horizon_oas'
    common = f"model,prepayment,horizon_end,horizon_shifts,{options}"

    sheet.text("B10", "Return on the dirty price, by shift", "heading")
    names = sheet.table("B11", f'={bonds.column(0)}&""', (bonds.height, 1), [TEXT])
    formula = f'=MBS_HORIZON(bonds,prices,{common}&"; result=return")'
    returns = sheet.table("C11", formula, (bonds.height, shifts.width), [WHOLE, RETURN], by_row=True)
    sheet.formula("B22", f"=XLMBS_ERROR({returns})", style="note")
    sheet.text("B23", "The parts of the return, for the bond chosen on the sheet One bond", "heading")
    formula = f"=MBS_HORIZON(TRANSPOSE(chosen_terms),chosen_price,{common})"
    sheet.table("B24", formula, (shifts.width + 1, 9), [TEXT, WHOLE, *[RETURN] * 5, PERCENT, TWO])
    sheet.chart(
        "L10", "lines", "Return against rate shift", returns.row(0),
        [(names.cell(row, 0), returns.row(row)) for row in (1, 2, 4, 6, 8)], ("Shift (bp)", ""), (WHOLE, "0%"),
        (500, 440), {"min": -200, "max": 200},
    )  # fmt: skip
