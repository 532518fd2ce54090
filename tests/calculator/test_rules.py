"""Excel's rules for lookups, criteria, coercion and plain formulas. Expected values follow from its documentation."""

import math
from bisect import bisect_right
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.calculator.test_evaluation import codes
from xlmbs.calculator.grids import broadcast, stretched
from xlmbs.cells.values import CellError
from xlmbs.core.errors import InvalidInput
from xlmbs.hosts.headless.recalc import evaluate, recalculate

COLUMNS = {
    "A": [1, 2, 5, 10],
    "B": [100, 200, 300, 400],
    "C": ["NYK", "RD", "NYK"],
    "D": [0.01, 0.04, 0.05],
    "E": [-100, 5, None, 105],
    "F": ["years", 1, 5, 10],
    "G": [10, 5, 2, 1],
    "H": [date(2025, 4, 7), date(2025, 5, 7), date(2025, 4, 30)],
    "I": ["1-3", "3-5", "1-3", "5"],
    "K": ["NYK", 10],
    "L": ["RD", 20],
    "M": ["NYK", 30],
}
INPUTS = {f"{c}{row}": value for c in COLUMNS for row, value in enumerate(COLUMNS[c], 1) if value is not None}
CURVE = 'CURVE_BUILD("2021-07-06",0.02)'


