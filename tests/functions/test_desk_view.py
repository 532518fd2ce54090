"""DESK_VIEW against the functions that it stands on, and its checks, on the morning after the illustrative file."""

import shutil
from pathlib import Path

import pytest
from pytest import approx
from typer.testing import CliRunner

from tests.tables import records
from xlmbs import call, example_workbooks
from xlmbs.cells.days.desk_file import ILLUSTRATIVE
from xlmbs.cells.values import to_grid
from xlmbs.cli import app
from xlmbs.example_workbooks.market import illustrative
from xlmbs.hosts.desk.adding import add
from xlmbs.hosts.desk.storing import Given

FOLDER = Path(example_workbooks.__file__).parent / "illustrative"
CURVES, CLOSES, TRADES = (illustrative(f"today/{name}") for name in ("curves", "closes", "trades"))


def view(part, options=None, closes=CLOSES, curves=CURVES, sigma=0.00768, file="illustrative", pair=None):
    curve = call("CURVE_BUILD", "2025-04-07", [curves[0], ["2025-04-07", *curves[1][1:]]])
    curve = call("CURVE_FIXINGS", curve, call("DESK_TABLE", "illustrative", "fixings"))
    holdings = call("MBS_HOLDINGS", [row[1:] for row in closes], curve)
    model = call("HW_MODEL", curve, 0.03, sigma)
    return records(
        call("DESK_VIEW", part, holdings, model, call("GAIN_MODEL"), file, options, None, TRADES, None, pair)
    )


def changed(name, column, by):
    at = CLOSES[0].index(column)
    return [[*row[:at], row[at] + by, *row[at + 1 :]] if row[1] == name else row for row in CLOSES]


def looks(**given):
    found = (row for row in view("checks", **given) if row["level"] != "note" and row["subject"] != "Bonds")
    return {row["subject"]: row["finding"] for row in found}


@pytest.fixture(scope="module")
def later(tmp_path_factory):
    """The desk's file once the morning has been added by the command."""
    file = shutil.copyfile(ILLUSTRATIVE, tmp_path_factory.mktemp("desk") / "desk.sqlite")
    tables = [f"--{name}={FOLDER / 'today' / name}.csv" for name in ("curves", "closes", "trades")]
    assert CliRunner().invoke(app, ["desk", "add", str(file), *tables]).exit_code == 0
    return str(file)


def test_the_day_month_and_year_are_what_the_file_later_has_and_that_day_is_not_read(later):
    periods = view("periods")
    for row, start in zip(periods, ("2025-04-04", "2025-03-31", "2024-12-31"), strict=True):
        total = records(call("DESK_TABLE", later, "results", f"start={start}"))[-1]
        names = ("result", "carry", "spread", "trading", "return")
        assert [row[name] for name in names] == approx([total[name] for name in names], rel=1e-5)
    assert [row["result"] for row in view("periods", file=later)] == approx(
        [row["result"] for row in periods]
    )


def test_cheap_and_rich_are_those_of_the_stored_history(later):
    judged = records(
        call("MBS_RELATIVE", call("DESK_TABLE", later, "figures"), call("DESK_TABLE", later, "curves"))
    )
    shown, expected = (
        view("market", "show=callable; sort=cheap by descending"),
        {row["name"]: row for row in judged},
    )
    assert [row["cheap_by"] for row in shown] == approx(
        [expected[row["name"]]["cheap_by"] for row in shown], abs=1e-3
    )
    assert len(shown) == 4 and shown[0]["cheap_by"] == max(row["cheap_by"] for row in shown)
    assert [row["name"] for row in view("market", "show=cheap")] == ["NDA 3.5 01Oct56"]
    assert [row["name"] for row in view("market", "show=held nyk trading")] == ["NYK 5 01Oct53"]


def test_a_switch_keeps_the_bpv_and_its_cash_is_the_difference_in_value():
    pair = [["name", "oas", "nominal"], ["RD 4 01Oct56", None, 20e6], ["RD 2 01Oct50", 30, None]]
    switch = {row["figure"]: row["value"] for row in view("switch", pair=pair)}
    model = call("HW_MODEL", call("CURVE_BUILD", "2025-04-07", CURVES), 0.03, 0.00768)
    price = call("MBS_PRICE", "RD 2 01Oct50", model, call("GAIN_MODEL"), 30)
    legs = [
        ["name", "nominal", "price"],
        ["RD 4 01Oct56", -20e6, 100.565],
        ["RD 2 01Oct50", switch["bought"], price],
    ]
    sold, _, total = records(call("MBS_PORTFOLIO", legs, model, call("GAIN_MODEL")))
    assert total["bpv"] == approx(0, abs=1e-3 * abs(sold["bpv"])) and switch["oas"] == approx(
        30 - sold["oas"], abs=0.1
    )
    assert [switch["cash"], switch["vega"]] == approx([-total["market_value"], total["vega"]], rel=0.01)


def test_a_sound_day_raises_no_check_and_each_slip_raises_its_own():
    assert looks() == {}
    assert list(looks(closes=changed("NYK 1 01Oct50", "price", 5))) == ["NYK 1 01Oct50"]
    assert list(looks(closes=changed("RD 4 01Oct56", "nominal", 5e6))) == ["RD 4 01Oct56"]
    old = {
        row["name"]: row["price"]
        for row in records(call("DESK_TABLE", "illustrative", "closes", "start=2025-04-04"))
    }
    stale = [CLOSES[0], *([*row[:2], old[row[1]], *row[3:]] for row in CLOSES[1:])]
    assert "have not moved" in looks(closes=stale)["Prices"]
    assert (
        "have not moved"
        in looks(curves=call("DESK_TABLE", "illustrative", "curves", "start=2025-04-04"))["Rates"]
    )
    assert "check the quotes" in looks(curves=[CURVES[0], [*CURVES[1][:2], 0.034, *CURVES[1][3:]]])["Rates"]
    assert "Volatility" in looks(sigma=0.0000768, file=None)


def test_the_price_command_names_a_price_that_is_far_from_its_peers(tmp_path):
    path = tmp_path / "bonds.csv"
    path.write_text("name,price\nNYK 1 01Oct50,80\nRD 1 01Oct50,79.9\nNDA 1 01Oct50,75\n")
    flags = ["--date=2025-04-07", "--kappa=0.02", "--sigma=80bp", "--prepayment=gain"]
    done = CliRunner().invoke(app, ["price", str(FOLDER / "ois.csv"), str(path), *flags])
    assert done.exit_code == 0 and [line.split(":")[0] for line in done.stderr.splitlines()] == [
        "check NDA 1 01Oct50"
    ]


def test_an_account_that_shows_a_drawing_only_on_its_term_raises_no_check(tmp_path):
    file, name, days = str(tmp_path / "desk.sqlite"), "NYK 1 01Oct35", ("2023-09-27", "2023-09-28")
    given = Given(settings={"kappa": "0.02", "sigma": "80bp", "prepayment": "gain"})
    given.read("curves", to_grid([["date", "10Y"], *([day, 0.03] for day in days)]))
    given.read(
        "closes", to_grid([["date", "name", "price", "nominal"], *([day, name, 88, 40e6] for day in days)])
    )
    add(Path(file), given)
    model = call("HW_MODEL", call("CURVE_BUILD", "2023-09-29", 0.0301), 0.02, 0.008)
    found = call(
        "DESK_VIEW",
        "checks",
        [["name", "price", "nominal"], [name, 88, 40e6]],
        model,
        call("GAIN_MODEL"),
        file,
    )
    assert [text for _, subject, text in found[1:] if subject != "Bonds"] == []
