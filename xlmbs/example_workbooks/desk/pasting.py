"""The sheets that the user fills: settings and limits, quotes, the list of bonds, trades and the issuers' data."""

from typing import Any, NamedTuple

from xlmbs.example_workbooks.desk import sample
from xlmbs.example_workbooks.desk.layout import MONEY, NOTE, ROWS, Desk, anchored, highlight, print_rows
from xlmbs.example_workbooks.kit import AMOUNT, DATE, FOUR, ONE, RATE, TEXT, THREE, TWO, Area, Sheet
from xlmbs.example_workbooks.market import TRADE_DATE
from xlmbs.functions.desk.checks import REFI_SPREADS, SIGMAS

QUOTE_ROWS, VOL_ROWS, VOL_COLUMNS, FIXING_ROWS, TRADE_ROWS, LIMIT_ROWS, SCENARIOS = (
    60,
    25,
    16,
    500,
    200,
    15,
    8,
)
IMPORTED = {"bonds": (3001, 60), "notes": (6001, 4)}  # rows and columns
RATE_MODELS, MODELS = ("Hull-White", "factor HJM"), ("gain", "Stanton", "probit")
LIMIT = "[>=1000]#,##0;[<=-1000]-#,##0;0.00"

_INPUT_TAB = "#E5C100"
_DATES = (36526, 73050)  # The years 2000 to 2099, as serial numbers.


class Input(NamedTuple):
    label: str
    number: str
    note: str
    allowed: tuple[Any, ...] = ()  # Its choices, or its lowest and highest number.
    value: object = None


SETTINGS = {
    "trade_date": Input("Trade date", DATE, "Bonds settle two bank days later.", _DATES, TRADE_DATE),
    "rate_choice": Input("Rate model", TEXT, "Factor HJM is slower.", RATE_MODELS, RATE_MODELS[0]),
    "given_kappa": Input("Kappa (a year)", FOUR, "Such as 0.02. Blank: fitted.", (-0.1, 0.5), sample.KAPPA),
    "given_sigma": Input("Volatility (bp a year)", ONE, "Such as 62, with kappa. Blank: fitted.", SIGMAS),
    "prepayment_choice": Input("Prepayment model", TEXT, "Gain forecasts best.", MODELS, MODELS[0]),
    "given_spread": Input(
        "Refinancing spread (bp)", ONE, "Such as 91. Blank: from the open bonds.", REFI_SPREADS
    ),
    "group_by": Input("Group by", TEXT, "A column of Bonds, or issuer, kind or coupon.", (), "portfolio"),
    "horizon_end": Input("Horizon", DATE, "A tenor or a date, for carry and returns.", (), "3M"),
    "with_risk": Input("Calculate the sheet Risk", TEXT, "A long list is slow.", ("yes", "no"), "yes"),
}
LIST = {
    "ISIN": Input("", TEXT, "or a name"),
    "Name": Input("", TEXT, "such as NYK 4 01Oct56"),
    "Clean price": Input("", THREE, "per 100"),
    "Dirty price": Input("", THREE, "or this"),
    "Nominal": Input("", AMOUNT, "DKK in the account"),
    "Portfolio": Input("", NOTE, ""),
    "Benchmark": Input("", "#,##0.##", "its nominal", (0, 1e15)),
    "Pool factor": Input("", TWO, "0 to 1", (0, 1)),
    "Next prepayment": Input("", "0.00%", "% announced", (0, 1)),
    "Prepayment term": Input("", DATE, "its date", _DATES),
    "Nominal date": Input("", DATE, "blank: today", _DATES),
}
LIST_WIDTH = len(LIST) + 3  # The user may head these last columns.

