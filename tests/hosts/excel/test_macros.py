"""The ribbon's actions and the batch, in the interpreter."""

from dataclasses import replace
from datetime import datetime
from math import exp
from xml.etree import ElementTree

import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st
from pyopenvba.apps.excel import Range
from pyopenvba.interpreter._values import error

from tests.hosts.excel.simulated import SETTINGS, plain
from tests.jobs.meeting import until
from tests.tables import hull_white, records
from xlmbs import CellError, call
from xlmbs.example_workbooks import selftest
from xlmbs.example_workbooks.kit import Book
from xlmbs.hosts.excel.formulas import called, repaired

RESULTS = "Batch results"
AUTOMATIC = -4105


def name(excel, **addresses):
    for label, address in addresses.items():
        excel.range(address).vba_set("Name", label)


@pytest.fixture
def model(excel):
    excel.enter(A1=datetime(2025, 4, 7), A2="=0.01 + 0.02", A3="'007", B1="=CURVE_BUILD(A1, A2)")
    excel.enter(B2="=CURVE_DF(B1, {1,2})", B3='=A3 & "!"', E1="today", F1="rate", G1="note")
    name(excel, today="A1", rate="A2", note="A3", factors="B2:C2", echo="B3")
    return excel


def assert_restored(excel):
    assert excel.value("A1:A3") == [[45754], [0.03], ["007"]]
    assert excel.range("A2").vba_get("Formula") == "=0.01 + 0.02"
    assert excel.application.calculation == AUTOMATIC
    assert excel.settings == SETTINGS


def test_a_batch_steps_its_scenarios_and_restores_the_inputs(model):
    model.enter(E2=45755, F2=0.01, G2="'=1+1", F3="nonsense", E4=45757)
    assert model.run("XlmbsBatch", model.range("E1:G4"), "factors, echo") == ""
    assert model.value("A1:F4", sheet=RESULTS) == [
        ["today", "rate", "note", "factors B2", "factors C2", "echo"],
        [45755, 0.01, "=1+1", pytest.approx(exp(-0.01)), pytest.approx(exp(-0.02)), "=1+1!"],
        [45754, "nonsense", "007", CellError("#VALUE!"), None, "007!"],
        [45757, 0.03, "007", pytest.approx(exp(-0.03)), pytest.approx(exp(-0.06)), "007!"],
    ]
    assert model.range("A2", sheet=RESULTS).vba_get("NumberFormat") == model.range("A1").vba_get(
        "NumberFormat"
    )
    assert_restored(model)
    assert model.value("B2") == pytest.approx(exp(-0.03))

    model.enter(I1="echo")
    name(model, xlmbs_scenarios="G1:G2", xlmbs_outputs="I1:I2")
    assert model.press("xlmbsBatch") == []
    assert model.value("A1:B2", sheet=f"{RESULTS} 2") == [["note", "echo"], ["=1+1", "=1+1!"]]


def test_a_batch_waits_for_jobs_and_restores_the_inputs_after_esc(model, meeting):
    model.enter(A4=str(meeting), B1="=SLOW_CURVE(A2, A4)", F2=0.01, F3=0.02, F4=0.04)

    while_drawing = set()
    model.on_events = lambda: while_drawing.add(model.settings["Interactive"])
    model.server.after_call = lambda name: name == "wait" and model.value("A2") == 0.02 and model.press_esc()
    assert model.run("XlmbsBatch", model.range("F1:F4"), "factors") == (
        "The batch stopped at scenario 2: Stopped with Esc."
    )
    assert model.value("A2:B3", sheet=RESULTS) == [[0.01, pytest.approx(exp(-0.01))], [None, None]]
    assert_restored(model)
    assert model.timers, "the timer takes over again"
    assert while_drawing == {False}, "nobody can start editing a cell"


