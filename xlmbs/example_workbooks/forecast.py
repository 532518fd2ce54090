"""The forecast workbook: principal components of a history, forecasts, their back-test, and swap exposure."""

from datetime import timedelta

import numpy as np

from xlmbs.example_workbooks.kit import AMOUNT, DATE, ONE, PERCENT, RATE, TEXT, TWO, WHOLE, Area, Book, Sheet
from xlmbs.example_workbooks.market import TRADE_DATE, market_sheet

NOTICE = (
    "Illustrative data: the history is simulated, and the quotes are made up. Blue on yellow is an input."
)
WEEKS = 6 * 52 + 6
TENORS = {"3M": 0.25, "1Y": 1, "2Y": 2, "5Y": 5, "10Y": 10, "20Y": 20, "30Y": 30}
LAST_CURVE = 0.0196, 0.0180, 0.0181, 0.0209, 0.0242, 0.0257, 0.0240
HORIZONS = "0M", "1M", "2M", "3M", "6M", "9M", "1Y", "18M", "2Y"
FORECASTS = 20
QUARTERS = 42
SWAPS: list[list[object]] = [
    ["type", "notional", "rate", "maturity", "start", "fixing"],
    ["receiver", 100e6, 0.0267, "10Y", None, None],
    ["payer", 190e6, 0.0237, "5Y", None, None],
    ["payer", 40e6, "ATM", "5Y", "2Y", None],
]
BAND = "#1F3864", "#A9BEDF", "#A9BEDF", "#D9772B"
PERCENTS = "0.00%"


def build() -> bytes:
    book = Book("Curve forecasts and swap exposure")
    _forecast(book)
    _components(book)
    _backtest(book)
    _exposure(book)
    sheet = book.sheet("Past curves", "Continuous zero rates", NOTICE, [12, *[9] * len(TENORS)])
    sheet.text("B3", "To use your own curves, paste them here and make the name history cover them.", "note")
    sheet.inputs("B5", _history(), [DATE, RATE], "history")
    sheet.native.freeze_panes(5, 2)
    sheet.native.set_portrait()
    sheet.native.fit_to_pages(1, 0)
    market_sheet(book)
    return book.finish()


def _history() -> list[list[object]]:
    """Weekly curves whose level, slope and hump wander around the last one."""
    years = np.array(list(TENORS.values()))
    shapes = np.array(
        [0.0068 * np.exp(-years / 120), 0.006 * np.exp(-years / 3), 0.0032 * years * np.exp(-years / 2.5)]
    )
    generator, factors = np.random.RandomState(11), np.zeros((WEEKS, 3))  # whose numbers never change
    for week in range(1, WEEKS):
        factors[week] = 0.995 * factors[week - 1] + generator.standard_normal(3) / np.sqrt(52)
    rates = LAST_CURVE + factors @ shapes + generator.normal(0, 0.00003, (WEEKS, len(years)))
    rows = [[TRADE_DATE - timedelta(7 * week), *row] for week, row in enumerate(rates.round(5).tolist())]
    return [["date", *TENORS], *rows[::-1]]


def _column(table: Area, index: int) -> Area:
    return table.column(index, skip=1)


def _band(table: Area, labels: dict[int, str]) -> list[tuple[str | Area, Area]]:
    return [(label, _column(table, index)) for index, label in labels.items()]


def _checked(
    sheet: Sheet, at: str, formula: str, size: tuple[int, int], formats: list[str], note: str
) -> Area:
    """A table, with the message of its error, if any, in the cell `note`."""
    table = sheet.table(at, formula, size, formats)
    sheet.formula(note, f"=XLMBS_ERROR({table.cell(0, 0)})", style="note")
    return table


def _open_ended(sheet: Sheet, table: Area, formats: list[str], widths: list[float]) -> None:
    """Formats for the rows that other inputs add below a table. `widths` are those of its columns."""
    for across, width in enumerate(widths):
        look = sheet.book.native.add_format({"num_format": formats[min(across, len(formats) - 1)]})
        sheet.native.set_column(table.left + across, table.left + across, width, look)


def _forecast(book: Book) -> None:
    sheet = book.sheet("Forecast", "Forecasts with bands", NOTICE, [14, 13, 3, *[10] * 8, 3, *[10] * 8])
    sheet.text("B4", "Method", "heading")
    first = sheet.field("B5", "window", "1Y")
    sheet.field("B6", "factors", 3, WHOLE)
    sheet.field("B7", "drift", "no_arbitrage", choices=["no_arbitrage", "zero"])
    sheet.field("B8", "risk_premium", 0, TWO)
    sheet.field("B9", "confidence", 0.95, PERCENT)
    book.name("method", Area(sheet.name, first.top, 1, 5, 2))
    book.name("estimation", Area(sheet.name, first.top, 1, 2, 2))
    sheet.text("B11", "To show", "heading")
    sheet.field("B12", "Tenor", "10Y", TEXT, "tenor", list(TENORS))
    sheet.field("B13", "Horizon", "3M", TEXT, "horizon")

    formats, labels = [TWO, TWO, PERCENTS], {4: "Forecast", 6: "Lower", 7: "Upper", 2: "Today"}
    sheet.text("E4", "The tenor through time", "heading")
    formula = f'=HJM_FORECAST(history,"{", ".join(HORIZONS)}",tenor,method)'
    path = _checked(sheet, "E5", formula, (len(HORIZONS) + 1, 8), formats, "E15")
    sheet.text("N4", "The curve at the horizon", "heading")
    formula = f'=HJM_FORECAST(history,horizon,"{", ".join(TENORS)}",method)'
    curve = _checked(sheet, "N5", formula, (len(TENORS) + 1, 8), formats, "N15")
    for at, title, table, x, axis, end in (
        ("E17", "The tenor through time", path, 0, "Years ahead", 2),
        ("N17", "The curve at the horizon", curve, 1, "Tenor in years", 30),
    ):
        sheet.chart(
            at, "lines", title, _column(table, x), _band(table, labels), (axis, "Zero rate"), (TEXT, "0.0%"),
            (600, 380), {"max": end}, colours=BAND,
        )  # fmt: skip


