"""Single formulas. Expected values follow from Excel's definitions of functions that Calc 7 lacks."""

import contextlib
import math
import random
from datetime import date
from itertools import chain, product

import pytest
from hypothesis import given
from hypothesis import strategies as st

import xlmbs
from xlmbs.calculator.forms import FORMS
from xlmbs.calculator.native.signatures import NATIVE
from xlmbs.cells.values import CellError
from xlmbs.core.errors import InvalidInput
from xlmbs.functions import all_functions
from xlmbs.hosts.headless.recalc import evaluate


def codes(value):
    if isinstance(value, list):
        return list(map(codes, value))
    return value.code if isinstance(value, CellError) else value


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ('={1, -2; "a""b", true}', [[1, -2], ['a"b', True]]),
        ('SUM(1,"2",TRUE)', 4),
        ('MATCH("30",{10,30},0)', "#N/A"),
        ("(0.3-0.1-0.2)*1", 0.3 - 0.1 - 0.2),
        ("{1;2;3}+{1;2}", [[2], [4], ["#N/A"]]),
        ("EDATE(DATE(2021,1,31),1)+1", date(2021, 3, 1)),
        ("DATE(2021,3,1)-DATE(2021,2,1)", 28),
        ('SWITCH(2,1,"a",2,"b","c")', "b"),
        ('SWITCH(3,1,"a")', "#N/A"),
        ("_xlfn.LET(_xlpm.a,2,_xlpm.b,_xlpm.a+1,_xlpm.a*_xlpm.b)", 6),
        ("@{5,6}+_xlfn.SINGLE({1;2})", 6),
        ("_xlfn._xlws.SORT({3;1;2},,-1)", [[3], [2], [1]]),
        ('SORT({"b";"A";"C"})', [["A"], ["b"], ["C"]]),
        ('SORTBY({"a";"b"},{2;1})', [["b"], ["a"]]),
        ("FILTER({1;2;3},{1;2;3}<>2)", [[1], [3]]),
        ("FILTER({1;2},{0;0})", "#CALC!"),
        ("FILTER({1;2},{1;#N/A})", "#N/A"),
        ('UNIQUE({"a";"A";"b"})', [["a"], ["b"]]),
        ("SEQUENCE(2,,5)", [[5], [6]]),
        ("SEQUENCE(,2,-50,100)", [[-50, 50]]),
        ('XLOOKUP(2,{1;2},{"a","b";"c","d"})', [["c", "d"]]),
        ("XLOOKUP(3,{1;2},{5;6},,-1)", 6),
        ("XLOOKUP(3,{1;2},{5;6},,0)", "#N/A"),
        ('XLOOKUP({2;3},{1;2},{5;6},"none")', [[6], ["none"]]),
        ("XMATCH(2,{1,2})", 2),
        ("TAKE({1,2;3,4},,-1)", [[2], [4]]),
        ("TAKE({1;2},5)", [[1], [2]]),
        ('HYPERLINK("#A1","top")', "top"),
        ("TAKE({1,2;3,4},1,)", [[1, 2]]),
        ("DROP({1,2;3,4},,1)", [[2], [4]]),
        ("DROP({1,2;3,4},1)", [[3, 4]]),
        ("HSTACK({1;2},3)", [[1, 3], [2, "#N/A"]]),
        ("VSTACK({1,2},{3,4})", [[1, 2], [3, 4]]),
        ("CHOOSECOLS({1,2;3,4},2)", [[2], [4]]),
        ("CHOOSECOLS({1,2,3},{3,1})", [[3, 1]]),
        ("CHOOSEROWS({1,2;3,4},-1)", [[3, 4]]),
        ("TOCOL({1,2;3,4})", [[1], [2], [3], [4]]),
        ("TOROW({1,2;3,4})", [[1, 2, 3, 4]]),
        ('TEXTSPLIT("a,b",",")', [["a", "b"]]),
        ('TEXTBEFORE("a |b"," |")&TEXTAFTER("a |b","|")', "ab"),
        ("WRAPROWS({1,2,3},2,0)", [[1, 2], [3, 0]]),
        ("WRAPCOLS({1,2,3},2)", [[1, 3], [2, "#N/A"]]),
        ("EXPAND(1,2,2,0)", [[1, 0], [0, 0]]),
        ('SORTBY({1;2;3},{"b";"a";"b"},1,{1;1;2},-1)', [[2], [3], [1]]),
        ("UNIQUE({1,2,1},TRUE,TRUE)", 2),
        ("LAMBDA(x,[y],IF(ISOMITTED(y),x,x+y))(1)+LET(f,LAMBDA(x,y,x*y),f(2,3))", 7),
        ("LAMBDA(x,x)", "#CALC!"),
        ("MAP({1,2},{3,4},LAMBDA(x,y,x*y))", [[3, 8]]),
        ("BYROW({1,2;3,4},_xleta.SUM)+BYCOL({1;2},LAMBDA(x,MAX(x)))", [[5], [9]]),
        ("SCAN(1,{2,3},LAMBDA(x,y,x*y))", [[2, 6]]),
        ("REDUCE(0,{1,2},LAMBDA(x,y,VSTACK(x,y)))", [[0], [1], [2]]),
        ("MAKEARRAY(2,2,LAMBDA(i,j,10*i+j))", [[11, 12], [21, 22]]),
        ("ROUND(TBILLPRICE(DATE(2008,3,31),DATE(2008,6,1),0.09),2)", 98.45),
        ("ROUND(TBILLYIELD(DATE(2008,3,31),DATE(2008,6,1),98.45),4)", 0.0914),
        ("ROUND(TBILLEQ(DATE(2008,3,31),DATE(2008,6,1),0.0914),4)", 0.0942),
        ('REPT("a",20000)&REPT("a",20000)', "#VALUE!"),
        ("+".join(["1"] * 3000), 3000),
    ],
    ids=lambda value: str(value)[:40],
)
def test_values(formula, expected):
    assert codes(evaluate(formula)) == expected


