import io
import math
import re
from datetime import date

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

from xlmbs.cells.values import CellError
from xlmbs.core.errors import InvalidInput
from xlmbs.hosts.headless.recalc import recalculate

CURVE = 'CURVE_BUILD("2021-07-06",0.02)'


def stored(content, address, sheet="Main"):
    """What another program reads from the file."""
    cells = openpyxl.load_workbook(io.BytesIO(content), data_only=True)[sheet][address]
    return [[cell.value for cell in row] for row in cells] if ":" in address else cells.value


def test_values_reach_the_file_through_handles_spills_and_names(build):
    cells = {
        "A1": "=SUM(D1:D3)",
        "A2": "=CURVE_BUILD(Today,0.02)",
        "A3": date(2021, 7, 6),
        "C1": "~=A3+365*{1;2;3}",
        "D1": "~=ROUND(CURVE_DF(A2,ANCHORARRAY(C1)),9)",
    }
    result = recalculate(build(cells, lambda book, _: book.define_name("Today", "=Main!$A$3")))
    factors = [round(math.exp(-0.02 * years), 9) for years in (1, 2, 3)]
    assert result.errors == []
    assert stored(result.content, "D1:D3") == result.values("Main!D1#") == [[factor] for factor in factors]
    assert stored(result.content, "A1") == pytest.approx(sum(factors))
    assert result.values("Today") == [[date(2021, 7, 6)]]


def test_only_values_change(build, parts, edit):
    def decorate(book, sheet):
        chart = book.add_chart({"type": "line"})
        chart.add_series({"values": "=Main!$A$1:$A$2"})
        sheet.insert_chart("D1", chart)
        sheet.conditional_format("A1:A2", {"type": "data_bar", "data_bar_2010": True})
        sheet.write_formula("A2", "=A1*2", book.add_format({"bold": True}))
        book.add_worksheet("Notes").write("A1", "text")
        book.add_chartsheet().set_chart(other := book.add_chart({"type": "line"}))
        other.add_series({"values": "=Main!$A$1:$A$2"})

    before = edit(build({"A1": 21}, decorate), "^", "macros", "xl/vbaProject.bin")
    expected, sheet = parts(before), "xl/worksheets/sheet1.xml"
    expected[sheet] = expected[sheet].replace(b"</f><v>0</v>", b"</f><v>42</v>")
    after = recalculate(before).content
    assert list(parts(after).items()) == list(expected.items())
    assert recalculate(after).content == after


def test_a_spill_grows_and_shrinks(build, edit, parts):
    def style(book, sheet):
        sheet.set_column("D:D", None, book.add_format({"num_format": "0.00"}))

    cells = {
        "A1": "=SUM(D1:D9)",
        "A2": "=D4+0",
        "A3": "=ROWS(ANCHORARRAY(C1))",
        "B1": 4,
        "C1": "~=SEQUENCE(B1,2)",
    }
    grown = recalculate(build(cells, style)).content
    assert stored(grown, "A1:A3") == [[20], [8], [4]]
    assert openpyxl.load_workbook(io.BytesIO(grown))["Main"]["D4"].number_format == "0.00"
    assert b'<dimension ref="A1:D4"/>' in parts(grown)["xl/worksheets/sheet1.xml"]
    shrunk = recalculate(edit(grown, '(r="B1"><v>)4', r"\g<1>2")).content
    assert stored(shrunk, "A1:D4") == [[6, 2, 1, 2], [0, None, 3, 4], [2, None, None, None], [None] * 4]
    assert b'ref="C1:D2"' in parts(shrunk)["xl/worksheets/sheet1.xml"]


@pytest.mark.parametrize("read", ["C40", "C39:C41", "C40:C900"])
def test_a_spill_reaches_cells_that_were_read_before_it(build, read):
    result = recalculate(build({"A1": f"=MAX({read})", "C1": "~=SEQUENCE(40)"}))
    assert result.values("Main!A1") == [[40]]


def test_the_old_extent_of_a_spill_makes_no_circle(build):
    result = recalculate(build({"A1": "=C5+2", "C1:C5": "~=SEQUENCE(A1)"}))
    assert result.values("Main!C1:C3") == [[1], [2], [None]]


@pytest.mark.parametrize("obstacle", ["mine", "=1+1"])
def test_a_blocked_spill_overwrites_nothing(build, obstacle):
    result = recalculate(build({"A1": "~=SEQUENCE(3)", "A3": obstacle}))
    assert result.errors == [
        ("Main", "A1", "#SPILL!", "the result needs 3 rows by 1 columns, but A3 is not empty")
    ]
    assert stored(result.content, "A1:A3") == [["#VALUE!"], [None], ["mine" if obstacle == "mine" else 2]]


