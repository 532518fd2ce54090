"""The calibration workbook: the factor HJM model against the market, and against Hull-White."""

from xlmbs.example_workbooks.kit import ONE, PERCENT, TEXT, THREE, TWO, WHOLE, Area, Book, below
from xlmbs.example_workbooks.market import NOTICE, illustrative, market_sheet

BP_VOL, LEVEL = "0.000%", "0.00%"
FAN_YEARS = (0.25, 0.5, 1, 2, 3, 4, 5, 7, 10, 15, 20, 25, 30)
SCALES = (0.9, 1.0, 1.1)


def build() -> bytes:
    book = Book("Factor HJM calibration")
    quotes = illustrative("swaptions")
    _fit(book, len(quotes), len(quotes[0]))
    _fans(book)
    _bonds(book)
    market_sheet(book)
    book.handle(
        "factor_model",
        '=FHJM_CALIBRATE(curve,swaption_vols,"","shrinkage="&shrinkage)',
        "Six factors: a background job",
    )
    book.handle(
        "hull_white", "=HW_CALIBRATE(curve,swaption_vols)", "One factor, fitted to the same swaptions"
    )
    sigma, decays, scales = (f'XLMBS_SHOW(factor_model,"{part}")' for part in ("sigma", "decays", "scales"))
    for name in ("lower", "higher"):
        book.handle(
            f"{name}_model",
            f"=FHJM_MODEL(curve,{name}_scale*{sigma},{decays},{scales})",
            f"With a {name} sigma",
        )
    book.handle("probit", '=PROBIT_MODEL("B","refi_spread="&refi_spread)', "The probit prepayment model")
    return book.finish()


def _fit(book: Book, height: int, width: int) -> None:
    sheet = book.sheet("Fit", "Factor HJM against the market", NOTICE, [24, *[8] * 7, 2, 9, *[8] * 7])
    sheet.field("B4", "Shrinkage", 1, ONE, "shrinkage")
    for row, (label, model) in enumerate([("Six factors", "factor_model"), ("Hull-White", "hull_white")], 5):
        sheet.output(f"B{row}", f"{label}: rms error (bp)", f'=INDEX(XLMBS_SHOW({model},"fit"),2,2)', TWO)
    sheet.formula("D4", "=XLMBS_ERROR(factor_model)", style="note")

    def matrix(at: str, title: str, formula: str, number: str) -> Area:
        sheet.text(at, title, "heading")
        return sheet.table(below(at, 1), formula, (height, width), [TEXT, number])

    market = matrix("B8", "Market: normal volatility in bp, expiry by tenor", "=swaption_vols", ONE)
    vols = 'XLMBS_SHOW(factor_model,"model_vols")'
    fitted = matrix("K8", "Six factors: normal volatility in bp", f"=IFERROR(10000*{vols},{vols})", ONE)
    for at, label, model in [("B20", "Six factors", "factor_model"), ("K20", "Hull-White", "hull_white")]:
        errors = matrix(at, f"{label} less market (bp)", f'=XLMBS_SHOW({model},"errors")', ONE)
        sheet.heat(Area(sheet.name, errors.top + 1, errors.left + 1, height - 1, width - 1), 8)
    sheet.text("B32", "Correlations of forward rates", "heading")
    sheet.table("B33", '=XLMBS_SHOW(factor_model,"correlations")', (8, 8), [TEXT, TWO])
    sheet.text("K32", "Volatilities of forward rates, first period", "heading")
    forwards = sheet.table("K33", '=XLMBS_SHOW(factor_model,"forward_vols")', (8, 2), [TEXT, BP_VOL])
    series = [
        (f"{source} {tenor}", table.column(column, 1))
        for tenor, column in (("2Y", 2), ("20Y", 6))
        for source, table in (("Market", market), ("Model", fitted))
    ]
    sheet.chart(
        "T8", "line", "Model against market, for two tenors", market.column(0, 1), series, ("Expiry", "bp"),
        (TEXT, WHOLE), (460, 330), y_axis={"min": 50}, colours=("#1F3864", "#8FB4E3", "#B5541A", "#F2B98A"),
    )  # fmt: skip
    sheet.chart(
        "T26", "line", "Volatility of forward rates", forwards.column(0, 1), [("vol", forwards.column(1, 1))],
        ("Tenor", ""), (TEXT, LEVEL), (460, 290), y_axis={"min": 0},
    )  # fmt: skip


def _fans(book: Book) -> None:
    sheet = book.sheet("Fans", "Simulated zero rates under six factors", NOTICE, [*[9] * 7, 3, *[9] * 7])
    years = "{" + ",".join(map(str, FAN_YEARS)) + "}"
    for at, tenor in (("B4", "3M"), ("J4", "10Y")):
        chosen = sheet.field(at, "Tenor", tenor)
        fan = sheet.table(
            below(at, 2),
            f"=MODEL_PATHS(factor_model,{years},{chosen})",
            (len(FAN_YEARS) + 1, 7),
            [TWO, LEVEL],
        )
        sheet.chart(
            below(at, 17), "lines", "Risk-neutral quantiles", fan.column(0, 1),
            [(fan.cell(0, column), fan.column(column, 1)) for column in range(2, 7)], ("Years", ""), (WHOLE, "0%"),
            (475, 330), {"max": 30}, colours=("#B7CCE8", "#6C9BD2", "#1F3864", "#6C9BD2", "#B7CCE8"),
        )  # fmt: skip


def _bonds(book: Book) -> None:
    sheet = book.sheet(
        "Bonds",
        "The same bonds under both models",
        NOTICE,
        [24, 11, 10, 20, 9, 2, *[10] * 3, 2, *[10] * 3, 14],
    )
    sheet.field("B4", "Refinancing spread (bp)", 100, WHOLE, "refi_spread")
    bonds = sheet.inputs(
        "B7", [row[:5] for row in illustrative("bonds")], [TEXT, TWO, WHOLE, PERCENT, TWO], "bonds"
    )
    book.name("prices", bonds.column(4))
    sheet.text("H6", "Hull-White with Stanton", "heading")
    formula = '=MBS_FIGURES(bonds,prices,hull_white,"","oas,bpv,convexity")'
    stanton = sheet.table("H7", formula, (bonds.height, 3), [ONE, TWO])
    sheet.text("L6", "Six factors with the probit", "heading")
    formula = '=MBS_FIGURES(bonds,prices,factor_model,probit,"oas,bpv,convexity,standard_error")'
    probit = sheet.table("L7", formula, (bonds.height, 4), [ONE, TWO, TWO, THREE])
    sheet.formula("B16", f"=XLMBS_ERROR({probit})", style="note")

    sheet.text("B18", "Six factors: price at that OAS when sigma is scaled", "heading")
    sheet.header("B19", ["Scale"])
    sheet.table("B20", f"={bonds.column(0, 1)}", (bonds.height - 1, 1), [TEXT], header=False)
    for column, name, scale in zip("CDE", ("lower", "factor", "higher"), SCALES, strict=True):
        changeable = name != "factor"
        sheet.values(
            f"{column}19", [[scale]], [ONE], f"{name}_scale" * changeable, "input" if changeable else "header"
        )
        formula = f"=MBS_PRICE(bonds,{name}_model,probit,{probit.column(0)})"
        sheet.table(f"{column}20", formula, (bonds.height - 1, 1), [TWO], header=False)
    sheet.chart(
        "H18", "column", "OAS", bonds.column(0, 1),
        [("Stanton", stanton.column(0, 1)), ("Probit", probit.column(0, 1))], ("", "bp"), (TEXT, WHOLE), (570, 330),
    )  # fmt: skip
