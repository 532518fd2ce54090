"""One bond under the three prepayment models, and its cash flows."""

from xlmbs.example_workbooks.desk.layout import WORD, Column, figures, fill, listing, padded, page
from xlmbs.example_workbooks.desk.pasting import MODELS
from xlmbs.example_workbooks.desk.screen import COUPON, SHARE
from xlmbs.example_workbooks.kit import DATE, FOUR, ONE, TEXT, THREE, TWO, WHOLE, Area, Book, Sheet

SHIFTS = range(-200, 201, 50)
TERMS = 160  # rows of cash flows

FIGURES = (
    Column("OAS (bp)", ONE, figure="oas"),
    Column("Option value (points)", TWO, figure="option_value"),
    Column("BPV (points per 100bp)", TWO, figure="bpv"),
    Column("Convexity (points)", TWO, figure="convexity"),
    Column("Duration (years)", TWO, figure="duration"),
    Column("Spread risk (points per 100bp)", TWO, figure="spread_risk"),
    Column("Vega (points per bp)", THREE, figure="vega"),
    Column("Yield of expected payments", COUPON, figure="oa_yield"),
    Column("Expected life (years)", ONE, figure="oa_life"),
    *(Column(f"Prepaid in term {term}", SHARE, figure=f"prepayment_{term}") for term in (1, 2, 3, 4)),
)
_FLOWS = (
    Column("Term", DATE, 12), Column("Paid on", DATE, 12), Column("Interest", FOUR, 11),
    Column("Scheduled repayment", FOUR, 12), Column("Prepayment", FOUR, 12), Column("Total", FOUR, 11),
    Column("Left after the term", THREE, 11), Column("Share prepaid", SHARE, 10),
)  # fmt: skip


def _when_chosen(formula: str) -> str:
    return f'=IF(has_choice,{formula},"")'


def calculator(book: Book) -> None:
    subtitle = (
        "Give a price to get the OAS, or an OAS to get the price. What you leave blank comes from the list."
    )
    sheet = page(book, "Calculator", "Bond calculator", subtitle, [32, 14, 14, 14, 3, *[10] * 8])
    sheet.text("B5", "Bond: a name or an ISIN")
    sheet.native.merge_range("C5:E5", "", book.format("input"))
    book.name("typed_bond", Area(sheet.name, 4, 2))
    sheet.native.data_validation("C5", {"validate": "list", "source": "=market_names", "show_error": False})
    sheet.field("B6", "Clean price", None, THREE, "typed_price")
    sheet.field("B7", "OAS (bp)", None, ONE, "typed_oas")
    sheet.field("B8", "Pool factor", None, TWO, "typed_factor")
    _choice(sheet)

    formula = _when_chosen('INDEX(MBS_FIGURES(chosen,chosen_price,model,prepayment,"name"),2,1)')
    sheet.formula("B10", formula, name="chosen_name", style="heading")
    at_oas = "MBS_PRICE(chosen,model,prepayment,typed_oas)"
    listed = 'IF(chosen_row="","",INDEX(market_clean_price,chosen_row))'
    price = f'IF(typed_price<>"",typed_price,IF(typed_oas<>"",{at_oas},{listed}))'
    sheet.output("B11", "Clean price", _when_chosen(price), THREE, "chosen_price")
    for row, label, figure, number in (
        (12, "Accrued interest", "accrued", THREE),
        (13, "OAS (bp)", "oas", ONE),
    ):
        formula = f'INDEX(MBS_FIGURES(chosen,chosen_price,model,prepayment,"{figure}"),2,1)'
        sheet.output(f"B{row}", label, _when_chosen(formula), number, f"chosen_{figure}")
    sheet.formula("B14", "=XLMBS_ERROR(C11:C13)", style="note")

    headers = [name.capitalize() for name in MODELS]
    sheet.header("B15", ["At that price", *headers], [TEXT, WORD])
    labels = sheet.values("B16", [[figure.header] for figure in FIGURES])
    row = labels.top + labels.height + 2
    names = sheet.header(f"B{row}", ["Clean price", *headers], [TEXT, WORD])
    sheet.formula(f"B{row + 1}", '=IF(typed_oas="","At the OAS above","At the OAS that you gave")')
    sheet.header(f"B{row + 3}", ["Clean price after a shift (bp)", *headers], [TEXT, WORD])
    shifts = sheet.values(f"B{row + 4}", [[shift] for shift in SHIFTS], ["+0;-0;0"], "chosen_shifts", "input")
    series = []
    for index, name in enumerate(MODELS, 1):
        by = f"by_{name.lower()}"
        priced, letter = f"chosen,chosen_price,model,{by}", "BCDE"[index]
        formula = _when_chosen(f'TRANSPOSE(INDEX(MBS_FIGURES({priced},"{figures(FIGURES)}"),2,0))')
        formats = [figure.number for figure in FIGURES]
        sheet.table(
            f"{letter}16", formula, (len(FIGURES), 1), formats, f"figures_{by}", header=False, by_row=True
        )
        formula = _when_chosen(f'MBS_PRICE(chosen,model,{by},IF(typed_oas="",chosen_oas,typed_oas))')
        sheet.formula(f"{letter}{row + 1}", formula, THREE, f"price_{by}")
        formula = _when_chosen(f"TRANSPOSE(INDEX(MBS_SCENARIOS({priced},chosen_shifts),2,0))")
        prices = sheet.table(
            f"{letter}{row + 4}", formula, (len(SHIFTS), 1), [TWO], f"shifted_{by}", header=False
        )
        series.append((names.cell(0, index), prices))
    sheet.chart(
        "G15", "lines", "Price when rates move", shifts, series, ("Shift (bp)", "Clean price"), (WHOLE, WHOLE),
        (590, 540),
    )  # fmt: skip
    book.name("calculated", Area(sheet.name, 9, 1, shifts.top + shifts.height - 9, 1 + len(MODELS)))
    sheet.native.print_area(0, 0, shifts.top + shifts.height, 13)