def test_merged_cells_other_spills_and_the_edge_block_spills(build):
    cells = {"A1": "~=SEQUENCE(3)", "E1": "~=SEQUENCE(3)", "D2": "~={1,2}", "XFD1": "~={1,2}"}
    result = recalculate(build(cells, lambda _, sheet: sheet.merge_range("A2:B2", "")))
    assert {(error.cell, error.code) for error in result.errors} == {
        (c, "#SPILL!") for c in ("A1", "D2", "XFD1")
    }


def test_fixed_arrays_keep_their_size_and_plain_formulas_show_one_value(build):
    result = recalculate(build({"A1:B3": "{={1;2}}", "C1:C2": "{={1;2;3}}", "D1": "=XLMBS_HELP()"}))
    assert stored(result.content, "A1:D3") == [
        [1, 1, 1, "function"],
        [2, 2, 2, None],
        ["#N/A", "#N/A", None, None],
    ]


def test_shared_formulas_move_their_relative_parts(build, edit):
    content = build({"A1": 1, "A2": 2, "B1": '=A1+$A$1&"A1"', "B2": "=0"})
    content = edit(content, "<f>A1", '<f t="shared" ref="B1:B2" si="0">A1')
    content = edit(content, "<f>0</f>", '<f t="shared" si="0"/>')
    assert stored(recalculate(content).content, "B1:B2") == [["2A1"], ["3A1"]]


def test_names_tables_and_hidden_sheets(build):
    def define(book, sheet):
        hidden = book.add_worksheet("Bo's data")
        hidden.very_hidden()
        columns = [
            {"header": "Price", "total_function": "sum"},
            {"header": "Twice #", "formula": "=[@Price]*2"},
        ]
        hidden.add_table("A1:B4", {"name": "Bonds", "columns": columns, "total_row": True})
        hidden.write_column("A2", [99, 101])
        hidden.write("D1", "=rate")
        book.define_name("Rate", "=0.02")
        book.define_name("'Bo''s data'!Rate", "=0.05")
        book.define_name("Above", "=Main!A1048576")
        book.define_name("Prices", "=OFFSET('Bo''s data'!$A$2,0,0,2)")

    formulas = ["RATE", "Above*2", "'bo''s data'!D1", "SUM(Bonds[Twice '#])", "Bonds[[#Totals],[Price]]"]
    formulas += ["ROWS(Bonds[#All])", "SUM(Bonds)", "MAX(Prices)", 'SUM(INDIRECT("Prices"))', "Missing"]
    result = recalculate(build({f"A{row}": f"={text}" for row, text in enumerate(formulas, 1)}, define))
    assert [row[0] for row in stored(result.content, "A1:A10")] == [
        0.02,
        0.04,
        0.05,
        400,
        200,
        4,
        600,
        101,
        200,
        "#NAME?",
    ]
    assert result.values("Bo's data!A2:A3") == result.values("Prices") == [[99], [101]]
    with pytest.raises(InvalidInput, match="no name Missing"):
        result.values("Missing")


@pytest.mark.parametrize(
    "prefix", ["_xludf.", "[1]!", "xlmbs.xlam!", r"'C:\Bo''s add-ins\xlmbs.xlam'!", "_xll."]
)
def test_prefixed_function_names(build, prefix):
    content = recalculate(build({"A1": f"={prefix}curve_df({prefix}{CURVE},2)"})).content
    assert stored(content, "A1") == pytest.approx(math.exp(-0.04))
    assert openpyxl.load_workbook(io.BytesIO(content))["Main"]["A1"].value.startswith(f"={prefix}")


@pytest.mark.parametrize(("from_1904", "serial"), [(False, 44383), (True, 42921)])
@pytest.mark.parametrize(
    "argument", ["A1", "A2+1", "DATE(2021,7,6)", "MAX(A1:A2)", "INDEX(A1:A2,1)", "C1", "D1", "A1*1", 'D1&""']
)
def test_dates_in_and_out(build, from_1904, serial, argument):
    cells = {"A1": date(2021, 7, 6), "A2": date(2021, 7, 5), "C1": "=EDATE(A1,0)", "D1": serial}
    cells["B1"] = f'=INDEX(XLMBS_SHOW(CURVE_BUILD({argument},0.02),"summary"),1,2)'
    result = recalculate(build(cells, date_1904=from_1904))
    assert result.values("Main!B1") == [[date(2021, 7, 6)]]
    assert stored(result.content, "B1") == serial


@given(
    st.sampled_from(["+", "=x", "#N/A", "1", " a ", "_x0041_", "a\r\nb", "<&>\x01"])
    | st.text(min_size=1, max_size=9)
)
def test_text_stays_text(build, text):
    cells = {"A1": "~=XLMBS_VERSION()", "B1": "=COUNTA(A1:A2)-COUNT(A1:A2)", "B2": "=VLOOKUP(1,C1:D1,2,0)"}
    result = recalculate(build(cells | {"C1": 1, "D1": "=A2"}), lambda *_: [[text], [text]])
    assert (result.errors, result.values("Main!A1:B2")) == ([], [[text, 2], [text, text]])
    sheet = openpyxl.load_workbook(io.BytesIO(result.content), data_only=True)["Main"]
    decoded = re.sub("_x([0-9A-F]{4})_", lambda match: chr(int(match[1], 16)), sheet["A2"].value)
    assert (sheet["A2"].data_type, decoded) == ("s", text)


