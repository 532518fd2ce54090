import dataclasses
import io
from unittest.mock import patch

import openpyxl
import pytest

from tests.hosts.excel.com import example_of
from xlmbs import CellError
from xlmbs.cells.registry import FUNCTIONS
from xlmbs.example_workbooks import selftest
from xlmbs.functions.service.addin_state import addin_described_by
from xlmbs.hosts.headless.recalc import recalculate

ALL_FUNCTIONS = "xlmbs.example_workbooks.selftest_checks.all_functions"
NEED_EXCEL = {"the wizard's help": "SKIPPED", "the job's cache": "SKIPPED"}


@pytest.fixture(scope="module")
def built():
    return selftest.build()


@pytest.fixture(scope="module")
def calculated(built):
    return recalculate(built)


@pytest.fixture(scope="module")
def small():
    with patch(ALL_FUNCTIONS, lambda: [FUNCTIONS["SWAP_RATE"]]):
        return selftest.build()


def verdicts(result):
    return {name: verdict for name, verdict in result.values("Self-test!B8:C999") if name}


def others(result):
    return {name: verdict for name, verdict in verdicts(result).items() if verdict != "PASS"}


def test_it_covers_every_function_and_passes(calculated):
    assert calculated.errors == []
    assert not [name for name in FUNCTIONS.keys() - verdicts(calculated).keys() if example_of(name)]
    assert others(calculated) == NEED_EXCEL
    assert calculated.values("selftest") == [["PASS"]]


def test_it_holds_no_verdict_until_it_is_calculated(built):
    book = openpyxl.load_workbook(io.BytesIO(built), data_only=True)
    assert {cell.value for cell in book["Self-test"]["C"][7:]} | {book["Self-test"]["C4"].value} == {
        "NOT RUN"
    }
    assert book.calculation.fullCalcOnLoad


def test_a_wrong_number_word_handle_or_error_fails(calculated):
    def faulty(function, args):
        result = function(*args)
        if function.name == "CURVE_ZERO":
            return result + 1e-5
        if function.name == "XLMBS_HELP":
            result[-1][0] = result[-1][0].upper()
        if function.name == "STANTON_MODEL":
            return function(0.58, *args[1:])
        return CellError("#NUM!", "broken") if function.name == "SWAP_RATE" else result

    result = recalculate(calculated.content, faulty)
    failed = {name for name, verdict in verdicts(result).items() if verdict == "FAIL"}
    broken = {"CURVE_ZERO", "XLMBS_HELP", "STANTON_MODEL", "SWAP_RATE"}
    assert broken <= failed
    assert all(any(name in str(FUNCTIONS[check].example) for name in broken) for check in failed)
    assert result.values("selftest") == [["FAIL"]]
    assert result.values("Self-test!E4")[0][0].startswith("First to fail: CURVE_ZERO. The result is not")
    passed, lines = selftest.outcome(result)
    assert (passed, lines[-1]) == (False, "Self-test: FAIL")
    assert any(line.startswith("FAIL SWAP_RATE. broken") for line in lines)


def test_the_add_ins_own_checks_count_in_excel_and_a_limit_is_no_failure(small):
    def in_excel(wizard, cached):
        with addin_described_by(lambda: [["16.0", wizard, cached]]):
            result = recalculate(small)
        return result.values("selftest")[0][0], others(result)

    assert in_excel("refused", 1) == ("PASS", {"the wizard's help": "LIMIT"})
    assert in_excel("ok", 0) == ("FAIL", {"the job's cache": "FAIL"})


def test_a_missing_optional_package_is_no_failure(small):
    missing = CellError("#VALUE!", "found the error (it needs a package: xlmbs install --extra more)")
    result = recalculate(small, lambda f, args: missing if f.name == "SWAP_RATE" else f(*args))
    assert verdicts(result)["SWAP_RATE"] == "SKIPPED"
    assert "SKIPPED SWAP_RATE. it needs a package: xlmbs install --extra more" in selftest.outcome(result)[1]
    assert result.values("selftest") == [["PASS"]]


def test_a_new_function_is_checked_without_an_edit():
    model = FUNCTIONS["CURVE_BUILD"]
    example = type(model.example)("MANY_CURVES", [[45754], [45755]], 0.03)
    new = dataclasses.replace(model, name="MANY_CURVES", example=example)
    with (
        patch(ALL_FUNCTIONS, lambda: [new]),
        patch.dict(FUNCTIONS, {new.name: new}),
    ):
        assert verdicts(recalculate(selftest.build()))["MANY_CURVES"] == "PASS"
