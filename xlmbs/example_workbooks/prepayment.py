"""The prepayment workbook: models fitted to a simulated history, their predictions and back-test, and burn-out."""

from xlmbs.example_workbooks import simulated_history as simulated
from xlmbs.example_workbooks.kit import (
    AMOUNT,
    DATE,
    FOUR,
    ONE,
    PALETTE,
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
from xlmbs.example_workbooks.market import market_sheet
from xlmbs.fitting.prepayment.gain_fit import PRIOR
from xlmbs.prepayment.probit import PUBLISHED, VARIABLES

NOTICE = "The history is simulated: no bond has prepaid like this. Blue on yellow is an input."
SHARE = "0.00%"
TERMS = len(simulated.TERMS)
PRICED = simulated.BONDS[::3]
GAINS = [gain / 100 for gain in range(-15, 16)]
COSTS = (0, 1, 2, 3, 4, 6, 8, 10, 12, 14, 16, 18, 20, 25, 30)  # percent
MEASURES = (("MSE", "mse", "0.00000"), ("R-squared", "r_squared", FOUR), ("AIC", "aic", AMOUNT))
YEARS = {"date_axis": True, "major_unit": 1, "major_unit_type": "years"}

_ADVICE = (
    "Gain model: for Danish bonds today. It alone forecasts real prepayments better than",
    "    repeating the last term. GAIN_MODEL() has our estimates, so you need no history.",
    "Stanton: to follow Rode's thesis, or for borrowers who refinance on the swap curve.",
    "    It is what a blank prepayment means under a one-factor model.",
    "Probit: to follow Fagerfjäll and Hu, or to try variables of your own on a long history.",
    "    It is what a blank prepayment means under several factors.",
)
_DATA = "history,curves,"  # the third argument, bonds, is not needed with market names
_VOLATILITY = '"kappa="&kappa&"; sigma="&sigma'


def build() -> bytes:
    data, book = simulated.simulate(), Book("Prepayment models fitted to a simulated history")
    _gain(book)
    fits = book.sheet("Fits", "Prepayment models fitted to the history", NOTICE, [22, *[12, 9] * 4, 3, 52])
    _probits(fits)
    _stanton(fits)
    charts = book.sheet(
        "Predictions", "Predicted against actual, and the S-curve", NOTICE, [22, 19, *[11] * 14]
    )
    _backtest(book)
    _costs(book)
    _prices(book)
    _predictions(charts, *_by_term(book, len(data.history)))
    _history(book, data)
    _curves(book, data)
    market_sheet(book)
    return book.finish()


def _shown(handle: str, part: str, row: str, column: int = 2) -> str:
    """One figure of a handle's table, by the name of its row."""
    return f'VLOOKUP({row},XLMBS_SHOW({handle},"{part}"),{column},FALSE)'


def _problem(sheet: Sheet, at: str, source: object) -> None:
    sheet.formula(at, f"=XLMBS_ERROR({source})", style="note")


def _gain(book: Book) -> None:
    sheet = book.sheet(
        "Gain model",
        "The required gain model, and when to choose which",
        NOTICE,
        [22, 18, 11, 11, 19, 3, *[11] * 8],
    )
    book.handle("gain", f"=GAIN_FIT({_DATA})", "The gain model, fitted")
    sheet.text("B4", "Fitted to the history, with 95% intervals", "heading")
    count = 4 * len(PRIOR.groups) + 2
    sheet.table("B5", '=XLMBS_SHOW(gain,"estimates")', (count + 1, 5), [TEXT, THREE, THREE, THREE, TEXT])
    for row, (label, name, number) in enumerate(MEASURES, count + 7):
        sheet.output(f"B{row}", label, "=" + _shown("gain", "fit", f'"{name}"'), number)
    sheet.values(f"B{count + 10}", [["Warnings"]])
    sheet.formula(f"C{count + 10}", '=TEXTJOIN("; ",TRUE,XLMBS_SHOW(gain,"warnings"))')
    _problem(sheet, f"B{count + 11}", "gain")

    sheet.text("H4", "Which model?", "heading")
    for row, line in enumerate(_ADVICE, 5):
        sheet.text(f"H{row}", line)
    sheet.text(f"B{count + 13}", "One bond, term by term", "heading")
    sheet.field(f"B{count + 14}", "Bond", simulated.BONDS[0], TEXT, "gain_bond", simulated.BONDS)
    formula = f'=INDEX(PREPAY_PREDICT({_DATA},gain,"bond="&gain_bond),0,{{}})'
    terms, actual, forecast = (
        sheet.table(f"{column}{count + 15}", formula.format(at), (TERMS, 1), [number])
        for column, at, number in (("B", 2, DATE), ("C", 3, SHARE), ("D", 4, SHARE))
    )
    sheet.chart(
        "H13", "line", "Each term's prepayment, and its forecast a term ahead", terms.column(0, 1),
        [("Actual", actual.column(0, 1)), ("Gain model", forecast.column(0, 1))],
        ("", ""), ("yyyy", "0%"), (650, 290), YEARS,
    )  # fmt: skip


def _probits(sheet: Sheet) -> None:
    sheet.text("B4", "Probit models, with t-ratios clustered by bond", "heading")
    names = [name for name, _ in PUBLISHED["D"]]
    sheet.header(
        "B5", ["Variable", *(label for model in PUBLISHED for label in (model, "t-ratio"))], [TEXT, TWO]
    )
    sheet.values("B6", [[name] for name in names])
    sheet.values("B16", [[label, *[None] * 8] for label, _, _ in MEASURES])
    for row, name in enumerate(names, 6):
        sheet.text(f"L{row}", VARIABLES[name] * (name != "constant"), "note")
    for model, values, ratios in zip(PUBLISHED, "CEGI", "DFHJ", strict=True):
        handle = f"probit_{model.lower()}"
        sheet.book.handle(
            handle, f"=PROBIT_FIT({_DATA},Fits!${values}$5)", f"The probit with model {model}'s variables"
        )
        sheet.values(f"{values}5", [[model]], [TWO], style="input")
        for row in range(6, 6 + len(names)):
            for column, at, number in ((values, 2, FOUR), (ratios, 3, ONE)):
                sheet.formula(
                    f"{column}{row}", f'=IFNA({_shown(handle, "coefficients", f"$B{row}", at)},"")', number
                )
        for row, (_, name, number) in enumerate(MEASURES, 16):
            sheet.formula(f"{values}{row}", "=" + _shown(handle, "fit", f'"{name}"'), number)
    sheet.text("L5", "A letter stands for its variables; add any below as in: B, io", "note")
    _problem(sheet, "B19", "C16:J16")


def _stanton(sheet: Sheet) -> None:
    sheet.text("B20", "Stanton's model, with 95% intervals from resampling the pools", "heading")
    sheet.book.handle("stanton", f"=STANTON_FIT({_DATA},{_VOLATILITY})", "Stanton's model, fitted")
    sheet.header("B21", ["Parameter", "Estimate", "Lower", "Upper", "True"], [TEXT, TWO])
    mean = simulated.ALPHA / (simulated.ALPHA + simulated.BETA)
    truth = {
        "intensity": simulated.INTENSITY,
        "alpha": simulated.ALPHA,
        "beta": simulated.BETA,
        "mean_cost": mean,
    }
    for row, (name, value) in enumerate(truth.items(), 22):
        number = SHARE if name == "mean_cost" else THREE
        sheet.values(f"B{row}", [[name, None, None, None, value]], [TEXT, number])
        for at, column in enumerate("CDE", 2):
            sheet.formula(f"{column}{row}", "=" + _shown("stanton", "estimates", f"$B{row}", at), number)
        sheet.formula(f"G{row}", "=" + _shown("stanton", "estimates", f"$B{row}", 5), style="note")
    for row, (label, name, number) in enumerate(MEASURES, 26):
        sheet.values(f"B{row}", [[label]])
        sheet.formula(f"C{row}", "=" + _shown("stanton", "fit", f'"{name}"'), number)
    _problem(sheet, "B29", "stanton")
    sheet.text("L22", "True: what the simulated borrowers follow, so this", "note")
    sheet.text("L23", "model has an edge here that real data will not give it.", "note")
    sheet.text("B30", "Hull-White, for the critical costs and the prices", "heading")
    sheet.field("B31", "kappa", simulated.KAPPA, THREE, "kappa")
    sheet.field("B32", "sigma", simulated.SIGMA, RATE, "sigma")


def _history(book: Book, data: simulated.Simulated) -> None:
    # Excel keeps the sheet name History for itself.
    sheet = book.sheet("Prepayments", "The simulated history", NOTICE, [20, 11, 12, 14, 3, *[11] * 8])
    sheet.text("B4", "Outstanding in millions, before the term", "heading")
    sheet.inputs("B5", data.history, [TEXT, DATE, "#,##0.0", SHARE], "history")
    sheet.text("G4", "For your own history, point the names history and curves at your tables.", "note")
    _long(sheet)


def _long(sheet: Sheet) -> None:
    sheet.native.freeze_panes(5, 0)
    sheet.native.fit_to_pages(1, 0)
    sheet.native.repeat_rows(4)


def _by_term(book: Book, rows: int) -> tuple[Area, Area]:
    """Gives the predictions of the probit and of Stanton's model."""
    widths = [19, 11, 14, 10, 9, 11, 11, 19, 10, 3, 19, 11, 14, 10, 12]
    sheet = book.sheet(
        "By term", "Each term's variables and prediction, as of its notice date", NOTICE, widths
    )
    sheet.text("B4", "Probit B", "heading")
    formats = [TEXT, DATE, SHARE, SHARE, SHARE, SHARE, THREE, SHARE, TWO]
    probit = sheet.table("B5", f"=PREPAY_PREDICT({_DATA},probit_b)", (rows, 9), formats)
    sheet.text("L4", "Stanton", "heading")
    stanton = sheet.table("L5", f"=PREPAY_PREDICT({_DATA},stanton,{_VOLATILITY})", (rows, 5), formats)
    _long(sheet)
    return probit, stanton


def _curves(book: Book, data: simulated.Simulated) -> None:
    sheet = book.sheet("Curves", "The simulated curves", NOTICE, [11, 9, 9, 9, 12, 3, *[11] * 9])
    sheet.text("B4", "Continuous zero rates, and the spread in bp", "heading")
    curves = sheet.inputs("B5", data.curves, [DATE, SHARE, SHARE, SHARE, WHOLE], "curves")
    series = [(curves.cell(0, at), curves.column(at, 1)) for at in (1, 2, 3)]
    sheet.chart(
        "H5", "line", "Zero rates", curves.column(0, 1), series, ("", ""), ("yyyy", "0%"), x_axis=YEARS
    )


def _predictions(sheet: Sheet, probit: Area, stanton: Area) -> None:
    actual = probit.column(2, 1)
    series = [("Probit B", probit.column(3, 1)), ("Stanton", stanton.column(3, 1))]
    limits: dict[str, object] = {"min": 0}
    scatter = sheet.chart(
        "F4", "points", "Predicted against actual, every bond and term", actual, series,
        ("Actual share prepaid", "Predicted"), ("0%", "0%"), (490, 400), limits, limits,
    )  # fmt: skip
    grey = {"line": {"color": PALETTE[5], "width": 1}, "marker": {"type": "none"}}

    sheet.text("B4", "The S-curve of probit B", "heading")
    sheet.field("B5", "Average prepayment", 0.02, PERCENT, "s_average")
    sheet.field("B6", "Years left", 27, WHOLE, "s_years")
    sheet.header("B7", ["Gain, by pool factor"], [TWO])
    factors = sheet.values("C7", [[1.0, 0.5]], ['"factor "0.0'], style="input")
    gains = sheet.values("B8", [[gain] for gain in GAINS], ["0%"], style="input")
    lines = []
    for at, column in enumerate("CD"):
        formula = f"=PREPAY_PROBIT({gains},{factors.cell(0, at)},s_average,s_years,probit_b)"
        lines.append(
            (
                factors.cell(0, at),
                sheet.table(f"{column}8", formula, (len(GAINS), 1), [PERCENT], header=False),
            )
        )
    scatter.add_series({"name": "Equal", "categories": f"={actual}", "values": f"={actual}", **grey})
    sheet.chart(
        "L4", "lines", "The S-curve, held flat beyond the history's gains", gains, lines,
        ("Refinancing gain", "Share prepaid in a term"), ("0%", "0%"), (490, 400),
        {"min": GAINS[0], "max": GAINS[-1], "crossing": "min"}, {"min": 0},
    )  # fmt: skip
    sheet.chart(
        "F25", "points", "Actual prepayments against the gain", probit.column(4, 1), [("Actual", actual)],
        ("Refinancing gain", "Share prepaid in a term"), ("0%", "0%"), (980, 290), {"crossing": "min"}, {"min": 0},
    )  # fmt: skip


def _backtest(book: Book) -> None:
    widths = [19, 12, *[10] * 4, 11, 3, 19, 12, *[10] * 4, 11]
    sheet = book.sheet("Back-test", "Fitted up to a date, and predicting after it", NOTICE, widths)
    sheet.field("B4", "Model", "gain", TEXT, "test_model", ["gain", "probit", "stanton", "boosted"])
    split = sheet.field("B5", "Last term fitted", simulated.TERMS[TERMS // 2 + 2], DATE)
    sheet.text("D4", " Boosted needs the extra boost.", "note")
    options = f'"model="&test_model&IF(test_model="stanton","; "&{_VOLATILITY},"")'
    book.handle("backtest", f"=PREPAY_BACKTEST({_DATA},{split},{options})", "The back-test and its model")
    _problem(sheet, "B6", "backtest")
    sheet.header("B7", ["", "Model", "Naive", "In sample"], [TEXT, TWO])
    measures = {"observations": WHOLE, "rmse": SHARE, "mae": SHARE, "bias": SHARE, "r_squared": THREE}
    for row, (name, number) in enumerate(measures.items(), 8):
        sheet.values(f"B{row}", [[name]])
        for at, column in enumerate("CDE", 2):
            sheet.formula(f"{column}{row}", "=" + _shown("backtest", "backtest", f"$B{row}", at), number)
    verdict = _shown("backtest", "backtest", '"verdict"')
    sheet.formula("B13", f'="The model is "&{verdict}&", which is the naive forecast."', style="note")
    sheet.text("B14", "The simulated borrowers follow Stanton's model: choose", "note")
    sheet.text("B15", "stanton above to see the back-test of a model that is right.", "note")
    formats = [TEXT, WHOLE, SHARE]
    terms = sheet.table("B19", '=XLMBS_SHOW(backtest,"by_term")', (TERMS - TERMS // 2 - 2, 7), formats)
    sheet.table("J19", '=XLMBS_SHOW(backtest,"by_bond")', (len(simulated.BONDS) + 1, 7), formats)
    series = [(terms.cell(0, at), terms.column(at, 1)) for at in (2, 3, 4)]
    sheet.chart(
        "G3", "line", "The mean share prepaid after the split", terms.column(0, 1), series, ("", ""), (TEXT, "0%"),
        (810, 305), {"interval_unit": 2, "text_axis": True}, colours=(PALETTE[0], PALETTE[1], PALETTE[5]),
    )  # fmt: skip


def _costs(book: Book) -> None:
    widths = [19, 19, 14, *[11] * 6, 3, 8, 10, *[12] * 4]
    sheet = book.sheet("Costs", "Burn-out: the costs of the borrowers who are left", NOTICE, widths)
    sheet.field("B4", "Bond", simulated.BONDS[0], TEXT, "cost_bond", simulated.BONDS)
    call = f'STANTON_COSTS({_DATA},stanton,{_VOLATILITY}&"; bond="&cost_bond&'
    terms = sheet.table("B6", f'={call}"; result=terms")', (TERMS, 9), [TEXT, DATE, SHARE])
    _problem(sheet, "B5", terms)

    sheet.text("L4", "The share of the debt with a cost below each level", "heading")
    own = terms.column(1, 1)  # the chosen bond's terms: a fixed date may precede a young series
    for quarter, column in enumerate("NOPQ", 1):
        sheet.formula(f"{column}5", f"=INDEX({own},ROUNDUP(COUNT({own})*{quarter}/4,0))", DATE)
    days = Area(sheet.name, 4, 13, 1, 4)
    listed = ", ".join(f"{cost}%" for cost in COSTS)
    found = [f'{call}"; costs={listed}; date="&{days.cell(0, at)})' for at in range(days.width)]
    first = sheet.table("L6", f"={found[0]}", (len(COSTS) + 1, 3), [PERCENT])
    columns = [first.column(2)] + [
        sheet.table(f"{column}6", f"=INDEX({table},0,3)", (first.height, 1), [PERCENT])
        for column, table in zip("OPQ", found[1:], strict=True)
    ]
    sheet.native.set_row(5, 30)
    series: list[tuple[str | Area, Area]] = [("New pool", first.column(1, 1))]
    series += [(days.cell(0, at), column.column(0, 1)) for at, column in enumerate(columns)]
    sheet.chart(
        "L23", "lines", "The distribution of costs over time", first.column(0, 1), series,
        ("Cost", "Share of the debt below it"), ("0%", "0%"), (560, 290), {"min": 0, "max": COSTS[-1] / 100},
        {"min": 0, "max": 1},
    )  # fmt: skip
    labels = {4: "Critical cost", 6: "10% below", 7: "Median", 8: "90% below"}
    sheet.chart(
        "L38", "line", "Those below the critical cost leave, so costs rise", terms.column(1, 1),
        [(label, terms.column(at, 1)) for at, label in labels.items()], ("", ""), ("yyyy", "0%"), (560, 270), YEARS,
    )  # fmt: skip


def _prices(book: Book) -> None:
    sheet = book.sheet(
        "Prices", "Clean prices under the fitted models", NOTICE, [20, 12, *[19] * 5, 3, 30, 30]
    )
    sheet.field("B4", "OAS (bp)", 30, WHOLE, "spread")
    book.handle("model", "=HW_MODEL(curve,kappa,sigma)", "Hull-White on today's curve")
    count = len(PRICED)
    labels = [
        "Pool factor",
        "Stanton, fitted",
        "As a new pool",
        "Probit B, fitted",
        "Probit B, published",
        "Gain model, fitted",
    ]
    sheet.header("B6", ["Bond", *labels], [TEXT, TWO])
    sheet.header("J6", ["With Stanton's burn-out", "With the gain model's"])
    formula = f'=STANTON_COSTS({_DATA},stanton,{_VOLATILITY}&"; result=bonds; date="&trade_date&"; bond="&'
    pools, grouped = (Area(sheet.name, 6, column, count) for column in (9, 10))
    names = sheet.values("B7", [[name] for name in PRICED], style="input")
    for row in range(7, 7 + count):
        sheet.formula(f"J{row}", f"{formula}B{row})", style="handle")
        sheet.formula(
            f"K{row}", f'=GAIN_BONDS({_DATA},gain,"date="&trade_date&"; bond="&B{row})', style="handle"
        )
        sheet.formula(f"C{row}", "=" + _shown(f"J{row}", "terms", '"pool_factor"'), THREE)
    for column, bonds, prepayment in (
        ("D", pools, "stanton"),
        ("E", names, "stanton"),
        ("F", pools, "probit_b"),
        ("G", pools, "PROBIT_MODEL()"),
        ("H", grouped, "gain"),
    ):
        sheet.table(
            f"{column}7", f"=MBS_PRICE({bonds},model,{prepayment},spread)", (count, 1), [TWO], header=False
        )
    _problem(sheet, f"B{7 + count}", f"C7:H{6 + count}")
    sheet.text(
        f"B{8 + count}", "Only the column As a new pool ignores what the bond has prepaid so far.", "note"
    )
    sheet.text(
        f"B{9 + count}",
        "The fitted probit holds each variable within the range that the history covered.",
        "note",
    )
    sheet.native.print_area(0, 0, 8 + count, 7)  # else a handle's whole length counts
