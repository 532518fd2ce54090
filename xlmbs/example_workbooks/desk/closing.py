"""The stored close, and the result since then by source."""

from datetime import date
from typing import Any

from xlmbs import call
from xlmbs.cells.handles import is_handle
from xlmbs.cells.values import Grid, Result
from xlmbs.example_workbooks.desk.holdings import HOLDING
from xlmbs.example_workbooks.desk.layout import (
    MONEY,
    ROWS,
    WORD,
    Column,
    at,
    money_listing,
    page,
    part,
    print_rows,
    rule_rows,
)
from xlmbs.example_workbooks.kit import AMOUNT, DATE, TEXT, THREE, TWO, Area, Book
from xlmbs.example_workbooks.market import TRADE_DATE, illustrative

# A close is these labels beside their values, over a table of holdings. The macro copies xlmbs_today to xlmbs_close.
CLOSE_LABELS = ("Date", "Rate model", "Prepayment model", "Note")
CLOSE_HEADERS = ("Key", "Name", "Pool factor", "Next prepayment", "Nominal", "Price", "Prepaid")
GONE = "(not in the list)"  # today's price of such a holding

_SOURCES = (
    "Result", "Carry", "Roll-down", "Level of rates", "Shape of the curve", "Convexity", "Volatility", "Spread",
    "Prepayment", "Remainder",
)  # fmt: skip
_COLUMNS = (HOLDING, *(Column(source, MONEY, 12.5) for source in _SOURCES), Column("Drawing", WORD, 10))
_SAMPLE = "illustrative"


def explained(book: Book) -> None:
    subtitle = "The result in DKK of what was held at the close. Today's trades are not in it."
    sheet = page(book, "Explain", "From the close to today", subtitle, [column.width for column in _COLUMNS])
    sheet.formula(
        "B4",
        '=IF(explained>0,"Since the close of",IF(has_close,"","No earlier close is stored."))',
        style="plain",
    )
    sheet.formula("C4", '=IF(explained=0,"",close_date)', DATE, style="plain")
    explain = 'MBS_EXPLAIN(close_holdings,close_prices,close_model,end_prices,model,close_prepayment,"result=money")'
    money_listing(sheet, 5, _COLUMNS, "explained", explain, "result")


def close(book: Book) -> None:
    subtitle = (
        "Store the close fills this sheet. Under Prepaid you may give what a term since then really drew."
    )
    sheet = book.sheet("Close", "The stored close", subtitle, [44, 54, 11, 17, 16, 10, 10, 3, 14])
    above, (values, holdings) = len(CLOSE_LABELS), _illustrative_close()
    block = book.name("xlmbs_close", Area(sheet.name, 3, 1, above + ROWS + 1, len(CLOSE_HEADERS)))
    sheet.values(at(block), [[label] for label in CLOSE_LABELS], style="plain")
    for row, (name, value) in enumerate(values.items()):
        cell = book.name(f"close_{name}", block.cell(row, 1))
        look = book.format("handle") if is_handle(value) else book.format("plain", DATE, "left")
        sheet.native.write(cell.top, cell.left, value, look)
        sheet.text(at(block.cell(row, block.width)), " ")  # or LibreOffice prints the whole handle

    table = Area(sheet.name, block.top + above, block.left, ROWS + 1, block.width)
    formats = [TEXT, TEXT, TWO, "0.00%", AMOUNT, THREE, "0.00%"]
    sheet.header(at(table), CLOSE_HEADERS, formats)
    spare: Grid = [[None] * table.width for _ in range(ROWS - len(holdings))]
    for index, number in enumerate(formats):
        style = {"Prepaid": "input"}.get(CLOSE_HEADERS[index], "plain")
        sheet.values(
            at(table.cell(1, index)), [[row[index]] for row in holdings + spare], [number], style=style
        )
    rule_rows(sheet, table)
    book.name("close_keys", table.column(0, 1))
    book.name("close_holdings", part(table, 1, table.width - 1))
    book.name("close_prices", table.column(CLOSE_HEADERS.index("Price")))
    sheet.native.freeze_panes(table.top + 1, 0)
    print_rows(sheet, table, "1+closed")

    sheet.native.set_column("J:J", 14, None, {"hidden": True})
    sheet.formula("J1", '=SUMPRODUCT(--(close_keys<>""))', name="closed")
    sheet.formula("J2", f'=COUNTIF(prices_since,"{GONE}")', name="gone")
    # The illustrative close is of no use beside a user's own bonds or date.
    fits = f'OR(close_note<>"{_SAMPLE}",AND(gone=0,trade_date=DATE({TRADE_DATE:%Y,%m,%d})))'
    sheet.formula("J3", f"=AND(closed>0,close_date<=trade_date,{fits})", name="has_close")
    sheet.formula("J4", '=IF(AND(with_explain="yes",has_close,shown>0),closed,0)', name="explained")


def _illustrative_close() -> tuple[dict[str, Any], Grid]:
    """The bank day before, with rates 3bp higher, a calmer market, and prices at spreads that were 1bp tighter."""

    def model_on(day: date, shift: float, sigma: float) -> Result:
        ois = call("CURVE_BUILD", day, illustrative("ois"))
        curve = call("CURVE_SHIFT", call("CURVE_BUILD", day, illustrative("swaps"), ois), shift)
        return call("HW_MODEL", curve, 0.0183, sigma)

    day, gain = date(2025, 4, 4), call("GAIN_MODEL", 132)
    before, today = model_on(day, 3, 0.0079), model_on(TRADE_DATE, 0, 0.008)
    rows: Grid = []
    for isin, name, price, nominal, factor in illustrative("book")[1:]:
        if nominal:
            bond = [["name", "pool_factor"], [name, factor]]
            if price:
                oas = call("MBS_OAS", bond, price, today, gain)
                price = round(call("MBS_PRICE", bond, before, gain, oas - 1), 2)
            key = isin or call("MBS_FIGURES", bond, price or "model", before, gain, "name")[1][0]
            rows.append([key, name, factor, None, nominal, price, None])
    return {"date": day, "model": before, "prepayment": gain, "note": _SAMPLE}, rows
