"""The models workbook: the same trades under each rate model, and a sheet for each kind of model."""

from xlmbs.example_workbooks.kit import ONE, PERCENT, RATE, TEXT, THREE, TWO, WHOLE, Area, Book, Sheet, below
from xlmbs.example_workbooks.market import NOTICE, market_sheet

MODELS = {
    "hull_white": "Hull-White",
    "fitted_cir": "CIR, fitted",
    "cheyette": "Cheyette",
    "cheyette_smile": "Cheyette with smile",
    "general_hjm": "General HJM",
}
ON_A_LATTICE = "hull_white", "fitted_cir"
OFFSETS = range(-150, 151, 50)
STEPS = 6
SKEW_TENORS = "1Y", "5Y", "20Y"
SMILE = {-200: 74.6, -100: 73.0, -50: 73.3, 0: 74.3, 50: 75.9, 100: 78.2, 200: 84.0}
FORMS: list[list[object]] = [
    ["form", "sigma", "options"],
    ["constant", 0.0072, "step=3M"],
    ["exponential", 0.0085, "kappa=0.02"],
    ["linear_absolute", 0.008, "slope=-0.0001"],
    ["mercurio_moraleda", 0.007, "gamma=0.2; kappa=0.12"],
    ["proportional", 0.15, "shift=2%"],
    ["nearly_proportional", 0.16, "shift=2%; cap=4.5%"],
    ["linear_proportional", 0.18, "slope=-0.002; shift=2%"],
    ["dampened", 0.21, "kappa=0.04; shift=2%"],
    ["ritchken_sankarasubramanian", 0.042, "kappa=0.03; gamma=0.5; shift=2%"],
]
COLOURS = "#1F3864", "#D9772B", "#2E8B7A", "#B03A48", "#7A5EA8", "#8A8F98", "#3E8EDE", "#B59A1C", "#000000"
KEY_YEARS = 0.25, 1, 2, 5, 10, 20, 30  # of the part forward_vols


def build() -> bytes:
    book = Book("Rate models")
    _compare(book)
    _tree(book)
    _cir(book)
    _cheyette(book)
    _hjm(book)
    market_sheet(book)
    return book.finish()


def _sheet(book: Book, name: str, title: str, widths: list[float]) -> Sheet:
    return book.sheet(name, title, f"{NOTICE} The models' parameters are illustrative too.", widths)


def _vol(model: str, strike: str, options: str = "simulation") -> str:
    """A formula for the swaption's normal volatility in basis points."""
    trade = f"expiry,tenor,{strike}"
    return f"=10000*SWAPTION_VOL(curve,{trade},SWAPTION_PRICE({model},{trade},{options}))"