def test_esc_within_a_function_stops_the_batch_and_is_not_recorded_as_a_result(model):
    model.enter(F2=0.01, F3=0.02, F4=0.04, B3="=IFERROR(CURVE_DF(B1, 1), 0)")
    interrupt_keys = set()

    def hold_esc_from_the_second_scenario(name):
        if model.value("A2") != 0.03:
            interrupt_keys.add(model.settings["CalculationInterruptKey"])
        if model.value("A2") != 0.01:
            model.press_esc()

    model.server.after_call = hold_esc_from_the_second_scenario
    assert model.run("XlmbsBatch", model.range("F1:F4"), "echo") == (
        "The batch stopped at scenario 2: Stopped with Esc."
    )
    assert model.value("A2:B3", sheet=RESULTS) == [[0.01, pytest.approx(exp(-0.01))], [None, None]]
    assert_restored(model)
    assert model.value("B3") == pytest.approx(exp(-0.03))
    assert interrupt_keys == {0}, "no key ends a scenario's calculation early"


def test_a_locked_input_stops_the_batch_and_the_others_are_restored(model):
    model.enter(E2=45755, F2=0.01)
    model.range("A1").vba_set("Locked", False)
    model.book.sheets_[0].vba_get("Protect")
    assert model.run("XlmbsBatch", model.range("E1:F2"), "echo").startswith("The batch stopped at scenario 1")
    assert_restored(model)


@pytest.mark.parametrize(
    ("cells", "table", "outputs", "cause"),
    [
        ({"F1": "rente"}, "E1:F2", "echo", "no cell named 'rente'"),
        ({"F1": "today"}, "E1:F2", "echo", "given twice"),
        ({"F1": "factors"}, "E1:F2", "echo", "must be one cell"),
        ({}, "E1:F1", "echo", "header row"),
        ({}, "E1:F2", "price", "no cell named 'price'"),
        ({}, "E1:F2", " ", "at least one output"),
    ],
)
def test_a_faulty_batch_changes_nothing(model, cells, table, outputs, cause):
    model.enter(**cells)
    assert cause in model.run("XlmbsBatch", model.range(table), outputs)
    assert len(model.book.sheets_) == 1
    assert_restored(model)


def test_explain_this_error(excel, restart_python):
    assert excel.press("xlmbsExplain") == ["This cell holds no error."]
    excel.enter(A1='=CURVE_BUILD("never", 0.03)')
    restart_python()
    (message,) = excel.press("xlmbsExplain")
    assert message.startswith("CURVE_BUILD: date: found 'never'")


def test_show_this_handle(model):
    (message,) = model.press("xlmbsShow")
    assert "need a handle" in message
    assert model.run("XlmbsShowHandle", model.range("B1")) == ""
    shown = model.application.active_book
    assert shown is not model.book
    assert model.value("A1:B3", shown) == [["[summary]", None], ["date", 45754], ["currency", "DKK"]]
    assert isinstance(plain(model.range("B2", shown).vba_get("Value")), datetime)


def test_recalculate_all(model):
    model.range("B2").sheet.cells_[2, 2].value = 99.0
    assert model.press("xlmbsRecalculate") == []
    assert model.value("B2") == pytest.approx(exp(-0.03))


def test_repair_formulas(excel):
    excel.enter(A1="=_xludf.CURVE_DF(_xludf.CURVE_BUILD(45754, 0.03), {0;1})", B1='="_xludf.CURVE_DF("')
    assert "_xludf" in excel.range("A1").vba_get("Formula").lower()
    assert excel.run("XlmbsRepairFormulas") == ""
    assert excel.range("A1").vba_get("Formula2") == "=CURVE_DF(CURVE_BUILD(45754, 0.03), {0;1})"
    assert excel.value("A1:B2") == [[1.0, "_xludf.CURVE_DF("], [pytest.approx(exp(-0.03)), None]]
    excel.enter(C1="=_xludf.XLMBS_VERSION()")
    excel.book.sheets_[0].vba_get("Protect")
    assert "2 formula(s) could not be changed, first Sheet1!A1" in excel.run("XlmbsRepairFormulas")


