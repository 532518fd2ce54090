"""The built add-in's worksheet functions, from VBA through xlwings' real CallUDF and back."""

import dataclasses
import subprocess
import sys
import zipfile
from datetime import datetime
from math import exp
from xml.etree import ElementTree

import pytest
from pyopenvba import ExcelFile, check_file
from pyopenvba.apps.excel import Range
from pyopenvba.cfb import CFB
from pyopenvba.interpreter import EMPTY

from tests.hosts.excel.com import example_of
from tests.hosts.excel.simulated import to_vba
from tests.jobs.meeting import until
from xlmbs import CellError, call
from xlmbs.functions import all_functions, find_function
from xlmbs.hosts.excel.wire import fit_for_cells
from xlmbs.hosts.excel.wrappers import RESERVED, help_module, wrappers_module

VALUE = CellError("#VALUE!")
CURVE = "=CURVE_BUILD(45754, 0.03)"


def analyse(*arguments):
    run = subprocess.run([sys.executable, "-m", "pyvbaanalysis", *arguments], capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr


def test_the_command_builds_a_sound_add_in_with_nothing_for_the_analyser_to_report(tmp_path):
    addin = tmp_path / "tilføjelse æ.xlam"
    subprocess.run([sys.executable, "-m", "xlmbs", "addin", "build", "-o", addin], check=True)
    analyse(addin)
    assert not check_file(addin).issues
    with ExcelFile(addin) as book:
        assert not book.validate()
        assert book.vba_project().name == "xlmbs"
        modules = book.vba_modules()
    assert b"MyAddin" not in CFB.from_bytes(zipfile.ZipFile(addin).read("xl/vbaProject.bin")).get_stream(
        "PROJECT"
    )
    assert all(source.isascii() and max(map(len, source.splitlines())) < 1024 for source in modules.values())
    ribbon = ElementTree.fromstring(zipfile.ZipFile(addin).read("customUI/customUI.xml"))
    # [MS-CUSTOMUI] pairs this namespace with this relationship.
    assert ribbon.tag == "{http://schemas.microsoft.com/office/2006/01/customui}customUI"
    related = ElementTree.fromstring(zipfile.ZipFile(addin).read("_rels/.rels"))
    assert [part.get("Type") for part in related if part.get("Target") == "customUI/customUI.xml"] == [
        "http://schemas.microsoft.com/office/2006/relationships/ui/extensibility"
    ]
    for control in ribbon.iter():
        if callback := control.get("onAction") or control.get("getContent"):
            assert f"Public Sub {callback}(" in modules["XlmbsRibbon"]
        if control.get("getContent"):
            assert control.get("invalidateContentOnDrop") == "true", "or a failed first asking would last"
        if control.get("onAction"):
            assert f'Case "{control.get("id")}"' in modules["XlmbsRibbon"]


def test_awkward_names_and_help_make_valid_vba(tmp_path):
    model = find_function("CURVE_DF")
    names = sorted(RESERVED)
    functions = [
        dataclasses.replace(
            model,
            name=f"F_{start}",
            summary='Løbetid "i år"\t' * 40,
            parameters=tuple(
                dataclasses.replace(model.parameters[0], name=n) for n in names[start : start + 12]
            ),
        )
        for start in range(0, len(names), 12)
    ]
    stub = "Public Function XlmbsCall(a, b, c)\n    XlmbsCall = Array(a, b, c)\nEnd Function\n"
    (tmp_path / "XlmbsFunctions.bas").write_text(wrappers_module(functions) + stub, "ascii")
    (tmp_path / "XlmbsHelp.bas").write_text(help_module(functions), "ascii")
    analyse("--fail-level", "error", tmp_path)
    wordy = dataclasses.replace(model, parameters=(dataclasses.replace(model.parameters[0], name="x" * 254),))
    with pytest.raises(ValueError, match="too long"):
        wrappers_module([wordy])


def test_every_wrapper_gives_what_call_gives(excel):
    for function in all_functions():
        if function.category != "Test" and not function.volatile and (example := example_of(function.name)):
            arguments, expected = example
            assert excel.run(function.name, *arguments) == expected, function.name


def test_the_wizard_gets_a_category_and_help_for_every_argument(excel):
    for function in all_functions():
        summary, category, helps = excel.described[f"'xlmbs.xlam'!{function.name}"]
        assert category == f"xlmbs {function.category}"
        assert function.summary.startswith(summary.removesuffix("..."))
        for parameter, text in zip(function.parameters, helps, strict=True):
            assert parameter.help[:200] in text
            assert text.startswith("Optional.") == parameter.optional
        assert max(map(len, [summary, *helps])) <= 255


def test_help_that_excel_refuses_of_an_add_in_is_given_as_a_workbook(start_excel):
    excel = start_excel(takes_help=lambda excel: not excel.is_addin)
    assert len(excel.described) == len(all_functions())
    assert excel.is_addin
    assert excel.application.vba_get("EnableEvents")
    assert excel.run("XLMBS_ADDIN")[1][1] == "ok"


def test_the_reason_is_kept_if_excel_never_takes_the_help(start_excel):
    excel = start_excel(takes_help=lambda excel: False)
    excel.enter(A1="=XLMBS_ADDIN()")
    assert excel.value("B2") == "Excel refused it: Cannot edit a macro on a hidden workbook."
    assert excel.is_addin


def test_scalars_dates_blanks_and_currency(excel):
    excel.enter(A1=datetime(2025, 4, 7), A2=0.031234567)
    excel.range("A2").vba_set("NumberFormat", "$#,##0.00")
    excel.enter(B1="=CURVE_BUILD(A1, A2, A3)", B2="=CURVE_DF(B1, 2)", B3="=CURVE_DF(B1, A3)")
    excel.enter(B4='=CURVE_BUILD(A1, A2, , "currency=EUR")', B5="=CURVE_DF(B1)", B6="=XLMBS_ERROR(B5)")
    assert excel.value("B2") == pytest.approx(exp(-2 * 0.031234567), rel=1e-14)
    assert excel.value("B3") == VALUE
    assert excel.value("B4").startswith("Curve EUR 2025-04-07")
    assert excel.value("B6") == "CURVE_DF: when: it is required, but blank"
    assert excel.run("CURVE_BUILD", datetime(2025, 4, 7), 0.031234567) == excel.value("B1")


def test_ranges_spill_in_their_shape_with_real_errors_inside(excel):
    excel.enter(A1=CURVE, A2=0, A3="=1/0", A4="=NA()", A5="soon", B2=1)
    excel.enter(C1="=CURVE_DF(A1, A2:A5)", D1="=CURVE_DF(A1, A2:B2)", D2="=SUM(C1:C4)")
    assert excel.value("C1:C4") == [[1.0], [VALUE], [CellError("#N/A")], [VALUE]]
    assert excel.value("D1:E1") == [[1.0, pytest.approx(exp(-0.03))]]
    assert excel.value("D2") == VALUE
    excel.enter(F1="=XLMBS_ERROR(C4)", F2="=XLMBS_ERROR(C1:C4)", F3="=XLMBS_ERROR(D1:E1)")
    assert excel.value("F1").startswith("CURVE_DF: row 4: when: found 'soon'")
    assert "#DIV/0!" in excel.value("F2")
    assert excel.value("F3") == ""


def test_an_argument_that_is_not_calculated_yet_is_not_taken_for_a_blank(excel, monkeypatch):
    excel.enter(A1='="currency=EUR"')
    blank = dataclasses.replace(Range._vba_members["value2"], getter=lambda _: EMPTY)
    monkeypatch.setitem(Range._vba_members, "value2", blank)
    assert excel.run("CURVE_BUILD", 45754, 0.03, None, excel.range("A1")) == CellError("#N/A")
    assert excel.run("CURVE_BUILD", 45754, 0.03, None, excel.range("A2")).startswith("Curve DKK")


@pytest.mark.parametrize(
    ("address", "uncalculated"),
    [("A1:A3", (2, 1)), ("A1:B5", (1, 1)), ("A1:B5", (3, 1)), ("A1:B5", (5, 2)), ("A3:B3", (3, 1))],
)
def test_nor_is_one_cell_of_a_range(excel, monkeypatch, address, uncalculated):
    """As Excel does, the range reads as a blank where a formula waits. True blanks lie around those formulas."""
    excel.enter(A1="=1", A2="=2", A3="=3", B1=4, B3=5, B5="=6")
    curve, area, asked = excel.run("CURVE_BUILD", 45754, 0.03), excel.range(address), []
    excel.server.after_call = asked.append
    assert excel.run("CURVE_DF", curve, area)[0][0] > 0.9
    value2 = Range._vba_members["value2"]

    def waiting(area):
        values = value2.getter(area)
        values.set([uncalculated[0] - area.first.top + 1, uncalculated[1]], EMPTY)
        return values

    monkeypatch.setitem(Range._vba_members, "value2", dataclasses.replace(value2, getter=waiting))
    assert excel.run("CURVE_DF", curve, area) == CellError("#N/A")
    assert asked == ["CURVE_DF"], "the second call never reaches Python"


def test_a_whole_column_is_its_filled_part(excel):
    excel.enter(A1=1, A2=2, A3=3, B1=CURVE, C1="=SUM(CURVE_DF(B1, A:A))")
    assert excel.value("C1") == pytest.approx(exp(-0.03) + exp(-0.06) + exp(-0.09))


def test_several_areas_are_refused_rather_than_cut_to_the_first(excel):
    excel.enter(A1=CURVE, A2=1, A4=2, B1="=CURVE_DF(A1, (A2,A4))", B2="=XLMBS_ERROR(B1)")
    assert excel.value("B1") == VALUE
    assert "several ranges" in excel.value("B2")


def test_a_1904_workbook_gives_and_gets_its_own_serials(excel):
    excel.book.from_1904 = True
    excel.enter(A1=44292, B1="=CURVE_BUILD(A1, 0.03)", B2="=CURVE_DF(B1, A1 + 365)")
    excel.enter(B3='=INDEX(XLMBS_SHOW(CURVE_BUILD("2025-04-08", 0.03), "summary"), 1, 2)')
    assert excel.value("B1").startswith("Curve DKK 2025-04-07")
    assert excel.value("B2:B3") == [[pytest.approx(exp(-0.03))], [44293]]


def test_dates_from_a_workbook_of_the_other_date_system_are_refused_and_its_handles_are_not(excel):
    old = excel.app.add_workbook()
    old.from_1904 = True
    excel.enter(old, A1=44292, A2="=CURVE_BUILD(A1, 0.03)", A3=2)
    day, curve, years = (excel.range(address, old) for address in ("A1", "A2", "A3"))
    assert excel.run("CURVE_BUILD", day, 0.03) == VALUE
    excel.enter(B1="=NA()")
    excel.callers.append(excel.range("B1"))
    assert excel.run("CURVE_DF", curve, years) == pytest.approx(exp(-0.06))
    assert excel.run("CURVE_DF", curve, day) == VALUE
    assert "when: the range and the caller differ in using the 1904" in excel.run("XLMBS_ERROR", VALUE)


def test_long_text_in_a_table_is_an_array_of_strings(excel):
    assert excel.app.interpreter.run("XLMBS_HELP", [to_vba("CURVE_BUILD")]).element_type == "String"


def test_a_bad_or_blank_row_spoils_no_other_handle_and_is_read_back_as_an_error(excel):
    excel.enter(A2=45754, A3="never", A5="=NA()", A6=45754 - 365)
    excel.enter(B2="=CURVE_BUILD(A2:A6, 0.03)", C2="=CURVE_DF(B2:B6, 45754 + 365)")
    excel.enter(D1="=XLMBS_ERROR(B2:B6)", D2="=XLMBS_ERROR(C3)")
    assert len(excel.value("B2")) > 255
    assert excel.value("B3").startswith("#VALUE! xlmbs: CURVE_BUILD: row 2")
    one, two = (pytest.approx(exp(-0.03 * years)) for years in (1, 2))
    assert excel.value("C2:C6") == [[one], [VALUE], [VALUE], [CellError("#N/A")], [two]]
    assert all("'never'" in excel.value(cell) for cell in ("D1", "D2"))
    assert excel.run("CURVE_BUILD", [[45754], ["never"]], 0.03)[1] == [VALUE], "a macro gets real errors"


def test_numbers_beside_a_long_text_stay_numbers():
    handle = call("CURVE_SHIFT", call("CURVE_BUILD", 45754, 0.03), 100)
    ((number, text, refused),) = fit_for_cells([[1.5, "x" * 256, handle]])
    assert (number, text) == (1.5, "x" * 252 + "...")
    assert "a formula of its own" in refused.message


def test_the_cause_of_a_nested_error_is_found(excel):
    excel.enter(A1='=100 * CURVE_DF(CURVE_BUILD("never", 0.03), 1)', A2="=XLMBS_ERROR(A1)")
    assert "CURVE_BUILD: date: found 'never'" in excel.value("A2")


def test_a_message_lost_with_its_python_is_found_again(excel, restart_python):
    excel.enter(A1='=CURVE_BUILD("never", 0.03)', B1='="x" + CURVE_DF(CURVE_BUILD(45754, 0), 1)')
    restart_python()
    excel.enter(A2="=XLMBS_ERROR(A1)", B2="=XLMBS_ERROR(B1)")
    assert excel.is_idle()
    assert "found 'never'" in excel.value("A2")
    assert excel.value("B2") == "#VALUE! with no message from xlmbs"


def test_only_the_users_settings_choose_the_interpreter(excel, installed):
    excel.book.sheets_[0].vba_set("Name", "xlmbs.conf")
    excel.enter(A1="interpreter", B1="other.exe", A2="INTERPRETER_WIN", B2="other.exe", C1="=XLMBS_VERSION()")
    windows_path = str(installed.python.with_name("pythonw.exe")).replace("/", "\\")
    assert excel.commands == {f'''"{windows_path}" -E -P -c "import xlwings; xlwings.serve('$(CLSID)')" 0'''}


def test_without_an_installation_cells_are_errors_that_say_so(start_excel, tmp_path):
    excel = start_excel(profile=tmp_path)
    excel.enter(A1=CURVE, A2="=XLMBS_ERROR(A1)")
    assert excel.value("A1") == VALUE
    assert "xlmbs.conf is missing. Run 'xlmbs doctor'" in excel.value("A2")
    until(excel.is_idle)