def calculated(build, formula, more=None):
    """In row 2, so that a plain formula takes the second cell of a column."""
    return codes(recalculate(build(INPUTS | {"P2": formula}, more)).values("Main!P2")[0][0])


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("=LOOKUP(7,A1:A10,B1:B10)", 300),
        ('=LOOKUP(2,1/(C1:C3="NYK"),B1:B3)', 300),
        ('~=SUM(FILTER(K2:M2,K1:M1="RD"))', 20),
        ('=SUMIFS(B1:B3,D1:D3,">3%")', 500),
        ("=IRR(E1:E4)", 0.05),
        ("=IPMT(0.1,2,2,1000,0,1)", -1000 / 21),
        ("=INDEX(LINEST({3;5;7},{1;2;3},,TRUE),1,1)", 2),
        ("=INDEX(LINEST({3;5;7},{1;2;3},,TRUE),1,2)", 1),
        ("=XLOOKUP(7,F1:F4,B1:B4,,-1)", 300),
        ("=XLOOKUP(7,A1:A10,B1:B10,,-1)", 300),
        ("=XLOOKUP(7,G1:G4,B1:B4,,-1)", 200),
        ("=MATCH(35,{15,10,20,30,40,50},1)", 4),
        ("=MATCH(1E+99,F:F)", 4),
        ('=YEAR("2025-04-07")', 2025),
        ("=SUMPRODUCT((MONTH(H:H)=4)*(YEAR(H:H)=2025))", 2),
        ("=SUM(MMULT(A1:B2,{1;1}))", 303),
        ("=DURATION(DATE(2018,7,1),DATE(2048,1,1),0.08,0.09,2,1)", 10.9191453),
        # Excel's results in the last period, as users of fsprojects/ExcelFinancialFunctions report them.
        ("=ROUND(YIELD(DATE(2014,9,19),DATE(2014,10,20),0.0525,100.171,100,2,2),6)", 0.031569),
        ("=ROUND(YIELD(DATE(2014,9,9),DATE(2014,10,20),0.0525,100.305,100,2,2),6)", 0.024695),
        ("=ROUND(YIELD(DATE(2015,9,21),DATE(2015,10,15),0.04625,105.124,100,2,0),5)", -0.67429),
        ("=AND(RAND()>=0,RAND()<1,RAND()<>RAND(),RANDBETWEEN(3,3)=3,ROWS(RANDARRAY(4))=4)", True),
        # A whole column's blanks count.
        ('=SUMPRODUCT(--(A:A=""))', 2**20 - 4),
        ('=COUNTIFS(A:A,"<>2",C:C,"<>NYK")', 2**20 - 3),
        ("~=SUM(IF(A:A>2,0,1))", 2**20 - 2),
        ('=LOOKUP(2,1/(A:A<>""),B:B)', 400),
        ('~=XMATCH(TRUE,A:A="",0,-1)', 2**20),
        ("~=INDEX(SORT(A:B,1,-1),2,2)+ROWS(UNIQUE(C:C))+SUM(FILTER(B:B,A:A>2))+COUNT(TOCOL(A:B,1))", 1011),
        ("=COUNTBLANK(1:1)", 2**14 - 12),
        # Criteria.
        ('=SUMIF(H1:H3,">=2025-04-30",B1:B3)', 500),
        ('=SUMIF(I1:I4,"1-3",B1:B4)', 400),
        ('=COUNTIF(I1:I4,5)&COUNTIF(I1:I4,"<>5")&COUNTIF(I1:I4,">4")', "140"),
        ('=COUNTIF(C1:C5,"=")&COUNTIF(C1:C5,"<>")&COUNTIF(C1:C5,"?d")&COUNTIF(A1:A5,Z1)', "2310"),
        ("=SUMIFS(B1:B3,A1:A4,1)", "#VALUE!"),
        ("~=COUNTIF(A1:A4*1,2)", "#VALUE!"),
        ('~=SUM(FILTER(I1:I4,A1:A4=10),{"3"},"4")', 4),
        # Plain formulas.
        (f"=SUM(1*CURVE_DF({CURVE},A1:A3))", math.exp(-0.02)),
        (f"=SUM(CURVE_DF({CURVE},A1:A2))", math.exp(-0.02) + math.exp(-0.04)),
        (f"=SUMPRODUCT(1*CURVE_DF({CURVE},A1:A2))", math.exp(-0.02) + math.exp(-0.04)),
        (f"=SUM(CURVE_DF({CURVE},A1:A3*1))", math.exp(-0.04)),
        ("=SUMPRODUCT(IF(A1:A4>1,1,0))", 1),
        ("=SUMPRODUCT(MAX((A1:A4<6)*B1:B4))", 300),
        ("=MATCH(1,INDEX((A1:A4>2)*1,0),0)", 3),
        ('=SUM(SUMIF(C1:C3,{"NYK","RD"},B1:B3)*{1,-1})', 200),
        ("=VLOOKUP(300,CHOOSE({1,2},B1:B4,A1:A4),2,0)", 5),
        ("~=SUM(EDATE(H1:H2,0))", "#VALUE!"),
        ("~=SUM(EDATE(+H1:H2,1)-H1:H2)", 61),
        # References.
        ("=SUM(XLOOKUP(2,A1:A4,B1:B4):B4)", 900),
        ("=SUM(OFFSET(B3,0,0,-2))", 500),
        ("=LET(first,A2,last,B3,SUM(first:last))", 507),
        ("=AGGREGATE(15,6,B1:B4/(A1:A4>1),2)", 300),
        ("=IFERROR(#REF!A1,7)", 7),
    ],
)
def test_formulas(build, formula, expected):
    assert calculated(build, formula) == pytest.approx(expected)


def test_ranges_across_sheets_and_named_lambdas(build):
    def more(book, _):
        for number in (1, 2, 3):
            book.add_worksheet(f"Q {number}").write("A1", 10**number)
        book.define_name("Factorial", "=_xlfn.LAMBDA(_xlpm.n,IF(_xlpm.n<2,1,_xlpm.n*Factorial(_xlpm.n-1)))")

    assert calculated(build, "=SUM('Main:Q 2'!A1)+Factorial(5)", more) == 111 + 120


