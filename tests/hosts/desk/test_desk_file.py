"""xlmbs desk add and DESK_TABLE: the file holds what the functions give, however it came to be filled."""

import random
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from typer.testing import CliRunner

from tests.small_desk import (
    CALLABLE,
    CURVES,
    DAYS,
    FIXINGS,
    FLOATER,
    OPTIONS,
    TERM,
    TRADES,
    closes,
    model,
    price,
)  # fmt: skip
from tests.tables import records
from xlmbs import CellError, XlmbsError, call, example_workbooks
from xlmbs.cells.days import desk_file
from xlmbs.cells.files.file_access import SERVED_DESK, no_files
from xlmbs.cells.files.writing import write_table
from xlmbs.cells.values import to_grid
from xlmbs.cli import app
from xlmbs.core.errors import Refusal
from xlmbs.hosts.desk import adding
from xlmbs.hosts.desk.storing import Given

CLOSES = closes(TERM, None)
TABLES = {"curves": CURVES, "fixings": FIXINGS, "closes": CLOSES, "trades": TRADES}


def add(path, settings=None, replace=False, **tables):
    given = Given(settings=settings or {}, replaces_days=replace)
    for name, table in tables.items():
        given.read(name, to_grid(table))
    return adding.add(path, given, adding._here)


def table(path, part, options=None):
    return call("DESK_TABLE", str(path), part, options)


def assert_alike(found, expected):
    def plain(rows):
        cells = ([str(cell) if isinstance(cell, CellError) else cell for cell in row] for row in rows[1:])
        return sorted(cells, key=lambda row: [str(cell) for cell in row[:3] if not isinstance(cell, float)])

    assert found[0] == expected[0]
    assert plain(found) == [pytest.approx(row, abs=1e-5) for row in plain(expected)]


def assert_as_the_functions(path):
    closes, curves, trades, fixings = (
        table(path, part) for part in ("closes", "curves", "trades", "fixings")
    )
    options = [["kappa", 0.03], ["fixings", call("FIXINGS", fixings)]]
    assert_alike(table(path, "figures"), call("MBS_HISTORY", closes, curves, None, None, options))
    assert_alike(table(path, "results"), call("MBS_RESULT", closes, curves, None, trades, options))


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    path = tmp_path_factory.mktemp("desk") / "whole #1 æ.sqlite"
    assert add(path, {"kappa": "0.03"}, **TABLES).valued == DAYS
    return path


@pytest.fixture
def desk(whole, tmp_path):
    return Path(shutil.copy(whole, tmp_path / "desk.sqlite"))


def test_its_figures_and_results_are_those_of_the_functions(whole):
    assert_alike(table(whole, "figures"), call("MBS_HISTORY", CLOSES, CURVES, None, None, OPTIONS))
    period = [["start", DAYS[2]], ["end", DAYS[5]], ["group", "kind"]]
    expected = call("MBS_RESULT", CLOSES, CURVES, None, TRADES, OPTIONS + period)
    assert_alike(table(whole, "results", period), expected)
    assert_alike(table(whole, "curves"), CURVES)
    assert [row[0] for row in table(whole, "figures", f"name={CALLABLE.lower()}")[1:]] == DAYS


def test_its_holdings_and_models_value_the_book(whole):
    holdings, (day, rates, *_) = table(whole, "holdings"), table(whole, "models")[-1]
    assert day == str(DAYS[-1])
    found, expected = (
        call("MBS_PORTFOLIO", holdings, each, None, "total")[1] for each in (rates, model(DAYS[-1]))
    )
    assert found == pytest.approx(expected)
    assert found[2] == pytest.approx(sum(row["market_value"] for row in records(holdings)))


