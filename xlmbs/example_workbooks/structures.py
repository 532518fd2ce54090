"""The structures workbook: a pass-through, its sequential CMO and its strips, at a speed and by Monte Carlo."""

from xlmbs.example_workbooks.kit import (
    AMOUNT,
    DATE,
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
)
from xlmbs.example_workbooks.market import NOTICE, market_sheet

MONTHS = 360
TRANCHES: list[list[object]] = [
    ["name", "balance", "coupon", "price"],
    ["A", 35e6, 0.035, 100.75],
    ["B", 25e6, 0.0375, 101.25],
    ["C", 25e6, 0.04, 102.0],
    ["D", 15e6, 0.04, 102.0],
]
SPEEDS = ("0% CPR", "100 PSA", "200 PSA", "400 PSA", "800 PSA", "20% CPR")
SHIFTS = range(-200, 201, 25)
YIELD_FIGURES = {
    "clean_price": THREE,
    "yield": RATE,
    "average_life": TWO,
    "modified_duration": TWO,
    "cashflow_convexity": ONE,
}
MODEL_FIGURES = {
    "clean_price": THREE,
    "oas": ONE,
    "average_life": TWO,
    "effective_duration": TWO,
    "effective_convexity": WHOLE,
    "standard_error": THREE,
}


def build() -> bytes:
    book = Book("Pass-throughs, sequential CMOs and strips")
    deal = book.sheet(
        "Deal", "A pool and its securities at a stated speed", NOTICE, [24, 13, 9, 9, 3, 22, *[18] * 5]
    )
    _inputs(deal)
    _tables(deal, "G", "speed", YIELD_FIGURES)
    _monte_carlo(book)
    _paydown(book, deal)
    market_sheet(book)
    return book.finish()


def _inputs(sheet: Sheet) -> None:
    sheet.text("B4", "The pool", "heading")
    sheet.field("B5", "Balance", 100e6, AMOUNT, "pool_balance")
    sheet.field("B6", "Net coupon", 0.04, RATE, "net_coupon")
    sheet.field("B7", "Gross coupon", 0.045, RATE, "gross_coupon")
    sheet.field("B8", "Months left", MONTHS, WHOLE, "months_left")
    sheet.field("B9", "Loan age (months)", 0, WHOLE, "loan_age")
    sheet.field("B10", "Actual delay (days)", 24, WHOLE, "delay")
    sheet.field("B11", "Speed", "200 PSA", TEXT, "speed")
    sheet.output("B12", "Settlement", "=trade_date", DATE)
    sheet.book.handle(
        "pool",
        '=PASSTHROUGH_POOL(net_coupon,months_left,"balance="&pool_balance&"; gross_coupon="&gross_coupon'
        '&"; age="&loan_age&"; delay="&delay)',
        "The pass-through",
    )
    sheet.text("B14", "Clean prices", "heading")
    sheet.field("B15", "Pass-through", 102.0, THREE, "pool_price")
    first = sheet.field("B16", "IO", 20.5, THREE)
    sheet.field("B17", "PO", 81.5, THREE)
    sheet.book.name("strip_prices", Area(sheet.name, first.top, first.left, 2))
    sheet.text("B19", "Tranches, in order of repayment", "heading")
    tranches = sheet.inputs("B20", TRANCHES, [TEXT, AMOUNT, RATE, THREE], "tranches")
    sheet.text("B25", "Excess interest, per 100 of the pool")
    sheet.values("E25", [[0.55]], [THREE], style="input")
    sheet.book.name("tranche_prices", Area(sheet.name, tranches.top + 1, tranches.left + 3, tranches.height))

    sheet.text("B27", "The pool at other speeds", "heading")
    sheet.header("B28", ["Speed", "Average life", "Yield"], [TEXT, TWO])
    speeds = sheet.values("B29", [[speed] for speed in SPEEDS], style="input")
    for row in range(speeds.top + 1, speeds.top + 1 + speeds.height):
        for column, figure, number in (("C", "average_life", TWO), ("D", "yield", RATE)):
            figures = f'PASSTHROUGH_FIGURES(pool,pool_price,B{row},model,"{figure}")'
            sheet.formula(f"{column}{row}", f"=INDEX({figures},2,1)", number)


def _tables(sheet: Sheet, column: str, prepayment: str, figures: dict[str, str]) -> Area:
    """The figures of the pool, the strips and the tranches, each with its problem below. Gives the pool's."""
    rest, formats = f'{prepayment},model,"name,{",".join(figures)}")', [TEXT, *figures.values()]
    tables, row = [], 4
    for start, height in (
        ("PASSTHROUGH_FIGURES(pool,pool_price", 2),
        ("STRIP_FIGURES(pool,strip_prices", 3),
        ("CMO_FIGURES(pool,tranches,tranche_prices", len(TRANCHES) + 1),
    ):
        tables.append(sheet.table(f"{column}{row}", f"={start},{rest}", (height, len(formats)), formats))
        sheet.formula(f"{column}{row + height}", f"=XLMBS_ERROR({tables[-1]})", style="note")
        row += height + 1
    return tables[0]


