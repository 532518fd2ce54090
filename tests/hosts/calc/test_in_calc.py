"""The installed extension in real LibreOffice Calc, calling a real server."""

import io
import json
import math
import os
import re
import signal
import socket
import subprocess
import venv
import zipfile
from contextlib import closing, contextmanager
from urllib.parse import urlencode

import pytest
import xlsxwriter

import xlmbs
from tests.example_workbooks.pasted_desk import DAY, FLAT, assert_equals_the_functions, pasted
from tests.hosts.calc.office import Office, differences, office_environment, python_with_uno
from tests.hosts.processes import Server, run_xlmbs
from tests.jobs.meeting import until
from tests.shipped import computed
from xlmbs.example_workbooks import builders
from xlmbs.hosts.headless.recalc import recalculate

TOKEN = "the-token-of-the-calc-tests"
CURVE = '=CURVE_BUILD("2025-04-07",0.03)'
DF = pytest.approx(math.exp(-0.03), abs=1e-14)
NEW = "private:factory/scalc"


@pytest.fixture(scope="module")
def python():
    return python_with_uno()


@pytest.fixture(scope="module")
def server(python):
    with Server("--workers", "1", token=TOKEN) as running:
        yield running


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("home")


@pytest.fixture(scope="module")
def env(server, home):
    env = office_environment(home)
    (home / "token").write_text(TOKEN + "\n")
    run = run_xlmbs("install", "--calc", "--server", server.url, "--token-file", home / "token", env=env)
    assert run.returncode == 0, run.stdout + run.stderr
    return env


@pytest.fixture(scope="module")
def calc(python, env):
    with closing(Office(python, env)) as office:
        yield office


@pytest.fixture
def open_book(calc, tmp_path):
    def opened(cells, more=None, read_only=False, **options):
        path = tmp_path / "book.xlsx"
        with xlsxwriter.Workbook(path, options) as book:
            sheet = book.add_worksheet("My sheet")
            for address, value in cells.items():
                if ":" in address:
                    sheet.write_dynamic_array_formula(address, value)
                elif str(value).startswith("="):
                    sheet.write_formula(address, value, None, 12345)  # a stale value
                else:
                    sheet.write(address, value)
            if more:
                more(book, sheet)
        calc.open(path.as_uri(), read_only)

    return opened


@pytest.fixture
def pointed_at(env, home):
    @contextmanager
    def point(url, token=TOKEN):
        path = home / ".xlmbs" / "calc.json"
        before = path.read_text()
        path.write_text(json.dumps({"server": url, "token": token}))
        try:
            yield
        finally:
            path.write_text(before)

    return point


@pytest.mark.parametrize("name", builders())
def test_a_shipped_workbook_gets_the_numbers_of_the_harness(calc, tmp_path, name):
    harness = computed(name)
    with (
        zipfile.ZipFile(io.BytesIO(harness.content)) as source,
        zipfile.ZipFile(tmp_path / "book.xlsx", "w") as copy,
    ):
        for part in source.namelist():  # without its formulas' values, so that every number is Calc's
            copy.writestr(part, re.sub(rb"(?<=</f>)<v>[^<]*</v>", b"", source.read(part)))
    calc.open((tmp_path / "book.xlsx").as_uri())
    sheets = calc.sheets()
    differing, compared = differences(harness, sheets)
    print(f"{name}: {compared} cells compared")
    if name == "selftest":  # Calc has to skip the check that gives XLMBS_ERROR a call in place of a cell
        verdicts = {row[1]: row[2] for row in sheets["Self-test"][7:] if row[2] != "PASS"}
        skipped = ("its message", "the wizard's help", "the job's cache")
        assert (calc.value("Self-test!C4"), verdicts) == ("PASS", dict.fromkeys(skipped, "SKIPPED"))
        skipped += ("Checks passed",)
        differing = {at: d for at, d in differing.items() if not sheets[at[0]][at[1]][1].startswith(skipped)}
    assert compared > 100
    assert list(differing.items())[:10] == []
    assert not [sheet for sheet, rows in sheets.items() if any(None in row for row in rows)], "error cells"


