"""Quotes, histories, dates and sheets in the forms that terminals and banks export."""

from datetime import date

import numpy as np
import pytest
import xlsxwriter
from pytest import approx
from typer.testing import CliRunner

from tests.tables import columns, hull_white, shown
from xlmbs import XlmbsError, call
from xlmbs.cells.files.reading import read_file
from xlmbs.cells.market.histories import read_history
from xlmbs.cells.scalars import dates, numbers
from xlmbs.cells.values import to_grid
from xlmbs.cli import app
from xlmbs.core.errors import InvalidInput
from xlmbs.functions.samples import CURVE_HISTORY

TODAY = "2025-04-07"
QUOTES = [["type", "tenor", "rate"], ["deposit", "6M", 0.022], ["swap", "18M", 0.023], ["swap", "10Y", 0.026]]


def curve(quotes, options=None):
    return call("CURVE_BUILD", TODAY, quotes, None, options)


@pytest.mark.parametrize(
    "quotes",
    [
        [
            ["Type", "Term", "Unit", "Mid"],
            ["deposit", 6, "MO", 2.2],
            ["swap", 18, "MO", 2.3],
            ["swap", 10, "YR", 2.6],
        ],
        [
            ["Type", "Term", "Unit", "Mid"],
            ["deposit", "6M", "bp", 220],
            ["swap", 1.5, "%", 2.3],
            ["swap", 10, "%", 2.6],
        ],
        [["Ticker", "PX_LAST"], ["CIBO06M Index", 2.2], ["DKSW1F Curncy", 2.3], ["DKSW10 CMPN Curncy", 2.6]],
    ],
)
def test_units_and_tickers(quotes):
    found, expected = (np.ravel(call("CURVE_DF", curve(each), [0.3, 2, 9])) for each in (quotes, QUOTES))
    assert found == approx(expected, abs=1e-13)


def test_a_convention_is_used_refused_or_listed():
    with pytest.raises(XlmbsError, match="column unit: found 'QTR'"):
        curve([["type", "term", "unit", "rate"], ["swap", 6, "QTR", 0.02]])
    listed = curve([["type", "term", "Day count", "rate"], ["swap", 6, "ACT/360", 0.02]])
    assert "column Day count" in shown(listed, "unused_quotes")
    with pytest.raises(XlmbsError, match="the quotes have none"):
        curve(QUOTES, "compounding=annual")


def test_annual_zero_rates():
    by_column = curve([["type", "tenor", "rate", "compounding"], ["zero", "20Y", 0.03, "Annual"]])
    for built in by_column, curve(0.03, "compounding=annual"):
        assert call("CURVE_DF", built, 20) == approx(1.03**-20)
    by_column = [["date", "1Y", "20Y", "compounding"], [TODAY, 0.02, 0.03, "annual"]]
    assert read_history(to_grid(by_column)).rates[0] == approx(np.log([1.02, 1.03]))
    annual = [CURVE_HISTORY[0], *([day, *np.expm1(rates)] for day, *rates in CURVE_HISTORY[1:])]
    found = call("FHJM_ESTIMATE", annual, [[0.01, 0.4]], "compounding=annual")
    assert np.array(found) == approx(np.array(call("FHJM_ESTIMATE", CURVE_HISTORY, [[0.01, 0.4]])))


def test_a_history_of_par_rates_gives_the_built_curves_zero_rates():
    tenors, rates = ["6M", "2Y", "5Y", "10Y", "30Y"], [0.02, 0.025, 0.03, 0.035, 0.033]
    built = curve([QUOTES[0], *zip(["deposit", *["swap"] * 4], tenors, rates, strict=True)])
    expected = approx(
        np.ravel(call("CURVE_ZERO", built, tenors)), abs=6e-5
    )  # which has bank days and a spot lag
    worded = [["date", *(f"DKK swap {tenor}" for tenor in tenors)], [TODAY, *rates]]
    tickers = ["Dates", "CIBO06M Index", *(f"DKSW{years} Curncy" for years in (2, 5, 10, 30))]
    assert read_history(to_grid([tickers, worded[1]])).rates[0] == expected
    assert read_history(to_grid([[*worded[0], "type"], [*worded[1], "par"]])).rates[0] == expected
    forecast = call(
        "HJM_FORECAST",
        [*worded, *([f"2025-04-0{n}", *np.add(rates, n * n / 1e4)] for n in (1, 2, 3, 4))],
        "1M",
        None,
        "rates=par",
    )
    assert columns(forecast)["today"] == expected
    assert read_history(to_grid(worded), "zero").rates[0] == approx(rates)
    for grid in worded, [["Swap rates"], ["date", *tenors], worded[1]]:
        with pytest.raises(XlmbsError, match="the headers say swap or par rates"):
            call("RATES_PCA", grid)


