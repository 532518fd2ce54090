"""The book: its risk, buckets and hedges, scenarios and horizon returns."""

from xlmbs.analytics.bonds.buckets import BUCKETS
from xlmbs.example_workbooks.desk.layout import (
    MONEY,
    WORD,
    Column,
    at,
    figures,
    fill,
    listing,
    money_listing,
    padded,
    page,
    rule_rows,
)
from xlmbs.example_workbooks.kit import ONE, TEXT, TWO, Area, Book, Sheet

HOLDING = Column("Holding", TEXT, 52)
COLUMNS = (
    HOLDING,
    Column("Nominal", MONEY, 16),
    Column("Market value", MONEY, 16),
    Column("OAS (bp)", ONE, 7, "oas"),
    Column("Duration (years)", TWO, 9, "duration"),
    Column("BPV (per 100bp)", MONEY, 15, "bpv"),
    Column("Convexity (per 100bp, squared)", MONEY, 15, "convexity"),
    Column("Spread risk (per 100bp)", MONEY, 15, "spread_risk"),
    Column("Vega (per bp)", MONEY, 13, "vega"),
)
_NAMES = ("Down 100", "Down 50", "Unchanged", "Up 50", "Up 100", "Steeper", "Volatility up", "Spreads wider")
# The first column is what MBS_SCENARIOS reads, and the second what the user does.
MOVES = (
    ("name", "Scenario", _NAMES),
    ("shift", "All rates (bp)", (-100, -50, 0, 50, 100, 0, 0, 0)),
    ("2Y", "Two-year rate, besides (bp)", (0, 0, 0, 0, 0, -25, 0, 0)),
    ("10Y", "Ten-year rate, besides (bp)", (0, 0, 0, 0, 0, 25, 0, 0)),
    ("vol", "Volatility (bp)", (0, 0, 0, 0, 0, 0, 10, 0)),
    ("spread", "OAS (bp)", (0, 0, 0, 0, 0, 0, 0, 10)),
)  # fmt: skip
SWAPTIONS = 5  # that MBS_PORTFOLIO hedges with

_BY_SCENARIO = (HOLDING, *[Column("", MONEY, 15)] * len(_NAMES))
_PRICED = "holdings,book_prices,model,prepayment"


def positions(book: Book) -> None:
    subtitle = "The rows of Bonds that have a nominal, in DKK. A positive BPV loses when rates rise."
    sheet = page(book, "Book", "The book", subtitle, [column.width for column in COLUMNS])
    table = listing(sheet, 5, COLUMNS, "held", totals=True)
    formats, asked = (
        [column.number for column in COLUMNS],
        f'"figures={figures(COLUMNS)}"',
    )
    call = f'MBS_PORTFOLIO(holdings,model,prepayment,"figures",{asked})'
    fill(sheet, table, f'=IF(held=0,"",IF(lines>held,"",{call}))', formats, "book")
    call = call.replace('"figures"', '"total"')
    sheet.values("B6", [["Total"]], style="total")
    numbers = ",".join(map(str, range(2, table.width + 1)))
    formula = f'=IF(held=0,"",VLOOKUP("total",{call},{{{numbers}}},FALSE))'
    sheet.table("C6", formula, (1, table.width - 1), formats[1:], "book_total", header=False, style="total")


def hedges(book: Book) -> None:
    subtitle = "In DKK. To hold a hedge, copy its name and nominal to Bonds as values."
    sheet = page(book, "Hedges", "Risk by bucket, and hedges", subtitle, [10, 16, 20, 3, 50, 16, 10])
    sheet.text("B5", "To hedge BPV with swaps alone", "heading")
    sheet.header("B6", ["Bucket", "BPV (per 100bp)", "Notional to pay fixed"], [TEXT, WORD])
    buckets = Area(sheet.name, 6, 1, len(BUCKETS) + 1, 3)
    formula = '=IF(held_hedges=0,"",MBS_PORTFOLIO(holdings,model,prepayment,"buckets"))'
    fill(sheet, buckets, formula, [TEXT, MONEY], "buckets")
    sheet.text("F5", "To hedge convexity and vega too", "heading")
    sheet.header("F6", ["Hedge", "Nominal to buy", "Price"], [TEXT, WORD])
    trades = Area(sheet.name, 6, 5, len(BUCKETS) + SWAPTIONS + 1, 3)
    formula = padded(trades, 'MBS_PORTFOLIO(holdings,model,prepayment,"hedges")')
    fill(sheet, trades, f'=IF(held_hedges=0,"",{formula})', [TEXT, MONEY, '[>0.0005]0.000;"-"'], "hedges")
    sheet.native.set_row(buckets.top, None, None, {"hidden": True})
    for area in (buckets, trades):
        rule_rows(sheet, area)
    sheet.chart(
        "B25", "column", "BPV by bucket", buckets.column(0, 1), [("BPV", buckets.column(1, 1))],
        ("", "DKK million per 100bp"), (TEXT, "#,##0.0,,"), (900, 280),
    )  # fmt: skip


def _by_scenario(sheet: Sheet, row: int, used: str, call: str, name: str) -> None:
    table = money_listing(sheet, row, _BY_SCENARIO, used, call, name)
    sheet.native.set_row(row - 1, 20)
    names = Area(sheet.name, row - 1, table.left + 1, 1, table.width - 1)
    sheet.table(at(names), '=scenario_names&""', (1, names.width), [WORD])


def scenarios(book: Book) -> None:
    subtitle = "The gain in DKK if the market moves at once. Edit the moves; the sheet Horizon uses them too."
    sheet = page(book, "Scenarios", "Scenarios", subtitle, [column.width for column in _BY_SCENARIO])
    sheet.values("B5", [[label] for _, label, _ in MOVES], style="plain")
    moves = sheet.values("C5", [row for _, _, row in MOVES], ['+0;-0;"-"'], style="input")
    book.name("scenario_names", moves.row(0))
    sheet.native.set_column("L:Q", 10, None, {"hidden": True})
    sheet.values("L4", [[key for key, _, _ in MOVES]])
    turned = sheet.table("L5", f'=TRANSPOSE(IF({moves}="",0,{moves}))', (moves.width, moves.height), [TEXT])
    book.name("scenarios", Area(sheet.name, turned.top - 1, turned.left, turned.height + 1, turned.width))
    _by_scenario(sheet, 12, "held_scenarios", f'MBS_SCENARIOS({_PRICED},scenarios,"result=money")', "gains")


def horizon(book: Book) -> None:
    subtitle = (
        "The return in DKK to the horizon, before funding. Each move comes at once, and then rates stay."
    )
    sheet = page(book, "Horizon", "Horizon returns", subtitle, [column.width for column in _BY_SCENARIO])
    sheet.text("B5", "Horizon")
    sheet.formula("C5", "=horizon_end", "yyyy-mm-dd;;;* @", style="plain")
    call = f'MBS_HORIZON({_PRICED},horizon_end,scenarios,"result=money")'
    _by_scenario(sheet, 8, "held_horizon", call, "returns")
    sheet.text("B6", "Total, on the market value")
    share = '=IF(held_horizon=0,"",IF(INDEX(book_total,2)>0,C9:J9/INDEX(book_total,2),""))'
    sheet.table("C6", share, (1, len(_BY_SCENARIO) - 1), ["0.00%;[Red]-0.00%"], header=False, style="plain")
