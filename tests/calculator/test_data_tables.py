import pytest

from xlmbs.core.errors import InvalidInput
from xlmbs.hosts.headless.recalc import recalculate

# A bond's price from its yield A1 and its years A2. The table is D2:E3.
MODEL = {"A1": 0.03, "A2": 5, "A3": "=1+A1", "A4": "=IF(A2>6,A5,100)/A3^A2", "A5": "=A6", "A6": 110}


@pytest.fixture
def table(build, edit):
    def calculate(cells, attributes, **options):
        content = build(MODEL | cells | {"D2": "=-1"})
        content = edit(content, "<f>-1</f>", f'<f t="dataTable" ref="D2:E3" {attributes}/>')
        return recalculate(content, **options)

    return calculate


def price(rate, years):
    return pytest.approx((110 if years > 6 else 100) / (1 + rate) ** years)


def test_two_inputs(table):
    cells = {"C1": "=A4", "D1": 0.01, "E1": "=D1*2", "C2": 1, "C3": 10, "G1": "=E3"}
    result = table(cells, 'dt2D="1" dtr="1" r1="A1" r2="A2"')
    assert result.values("Main!D2:E3") == [[price(rate, years) for rate in (0.01, 0.02)] for years in (1, 10)]
    assert result.values("Main!C1") + result.values("Main!G1") == [[price(0.03, 5)], [price(0.02, 10)]]


def test_one_input_down_a_column_or_along_a_row(table):
    down = table({"D1": "=A4", "E1": "=A3", "C2": 0.01, "C3": 0.02}, 'r1="A1"')
    assert down.values("Main!D2:E3") == [[price(0.01, 5), 1.01], [price(0.02, 5), 1.02]]
    along = table({"C2": "=A4", "C3": "=SUM(A3:A3,A2:A3)", "D1": 1.5, "E1": 2}, 'dtr="1" r1="A3"')
    assert along.values("Main!D2:E3") == [[price(0.5, 5), price(1, 5)], [8, 9]]


def test_each_trial_draws_its_own_random_numbers(table):
    result = table({"D1": "=B1", "B1": "=RAND()", "C2": 1, "C3": 2}, 'r1="B9"')
    assert result.values("Main!D2") != result.values("Main!D3")


def test_edges_that_follow_the_input_are_refused(table):
    with pytest.raises(InvalidInput, match="depend on its input cell"):
        table({"D1": "=A4", "C2": "=A1-0.01", "C3": "=A1+0.01"}, 'r1="A1"')