def test_tomorrow_next_and_spot_next_are_a_bank_day_each():
    quotes = [
        ["name", "rate"],
        ["DKK DEPO ON", 0.01],
        ["DKK DEPO TN", 0.02],
        ["DKK DEPO S/N", 0.03],
        ["DKK SWAP 2Y", 0.02],
    ]
    built = call("CURVE_BUILD", "2025-04-03", quotes)  # a Thursday
    expected = 1 / np.cumprod([1 + 0.01 / 360, 1 + 3 * 0.02 / 360, 1 + 0.03 / 360])
    assert np.ravel(call("CURVE_DF", built, ["2025-04-04", "2025-04-07", "2025-04-08"])) == approx(
        expected, abs=1e-12
    )


def test_a_statistics_banks_history():
    history = read_history(to_grid([["", "TN", "1Y"], ["2025M04D07", 2.1, 2.2], ["2025M04D08", "..", ".."]]))
    assert (history.dates, history.tenors[0]) == ([date(2025, 4, 7)], 2 / 365)
    assert dates.day("2025M04D07") == date(2025, 4, 7)


@pytest.mark.parametrize(
    ("header", "written"),
    [
        ("Coupon date  \n(dd-mm-yyyy)", "01-10-2025"),
        ("Date (dd/mm/yyyy)", "01/10/2025"),
        ("Date mm-dd-yyyy", "10-01-2025"),
    ],
)
def test_a_header_gives_the_order_of_its_dates(header, written):
    schedule = call("MBS_SCHEDULE", [[header, "Repayment"], [written, 5]])
    assert call("XLMBS_SHOW", schedule, "cashflows")[1] == [date(2025, 10, 1), 5]


def test_prices_in_thirty_seconds():
    assert [numbers.price(text) for text in ("101-13", "99-31+", "99-002")] == [
        101.40625,
        99.984375,
        99.0078125,
    ]
    pool = call("PASSTHROUGH_POOL", 0.055, 358)
    assert call("PASSTHROUGH_FIGURES", pool, "101-13", "165 PSA") == call(
        "PASSTHROUGH_FIGURES", pool, 101.40625, "165 PSA"
    )
    with pytest.raises(InvalidInput):
        numbers.price("101-32")


def test_the_likeliest_header_is_quoted():
    grid = [["Our positions"], [], ["As of", TODAY], [], ["Papier", "Stück", "Preis"], ["NYK 4 2056", 1, 99]]
    with pytest.raises(XlmbsError, match="but row 5 has: Papier, Stück, Preis"):
        call("MBS_PRICE", grid, hull_white())


def test_a_command_takes_a_sheet_and_says_what_it_did_not_use(tmp_path):
    bonds = [["name", "price", "Lock-out"], ["NYK 1 01Jan30 Blt", 93, "2y"], ["Total", 93]]
    with xlsxwriter.Workbook(path := tmp_path / "book.xlsx") as book:
        for name, rows in {"Menu": [["Choose"]], "Quotes": QUOTES, "Our bonds": bonds}.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    arguments = [
        f"{path}#quotes",
        f"{path}!Our bonds",
        "--date",
        TODAY,
        "--kappa",
        "0.03",
        "--sigma",
        "0.007",
    ]
    result = CliRunner().invoke(app, ["price", *arguments])
    assert result.exit_code == 0
    assert "93.000" in result.stdout
    assert "column Lock-out is not used" in result.stderr
    with pytest.raises(InvalidInput, match="Choose from: Menu, Quotes, Our bonds"):
        read_file(tmp_path / "book.xlsx#Curve")