def test_days_and_tables_may_come_in_any_order(whole, tmp_path):
    pieces = [
        {name: [rows[0], *(row for row in rows[1:] if row[0] in DAYS[at::3])]}
        for name, rows in TABLES.items()
        for at in range(3 * (name != "fixings"))
    ] + [{"fixings": FIXINGS}]
    random.Random(3).shuffle(pieces)
    for piece in pieces:
        add(tmp_path / "desk", {"kappa": "0.03"}, **piece)
    for part in "closes", "figures", "results", "notes", "holdings":
        assert_alike(table(tmp_path / "desk", part), table(whole, part))
    assert table(tmp_path / "desk", "corrections")[1:] == []


def test_adding_the_same_again_or_reading_changes_no_byte(desk):
    before = desk.read_bytes()
    table(desk, "results")
    assert list(desk.parent.iterdir()) == [desk]
    assert str(add(desk, {"kappa": "0.03"}, **TABLES)) == "stored no new rows; valued 0 days"
    assert desk.read_bytes() == before


def test_a_correction_keeps_the_old_figure_and_values_only_the_days_that_it_touches(desk):
    assert add(desk, closes=[["date", "name", "price"], [DAYS[1], CALLABLE, 104]]).valued == DAYS[1:3]
    (row,) = records(table(desk, "corrections"))
    assert (row["name"], row["column"], row["old"], row["new"]) == (
        CALLABLE.upper(),
        "price",
        price(CALLABLE, DAYS[1]),
        104,
    )
    assert row["time"].startswith("20")
    assert add(desk, curves=[CURVES[0], [DAYS[4], 0.02, 0.03, 0.008]]).valued == DAYS[4:6]
    assert add(desk, fixings=[FIXINGS[0], ["2025-03-26", "CIBOR3M", 0.05]]).valued == []
    assert add(desk, fixings=[FIXINGS[0], ["2025-03-28", "CIBOR3M", 0.024]]).valued == DAYS[3:]
    assert add(desk, trades=[TRADES[0], [DAYS[6], CALLABLE, 3e6, 102.6]]).valued == [DAYS[6]]
    assert (
        add(
            desk,
            replace=True,
            closes=[CLOSES[0], *(row for row in CLOSES if row[0] == DAYS[6] and row[1] != FLOATER)],
        ).valued
        == DAYS[6:]
    )
    assert_as_the_functions(desk)


def test_the_flags_are_remembered_and_a_bad_one_changes_nothing(desk):
    before = desk.read_bytes()
    for settings in {"kappa": "fast"}, {"figures": "oass"}, {"refi_spread": "100"}, {"kappa": ""}:
        with pytest.raises(Refusal):
            add(desk, settings, closes=[CLOSES[0], [DAYS[0], CALLABLE, 90, 1]])
    assert desk.read_bytes() == before
    assert add(desk, {"figures": "oas, maturity"}).valued == DAYS
    assert table(desk, "settings") == [["name", "value"], ["figures", "oas, maturity"], ["kappa", "0.03"]]
    assert_alike(table(desk, "figures"), call("MBS_HISTORY", CLOSES, CURVES, None, "oas, maturity", OPTIONS))


def test_a_run_that_is_killed_within_a_write_loses_nothing(whole, tmp_path):
    path, flags = tmp_path / "desk.sqlite", ["--kappa", "0.03"]
    for name, rows in TABLES.items():
        write_table(tmp_path / f"{name}.csv", to_grid(rows))
        flags += [f"--{name}", str(tmp_path / f"{name}.csv")]
    script = """if True:
        import os, xlmbs.cli, xlmbs.hosts.desk.adding as adding
        write, adding.FEW_DAYS = adding._write, 99
        def dying(file, pricing, work, *rest):
            file.execute("PRAGMA cache_size = 1")  # So that the half-written day reaches the file.
            write(file, pricing, work, *rest)
            if work.day.day == 28:
                file.execute("INSERT INTO checkpoints VALUES ('x', zeroblob(500000))")
                os._exit(9)
        adding._write = dying
        xlmbs.cli.main()"""
    assert subprocess.run([sys.executable, "-c", script, "desk", "add", str(path), *flags]).returncode == 9
    with pytest.raises(XlmbsError, match="a run was stopped"):
        table(path, "closes")
    with desk_file.writing(path):
        pass
    with pytest.raises(XlmbsError, match="not valued yet"):
        table(path, "results")
    assert add(path).valued == DAYS[3:]
    for part in "figures", "results":
        assert_alike(table(path, part), table(whole, part))