def test_repair_enters_anew_every_formula_of_ours_even_beside_a_pasted_handle(excel, monkeypatch):
    excel.enter(A1="=CURVE_BUILD(45754, 0.03)", A3='=ISERROR(CURVE_DF(A1, "x"))', B2="x" * 9000, C2='=A3&"_"')
    excel.range("D1:D2").vba_set("FormulaArray", "=CURVE_DF(A1, {1;2})")
    members, entered = dict(Range._vba_members), []

    def formula(area):
        if (2, 2) in list(area.positions()):
            raise error(1004)  # for a text of over 8,221 characters, as xlwings' issue 887 shows
        return members["formula"].getter(area)

    def recording(name):
        def put(area, text):
            entered.append(text)
            members[name].setter(area, text)

        return replace(members[name], setter=put)

    monkeypatch.setitem(Range._vba_members, "formula", replace(members["formula"], getter=formula))
    for name in ("formula2", "formulaarray"):
        monkeypatch.setitem(Range._vba_members, name, recording(name))
    assert excel.run("XlmbsRepairFormulas") == ""
    assert entered == ["=CURVE_BUILD(45754, 0.03)", "=CURVE_DF(A1, {1;2})", '=ISERROR(CURVE_DF(A1, "x"))']
    assert excel.application.calculation == AUTOMATIC


def test_repair_asks_only_about_formulas_of_ours_and_once_for_an_array(excel, monkeypatch):
    excel.enter(A1="=_xludf.curve_build(45754, 0.03)", B1=2)
    name(excel, given_price="B1")
    excel.book.vba_get("Names").vba_get("Add", ["twice_that", "=SUM(given_price, given_price)"])
    excel.book.vba_get("Names").vba_get("Add", ["release", "=_xludf.XLMBS_VERSION()"])
    excel.enter(A2="=given_price + twice_that", A3="=XLMBS_VERSION()", A4="=XLMBS_VERSION()")
    for address, formula in [
        ("C1:D40", "=_xludf.CURVE_DF(A1, {1,2})"),
        ("E1:F40", "=_xludf.CURVE_DF(A1, {1,2})"),
        ("G1:H40", "=given_price * {1,2}"),
    ]:
        excel.range(address).vba_set("FormulaArray", formula)
    asked, visited, has_array = [], [], Range._vba_members["hasarray"]
    excel.server.after_call = asked.append
    counting = replace(has_array, getter=lambda cell: visited.append(cell) or has_array.getter(cell))
    monkeypatch.setitem(Range._vba_members, "hasarray", counting)
    assert excel.run("XlmbsRepairFormulas") == ""
    assert asked.count("repaired") == 6  # three cells, two arrays and a name
    assert len(visited) <= 2 * 5
    assert excel.value("C40:F40") == [pytest.approx([exp(-0.03), exp(-0.06)] * 2)]
    assert excel.book.vba_get("Names", ["release"]).vba_get("RefersTo") == "=XLMBS_VERSION()"


def test_repair_reports_a_sheet_that_hides_its_formulas(excel, monkeypatch):
    def hidden(area):
        raise error(1004)

    excel.enter(A1="=XLMBS_VERSION()")
    formula = Range._vba_members["formula"]
    monkeypatch.setitem(Range._vba_members, "formula", replace(formula, getter=hidden))
    assert "the sheet Sheet1 could not be read" in excel.run("XlmbsRepairFormulas")


@pytest.mark.parametrize(
    "prefix",
    [
        r"'C:\Users\Søren O''Neil\AppData\Roaming\Microsoft\Excel\XLSTART\xlmbs.xlam'!",
        r"'\\server\a (b)\XLMBS.XLAM'!_xludf.",
        "xlmbs.xlam!",
        "[12]!",
        "_xludf.",
    ],
)
def test_each_kind_of_prefix_is_removed(prefix):
    formula = "=1+{}CURVE_DF('a ''b'!A1, {}curve_zero(Sheet2!B2, 1))"
    assert repaired(formula.format(prefix, prefix)) == formula.format("", "").replace(
        "curve_zero", "CURVE_ZERO"
    )


