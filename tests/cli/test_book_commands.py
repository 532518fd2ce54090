"""The commands on a book of callables, bullets, floaters and hedges, against the worksheet functions."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from tests.cli.test_price import HULL_WHITE, run
from tests.tables import columns
from xlmbs import call
from xlmbs.cells.files.reading import read_file
from xlmbs.cells.files.writing import write_table

DAYS = {"2025-04-07": 0.025, "2025-04-23": 0.027}
BOOK = [
    ["name", "nominal", "price", "index", "spread", "coupon"],
    ["NYK 4 01Oct56", 50e6, 99.5, None, None, None],
    ["NYK 1 01Jan30 Blt", 20e6, 93.0, None, None, None],
    ["RD 01Jul28 FRN", 30e6, 100.1, "CIBOR3M", 15.0, 0.0245],
    ["payer ois 2025-05-01 to 10Y 2.5%", 25e6, None, None, None, None],
]
GOVERNMENT = [["name", "price"], ["DGB 0.5 15Nov27", 96.9], ["DGB 4.5 15Nov39", 124.0]]
PRICES = [row[2] for row in BOOK[1:]]


def quotes(day):
    return [["type", "tenor", "rate"], ["swap", "2Y", DAYS[day]], ["swap", "30Y", DAYS[day] + 0.003]]


def model(day):
    return call("HW_MODEL", call("CURVE_BUILD", day, quotes(day)), 0.02, 0.0062)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    dated = [["date", "type", "tenor", "rate"], *([day, *row] for day in DAYS for row in quotes(day)[1:])]
    tables = {"quotes": quotes("2025-04-07"), "curves": dated, "book": BOOK, "government": GOVERNMENT}
    for name, table in tables.items():
        write_table(Path(f"{name}.csv"), table)


def written(*arguments):
    done = run(*arguments, *HULL_WHITE, "-o", "out.xlsx")
    assert done.exit_code == 0, (done.output, done.exception)
    return read_file(Path("out.xlsx"))


def test_spreads_over_a_curve_of_bonds_and_forward_prices():
    write_table(Path("bonds.csv"), BOOK[:-1])
    flags = "--spread-over", "government.csv", "--forward", "3M", "--repo", "2.2%", "--figures", "oas,asw"
    found = columns(written("price", "quotes.csv", "bonds.csv", "--date", "2025-04-07", *flags))
    over, given = (
        call("CURVE_FIT", "2025-04-07", GOVERNMENT, [96.9, 124]),
        (BOOK[:-1], PRICES[:-1], model("2025-04-07")),
    )
    assert found["oas"] == approx(np.ravel(call("MBS_OAS", *given, None, [["spread_over", over]])))
    assert found["forward_price"] == approx(
        columns(call("MBS_FORWARD", *given, None, "3M", 0.022))["forward_price"]
    )


def test_the_hedges_of_a_book():
    found = written("price", "quotes.csv", "book.csv", "--date", "2025-04-07", "--portfolio", "hedges")
    expected = call("MBS_PORTFOLIO", BOOK, model("2025-04-07"), None, "hedges")
    assert found == [approx(row) for row in expected]


def test_a_books_return_by_source():
    table = [["start_price" if cell == "price" else cell for cell in row] for row in BOOK]
    later = [98.2, 92.4, 100.1, None]
    write_table(
        Path("book.csv"), [[*row, end] for row, end in zip(table, ["end_price", *later], strict=True)]
    )
    found = written(
        "explain",
        "curves.csv",
        "book.csv",
        "--start",
        "2025-04-07",
        "--end",
        "2025-04-23",
        "--options",
        "result=money",
    )
    first, last = map(model, DAYS)
    expected = call("MBS_EXPLAIN", BOOK, PRICES, first, later, last, None, "result=money")
    assert [row[:-1] for row in found] == [approx(row[:-1], abs=1e-6) for row in expected]


def test_a_batch_takes_each_dates_book_and_will_not_reuse_a_coupon():
    command = "batch", "bonds", "curves.csv", "book.csv", "--figures", "bpv,asw", "--workers", "1"
    assert "add a column date" in str(run(*command, *HULL_WHITE, "-o", "out.csv").exception)
    write_table(Path("book.csv"), [["date", *BOOK[0]], *([day, *row] for day in DAYS for row in BOOK[1:])])
    found = columns(written(*command, "--spread-over", "curves.csv"))
    expected = [
        row for day in DAYS for row in call("MBS_FIGURES", BOOK, PRICES, model(day), None, "bpv, asw")[1:]
    ]
    assert list(zip(found["bpv"], found["asw"], strict=True)) == [
        approx((bpv, asw or None)) for bpv, asw in expected
    ]


def test_the_open_spread_may_follow_the_smooth_rule():
    write_table(Path("bonds.csv"), [["name", "price"], ["NYK 4 01Oct56", 100.4]])
    flags = "--date", "2025-04-07", "--prepayment", "gain", "--refi-spread", "open", "--figures", "accrued"
    said = run("price", "quotes.csv", "bonds.csv", *HULL_WHITE, *flags, "--options", "rule=smooth").output
    curve = call("CURVE_BUILD", "2025-04-07", quotes("2025-04-07"))
    assert f"{call('REFI_SPREAD', 'NYK 4 01Oct56', 100.4, curve, 'rule=smooth'):.2f}bp" in said


def test_the_commands_take_fixings_and_three_month_quotes():
    names = ["NYK 01Jul28 CIBOR3M+15bp", "payer swap 2024-10-14 to 10Y 2.5%"]
    fixings = [
        ["date", "CIBOR3M", "CIBOR6M"],
        ["2024-10-10", None, 0.03],
        ["2025-03-28", 0.023, None],
        ["2025-04-10", None, 0.02],
    ]
    by_day = {day: [*quotes(day), ["fra", "3x6", 0.022]] for day in DAYS}
    tables = {
        "fixings": fixings,
        "quotes": by_day["2025-04-07"],
        "curves": [
            ["date", "type", "tenor", "rate"],
            *([day, *row] for day in DAYS for row in by_day[day][1:]),
        ],
        "book": [
            ["name", "price", "start_price", "end_price"],
            [names[0], 100, 100, 100],
            [names[1], *["model"] * 3],
        ],
    }
    for name, table in tables.items():
        write_table(Path(f"{name}.csv"), table)
    curves = (call("CURVE_BUILD", day, by_day[day], None, "index=both") for day in DAYS)
    models = [call("HW_MODEL", call("CURVE_FIXINGS", each, fixings), 0.02, 0.0062) for each in curves]
    flags, prices = ("--fixings", "fixings.csv", "--three-month"), [100, "model"]
    expected = [
        row[0] for each in models for row in call("MBS_FIGURES", names, prices, each, None, "bpv")[1:]
    ]
    found = written("price", "quotes.csv", "book.csv", "--date", "2025-04-07", *flags)
    assert columns(found)["bpv"] == approx(expected[:2])
    assert columns(written("batch", "bonds", "curves.csv", "book.csv", "--workers", "1", *flags))[
        "bpv"
    ] == approx(expected)
    found = written(
        "explain", "curves.csv", "book.csv", "--start", "2025-04-07", "--end", "2025-04-23", *flags
    )
    direct = call("MBS_EXPLAIN", names, prices, models[0], prices, models[1], None, "result=points")
    assert columns(found)["return"] == approx(columns(direct)["return"])


@pytest.mark.parametrize(
    ("name", "unused", "used"),
    [("gain", "critical_costs", "loan_sizes"), ("stanton", "loan_sizes", "critical_costs")],
)
def test_it_lists_what_the_prepayment_model_cannot_use(name, unused, used):
    header = ["name", "price", "loan_sizes", "critical_costs"]
    write_table(Path("bonds.csv"), [header, ["NYK 4 01Oct31", 99.5, "1; 2; 3; 2; 1", "0.01; 0.02"]])
    flags = "--date", "2025-04-07", "--prepayment", name, "--figures", "oas"
    said = run("price", "quotes.csv", "bonds.csv", *HULL_WHITE, *flags).output
    assert f"{unused} is not used" in said and used not in said


@pytest.mark.parametrize("name", ["gain", "probit"])
def test_the_refinancing_spread_of_the_lists_own_open_bonds(name):
    write_table(Path("bonds.csv"), [row[:3] for row in BOOK if row is not BOOK[3]])
    flags = "--prepayment", name, "--refi-spread", "open", "--figures", "oas", "--options", "paths=512"
    alone = written("price", "quotes.csv", "bonds.csv", "--date", "2025-04-07", *flags)
    batch = written("batch", "bonds", "curves.csv", "bonds.csv", "--workers", "1", *flags)
    for day, found in [("2025-04-07", alone[1][1]), ("2025-04-23", batch[4][2])]:
        spread = call("REFI_SPREAD", BOOK[1][0], 99.5, call("CURVE_BUILD", day, quotes(day)))
        own = (
            call("GAIN_MODEL", spread)
            if name == "gain"
            else call("PROBIT_MODEL", None, [["refi_spread", spread]])
        )
        assert found == approx(call("MBS_OAS", BOOK[1][0], 99.5, model(day), own, "paths=512"), abs=0.01)