_STEPS = {
    "Start": "Set the trade date and the models below. Blue on yellow is an input, on every sheet.",
    "Quotes": "Clear the tables, and paste today's rates and swaption volatilities.",
    "Bonds": "Paste ISINs or names with prices. A row with a nominal is in your book. Enter today's deals on Trades.",
    "Imported bonds": "Once a week, import the issuers' files, to give the bonds their real pools.",
    "Checks": "Read what is marked. Then use Market, Bond, Book, Risk and Result.",
    "Result": "Store the close: in Excel from the ribbon, else save and run xlmbs desk add FILE --workbook BOOK.",
}


def is_numeric(given: Input) -> bool:
    return bool(given.allowed) and not isinstance(given.allowed[0], str)


def _refuse_slips(sheet: Sheet, area: Area, given: Input) -> None:
    """A cell's rule stops what is typed. What is pasted is stopped by the checks and the functions."""
    if is_numeric(given):
        low, high = given.allowed
        wanted = "a date" if given.number == DATE else f"a number from {low:,g} to {high:,g}"
        rule = {"validate": "decimal", "criteria": "between", "minimum": low, "maximum": high}
        sheet.native.data_validation(
            *area.corners, rule | {"error_message": f"This needs {wanted}. {given.note}"}
        )
    elif given.allowed:
        sheet.native.data_validation(*area.corners, {"validate": "list", "source": list(given.allowed)})


def start(book: Desk) -> None:
    subtitle = "Danish mortgage bonds: the market, your book, its risk and its result."
    sheet = book.page("Start", "The desk", subtitle, [26, 14, 14, 14, 12, 3, 16, *[8] * 5])
    sheet.native.set_tab_color(_INPUT_TAB)
    sheet.text("B5", "Each day", "heading")
    for step, (name, what) in enumerate(_STEPS.items(), 1):
        sheet.native.write_url(f"B{5 + step}", f"internal:'{name}'!A1", string=f"{step}. {name}")
        sheet.text(f"C{5 + step}", what)
    sheet.text("B13", "Settings", "heading")
    for row, (name, given) in enumerate(SETTINGS.items(), 14):
        _refuse_slips(sheet, sheet.field(f"B{row}", given.label, given.value, given.number, name), given)
        sheet.text(f"D{row}", f" {given.note}", "note")
    sheet.text("B23", "The desk's file")
    sheet.native.merge_range("C23:F23", "illustrative", book.format("input"))
    book.name("given_file", Area(sheet.name, 22, 2))
    sheet.text("G23", r" Its full path, such as C:\Desk\desk.sqlite. The first close makes it.", "note")
    sheet.text("B25", "Limits, in DKK or as the figure is shown", "heading")
    sheet.inputs(
        "B26",
        sample.LIMITS,
        [TEXT, TEXT, LIMIT, LIMIT, NOTE],
        "given_limits",
        LIMIT_ROWS + 1 - len(sample.LIMITS),
    )
    sheet.text("H25", "Scenarios, in bp", "heading")
    sheet.inputs("H26", sample.SCENARIOS, [TEXT, '+0;-0;"-"'], "scenarios")


def quotes(book: Desk) -> None:
    subtitle = "Paste each table with its own header row. One table of rates is enough."
    widths = [16, 9, 10, 3, 16, 9, 10, 3, 11, 10, 9, 3, 12, *[7] * (VOL_COLUMNS - 1)]
    sheet = book.page("Quotes", "Quotes", subtitle, widths)
    sheet.native.set_tab_color(_INPUT_TAB)
    sheet.native.freeze_panes(6, 0)
    for left, name, title, height, formats in (
        ("B", "ois_quotes", "OIS rates (%), for discounting", QUOTE_ROWS, [TEXT, TEXT, RATE]),
        ("F", "swaps_quotes", "Rates against 6M CIBOR (%)", QUOTE_ROWS, [TEXT, TEXT, RATE]),
        ("J", "xlmbs_desk_fixings", "Fixings (%), for floaters and swaps", FIXING_ROWS, [DATE, NOTE, RATE]),
        ("N", "swaption_vols", "Swaptions: normal volatility, expiry by tenor", VOL_ROWS, [TEXT, "[<1]0.0000;0.0"]),
    ):  # fmt: skip
        width = VOL_COLUMNS if name == "swaption_vols" else 3
        rows = [[*row, *[None] * (width - len(row))] for row in sample.market()[name]]
        sheet.text(f"{left}5", title, "heading")
        is_fixed = name.startswith("xlmbs")  # The ribbon reads it, and no array depends on its size.
        sheet.inputs(f"{left}6", rows, formats, name if is_fixed else None, height - len(rows))
        if not is_fixed:
            book.native.define_name(name, "=" + anchored(sheet.name, f"{left}6", height, width))
    sheet.native.print_area(0, 0, 5 + QUOTE_ROWS, len(widths))


