"""The sheets of results: the market, one bond and a switch, the book, its risk and its result."""

from xlmbs.analytics.bonds.buckets import BUCKETS
from xlmbs.analytics.days.relative import BETA_DAYS
from xlmbs.example_workbooks.desk.layout import (
    AMBER,
    MONEY,
    NOTE,
    PRINTED,
    RED,
    ROWS,
    WORD,
    Desk,
    first,
    highlight,
    listing,
)
from xlmbs.example_workbooks.desk.pasting import LIMIT, SCENARIOS
from xlmbs.example_workbooks.kit import AMOUNT, DATE, FOUR, ONE, PERCENT, TEXT, THREE, TWO, WHOLE, Area

COUPON, SHARE, SIGNED, RETURN = "0.00%", '[<0.0005]"-";0.0%', "+0.0;-0.0;0.0", "0.00%;[Red]-0.00%"

CHARTED = 60  # From this column on, Workings has the first bond's closes with no gaps.

_MARKET = {
    "Bond": (TEXT, 38), "ISIN": (TEXT, 15), "Coupon": (COUPON, 8), "Maturity": (DATE, 11), "Clean price": (THREE, 9),
    "Change": ("+0.00;-0.00;0.00", 8), "OAS (bp)": (ONE, 6.5), "OAS change": (SIGNED, 8), "Cheap by (bp)": (SIGNED, 8),
    "Rich or cheap": (WORD, 7.5), "No prepay. spread": (ONE, 10.5), "Asset swap": (ONE, 7), "OAS over govt.": (ONE, 9),
    "Yield": (COUPON, 7), "Carry and roll": (COUPON, 9), "Duration (years)": (TWO, 9), "BPV": (TWO, 6.5),
    "Convexity": (TWO, 10), "Vega": (THREE, 7), "Life (years)": (ONE, 7.5), "Pool factor": (TWO, 7),
    "Prepaid next term": (SHARE, 10), "Held (DKK)": (MONEY, 13), "Problem": (NOTE, 45),
}  # fmt: skip
_ORDERS = (
    "name", "coupon", "maturity", "change", "change descending", "oas", "oas descending", "oas change",
    "oas change descending", "cheap by", "cheap by descending", "carry descending", "duration", "nominal descending",
)  # fmt: skip
_PAIR = {
    "Clean price": THREE, "Accrued interest": THREE, "OAS (bp)": ONE, "Option value (points)": TWO,
    "BPV (points per 100bp)": TWO, "Convexity (points)": TWO, "Duration (years)": TWO,
    "Spread risk (points per 100bp)": TWO, "Vega (points per bp)": THREE, "Yield of expected payments": COUPON,
    "Expected life (years)": ONE, **{f"Prepaid in term {term}": SHARE for term in (1, 2, 3, 4)},
}  # fmt: skip
_SWITCH = {
    "Nominal sold": MONEY, "Ratio that keeps BPV": THREE, "Nominal bought": MONEY, "Proceeds": MONEY, "Cost": MONEY,
    "Cash released": MONEY, "OAS gained (bp)": SIGNED, "Convexity gained": MONEY, "Vega gained": MONEY,
}  # fmt: skip
_RISKS = {
    "OAS (bp)": ONE, "Duration (years)": TWO, "BPV (per 100bp)": MONEY, "Convexity": MONEY,
    "Spread risk (per 100bp)": MONEY, "Vega (per bp)": MONEY,
}  # fmt: skip
_SOURCES = dict.fromkeys(
    [
        "Result", "Carry", "Roll-down", "Level of rates", "Shape of the curve", "Convexity", "Volatility", "Spread",
        "Prepayment", "Trading", "Remainder",
    ], MONEY,
) | {"Return": RETURN}  # fmt: skip