def test_the_desk_workbook_outlasts_what_a_trader_does_to_its_rows(calc, tmp_path):
    rows = [
        {"name": f"NYK {coupon} 01Oct{year}", "price": price, "nominal": nominal, "factor": 0.9}
        for year in (30, 33)
        for coupon, price, nominal in (
            (0.5, 100 - year / 30, 1e5 * year),
            (1, 101 + year / 30, None),
            (2, 103, 2e5 * year),
        )
    ]
    (tmp_path / "desk.xlsx").write_bytes(pasted(**FLAT, trade_date=DAY, given_spread=90, list=rows))
    calc.open((tmp_path / "desk.xlsx").as_uri())
    model = xlmbs.call("HW_MODEL", xlmbs.call("CURVE_BUILD", DAY, FLAT["swaps_quotes"]), 0.03, 0.0062)

    def at(address, *commands):
        calc.command("GoToCell", ToPoint=address)
        for command in commands:
            calc.command(command)

    def check():
        calc.command("Calculate")  # F9, which does nothing under automatic calculation.
        table = [["name", "pool_factor", "nominal", "price"]]
        table += [list(map(row.get, ("name", "factor", "nominal", "price"))) for row in rows]
        assert_equals_the_functions(calc.named, table, model, xlmbs.call("GAIN_MODEL", 90))

    for is_automatic in True, False:
        calc.calculate_automatically(is_automatic)
        at("$Bonds.$A$6", "DeleteRows")
        del rows[0]
        check()
        at("$Bonds.$A$6", "InsertRowsBefore")
        rows.insert(0, {"name": f"RD {1 + is_automatic} 01Oct31", "price": 102.5, "nominal": 5e6})
        for column, cell in zip("CDF", rows[0].values(), strict=True):
            calc.type(f"$Bonds.${column}$6", str(cell))
        check()
        calc.sort("Bonds!B6:O40", 1)
        rows.sort(key=lambda row: row["name"], reverse=True)
        check()
        at("$Bonds.$B$6:$O$7", "Cut")
        at(f"$Bonds.$B${20 + is_automatic}", "Paste")
        rows[:] = rows[2:] + rows[:2]
        check()
        calc.sort("Bonds!B6:O40", 1)
        rows.sort(key=lambda row: row["name"], reverse=True)
        at("$Quotes.$A$30", "DeleteRows")
        calc.type("$Bond.$B$6", rows[-1]["name"])
        check()
        assert calc.value("Bond!C11") == rows[-1]["name"]
        calc.type("$Bond.$B$6", rows[0]["name"])
    assert not [sheet for sheet, cells in calc.sheets().items() if any(None in row for row in cells)], (
        "error cells"
    )


def test_texts_in_a_result_can_be_looked_up_and_an_argument_too_many_is_an_error(calc, open_book):
    cells = {"A1": CURVE, "C1:D3": '=XLMBS_HELP("CURVE_DF")', "B1": "=CURVE_DF(A1,1,2)"}
    open_book(cells | {"A2": '=MATCH("when",C1:C3,0)', "A3": '=VLOOKUP("when",XLMBS_HELP("CURVE_DF"),1,0)'})
    assert [calc.value(address) for address in ("A2", "A3", "B1")] == [3, "when", "#VALUE!"]


def test_a_change_reaches_every_cell_though_each_needs_the_one_below(calc, open_book):
    """The chain is longer than the 400 cells that Calc calculates within one another."""
    chain = {f"A{row}": f"=CURVE_SHIFT(A{row + 1},1)" for row in range(1, 411)}
    open_book(chain | {"A411": '=CURVE_BUILD("2025-04-07",C1)', "B1": "=CURVE_DF(A1,1)", "C1": 0.03})
    assert calc.value("B1") == pytest.approx(math.exp(-0.071), abs=1e-12)
    calc.type("C1", "0.01")
    assert calc.value("B1") == pytest.approx(math.exp(-0.051), abs=1e-12)


def test_a_blank_cell_is_never_zero(calc, open_book):
    def names(book, _):
        book.define_name("nothing", "='My sheet'!$Z$1")
        book.define_name("alias", "=nothing")
        book.define_name("flat", CURVE)

    formulas = ["=STANTON_MODEL(Z1)", "=STANTON_MODEL(alias)", "=STANTON_MODEL('My sheet'!$Z$1,,Z2)"]
    open_book(
        {f"A{row}": formula for row, formula in enumerate(formulas, 1)}
        | {"B1": "=CURVE_DF(flat,Z1)", "B2": "=XLMBS_ERROR(B1)", "C1": 0, "C2": "=CURVE_DF(flat,C1)"},
        names,
    )
    assert {calc.value(f"A{row}") for row in (1, 2, 3)} == {xlmbs.call("STANTON_MODEL")}
    assert (calc.value("B1"), calc.value("C2")) == ("#VALUE!", 1.0)
    assert calc.value("B2") == "CURVE_DF: when: it is required, but blank"
    assert not calc.is_modified()