def test_errors_carry_their_messages_and_causes_come_first(build):
    cells = {
        "A1": "=ROUND(SUM(B1:B2),2)",
        "A2": "=XLMBS_ERROR(A1)",
        "A3": "=XLMBS_ERROR(D2)",
        "B1": "=CURVE_DF(C1,1)",
        "C1": '=CURVE_BUILD("never",0.02)',
        "D1": f'~=CURVE_DF({CURVE},{{1;"soon"}})',
    }
    result = recalculate(build(cells))
    messages = {error.cell: error.message for error in result.errors}
    assert [set(list(messages)[:2]), list(messages)[2:]] == [{"C1", "D2"}, ["B1", "A1"]]
    assert messages["C1"].startswith("CURVE_BUILD: date: found 'never'")
    assert messages["C1"] in messages["B1"] and "'soon'" in messages["D2"]
    assert stored(result.content, "A1:A3") == [["#VALUE!"], [messages["B1"]], [messages["D2"]]]


def test_the_caller_sees_each_call_once_with_errors_and_blanks(build):
    seen = []

    def call(function, args):
        seen.append((function.name, args))
        return 1.0

    cells = {"A1": "=XLMBS_SHOW(B:B)+C1", "A2": "=XLMBS_SHOW(B:B)", "B2": "=1/0", "B3": "x", "C1": "=1"}
    recalculate(build(cells), call)
    assert seen == [("XLMBS_SHOW", [[[None], [CellError("#DIV/0!", "division by zero")], ["x"]]])]


def test_a_long_chain_written_backwards(build):
    result = recalculate(build({f"A{row}": f"=A{row + 1}+1" for row in range(1, 3001)}))
    assert CalamineWorkbook.from_filelike(io.BytesIO(result.content)).get_sheet_by_index(0).to_python()[
        0
    ] == [3000]


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (
            {"A1": '=IFERROR(BDP("x"),0)', "A2": '=CELL("filename")'},
            "(?s)A1: unknown function BDP.*A2: unknown function CELL.*--keep-stored",
        ),
        ({"A1": "=IFERROR([1]Quotes!A1,0)"}, "link to another workbook"),
        ({"A1": "='C:\\[q.xlsx]Quotes'!A1"}, "link to another workbook"),
        (
            {"A1": '=MONTH(VALUE("04/07/2025"))'},
            "(?s)Main!A1: .*'04/07/2025' by .* regional settings.*--keep-stored",
        ),
        ({"A1": '=IFERROR("4,125"+0,0)'}, "regional settings"),
        ({"A1": "=B1", "B1": "=IFERROR(A1,0)"}, "circular reference: Main!A1 -> Main!B1 -> Main!A1"),
        ({"A1": '=INDIRECT("A1")'}, "circular reference"),
        ({"A1": "~=SEQUENCE(3)+A2"}, "circular reference"),
        ({"A1": "=B2", "B1:B3": "~=SEQUENCE(3)+A1"}, "circular reference"),
    ],
)
def test_what_cannot_be_calculated_is_refused(build, cells, cause):
    with pytest.raises(InvalidInput, match=cause):
        recalculate(build(cells))


@pytest.mark.parametrize(
    ("pattern", "new", "part", "cause"),
    [
        ("<calcPr", '<calcPr fullPrecision="0"', "workbook", "precision as displayed"),
        ("</sheetData>", "", "worksheets/sheet1", "damaged"),
        ("<v>5", "<v>five", "worksheets/sheet1", "damaged"),
        ("<worksheet", "<!DOCTYPE x><worksheet", "worksheets/sheet1", "document type"),
    ],
)
def test_files_that_cannot_be_calculated_are_refused(build, edit, pattern, new, part, cause):
    with pytest.raises(InvalidInput, match=cause):
        recalculate(edit(build({"A1": "=SUBTOTAL(109,A2:A3)", "A2": 5}), pattern, new, f"xl/{part}.xml"))


def test_xml_with_prefixes_and_without_addresses(build, edit):
    content = edit(build({"A1": 2, "B1": "~=A1*{1;2}", "A2": "=B2+1"}), r' r="\w+"', "")
    content = edit(edit(content, r"<(/?)(?=\w)", r"<\1x:"), "xmlns=", "xmlns:x=")
    assert stored(recalculate(content).content, "A1:B2") == [[2, 2], [5, 4]]