@pytest.mark.parametrize(
    "formula",
    [
        r"='C:\other.xlam'!CURVE_DF(A1)",
        "=xlmbs.xlam!THEIRS(A1)",
        "=_xludf.MY_CURVE_DF(A1)",
        "='[1]!CURVE_DF('!A1",
    ],
)
def test_what_is_not_ours_is_left(formula):
    assert repaired(formula) == formula


@given(st.lists(st.sampled_from(['"', "'", "_xludf.", "[1]!", "CURVE_DF(", "xlmbs.xlam!", " ", "æ"])))
def test_text_within_a_formula_stays_text(pieces):
    formula = '=LEN("' + "".join(pieces).replace('"', '""') + '")'
    assert (repaired(formula), called(formula)) == (formula, set())


def test_the_examples_menu_lists_the_installed_workbooks(server, tmp_path):
    for file in ("trader.xlsx", "a & <b>.xlsx", "~$trader.xlsx"):
        (tmp_path / file).touch()
    menu = ElementTree.fromstring(
        server.CallUDF("xlmbs.hosts.excel.control", "examples_menu", (str(tmp_path),))
    )
    assert [button.get("tag") for button in menu] == ["a & <b>", "trader"]


def test_an_example_opens_as_a_copy_that_calls_this_add_in(excel, installed):
    assert "'xlmbs install' writes the examples" in excel.run("XlmbsOpenExample", "selftest")
    installed.examples.mkdir()
    with xlsxwriter.Workbook(installed.examples / "selftest.xlsx") as book:
        book.add_worksheet().write("A1", "=_xludf.XLMBS_VERSION()")
    assert excel.run("XlmbsOpenExample", "selftest") == ""
    assert excel.templates == [f"{installed.profile}\\.xlmbs\\examples\\selftest.xlsx"]
    assert excel.range("A1", excel.application.active_book).vba_get("Formula") == "=XLMBS_VERSION()"


def test_import_a_folder(excel, tmp_path):
    (tmp_path / "names.csv").write_text("isin,name\nDK0000000019,NYK 5 01Oct53\n")
    (tmp_path / "drawn.csv").write_text("isin,term,prepaid_share\nDK0000000019,2025-01-01,0.2\n")
    (tmp_path / "=cut.xml").write_text("<debitormasser>")
    assert "no bond was found" in excel.run("XlmbsImportFolder", str(tmp_path / "missing"))
    assert "first =cut.xml" in excel.run("XlmbsImportFolder", str(tmp_path), "2025-01-10")
    assert excel.value("'Imported bonds'!A2:D2") == [["DK0000000019", "NYK 5 01Oct53", 0.05, 56158]]
    assert excel.value("'Imported history'!A2") == "DK0000000019"
    assert excel.value("'Imported notes'!C2") == "=cut.xml"


def test_an_import_replaces_what_a_named_range_holds_unless_it_has_no_room(excel, tmp_path):
    (tmp_path / "names.csv").write_text("isin,name\nDK0000000019,NYK 5 01Oct53\n")
    excel.enter(B2="old", B5="older")
    name(excel, xlmbs_imported_bonds="B2:D5")
    assert "has room for 4 rows of 3 columns" in excel.run("XlmbsImportFolder", str(tmp_path), "2025-01-10")
    assert excel.value("B2") == "old"
    name(excel, xlmbs_imported_bonds="B2:BA5")
    assert excel.run("XlmbsImportFolder", str(tmp_path), "2025-01-10") == ""
    assert excel.value("B2:B5") == [["isin"], ["DK0000000019"], [None], [None]]
    assert not [sheet for sheet in excel.book.sheets_ if sheet.name.startswith("Imported")]
    assert excel.application.calculation == AUTOMATIC