def _compare(book: Book) -> None:
    sheet = _sheet(book, "Compare", "The same trades under each model", [17, 16, 3, 20, *[14] * 7])
    sheet.text("B4", "Trades", "heading")
    sheet.field("B5", "Swaption expiry", "5Y", TEXT, "expiry")
    sheet.field("B6", "Swap tenor", "10Y", TEXT, "tenor")
    sheet.output("B7", "Forward swap rate", "=SWAP_RATE(curve,expiry,tenor)", RATE, "forward_rate")
    sheet.field("B8", "Cap maturity", "10Y", TEXT, "cap_maturity")
    sheet.field("B9", "Cap strike", 0.03, RATE, "cap_strike")
    sheet.field("B10", "Bond", "NYK 4 01Oct56", TEXT, "bond")
    sheet.field("B11", "OAS (bp)", 60, WHOLE, "oas")
    paths = sheet.field("B12", "paths", 4096, WHOLE)
    book.name("simulation", Area(sheet.name, paths.top, paths.left - 1, 1, 2))
    sheet.text("B14", "Parameters are on the other sheets.", "note")
    book.handle("probit", "=PROBIT_MODEL()", "The probit prepayment model")

    sheet.text("E4", "Prices per 100. The swaptions are payers at the money", "heading")
    labels = "Model", "Swaption", "Bermudan", "Cap", "Bond, Stanton", "Bond, probit"
    sheet.header("E5", labels, [TEXT, THREE])
    for row, (model, label) in enumerate(MODELS.items(), 6):
        sheet.values(f"E{row}", [[label, *["-"] * 5]], [TEXT, THREE])
        formulas = {
            "F": f'=SWAPTION_PRICE({model},expiry,tenor,"ATM",simulation)',
            "H": f"=CAP_PRICE({model},cap_maturity,cap_strike,simulation)",
            "J": f"=MBS_PRICE(bond,{model},probit,oas,simulation)",
        }
        if model in ON_A_LATTICE:
            formulas["G"] = f'=SWAPTION_PRICE({model},expiry,tenor,"ATM","exercise=bermudan")'
            formulas["I"] = f"=MBS_PRICE(bond,{model},STANTON_MODEL(),oas)"
        for column, formula in formulas.items():
            sheet.formula(f"{column}{row}", formula, THREE)
    sheet.text("E11", "Bermudans and Stanton's prepayment need one Gaussian factor or CIR.", "note")

    sheet.text("E13", "The swaption's normal volatility (bp) by strike", "heading")
    sheet.header("E14", ["From the money (bp)"])
    offsets = sheet.values("F14", [list(OFFSETS)], [WHOLE], style="input")
    series = []
    for row, (model, label) in enumerate(MODELS.items(), 15):
        sheet.values(f"E{row}", [[label]])
        formula = _vol(model, f"forward_rate+{offsets}/10000")
        series.append((label, sheet.table(f"F{row}", formula, (1, offsets.width), [ONE], header=False)))
    sheet.chart(
        "E21",
        "lines",
        "Each model's smile",
        offsets,
        series,
        ("Strike from the money (bp)", "Normal volatility (bp)"),
        (WHOLE, WHOLE),
        (865, 360),
        {"min": OFFSETS[0], "max": OFFSETS[-1]},
        {"crossing": "min", "min": 55},
    )


def _tree(book: Book) -> None:
    sheet = _sheet(
        book, "Tree", "Hull-White on a tree, a grid and a PDE", [14, *[10] * (STEPS + 1), 3, *[11] * 9]
    )
    sheet.field("B4", "kappa", 0.03, THREE, "kappa")
    sheet.field("B5", "sigma", 0.009, RATE, "sigma")
    sheet.field("B6", "Step", "1Y", TEXT, "tree_step")
    sheet.field("B7", "Method", "regular", TEXT, "tree_method", ["regular", "irregular"])
    book.handle("hull_white", "=HW_MODEL(curve,kappa,sigma)", "Hull-White")

    sheet.header("E4", ["Engine", "Bermudan", "Stanton", "Probit"], [TEXT, THREE])
    sheet.values("E5", [["grid"], ["tree"], ["pde"]])
    for row in range(5, 8):
        engine = f'"engine="&$E{row}'
        bermudan = f'=SWAPTION_PRICE(hull_white,expiry,tenor,"ATM",{engine}&"; exercise=bermudan")'
        sheet.formula(f"F{row}", bermudan, THREE)
        sheet.formula(f"G{row}", f"=MBS_PRICE(bond,hull_white,STANTON_MODEL(),oas,{engine})", THREE)
        sheet.formula(f"H{row}", f"=MBS_PRICE(bond,hull_white,probit,oas,{engine})", THREE)

    tree = f'=HW_TREE(hull_white,{STEPS},tree_step,"method="&tree_method&"; result='
    # Each table has room below it, as the irregular tree may be taller.
    for at, title, result, number in (
        ("B9", "Short rates, by node and years", "rates", "0.00%"),
        ("B28", "State prices", "state_prices", "0.0000"),
    ):
        sheet.text(at, title, "heading")
        table = sheet.table(below(at, 1), f'{tree}{result}")', (2 * STEPS + 2, STEPS + 2), [WHOLE, number])
        for column in range(1, table.width):  # the header holds years, not rates
            sheet.native.write_number(table.top, table.left + column, 0, book.format("header", TEXT, "right"))
    formats = [WHOLE, TWO, WHOLE, "0.00%", "0.0000", "0.0000", "0.0000", "0.0000", WHOLE]
    nodes = sheet.table("K23", f'{tree}nodes")', ((STEPS + 1) ** 2 + 1, 9), formats)
    sheet.native.print_area("A1:S46")
    series = [("Nodes", nodes.column(3, skip=1))]
    sheet.chart(
        "K4", "points", "The tree's nodes", nodes.column(1, skip=1), series, ("Years", "Short rate"),
        (TEXT, "0%"), (735, 360),
    )  # fmt: skip