@pytest.mark.parametrize(("is_filtered", "expected"), [(False, [7, 5, 5, 7]), (True, [5, 5, 5, 5])])
def test_subtotals_leave_out_each_other_and_hidden_rows(build, is_filtered, expected):
    def hide(_, sheet):
        sheet.set_row(2, options={"hidden": True})
        if is_filtered:
            sheet.autofilter("A1:A4")
            sheet.filter_column("A", "x != 2")

    formulas = ["SUBTOTAL(9,A:A)", "SUBTOTAL(109,A:A)", "AGGREGATE(9,1,A:A)", "AGGREGATE(9,0,A:A)"]
    cells = {"A2": 1, "A3": 2, "A4": 4, "A5": "=SUBTOTAL(9,A2:A4)"}
    cells |= {f"{column}1": f"={formula}" for column, formula in zip("BCDE", formulas, strict=True)}
    assert recalculate(build(cells, hide)).values("Main!B1:E1") == [expected]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        *{" 12 ": 12, "-3.5%": -0.035, "($1,200.50)": -1200.5, "1e3": 1000, "4 13/16": 4.8125}.items(),
        *dict.fromkeys(["7 Apr 2025", "7-apr-25", "07Apr25", "April 7, 2025", "Apr 7 2025"], 45754).items(),
        *{"2025/4/7 6:00 PM": 45754.75, "13/4/2025": 45760, "4/13/2025": 45760, "Apr 2025": 45748}.items(),
        *dict.fromkeys(
            ["", "1 2", "10Y", "99-16", "20251-3", "inf", "1_0", "TRUE", "--1"], "#VALUE!"
        ).items(),
        *dict.fromkeys(["4/7/25", "1-3", "7.4.2025", "1 okt 2053", "1,5", "1.234,5", "1,000"], None).items(),
    ],
)
def test_text_as_a_number(text, expected):
    if expected is None:
        with pytest.raises(InvalidInput, match="regional settings"):
            evaluate(f'"{text}"*1')
    else:
        assert codes(evaluate(f'"{text}"*1')) == expected


def test_a_table_that_must_stay_whole_in_a_plain_formula_does_so_with_a_warning(build):
    def call(function, args):
        return [[1.0, 2.0]] if not args else 1.0 if args == [[[2.0, 4.0]]] else CellError("#VALUE!")

    result = recalculate(build({"A1": "=XLMBS_SHOW(2*XLMBS_HELP())"}), call)
    assert not result.errors and result.warnings[0].startswith(
        "Main!A1: Excel multiplies only the first cell"
    )


def test_running_totals_and_counts(build):
    values = [3, "a", 3, None, "A", 1, 3, "b"]
    formulas = {"B": "=SUM(A$1:A{0})", "C": "=COUNTIF(A$1:A{0},A{0})", "D": '=SUMIF(A$1:A{0},">1")'}
    cells = {f"{column}{row}": text.format(row) for column, text in formulas.items() for row in range(1, 9)}
    result = recalculate(build(cells | {f"A{row}": value for row, value in enumerate(values, 1)}))
    assert list(zip(*result.values("Main!B1:D8"), strict=True)) == [
        (3, 3, 6, 6, 6, 7, 10, 10),
        (1, 1, 2, 0, 2, 1, 3, 1),
        (3, 3, 6, 6, 6, 6, 9, 9),
    ]


@given(st.lists(st.integers(0, 9), min_size=1, max_size=12).map(sorted), st.integers(-1, 10), st.data())
def test_an_approximate_match_steps_over_text(numbers, wanted, data):
    cells = [cell for number in numbers for cell in ['"x"'] * data.draw(st.integers(0, 2)) + [number]]
    places = [at + 1 for at, cell in enumerate(cells) if cell != '"x"']
    found = codes(evaluate(f"MATCH({wanted},{{{','.join(map(str, cells))}}})"))
    assert found == ["#N/A", *places][bisect_right(numbers, wanted)]


@given(st.floats(-1e9, 1e9).map(lambda number: round(number, 4)), st.dates(date(1900, 3, 1)))
def test_numbers_and_dates_survive_text(number, day):
    assert evaluate(f'TEXT({number},"#,##0.0000;(#,##0.0000)")+0') == number
    assert evaluate(f'DATEVALUE(TEXT("{day}","d mmm yyyy"))') == day


@given(
    st.lists(
        st.tuples(st.integers(1, 4), st.sampled_from([0, 1, 30, 40]), st.integers(1, 3)),
        min_size=1,
        max_size=3,
    )
)
def test_repeated_rows_calculate_as_if_written_out(shapes):
    grids = [
        stretched(
            [[float(row * 3 + column) for column in range(width)] for row in range(rows)], max(rows, height)
        )
        for rows, height, width in shapes
    ]
    assert list(broadcast(lambda *cells: codes(list(cells)), grids)) == broadcast(
        lambda *cells: codes(list(cells)), [list(grid) for grid in grids]
    )