def test_a_typed_formula_knows_a_skipped_argument_and_is_undone_in_one_step(calc):
    calc.open(NEW)
    calc.type("A1", CURVE)
    calc.type("A2", "=stanton_model(,0.1)")
    assert calc.value("A2") == xlmbs.call("STANTON_MODEL", None, 0.1)
    calc.command("Undo")
    assert (calc.formula("A2"), calc.formula("A1")) == ("", CURVE)
    calc.command("Redo")
    assert calc.value("A2") == xlmbs.call("STANTON_MODEL", None, 0.1)
    calc.type("A3", "=curve_df(A1,B3)")
    assert calc.value("A3") == "#VALUE!"
    calc.type("B3", "1")
    assert calc.value("A3") == DF


def test_errors_are_real_and_each_has_its_own_message(calc, open_book):
    cells = {
        "A1": CURVE,
        "A2": '=CURVE_DF(A1,"soon")',
        "A3": '=CURVE_DF(A1,"æøå")',
        "A4": '=CURVE_DF(CURVE_BUILD("never",0.03),1)',
        "A5": "=CURVE_DF(A2,1)",
        "A6": "=2*A3",
        "A7": "=1/0",
        "A8": '=MBS_OAS("NYK 4 01Oct56",0.001,HW_MODEL(A1,0.05,0.008))',
        "C1": 1, "C2": "first", "C3": "second",
        "D1:D3": "=CURVE_DF(A1,C1:C3)",
        "E1": "=SUM(D1:D3)", "E2": "=XLMBS_ERROR(D1:D3)", "E3": "=XLMBS_ERROR(D3)",
    }  # fmt: skip
    open_book(cells | {f"B{row}": f"=XLMBS_ERROR(A{row})" for row in range(1, 9)})
    shown = [calc.value(address) for address in ("A2", "A8", "D1", "D2", "E1")]
    assert shown == ["#VALUE!", "#NUM!", DF, "#VALUE!", "#VALUE!"]
    assert calc.value("B1") == ""
    causes = {
        "B2": "soon",
        "B3": "æøå",
        "B4": "never",
        "B5": "soon",
        "B6": "æøå",
        "E2": "first",
        "E3": "second",
    }
    for address, cause in causes.items():
        message = calc.value(address)
        assert [word for word in set(causes.values()) if f"'{word}'" in message] == [cause], message
    assert calc.value("B5").startswith("CURVE_DF: curve: found the error #VALUE! in 'My sheet'.A2")
    assert calc.value("B7") == "#DIV/0! with no message from xlmbs"
    assert "unreachable" in calc.value("B8")


def test_whole_columns_dates_and_another_pcs_prefix(calc, open_book):
    cells = {"A1": "type", "B1": "tenor", "C1": "rate", "A2": "zero", "B2": "1Y", "C2": 0.03}
    cells |= {"E1": "=[1]!CURVE_BUILD(DATE(2025,4,7),A:C)", "E2": "=_xludf.CURVE_DF(E1,DATE(2026,4,7))"}
    open_book(cells)
    assert calc.value("E2") == DF


def test_the_1904_date_system_is_refused(calc, open_book):
    open_book({"A1": "=CURVE_BUILD(DATE(2025,4,7),0.03)", "A2": "=XLMBS_ERROR(A1)"}, date_1904=True)
    assert calc.value("A1") == "#VALUE!"
    assert "counts days from 1904" in calc.value("A2")


def test_a_file_that_is_opened_read_only_calculates(calc, open_book):
    open_book({"A1": CURVE, "A2": "=CURVE_DF(A1,1)"}, read_only=True)
    assert calc.value("A2") == DF


def test_a_protected_sheet_calculates(calc, open_book):
    cells = {"A1": CURVE, "A2": "=CURVE_DF(A1,1)", "C1:C2": "=CURVE_DF(A1,{0;1})", "D1": "=2*C2"}
    open_book(cells, lambda _, sheet: sheet.protect())
    assert [calc.value(address) for address in ("A2", "C2", "D1")] == [DF, DF, 2 * calc.value("A2")]


def test_a_skipped_argument_that_cannot_be_mended_gives_errors_not_a_zero(calc, open_book):
    open_book({"A1:A2": "=STANTON_MODEL(,0.1)", "B1": "=XLMBS_ERROR(A1)"}, lambda _, sheet: sheet.protect())
    assert calc.value("A1") == "#VALUE!" and "protected sheet My sheet" in calc.value("B1")
    until(lambda: calc.has_bar("xlmbs-protection"))