def _cir(book: Book) -> None:
    sheet = _sheet(book, "CIR", "CIR and the original Stanton model", [19, 11, 3, 11, *[13] * 4])
    sheet.text("B4", "Fitted to the curve", "heading")
    fitted = [("kappa", 0.03), ("mean", 0.04), ("sigma", 0.0487), ("short_rate", 0.04)]
    cells = [sheet.field(f"B{row}", *each, "0.0000") for row, each in enumerate(fitted, 5)]
    book.handle("fitted_cir", f"=CIR_MODEL(curve,{','.join(map(str, cells))})", "CIR, fitted to the curve")

    sheet.text("B11", "Plain, as in Rode's figure 4", "heading")
    plain = [("kappa", 0.29368), ("mean", 0.07935), ("sigma", 0.11425), ("risk_price", -0.12165)]
    *parameters, risk = (sheet.field(f"B{row}", *each, "0.00000") for row, each in enumerate(plain, 12))
    coupon = sheet.field("B16", "Coupon, 30 years", 0.125, PERCENT)
    cost = sheet.field("B17", "Cost of prepaying", 0.24, PERCENT)
    baseline = sheet.field("B18", "Baseline intensity", 0, TWO)
    sheet.text("B19", "There is no delivery option.", "note")
    book.handle(
        "annuity", f'=MBS_BOND({coupon},DATE(YEAR(trade_date)+30,4,1),"notice_months=0")', "Figure 4's bond"
    )

    sheet.text("E4", "Price by short rate and intensity", "heading")
    sheet.header("E5", ["Short rate"], [WHOLE])
    intensities = sheet.values("F5", [[0, 0.3, 1, 10]], ['"intensity "General'], style="input")
    rates = sheet.values(
        "E6", [[rate / 100] for rate in (0, 2, 3, 4, 6, 8, 11, 15, 20)], ["0%"], style="input"
    )
    series = []
    for across, column in enumerate("FGHI"):
        intensity = intensities.cell(0, across)
        borrowers = f'STANTON_MODEL({intensity},1,1,"delivery=FALSE; cost="&{cost}&"; baseline="&{baseline})'
        for down in range(rates.height):
            terms = ",".join(map(str, [*parameters, rates.cell(down, 0)]))
            model = f'CIR_MODEL(trade_date,{terms},"risk_price="&{risk})'
            sheet.formula(f"{column}{6 + down}", f"=MBS_PRICE(annuity,{model},{borrowers})", TWO)
        series.append((intensity, Area(sheet.name, rates.top, intensity.left, rates.height)))
    sheet.chart(
        "E16", "lines", "Prices fall as the intensity rises", rates, series, ("Short rate", "Clean price"),
        ("0%", WHOLE), (720, 360), {"max": 0.2}, {"min": 60},
    )  # fmt: skip