@pytest.mark.parametrize(
    "function", [f for f in all_functions() if not f.job and not f.volatile], ids=lambda f: f.name
)
def test_each_example_gives_what_python_gets(function):
    assert evaluate(str(function.example)) == xlmbs.call(
        function.name, *function.example.arguments(xlmbs.call)
    )


def test_a_skipped_argument_is_blank_and_zero_is_zero():
    assert evaluate("XLMBS_SHOW(0,,FALSE,)", lambda _, args: repr(args)) == "[0.0, None, False, None]"


def test_a_branch_that_is_not_taken_calls_nothing():
    assert (
        evaluate("IF(1,2,XLMBS_VERSION())+IFERROR(3,XLMBS_VERSION())", lambda *_: pytest.fail("called")) == 5
    )


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("", "empty"),
        ("SUM(1", "cannot be read"),
        ("SUM(1;2)", "commas"),
        ("{1,2;3}", "differ in length"),
        ("1E999", "not a number"),
        ("CURVE_BILD(1)", "Did you mean CURVE_BUILD"),
        ("A1+1", "no workbook"),
        ("IF(1)", "IF cannot take 1"),
        ('TEXT(1,"0.0E+00")', "only Excel"),
        ("(" * 2000 + "1" + ")" * 2000, "nested too deeply"),
        ("SEQUENCE(2000)*SEQUENCE(1,2000)", "more than 2,000,000 cells"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals_name_their_cause(formula, cause):
    with pytest.raises(InvalidInput, match=cause):
        evaluate(formula)


@given(st.text(max_size=30))
def test_any_text_survives_a_literal(text):
    assert evaluate('"' + text.replace('"', '""') + '"') == text


@given(
    st.lists(
        st.sampled_from([*"(){},;:+-^%#@&\"!'[] 1xø.", "SUM(", "IF(", "INDEX(", "#N/A", "1e"]), max_size=8
    )
)
def test_any_formula_gives_cells_or_a_refusal(pieces):
    with contextlib.suppress(InvalidInput):
        assert isinstance(evaluate("".join(pieces)), float | str | bool | list | CellError | None)


ODD_ARGUMENTS = ["", "0", "1", "2", "-1", "0.5", "4", "450", "1e300", "-1e300", "1e-300", "TRUE", '""', '"a"']
ODD_ARGUMENTS += ["#N/A", "{1;2;4}", "{-3,1,2}", '{1,"a";0,#N/A}', "{1e300,2;3,-1e300}", "LAMBDA(x,x)"]
OTHER_CELLS = str | bool | date | CellError | None


def test_any_arguments_give_cells_or_a_refusal():
    choose = random.Random(1)
    for name, count in product(sorted({*NATIVE, *FORMS}), [*range(9)] * 2):
        with contextlib.suppress(InvalidInput):
            result = evaluate(f"{name}({','.join(choose.choices(ODD_ARGUMENTS, k=count))})")
            for cell in chain(*result) if isinstance(result, list) else [result]:
                assert math.isfinite(cell) if type(cell) is float else isinstance(cell, OTHER_CELLS)