def market(book: Desk) -> None:
    subtitle = (
        "Spreads are in bp and risks in points. Changes are since the close, and cheap is against the bond's own "
        f"last 60 days. The first {PRINTED} rows print."
    )
    sheet = book.page(
        "Market", "Market", subtitle, [*(width for _, width in _MARKET.values()), 3, 9, 7, 9, 9, 9]
    )
    sheet.field("B4", "Show only, such as NYK, IO, held or cheap", None, TEXT, "market_words")
    sheet.text("E4", "Sort by")
    sheet.native.merge_range("F4:H4", "", book.format("input"))
    book.name("market_order", Area(sheet.name, 3, 5))
    sheet.native.data_validation("F4", {"validate": "list", "source": list(_ORDERS)})
    sheet.formula(
        "B5", '=IF(said_periods="","","No changes, and no rich or cheap: "&said_periods)', style="note"
    )
    verdicts = Area(sheet.name, 7, 1 + list(_MARKET).index("Rich or cheap"), ROWS)
    for word, colour in (("cheap", "#15803D"), ("rich", "#B91C1C")):
        highlight(sheet, verdicts, f'{first(verdicts)}="{word}"', {"font_color": colour, "bold": True})
    rows = listing(
        sheet, "B6", {name: number for name, (number, _) in _MARKET.items()}, "market", "market_options"
    )
    coupons = {"Coupon": COUPON, "Bonds": WHOLE, "Mean": ONE, "Lowest": ONE, "Highest": ONE}
    book.show(sheet, "AA9", "The callables' OAS by coupon", "day", "coupons", 20, coupons, is_tall=False)
    sheet.native.freeze_panes(rows.top, 2)


def one_bond(book: Desk) -> None:
    subtitle = "Name a bond, and a second to switch into. Give a price or an OAS. Blanks come from the list."
    sheet = book.page(
        "Bond",
        "One bond, and a switch",
        subtitle,
        [30, 16, 16, 11, 14, 3, 21, 14, 3, 15, 10, 10, 12, 10, 3, 11, *[11] * 7],
    )
    header = ["Name", "Clean price", "OAS (bp)", "Pool factor", "Nominal"]
    asked = sheet.inputs("B5", [header], [TEXT, THREE, ONE, TWO, AMOUNT], "given_pair", spare=2)
    # The choices must be no formulas: Calc would take those for calculated while its calculation is manual.
    rule = {"validate": "list", "source": f"=Bonds!$C$6:$C${5 + ROWS}", "show_error": False}
    sheet.native.data_validation(*asked.column(0, 1).corners, rule)
    book.labelled(sheet, "B9", "Key figures", "pair", _PAIR, 2)
    book.labelled(sheet, "H9", "Sell the first, and buy the second", "switch", _SWITCH, 1)
    returns = {"Scenario": TEXT, "First": RETURN, "Second": RETURN, "The switch gains": MONEY}
    book.show(sheet, "K9", "Returns to the horizon, before funding", "bond", "returns", SCENARIOS, returns)
    flows = {"Term": DATE, "Paid on": DATE} | dict.fromkeys(
        ["Interest", "Scheduled", "Prepaid", "Total", "Left"], FOUR
    )
    book.show(
        sheet,
        "Q9",
        "Its expected cash flows, per 100",
        "bond",
        "cashflows",
        124,
        flows | {"Share prepaid": SHARE},
    )
    days = book.show(
        sheet,
        "B45",
        "Its closes",
        "bond",
        "history",
        BETA_DAYS,
        {"Date": DATE, "Clean price": THREE, "OAS (bp)": ONE},
    )
    for at, column, title, number in ("B28", 1, "Clean price", ONE), ("H28", 2, "OAS (bp)", WHOLE):
        series = [(title, Area("Workings", 0, CHARTED + column, days.height))]
        x = Area("Workings", 0, CHARTED, days.height)
        sheet.chart(
            at, "lines", title, x, series, ("", ""), ("mmm yy", number), (630 if column == 1 else 690, 320)
        )
    sheet.native.print_area(0, 0, 43, 14)


