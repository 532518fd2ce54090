"""The calculator alone, with an add-in that has nothing to do with bonds."""

import pytest

from xlmbs.calculator import AddIn, Package, evaluate, formula_texts, recalculate
from xlmbs.core.errors import InvalidInput

DOUBLING = AddIn(frozenset({"TWICE"}), lambda name, args: 2 * args[0])


def test_a_workbook_calls_the_add_in_that_it_is_given(build):
    package = Package(build({"A1": 21, "A2": "=twice(A1)", "A3": "=SUM(A1:A2)"}))
    result = recalculate(package, DOUBLING)
    assert Package(result.content).read_sheet("Main") == [[21], [42], [63]]
    assert formula_texts(package) == ["twice(A1)", "SUM(A1:A2)"]


def test_it_knows_no_function_beyond_excels_and_the_add_ins():
    assert evaluate("TWICE(4)+1", DOUBLING) == 9
    with pytest.raises(InvalidInput, match="Did you mean TWICE"):
        evaluate("TWISE(4)", DOUBLING)
    with pytest.raises(InvalidInput, match="unknown function XLMBS_VERSION"):
        evaluate("XLMBS_VERSION()", DOUBLING)