def _monte_carlo(book: Book) -> None:
    sheet = book.sheet(
        "OAS",
        "OAS and effective duration by Monte Carlo",
        f"{NOTICE} The models' parameters are illustrative too, not estimates.",
        [17, 13, 13, 3, 22, *[12] * 3, 18, 18, 15],
    )
    sheet.text("B4", "Monthly prepayment", "heading")
    sheet.header("B5", ["option", "value"], [TEXT, WHOLE])
    parameters = [
        ("turnover", 0.06, PERCENT, "CPR"),
        ("seasoning", 30, WHOLE, "months"),
        ("refinancing", 0.6, PERCENT, "CPR at most"),
        ("threshold", 100, WHOLE, "bp"),
        ("width", 30, WHOLE, "bp"),
        ("lag", 2, WHOLE, "months"),
        ("burnout", 0.5, TWO, "power"),
        ("mortgage_spread", 150, WHOLE, "bp"),
    ]
    for row, (name, value, number, unit) in enumerate(parameters, 6):
        sheet.field(f"B{row}", name, value, number)
        sheet.text(f"D{row}", f" {unit}", "note")
    book.handle(
        "prepayment", f"=MONTHLY_MODEL({Area(sheet.name, 5, 1, len(parameters), 2)})", "Monthly prepayment"
    )
    sheet.text("B15", "Hull-White", "heading")
    sheet.field("B16", "kappa", 0.03, THREE, "kappa")
    sheet.field("B17", "sigma", 0.0075, RATE, "sigma")
    book.handle("model", "=HW_MODEL(curve,kappa,sigma)", "Hull-White")
    oas = _tables(sheet, "F", "prepayment", MODEL_FIGURES).cell(1, 2)

    sheet.text("B19", "The pool's price at constant OAS", "heading")
    labels = sheet.header("B20", ["Shift (bp)", "Monthly model", "Stated speed"], [WHOLE])
    shifts = sheet.values("B21", [[shift] for shift in SHIFTS], [WHOLE], style="input")
    fixed = 'INDEX(PASSTHROUGH_FIGURES(pool,pool_price,speed,model,"oas"),2,1)'
    series = []
    for at, (column, spread, prepayment) in enumerate((("C", oas, "prepayment"), ("D", fixed, "speed")), 1):
        for row in range(shifts.top + 1, shifts.top + 1 + shifts.height):
            moved = f"MODEL_WITH_CURVE(model,CURVE_SHIFT(curve,$B{row}))"
            figures = (
                f'PASSTHROUGH_FIGURES(pool,{spread}&"bp",{prepayment},{moved},"clean_price","price=oas")'
            )
            sheet.formula(f"{column}{row}", f"=INDEX({figures},2,1)", TWO)
        series.append((labels.cell(0, at), Area(sheet.name, shifts.top, shifts.left + at, shifts.height)))
    sheet.chart(
        "F19",
        "lines",
        "Price compression: refinancing caps the premium pool's price",
        shifts,
        series,
        ("Shift of the curve (bp)", "Clean price"),
        (WHOLE, WHOLE),
        (790, 380),
        {"min": SHIFTS[0], "max": SHIFTS[-1]},
        {"min": 85, "crossing": "min"},
    )


def _paydown(book: Book, deal: Sheet) -> None:
    count = len(TRANCHES) - 1
    width = 2 + 3 * (count + 1) + 1
    sheet = book.sheet(
        "Cash flows", "The CMO month by month, at the stated speed", NOTICE, [7, *[16] * width]
    )
    formula = "=CMO_CASHFLOWS(pool,tranches,speed,model)"
    flows = sheet.table("B4", formula, (MONTHS + 1, width), [WHOLE, DATE, AMOUNT], "cmo_flows")
    sheet.native.freeze_panes(4, 3)
    sheet.native.fit_to_pages(1, 0)
    sheet.native.repeat_rows(3)
    series = [
        (Area(deal.name, 20 + tranche, 1), flows.column(width - 1 - count + tranche, skip=1))
        for tranche in reversed(range(count))
    ]
    deal.chart(
        "G19",
        "area",
        "Paydown by tranche",
        flows.column(1, skip=1),
        series,
        ("", "Outstanding (millions)"),
        ("yyyy", "0,,"),
        (810, 340),
        {"date_axis": True, "major_unit": 2, "major_unit_type": "years"},
    )