def positions(book: Desk) -> None:
    subtitle = f"In DKK. A positive BPV loses when rates rise. The first {PRINTED} holdings print."
    sheet = book.page("Book", "The book", subtitle, [42, 16, 16, 8, 9, 14, 14, 14, 12, 14, 15, 45])
    groups = {
        "Group": TEXT,
        "Market value": MONEY,
        "Share": PERCENT,
        **_RISKS,
        "BPV over the benchmark": MONEY,
    }
    book.show(sheet, "B5", "By group, and against the benchmark", "day", "groups", 16, groups)
    columns = {"Holding": TEXT, "Market value": MONEY, "Nominal left": MONEY, **_RISKS}
    listing(sheet, "B25", columns | {"Portfolio": WORD, "ISIN": WORD, "Problem": NOTE}, "book")
    sheet.native.set_portrait()


def risk(book: Desk) -> None:
    subtitle = (
        "In DKK. Limits and scenarios are on Start. To hold the hedge, copy its rows to Bonds as values."
    )
    sheet = book.page(
        "Risk", "Risk and limits", subtitle, [46, 20, 13, 17, 14, 14, 14, 12, 30, 3, 16, 14, 14, 14]
    )
    var = {
        "Of": TEXT,
        "Value at risk": MONEY,
        "Expected shortfall": MONEY,
        "Tracking error": COUPON,
        "Daily moves": WHOLE,
        "Notes": NOTE,
    }
    book.show(sheet, "B5", "Value at risk: one day, 99%", "risk", "var", 3, var)
    hedge = {
        "Trade": TEXT,
        "Nominal to buy": MONEY,
        "Price": THREE,
        "Variance removed": PERCENT,
        "Risk left": MONEY,
    }
    left = {f"{name} left": MONEY for name in ("BPV", "Convexity", "Vega")}
    book.show(
        sheet,
        "B12",
        "A hedge of few trades, each row with those above it",
        "risk",
        "hedge",
        4,
        hedge | left,
        is_tall=False,
    )
    limits = {
        "Figure": TEXT,
        "Group": TEXT,
        "Side": TEXT,
        "Value": LIMIT,
        "Min": LIMIT,
        "Max": LIMIT,
        "Use": "0%",
    }
    rows = book.show(
        sheet,
        "B20",
        "Limits, the worst first",
        "risk",
        "limits",
        25,
        limits | {"Status": WORD, "Notes": NOTE},
    )
    status = first(rows.column(7), True)
    highlight(sheet, rows, f'OR({status}="breach",{status}="error")', RED)
    highlight(sheet, rows, f'{status}="near"', AMBER)
    stress = {
        "Scenario": TEXT,
        "Gain at once": MONEY,
        "Over the benchmark": MONEY,
        "Gain to the horizon": MONEY,
    }
    book.show(
        sheet, "L20", "Your scenarios, and the supervisor's six", "risk", "stress", SCENARIOS + 6, stress
    )
    columns = {
        "Bucket": TEXT,
        "BPV (per 100bp)": MONEY,
        "Swap to pay fixed on": MONEY,
        "Over the benchmark": MONEY,
    }
    buckets = book.show(sheet, "L5", "BPV by bucket", "risk", "buckets", len(BUCKETS), columns)
    series = [("BPV", buckets.column(1))]
    sheet.chart(
        "L38",
        "column",
        "BPV by bucket",
        buckets.column(0),
        series,
        ("", "DKK million"),
        (TEXT, "#,##0.0,,"),
        (430, 220),
    )
    sheet.native.print_area(0, 0, 48, 14)


def result(book: Desk) -> None:
    subtitle = "In DKK, from the close to today's prices, with the trades. Spread is the change of OAS."
    sheet = book.page("Result", "The result", subtitle, [42, *[12.5] * 11, 9, 14])
    book.show(
        sheet,
        "B5",
        "The day, the month and the year",
        "day",
        "periods",
        3,
        {"Period": TEXT, **_SOURCES, "From the close of": DATE},
    )
    book.show(sheet, "B12", "The day by group", "day", "result", 12, {"Group": TEXT, **_SOURCES})
    book.show(
        sheet,
        "B28",
        "The day by holding, the largest first",
        "day",
        "movers",
        25,
        {"Holding": TEXT, **_SOURCES},
    )
