"""The trader workbook: from market quotes to the price and risk of a list of bonds."""

from xlmbs.example_workbooks import trader_risk
from xlmbs.example_workbooks.kit import AMOUNT, DATE, FOUR, ONE, PERCENT, TEXT, THREE, TWO, WHOLE, Area, Book
from xlmbs.example_workbooks.market import NOTICE, illustrative, market_sheet

FIGURES = ("oas", "bpv", "convexity", "duration", "accrued")
SHIFTS = range(-200, 251, 50)


def build() -> bytes:
    book = Book("Danish callable mortgage bonds")
    bonds = _bond_list(book)
    trader_risk.one_bond(book, bonds)
    trader_risk.portfolio(book, bonds)
    trader_risk.horizon(book, bonds)
    _, vols = market_sheet(book)
    _calibration(book, vols)
    return book.finish()


def _bond_list(book: Book) -> Area:
    sheet = book.sheet(
        "Bonds", "Callable bonds: prices and key figures", NOTICE, [22, 11, 10, 20, 9, 13, *[10] * 5]
    )
    sheet.output("B4", "Trade date", "=trade_date", DATE)
    bonds = sheet.inputs(
        "B6", illustrative("bonds"), [TEXT, TWO, WHOLE, PERCENT, TWO, AMOUNT], "bonds", spare=2
    )
    book.name("prices", bonds.column(4))
    formula = f'=MBS_FIGURES(bonds,prices,model,prepayment,"{",".join(FIGURES)}")'
    sheet.table("H6", formula, (bonds.height, len(FIGURES)), [ONE, TWO, TWO, TWO, THREE], "figures")
    sheet.formula("B17", "=XLMBS_ERROR(figures)", style="note")

    sheet.text("B18", "Clean price at constant OAS when the curve shifts (bp)", "heading")
    names = sheet.table("B19", f'={bonds.column(0)}&""', (bonds.height, 1), [TEXT])
    formula = f"=MBS_SCENARIOS(bonds,prices,model,prepayment,{{{','.join(map(str, SHIFTS))}}})"
    prices = sheet.table("C19", formula, (bonds.height, len(SHIFTS)), [WHOLE, TWO], by_row=True)
    sheet.chart(
        "N6",
        "lines",
        "Price against rate shift",
        prices.row(0),
        [(names.cell(row, 0), prices.row(row)) for row in (1, 2, 4, 6, 8)],
        ("Shift (bp)", "Clean price"),
        (WHOLE, WHOLE),
        (520, 480),
        {"min": SHIFTS[0], "max": SHIFTS[-1], "major_unit": 50},
        {"min": 60, "max": 110},
    )
    return bonds


def _calibration(book: Book, vols: Area) -> None:
    sheet = book.sheet("Calibration", "Rate and prepayment models", NOTICE, [30, 12, 3, 9, *[8] * 7])
    sheet.text("B4", "Hull-White, fitted to the swaptions", "heading")
    sheet.field("B5", "Fixed kappa (blank: fit it)", None, FOUR, "fixed_kappa")
    book.handle(
        "model",
        '=HW_CALIBRATE(curve,swaption_vols,"kappa="&fixed_kappa)',
        "Hull-White, fitted to the swaptions",
    )
    parameters, fit = 'XLMBS_SHOW(model,"parameters")', 'XLMBS_SHOW(model,"fit")'
    sheet.output("B6", "Mean reversion, kappa", f"=INDEX({parameters},1,2)", FOUR)
    sheet.output("B7", "Volatility, sigma (bp)", f"=10000*INDEX({parameters},2,2)", ONE)
    sheet.output("B8", "Root-mean-square error (bp)", f"=INDEX({fit},2,2)", ONE)
    sheet.output("B9", "Largest error (bp)", f"=INDEX({fit},3,2)", ONE)

    sheet.text("B11", "Prepayment: the gain model", "heading")
    sheet.field("B12", "Refinancing spread (bp)", 132, ONE, "refinancing")
    sheet.text("B13", "A new mortgage's rate over swaps.", "note")
    book.handle("prepayment", "=GAIN_MODEL(refinancing)", "The gain model of prepayment")

    sheet.text("E4", "Model less market, normal volatility in bp", "heading")
    errors = sheet.table("E5", '=XLMBS_SHOW(model,"errors")', (vols.height, vols.width), [TEXT, ONE])
    sheet.heat(Area(sheet.name, errors.top + 1, errors.left + 1, errors.height - 1, errors.width - 1), 10)