def test_what_calc_saves_opens_again_and_recalculates_without_it(calc, open_book, tmp_path):
    open_book({"A1": CURVE, "B1": 1, "A2": "=CURVE_DF(A1,B1)", "C1:C2": "=CURVE_DF(A1,{0;1})"})
    files = {"Calc MS Excel 2007 XML": tmp_path / "saved.xlsx", "calc8": tmp_path / "saved.ods"}
    for kind, path in files.items():
        calc.save(path.as_uri(), kind)
    for path in files.values():
        calc.open(path.as_uri())
        calc.type("B1", "2")
        assert (calc.value("A2"), calc.value("C2")) == (pytest.approx(math.exp(-0.06), abs=1e-14), DF)
    with zipfile.ZipFile(tmp_path / "saved.xlsx") as saved:
        assert b">CURVE_DF(A1,B1)<" in saved.read("xl/worksheets/sheet1.xml")
    assert recalculate((tmp_path / "saved.xlsx").read_bytes()).values("My sheet!A2") == [[DF]]


def test_webservice_reads_the_get_form(calc, server):
    query = urlencode({"curve": CURVE, "when": 1, "token": TOKEN})
    calc.open(NEW)
    calc.type("A1", f'=WEBSERVICE("{server.url}/functions/CURVE_DF?{query}")')
    assert float(calc.value("A1")) == DF


def test_a_frozen_or_stopped_server_gives_errors_and_a_message(calc, open_book, server, pointed_at):
    many = {f"C{row}": f'=CURVE_BUILD("2025-04-07",{row}/10000)' for row in range(1, 101)}
    cells = {"A1": CURVE, "A2": "=CURVE_DF(A1,1)", "A3": "=XLMBS_ERROR(A2)"} | many
    open_book(cells)

    def has_failed(cause):
        calc.recalculate()  # if each of the 100 cells waited in turn, this would count as a hang
        assert [calc.value(address) for address in ("A1", "A2", "C100")] == ["#N/A"] * 3
        assert cause in calc.value("A3")
        until(lambda: calc.has_bar("xlmbs-server"))

    server.process.send_signal(signal.SIGSTOP)
    try:
        has_failed(f"{server.url} does not answer (timed out). Start it with 'xlmbs serve'")
        with socket.socket() as stopped:  # holds a port on which nothing listens
            stopped.bind(("127.0.0.1", 0))
            with pointed_at(f"http://127.0.0.1:{stopped.getsockname()[1]}"):
                until(lambda: calc.recalculate() or "refused" in calc.value("A3"))
                open_book(cells)
                until(lambda: calc.has_bar("xlmbs-server"))
                has_failed("does not answer (Connection refused)")
    finally:
        server.process.send_signal(signal.SIGCONT)
    with pointed_at(server.url, "not-the-token-of-this-server"):
        until(lambda: calc.recalculate() or "the token is wrong" in calc.value("A3"))
    until(lambda: calc.recalculate() or calc.value("A2") == DF)
    assert calc.value("A3") == ""
    until(lambda: not calc.has_bar("xlmbs-server"))


def test_other_documents_still_open_where_the_extension_cannot_load(env, tmp_path):
    """A virtual environment on the PATH keeps LibreOffice's Python from starting."""
    venv.create(tmp_path / "env")
    with xlsxwriter.Workbook(tmp_path / "plain.xlsx") as book:
        book.add_worksheet().write("A1", 42)
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "csv", "plain.xlsx"]
    path = os.pathsep.join([str(tmp_path / "env" / "bin"), env["PATH"]])
    subprocess.run(command, cwd=tmp_path, env=env | {"PATH": path}, timeout=180, check=True)
    assert (tmp_path / "plain.csv").read_text().strip() == "42"


def test_the_doctor_and_uninstall(server, tmp_path):
    env = office_environment(tmp_path)
    assert run_xlmbs("install", "--calc", "--server", server.url, env=env).returncode == 0
    run = run_xlmbs("doctor", "--calc", env=env)
    assert (run.returncode, run.stdout.count("ok   ")) == (1, 3)
    assert "FAULT server" in run.stdout and "needs its token" in run.stdout
    assert run_xlmbs("install", "--calc", env=env | {"XLMBS_TOKEN": TOKEN}).returncode == 0
    settings = tmp_path / ".xlmbs" / "calc.json"
    assert json.loads(settings.read_text()) == {"server": server.url, "token": TOKEN}
    assert settings.parent.stat().st_mode & 0o077 == 0
    assert run_xlmbs("doctor", "--calc", env=env).returncode == 0
    assert [file.name for file in (tmp_path / ".config").rglob("*.xba")] == ["Module1.xba"]  # ours have gone
    assert run_xlmbs("uninstall", "--calc", env=env).stdout.count("Removed") == 2
    assert not settings.parent.exists()
    assert "not installed" in run_xlmbs("uninstall", "--calc", env=env).stdout