def test_a_full_disk_and_a_second_writer_leave_the_file_as_it_was(desk, monkeypatch):
    before, connect = desk.read_bytes(), desk_file._connect
    many = [
        CLOSES[0][:3],
        *([DAYS[0], f"NYK 4 01Oct{year} ({series})", 99] for year in range(30, 57) for series in range(30)),
    ]
    with desk_file.writing(desk):
        with pytest.raises(Refusal, match="another run"):
            add(desk, closes=many)
        assert len(table(desk, "figures")) == len(CLOSES)

    def cramped(*args):
        file = connect(*args)
        file.execute("PRAGMA max_page_count = 1")  # It cannot be set below the present size.
        return file

    monkeypatch.setattr(desk_file, "_connect", cramped)
    with pytest.raises(Refusal, match="disk full"):
        add(desk, closes=many)
    assert desk.read_bytes() == before


@pytest.mark.parametrize(
    ("harm", "reason"),
    [
        (lambda content: content[: len(content) // 2], "is damaged"),
        (lambda content: content[:4096] + bytes(len(content) - 4096), "is damaged"),
        (lambda content: b"date,name,price\n" * 100, "no desk's file"),
        ("PRAGMA user_version = 2", "later release"),
        ("PRAGMA application_id = 0", "another program's"),
    ],
)
def test_a_file_that_is_not_ours_to_use_is_refused_and_left(desk, harm, reason):
    if isinstance(harm, str):
        with closing(sqlite3.connect(desk)) as file:
            file.execute(harm)
    else:
        desk.write_bytes(harm(desk.read_bytes()))
    before = desk.read_bytes()
    with pytest.raises(XlmbsError, match=reason):
        table(desk, "closes")
    with pytest.raises(Refusal, match=reason):
        add(desk, trades=TRADES)
    assert desk.read_bytes() == before


def test_a_missing_file_is_not_made_by_reading_and_a_server_reads_only_its_own(desk, whole, monkeypatch):
    with pytest.raises(XlmbsError, match="cannot read"):
        table(desk.with_name("other.sqlite"), "closes")
    assert list(desk.parent.iterdir()) == [desk]
    with no_files():
        with pytest.raises(XlmbsError, match="--desk"):
            table(desk, "closes")
        monkeypatch.setenv(SERVED_DESK, str(desk))
        assert table(desk.name, "trades") == table(desk, "trades")
        with pytest.raises(XlmbsError, match=r"reads only desk\.sqlite"):
            table(whole, "closes")


def test_the_issuers_files_are_kept_and_give_bonds_by_their_isin(tmp_path):
    folder = Path(
        shutil.copytree(
            Path(example_workbooks.__file__).parent / "illustrative" / "issuers", tmp_path / "issuers"
        )
    )
    bonds = call("MBS_DATA", str(folder), "bonds", "date=2025-04-03")
    isin = records(bonds)[0]["isin"]
    write_table(tmp_path / "curves.csv", to_grid(CURVES))
    write_table(tmp_path / "closes.csv", to_grid([["date", "isin", "price"], [DAYS[-1], isin, 104]]))
    for flags in (
        ["--data", str(folder), "--kappa=0.03", "--prepayment=gain"],
        *([f"--{name}", str(tmp_path / f"{name}.csv")] for name in ("closes", "curves")),
    ):
        done = CliRunner().invoke(app, ["desk", "add", str(tmp_path / "desk"), *flags])
        assert done.exit_code == 0, done.output
        shutil.rmtree(folder, ignore_errors=True)
    expected = call("MBS_OAS", call("MBS_LOOKUP", isin, bonds), 104, model(DAYS[-1]), call("GAIN_MODEL"))
    assert records(table(tmp_path / "desk", "figures"))[0]["oas"] == pytest.approx(expected)