def test_the_close_is_stored_as_values_and_kept_when_today_has_an_error(excel):
    assert "has no ranges named" in excel.run("XlmbsStoreClose")
    excel.enter(A1="=45750+4", B1='=REPT("x", 9000)', A2="'=1+1", B2='=""', E2="yesterday")
    name(excel, xlmbs_today="A1:B2", xlmbs_close="D1:E2")
    stored = [[45754, "x" * 9000], ["=1+1", None]]
    assert excel.run("XlmbsStoreClose") == "" and excel.value("D1:E2") == stored
    for failure in ("=1/0", "'#VALUE! xlmbs: it is not in the data"):
        excel.enter(A1=45755, B2=failure)
        assert "B2 holds an error" in excel.run("XlmbsStoreClose") and excel.value("D1:E2") == stored
    assert excel.application.calculation == AUTOMATIC


def test_the_close_goes_to_the_desks_file_from_the_named_ranges(excel, tmp_path):
    file = tmp_path / "desk.sqlite"
    excel.enter(A1=str(file), A2="kappa", B2=0.03, A3="sigma", B3=0.008)
    excel.enter(D1="date", E1="'10Y", D2=45754, E2=0.03)
    excel.enter(G1="date", H1="name", I1="price", J1="nominal", G2="=D2", H2="NYK 4 01Oct35", I2=101, J2=5e6)
    excel.enter(L1="date", M1="name", N1="price", O1="nominal")
    name(excel, xlmbs_desk_file="A1", xlmbs_desk_curves="D1:E2", xlmbs_desk_trades="L1:O9")
    assert "no range named xlmbs_desk_closes" in excel.run("XlmbsStoreClose")
    name(excel, xlmbs_desk_closes="G1:J9")
    assert "--kappa and --sigma" in excel.run("XlmbsStoreClose")
    name(excel, xlmbs_desk_settings="A2:B3")
    assert excel.run("XlmbsStoreClose") == ""
    excel.enter(D2=45755, J2=6e6)
    assert "no trade or drawing explains a change of nominal of +1,000,000" in excel.run("XlmbsStoreClose")
    excel.enter(I2="=1/0")
    assert "I2 holds an error" in excel.run("XlmbsStoreClose")
    oas = call("MBS_OAS", "NYK 4 01Oct35", 101, hull_white("2025-04-08", 0.03, 0.03))
    assert records(call("DESK_TABLE", str(file), "figures"))[1]["oas"] == pytest.approx(oas)
    assert excel.settings == SETTINGS


def test_an_example_is_repaired_as_its_file_is_opened_and_another_workbook_is_left(excel, tmp_path):
    ours = Book("An example")
    ours.sheet("One", "", "", []).formula("A1", "=_xludf.XLMBS_VERSION()")
    (tmp_path / "ours.xlsx").write_bytes(ours.finish())
    with xlsxwriter.Workbook(tmp_path / "theirs.xlsx") as theirs:
        theirs.add_worksheet().write("A1", "=_xludf.XLMBS_VERSION()")
    for file, is_left in (("ours.xlsx", False), ("theirs.xlsx", True)):
        excel.open(tmp_path / file)
        assert ("_xludf" in excel.range("A1").vba_get("Formula2").lower()) == is_left


def test_the_self_tests_checks_of_excel_pass_once_its_job_is_cached(excel, installed, monkeypatch):
    monkeypatch.setattr("xlmbs.example_workbooks.selftest_checks.all_functions", list)
    installed.examples.mkdir(exist_ok=True)
    (installed.examples / "checks.xlsx").write_bytes(selftest.build())
    assert excel.run("XlmbsOpenExample", "checks") == ""
    book = excel.application.active_book
    excel.run("XlmbsRecalculateAll")
    assert excel.value("C4", book) == "WORKING"
    until(excel.is_idle, 180)
    excel.run("XlmbsRecalculateAll")  # unlike Excel, pyopenvba does not calculate what uses a volatile cell
    assert {
        name: verdict for name, verdict in excel.value("B8:C40", book) if name and verdict != "PASS"
    } == {}
    assert excel.value("C4", book) == "PASS"