def _choice(sheet: Sheet) -> None:
    """The chosen bond as a table of one row, in hidden columns."""
    sheet.native.set_column("P:R", 16, None, {"hidden": True})
    found = ",".join(f"IFERROR(MATCH(typed_bond,{column},0)" for column in ("market_names", "keys", "listed"))
    sheet.formula("P1", f'=IF(typed_bond="",first_callable,{found},""))))', name="chosen_row")
    sheet.formula("P2", '=AND(has_model,typed_bond&chosen_row<>"")', name="has_choice")
    sheet.text("P4", "name")
    sheet.formula("P5", '=IF(chosen_row="",typed_bond&"",INDEX(found_bonds,chosen_row))', style="handle")
    lookup = '=MBS_LOOKUP(P4:P5,xlmbs_imported_bonds,"missing=name")'
    table = sheet.table("P7", lookup, (2, 1), [TEXT], style="handle")
    sheet.values("Q7", [["pool_factor", "next_prepayment"]])
    sheet.formula("Q8", '=IF(typed_factor<>"",typed_factor,IF(chosen_row="","",INDEX(factors,chosen_row)))')
    sheet.formula("R8", '=IF(chosen_row="","",INDEX(drawings,chosen_row))')
    sheet.book.name("chosen", Area(sheet.name, table.top, table.left, 2, 3))


def cash_flows(book: Book) -> None:
    subtitle = "The calculator's bond, per 100. These are means over the model's rates, and no forecast."
    sheet = page(book, "Cash flows", "Expected cash flows", subtitle, [column.width for column in _FLOWS])
    sheet.formula("B4", "=chosen_name", style="heading")
    table = listing(sheet, 5, _FLOWS, "COUNT(flow_terms)", rows=TERMS)
    book.name("flow_terms", table.column(0, 1))
    formula = _when_chosen(padded(table, "MBS_CASHFLOWS(chosen,model,prepayment,chosen_oas)"))
    fill(sheet, table, formula, [column.number for column in _FLOWS], "cash_flows")
    sheet.native.set_portrait()
