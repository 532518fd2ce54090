"""The sheets that the user fills: settings, quotes, the list of bonds and the issuers' data."""

from xlmbs.cells.values import Grid
from xlmbs.example_workbooks.desk.layout import ROWS, highlight, page, print_rows
from xlmbs.example_workbooks.kit import AMOUNT, DATE, FOUR, ONE, RATE, TEXT, THREE, TWO, Area, Book
from xlmbs.example_workbooks.market import TRADE_DATE, illustrative

QUOTE_ROWS, VOL_ROWS, VOL_COLUMNS = 60, 25, 16
IMPORTED = {"bonds": (3001, 52), "notes": (6001, 4)}  # rows and columns
MODELS = ("gain", "Stanton", "probit")
# The slow parts, which can be turned off.
SWITCHES = {
    "with_rich_cheap": "Rich or cheap",
    "with_hedges": "Buckets and hedges",
    "with_scenarios": "Scenarios",
    "with_horizon": "Horizon returns",
    "with_explain": "Explained result",
}

_STEPS = (
    ("1. Start", "Set the trade date below. Blue on yellow is an input, on every sheet."),
    ("2. Quotes", "Clear the three tables, and paste today's OIS rates, swap rates and swaption volatilities."),
    ("3. Imported bonds", "Press Import bond data on the ribbon, to give the bonds their real pools."),
    ("4. Bonds", "Clear the table, and paste ISINs or names with prices. A row with a nominal is in your book."),
    ("5. Checks", "Read what is marked. Then use Market, Calculator, Book, Hedges, Scenarios and Horizon."),
    ("6. Explain", "Press Store the close on the ribbon at the end of the day. Tomorrow it explains the result."),
)  # fmt: skip
# By name: the label, the value, its format and a note.
_SETTINGS: dict[str, tuple[str, object, str, str]] = {
    "trade_date": ("Trade date", TRADE_DATE, DATE, "Bonds settle two bank days later."),
    "given_kappa": (
        "Mean reversion",
        None,
        FOUR,
        "Hull-White's kappa, such as 0.02. Blank: fitted to the swaptions.",
    ),
    "given_sigma": (
        "Volatility (bp)",
        None,
        ONE,
        "Its sigma, such as 62, if you give kappa too. Blank: fitted.",
    ),
    "prepayment_choice": (
        "Prepayment model",
        MODELS[0],
        TEXT,
        "The gain model forecasts real prepayments best. The probit is slow.",
    ),
    "given_spread": (
        "Refinancing spread (bp)",
        None,
        ONE,
        "For the gain model. Blank: from the open bonds, else by volatility.",
    ),
    "horizon_end": ("Horizon", "3M", DATE, "A tenor or a date, for the sheet Horizon."),
}
_INPUT_TAB = "#E5C100"


def start(book: Book) -> None:
    subtitle = "Danish mortgage bonds: the market, your book, and yesterday to today."
    sheet = page(book, "Start", "The desk", subtitle, [26, 13, 88])
    sheet.native.set_tab_color(_INPUT_TAB)
    sheet.text("B5", "Each day", "heading")
    for row, (step, what) in enumerate(_STEPS, 6):
        sheet.native.write_url(f"B{row}", f"internal:'{step[3:]}'!A1", string=step)
        sheet.text(f"C{row}", what)
    sheet.text("B13", "Settings", "heading")
    for row, (name, (label, value, number, note)) in enumerate(_SETTINGS.items(), 14):
        sheet.field(f"B{row}", label, value, number, name, MODELS if value in MODELS else ())
        sheet.text(f"D{row}", f" {note}", "note")
    sheet.text("B21", "What to calculate", "heading")
    for row, (name, label) in enumerate(SWITCHES.items(), 22):
        sheet.field(f"B{row}", label, "yes", name=name, choices=("yes", "no"))
    sheet.text(
        "D22",
        " Every changed price calculates these again. With a long list, turn off what can wait.",
        "note",
    )


def quotes(book: Book) -> None:
    subtitle = "Paste each table with its own header row. One table of rates is enough."
    sheet = page(
        book, "Quotes", "Quotes", subtitle, [16, 9, 10, 3, 16, 9, 10, 3, 12, *[7] * (VOL_COLUMNS - 1)]
    )
    sheet.native.set_tab_color(_INPUT_TAB)
    sheet.native.freeze_panes(6, 0)
    for left, name, title in (
        ("B", "ois", "OIS rates, for discounting"),
        ("F", "swaps", "Rates against 6M CIBOR"),
    ):
        rows: Grid = [["Type", "Tenor", "Rate"], *illustrative(name)[1:]]
        sheet.text(f"{left}5", title, "heading")
        sheet.inputs(f"{left}6", rows, [TEXT, TEXT, RATE], f"{name}_quotes", QUOTE_ROWS - len(rows))
    sheet.text("J5", "Swaptions at the money: normal volatility, expiry by tenor", "heading")
    vols = [[*row, *[None] * (VOL_COLUMNS - len(row))] for row in illustrative("swaptions")]
    sheet.inputs("J6", vols, [TEXT, "[<1]0.0000;0.0"], "swaption_vols", VOL_ROWS - len(vols))


def bonds(book: Book) -> None:
    columns = {
        "isins": ("ISIN", TEXT, 16), "names": ("Name", TEXT, 54), "clean": ("Clean price", THREE, 11),
        "dirty": ("or dirty price", THREE, 11), "nominals": ("Nominal held (DKK)", AMOUNT, 16),
        "factors": ("Pool factor", TWO, 9), "drawings": ("Next prepayment, if announced", "0.00%", 19),
    }  # fmt: skip
    headers, formats, widths = zip(*columns.values(), strict=True)
    subtitle = (
        f"Up to {ROWS:,} rows. A hedge needs no price. The last two columns override the imported data."
    )
    sheet = page(book, "Bonds", "Bonds, prices and holdings", subtitle, widths)
    sheet.native.set_tab_color(_INPUT_TAB)
    rows = [[*row[:3], None, *row[3:], None] for row in illustrative("book")[1:]]
    table = sheet.inputs("B5", [headers, *rows], formats, spare=ROWS - len(rows))
    for index, name in enumerate(columns):
        book.name(f"given_{name}", table.column(index, 1))
    book.name("beyond_the_list", Area(sheet.name, table.top + table.height, table.left, ROWS, table.width))
    sheet.native.set_row(4, 32)
    sheet.native.freeze_panes(5, 0)
    sheet.native.repeat_rows(4)
    print_rows(sheet, table, "1+last_listed")


def imported(book: Book) -> None:
    """The import macro writes to these names."""
    for part, (rows, columns) in IMPORTED.items():
        subtitle = f"Import bond data fills this sheet. Or paste the {part} of 'xlmbs import' at B4, with their header."
        widths = [15, 24, *[13] * (columns - 2)] if part == "bonds" else [12, 15, 36, 100]
        sheet = book.sheet(f"Imported {part}", f"The issuers' data: {part}", subtitle, widths)
        table = book.name(f"xlmbs_imported_{part}", Area(sheet.name, 3, 1, rows, columns))
        is_date = [
            'RIGHT(B$4,5)="_date"',
            *(f'B$4="{name}"' for name in ("maturity", "io_until", "as_of", "notices_term")),
        ]
        highlight(sheet, table, f"OR({','.join(is_date)})", {"num_format": DATE})
        sheet.native.set_tab_color(_INPUT_TAB)
        sheet.native.set_row(3, None, book.format("heading"))
        sheet.native.freeze_panes(4, 2)
        sheet.native.fit_to_pages(1 + columns // 16, 0)