def _components(book: Book) -> None:
    sheet = book.sheet(
        "Components", "The window's first three principal components", NOTICE, [*[12] * 4, 3] * 3
    )
    for at, title, result, rows, formats in (
        ("B", "Shares of the variance", "shares", 3, [WHOLE, PERCENTS, PERCENT]),
        ("G", "Annual volatility of each zero rate", "vols", len(TENORS), [TWO, PERCENTS]),
        (
            "L",
            "What they explain of each rate",
            "fit",
            len(TENORS),
            [TWO, PERCENTS, PERCENTS, PERCENT],
        ),
    ):
        sheet.text(f"{at}4", title, "heading")
        formula = f'=RATES_PCA(history,"window="&INDEX(method,1,2)&"; factors=3; result={result}")'
        table = _checked(sheet, f"{at}5", formula, (rows + 1, 4), formats, f"{at}13")
        if result == "vols":
            sheet.chart(
                "B15", "lines", "A move of one standard deviation in a year", _column(table, 0),
                _band(table, {1: "First", 2: "Second", 3: "Third"}), ("Tenor in years", "Zero rate"),
                (WHOLE, "0.0%"), (740, 380), {"max": 30},
            )  # fmt: skip


def _backtest(book: Book) -> None:
    widths = [14.0] * 10
    sheet = book.sheet("Back-test", "Past forecasts beside a random walk", NOTICE, [*widths, 3, 90])
    sheet.text(
        "B4",
        "With the method and horizon of the Forecast sheet. An rmse_ratio above 1 means that the random walk won.",
        "note",
    )
    formats = [TEXT, WHOLE, ONE, ONE, "0%", ONE, ONE, "0%", TWO]
    formula = f'=HJM_BACKTEST(history,horizon,"{", ".join(TENORS)}",method)'
    _checked(sheet, "B5", formula, (len(TENORS) + 2, 10), formats, "B14")
    sheet.text("B15", f"Each forecast of the chosen tenor. The chart shows the first {FORECASTS}", "heading")
    names = "window", "factors", "drift", "risk_premium", "confidence"
    options = "&".join(f'"; {name}="&INDEX(method,{row},2)' for row, name in enumerate(names, 1))
    formula = f'=HJM_BACKTEST(history,horizon,tenor,"result=forecasts"&{options})'
    formats = [DATE, DATE, TWO, PERCENTS]
    listed = sheet.table("B16", formula, (FORECASTS + 1, 10), formats)
    _open_ended(sheet, listed, formats, widths)
    sheet.chart(
        "M5", "line", "Outcomes and the bands that were forecast", _column(listed, 1),
        _band(listed, {4: "Forecast", 5: "Lower", 6: "Upper", 3: "Outcome"}), ("", "Zero rate"), ("yyyy", "0.0%"),
        (630, 420), {"date_axis": True, "major_unit": 1, "major_unit_type": "years"}, colours=BAND,
    )  # fmt: skip


def _exposure(book: Book) -> None:
    widths, formats = [12, 13, *[19.0] * 6], [DATE, TWO, AMOUNT]
    sheet = book.sheet("Exposure", "Exposure of a netting set of swaps", NOTICE, [*widths, 3, 16])
    sheet.inputs("B4", SWAPS, [TEXT, AMOUNT, RATE, WHOLE, DATE, RATE], "swaps", spare=4)
    book.handle(
        "model", '=HJM_MODEL(curve,"pca",history,estimation)', "HJM with the Forecast sheet's components"
    )
    book.handle(
        "one_factor",
        '=HJM_MODEL(curve,"pca",history,"factors=1; window="&INDEX(method,1,2))',
        "The same with the first component alone",
    )
    table = _checked(sheet, "B32", "=SWAP_EXPOSURE(swaps,model)", (QUARTERS + 1, 8), formats, "B12")
    _open_ended(sheet, table, formats, widths)
    sheet.text("K31", "With one factor", "note")
    formula = "=INDEX(SWAP_EXPOSURE(swaps,one_factor),0,6)"
    alone = sheet.table("K32", formula, (QUARTERS + 1, 1), [AMOUNT])
    _open_ended(sheet, alone, [AMOUNT], [16])
    series = [
        *_band(table, {5: "Peak (95%)", 3: "Expected", 4: "Expected negative"}),
        ("Peak with one factor", _column(alone, 0)),
    ]
    sheet.native.print_area("A1:K48")
    sheet.chart(
        "B13", "lines", "Exposure in the first ten years", _column(table, 1), series,
        ("Years", "Millions"), (WHOLE, "0,,"), (1010, 350), {"max": 10},
    )  # fmt: skip
