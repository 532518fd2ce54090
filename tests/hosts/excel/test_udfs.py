"""Messages and refusals, through xlwings' own CallUDF. `tests/windows` sends every kind of value through COM."""

import pytest

import xlmbs
from tests.hosts.excel.com import CODES, ERRORS, MISSING, to_com
from xlmbs import CellError
from xlmbs.hosts.excel.wire import UNFINISHED

CURVE = xlmbs.call("CURVE_BUILD", "2025-04-07", 0.03)


def unmarked(value):
    if isinstance(value, list):
        return [unmarked(item) for item in value]
    assert type(value) in (float, str, bool), "COM takes nothing else safely"
    return CellError(CODES[int(value[1:])]) if isinstance(value, str) and value[:1] == "\x01" else value


@pytest.fixture
def udf(server):
    def call(name, *args, cell=None, sources=(), release=xlmbs.__version__, date1904=False):
        origin = (release, cell or "", date1904, False, *sources)
        sent = [arg if arg is MISSING else to_com(arg) for arg in args]
        result = UNFINISHED
        while result == UNFINISHED:
            result = server.CallUDF("xlmbs.hosts.excel.udfs", name, (origin, None, *sent))
        result = unmarked(result)
        return [result] if isinstance(result, list) and not isinstance(result[0], list) else result

    return call


@pytest.mark.parametrize("code", ERRORS)
def test_an_error_cell_is_named_as_excel_names_it(udf, code):
    assert udf("XLMBS_ERROR", CellError(code)).startswith(code)


def explain(udf, source, code="#VALUE!"):
    return udf("XLMBS_ERROR", CellError(code), sources=[source])


def test_the_message_behind_a_cell_holds_while_its_formula_and_error_do(udf):
    cell = "Bog æ.xlsx/Ark 1/2/3/0/0/=CURVE_DF(A1,B1/2)"
    udf("CURVE_DF", CURVE, "soon", cell=cell)
    assert explain(udf, cell).startswith("CURVE_DF: when: found 'soon'")
    assert "no message" in explain(udf, cell, "#NUM!")
    assert "no message" in explain(udf, cell.replace("CURVE_DF", "SUM"))
    assert "no message" in explain(udf, cell.replace("Bog", "Anden bog"))
    udf("CURVE_DF", CURVE, 1, cell=cell)
    assert "no message" in explain(udf, cell)


def test_each_cell_of_a_spill_or_an_array_formula_has_its_own_message(udf):
    udf("CURVE_DF", CURVE, [[1], ["x"], ["y"]], cell="b/s/5/1/0/0/=F")
    assert "'x'" in explain(udf, "b/s/5/1/1/0/=F")
    assert "'y'" in explain(udf, "b/s/5/1/2/0/=F")
    udf("CURVE_DF", CURVE, [[1], ["v"], ["w"]], cell="b/s/5/2/2/0/=G")
    assert "'w'" in explain(udf, "b/s/7/2/0/0/=G")
    assert "no message" in explain(udf, "b/s/8/2/0/0/=G")


def test_the_cause_travels_through_nested_calls_and_references(udf):
    cell, next_cell = "b/s/1/1/0/0/=CURVE_DF(CURVE_BUILD(A2,A3),1)", "b/s/1/2/0/0/=CURVE_DF(A4,A1)"
    inner = udf("CURVE_BUILD", "never", 0.03, cell=cell, sources=["range", "range"])
    outer = udf("CURVE_DF", inner, 1, cell=cell, sources=["value", "value"])
    udf("CURVE_DF", CURVE, outer, cell=next_cell, sources=["range", cell])
    assert "CURVE_BUILD: date: found 'never'" in explain(udf, next_cell)


def test_a_function_does_not_blame_its_own_earlier_failure(udf):
    cell = "b/s/1/1/0/0/=CURVE_DF(A2,A3+1)"
    udf("CURVE_DF", CURVE, -5, cell=cell, sources=["range", "value"])
    udf("CURVE_DF", CURVE, CellError("#VALUE!"), cell=cell, sources=["range", "value"])
    assert "-5" not in explain(udf, cell)


def test_an_add_in_of_another_release_is_refused(udf):
    assert udf("CURVE_DF", CURVE, 1, release="0.0.1") == CellError("#VALUE!")
    assert "xlmbs install" in udf("XLMBS_ERROR", CellError("#VALUE!"), release="0.0.1")


@pytest.mark.parametrize("serial", [44292, "44292"])
def test_a_serial_counts_from_its_own_workbooks_epoch_whichever_asks_first(udf, serial):
    for date1904, day in [(False, "2021-04-06"), (True, "2025-04-07"), (False, "2021-04-06")]:
        assert udf("CURVE_BUILD", serial, 0.03, date1904=date1904) == xlmbs.call("CURVE_BUILD", day, 0.03)