def _cheyette(book: Book) -> None:
    sheet = _sheet(book, "Cheyette", "Cheyette, and a smile fitted to quotes", [16, 13, 13, 13, 3, 14, 10, 3])
    sheet.text("B4", "Forward rates at the skew tenors", "heading")
    sheet.header("B5", ["Tenor"])
    tenors = sheet.values("C5", [SKEW_TENORS], [WHOLE], style="input")
    sheet.text("B6", "Volatility")
    vols = sheet.values("C6", [[0.0082, 0.0079, 0.0063]], [RATE], style="input")
    sheet.text("B7", "Correlations")
    matrix = sheet.values("C7", [[1, 0.8, 0.55], [0.8, 1, 0.85], [0.55, 0.85, 1]], [TWO], style="input")
    book.handle("cheyette", f"=CHEYETTE_MODEL(curve,{tenors},{vols},{matrix})", "Gaussian Cheyette")

    sheet.text("B11", "The smile's fit", "heading")
    fit = {"tenors": "2Y, 10Y", "vol_reversion": 0.2, "paths": 16384}
    for row, (name, value) in enumerate(fit.items(), 12):
        sheet.field(f"B{row}", name, value)
    quotes = [["5Y", "10Y", offset, vol] for offset, vol in SMILE.items()]
    header = ["expiry", "tenor", "strike_offset (bp)", "vol (bp)"]
    smile = sheet.inputs("B17", [header, *quotes], [TEXT, TEXT, WHOLE, ONE], "smile_quotes")
    sheet.native.set_row(16, 30)
    book.handle(
        "cheyette_smile",
        f"=CHEYETTE_CALIBRATE(curve,swaption_vols,,smile_quotes,{Area(sheet.name, 11, 1, len(fit), 2)})",
        "Cheyette, fitted to the swaptions and the smile",
    )
    sheet.header("G17", ["Fitted (bp)"], [ONE])
    fitted = Area(sheet.name, smile.top + 1, 6, len(SMILE))
    for row in range(len(SMILE)):
        formula = f'=10000*INDEX(XLMBS_SHOW(cheyette_smile,"smile_quotes"),{row + 2},6)'
        sheet.formula(below("G18", row), formula, ONE)
    sheet.text("G11", "Fitted parameters", "heading")
    sheet.table("G12", '=XLMBS_SHOW(cheyette_smile,"smile")', (3, 2), [TEXT, THREE], header=False)
    series = [("Quoted", smile.column(3, skip=1)), ("Fitted", fitted)]
    sheet.chart(
        "J4", "lines", "Skew and volatility of volatility fit the smile", smile.column(2, skip=1), series,
        ("Strike from the money (bp)", "Normal volatility (bp)"), (WHOLE, WHOLE), (560, 440),
        {"min": min(SMILE), "max": max(SMILE)}, {"crossing": "min", "min": 70},
    )  # fmt: skip


def _hjm(book: Book) -> None:
    sheet = _sheet(book, "HJM", "The general HJM model", [29, 9, 33, 3, *[8] * 7, 3, *[8] * 7])
    sheet.text("B4", "Forms of volatility", "heading")
    forms = sheet.inputs("B5", FORMS, [TEXT, "0.00%", WHOLE])
    sheet.text("F4", "Today's forward rates: normal volatility by years of tenor", "heading")
    years = sheet.header("F5", KEY_YEARS, ["0.##"])
    series = []
    for row in range(1, forms.height):
        model = f"HJM_MODEL(curve,{','.join(str(forms.cell(row, column)) for column in range(3))})"
        for column in range(years.width):
            formula = f'=INDEX(XLMBS_SHOW({model},"forward_vols"),{column + 2},2)'
            sheet.formula(below("F5", row, column), formula, "0.00%")
        series.append((forms.cell(row, 0), Area(sheet.name, years.top + row, years.left, 1, years.width)))
    names = [str(row[0]) for row in FORMS[1:]]
    chosen = sheet.field("B16", "Form to price and simulate", "proportional", TEXT, choices=names)
    sheet.native.merge_range("C16:D16", "proportional", book.format("input"))
    terms = ",".join(f"VLOOKUP({chosen},{forms},{column},FALSE)" for column in (2, 3))
    book.handle(
        "general_hjm", f"=HJM_MODEL(curve,{chosen},{terms})", "The general HJM model in the chosen form"
    )
    sheet.chart(
        "B18", "lines", "Volatility by tenor", years, series, ("Years", "Normal volatility"), (WHOLE, "0.0%"),
        (620, 420), {"max": 30}, colours=COLOURS,
    )  # fmt: skip

    sheet.text("N4", "The 10Y zero rate in the chosen form: quantiles", "heading")
    formula = '=MODEL_PATHS(general_hjm,"0, 0.5, 1, 2, 3, 4, 6, 8, 10","10Y",simulation)'
    fan = sheet.table("N5", formula, (10, 7), [ONE, "0.00%"])
    bands = [(fan.cell(0, column), fan.column(column, skip=1)) for column in range(6, 1, -1)]
    sheet.chart(
        "H18", "lines", "The 10Y zero rate", fan.column(0, skip=1), bands, ("Years", ""), (WHOLE, "0%"),
        (690, 420), {"max": 10}, colours=("#A9BEDF", "#5B83C0", "#1F3864", "#5B83C0", "#A9BEDF"),
    )  # fmt: skip
