"""The illustrative market that the workbooks share, and its sheet. The figures are made up, not quotes."""

from datetime import date
from pathlib import Path

from xlmbs.cells.files.reading import read_file
from xlmbs.cells.scalars.numbers import is_number, number
from xlmbs.cells.values import Grid
from xlmbs.example_workbooks.kit import DATE, RATE, TEXT, WHOLE, Area, Book, Sheet

TRADE_DATE = date(2025, 4, 7)
NOTICE = "Illustrative data, not market quotes. Blue on yellow is an input."


def illustrative(name: str) -> Grid:
    grid = read_file(Path(__file__).parent / "illustrative" / f"{name}.csv")
    return [[number(cell) if is_number(cell) else cell for cell in row] for row in grid]


def market_sheet(book: Book) -> tuple[Sheet, Area]:
    """Defines trade_date, swaption_vols and the handles ois_curve and curve. Gives the sheet and the vols."""
    sheet = book.sheet(
        "Market", "Market quotes", NOTICE, [11, 11, 9, 3, 9, 7, 9, 3, 11, *[8] * 7, 3, 7, 9, 10]
    )
    sheet.field("B4", "Trade date", TRADE_DATE, DATE, "trade_date")
    sheet.text("B6", "DKK OIS: discounting", "heading")
    sheet.inputs("B7", illustrative("ois"), [TEXT, TEXT, RATE], "ois_quotes", spare=8)
    sheet.text("F6", "DKK swaps: 6M CIBOR", "heading")
    sheet.inputs("F7", illustrative("swaps"), [TEXT, TEXT, RATE], "swap_quotes", spare=9)
    sheet.text("J6", "Swaptions at the money: normal volatility, expiry by tenor", "heading")
    vols = sheet.inputs("J7", illustrative("swaptions"), [TEXT, "0.0"], "swaption_vols")
    book.handle("ois_curve", "=CURVE_BUILD(trade_date,ois_quotes)", "The discount curve")
    book.handle(
        "curve", "=CURVE_BUILD(trade_date,swap_quotes,ois_curve)", "CIBOR forwards, discounted on OIS"
    )

    sheet.text("S6", "Curves", "heading")
    sheet.header("S7", ["Years", "OIS zero", "6M forward"], [WHOLE])
    years = sheet.values(
        "S8",
        [[year] for year in (0, 1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30)],
        [WHOLE],
    )
    zeros = sheet.table("T8", f"=CURVE_ZERO(curve,{years})", (years.height, 1), [RATE], header=False)
    forwards = sheet.table("U8", f"=CURVE_FORWARD(curve,{years})", (years.height, 1), [RATE], header=False)
    series = [("OIS zero rate", zeros), ("6M CIBOR forward", forwards)]
    sheet.chart(
        "J18",
        "lines",
        "Curves",
        years,
        series,
        ("Years", ""),
        (WHOLE, "0.0%"),
        (500, 280),
        {"max": 30},
        {"min": 0.01},
    )
    return sheet, vols