def bonds(book: Desk) -> None:
    subtitle = (
        f"Up to {ROWS:,} rows, which you may sort, insert and delete. A bond in two portfolios needs one price, "
        "and a swap none. Head the last columns as you like."
    )
    sheet = book.page(
        "Bonds",
        "Bonds, prices and holdings",
        subtitle,
        [15, 42, 10, 10, 18, 13, 12, 8, 13, 12, 12, 10, 10, 10],
    )
    sheet.native.set_tab_color(_INPUT_TAB)
    formats = [*(each.number for each in LIST.values()), TEXT]
    sheet.values("B4", [[each.note for each in LIST.values()]], formats, style="note")
    rows = [[*row, *[None] * (LIST_WIDTH - len(row))] for row in (list(LIST), *sample.bonds())]
    table = sheet.inputs("B5", rows, formats, spare=ROWS + 1 - len(rows))
    for at, given in enumerate(LIST.values()):
        _refuse_slips(sheet, table.column(at, 1), given)
    sheet.native.set_row(4, 31)
    sheet.native.freeze_panes(5, 0)
    sheet.native.set_portrait()
    print_rows(sheet, Area(sheet.name, 5, 1, ROWS, LIST_WIDTH))


def trades(book: Desk) -> None:
    subtitle = (
        "A sale has a negative nominal. Change the nominal on Bonds too. Stored days may be deleted here."
    )
    sheet = book.page("Trades", "Trades", subtitle, [12, 15, 42, 18, 11, 14])
    sheet.native.set_tab_color(_INPUT_TAB)
    rows = [["Date", "ISIN", "Name", "Nominal", "Clean price", "Portfolio"], *sample.trades()]
    table = sheet.inputs("B5", rows, [DATE, NOTE, TEXT, MONEY, THREE, NOTE], "xlmbs_desk_trades", TRADE_ROWS)
    _refuse_slips(sheet, table.column(0, 1), SETTINGS["trade_date"])
    sheet.native.freeze_panes(5, 0)
    sheet.native.set_portrait()
    sheet.native.print_area(0, 0, 60, table.width)


def imported(book: Desk) -> None:
    """The import macro writes to these names."""
    for part, (rows, columns) in IMPORTED.items():
        subtitle = f"Import bond data fills this sheet. Or paste the {part} of 'xlmbs import' at B4, with their header."
        widths = [15, 24, *[13] * (columns - 2)] if part == "bonds" else [12, 15, 36, 100]
        sheet = book.sheet(f"Imported {part}", f"The issuers' data: {part}", subtitle, widths)
        table = book.name(f"xlmbs_imported_{part}", Area(sheet.name, 3, 1, rows, columns))
        is_date = [
            *(f'RIGHT(B$4,5)="{end}"' for end in ("_date", "_term")),
            *(f'B$4="{name}"' for name in ("maturity", "io_until", "as_of", "known_from")),
        ]
        highlight(sheet, table, f"OR({','.join(is_date)})", {"num_format": DATE})
        sheet.native.set_tab_color(_INPUT_TAB)
        sheet.native.set_row(3, None, book.format("heading"))
        sheet.native.freeze_panes(4, 2)
        sheet.native.print_area(0, 0, 50, min(columns, 12))
