"""A figure that rests on a guess says so in every host."""

import json
import warnings

import pytest

import xlmbs
from tests.tables import figures, hull_white
from xlmbs import XlmbsWarning, call
from xlmbs.hosts.server import calls

BOND, MODEL, GAIN = "NYK 5 01Oct53", hull_white(), call("GAIN_MODEL", 110)
SIZES = "1; 2; 3; 2; 1"


@pytest.mark.parametrize(
    ("price", "prepayment", "columns", "expected"),
    [
        (102, GAIN, {}, ["new pool", "no loan_sizes"]),
        (102, GAIN, {"pool_factor": 0.6}, ["no loan_sizes"]),
        (102, GAIN, {"pool_factor": 0.6, "loan_sizes": SIZES}, []),
        (102, call("STANTON_MODEL"), {"loan_sizes": SIZES}, ["new pool"]),
        (98, GAIN, {}, []),
        (98, None, {}, ["prepayment is blank, so the Stanton model"]),
        (98, GAIN, {"next_prepayment": 0.1}, ["does not count before its deadline, 2025-04-30"]),
        (102, None, {"callable": False, "amortisation": "annuity"}, []),
    ],
)
def test_python_warns_and_a_sheet_has_a_figure(price, prepayment, columns, expected):
    bond = [["name", *columns], [BOND, *columns.values()]]
    for _ in range(2):  # The second time, the row is remembered.
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", XlmbsWarning)
            xlmbs.mbs_oas(bond, price, MODEL, prepayment)
        assert [
            (each.filename, text in str(each.message)) for each, text in zip(caught, expected, strict=True)
        ] == [(__file__, True)] * len(expected)
    shown = figures(bond, price, MODEL, "warnings", prepayment)["warnings"]
    assert all(text in shown for text in expected) and bool(shown) == bool(expected)


def test_many_bonds_share_one_warning():
    names = [[f"NYK 5 01Oct{year}"] for year in range(44, 54)]
    with pytest.warns(XlmbsWarning, match="01Oct48 and 5 more: prepayment is blank") as caught:
        call("MBS_PRICE", names, MODEL, None, 300)
    assert [each.filename for each in caught] == [__file__]


def test_the_server_replies_with_warnings_only_where_there_are_some():
    def reply(*args):
        return json.loads(
            calls.one_call("MBS_OAS", json.dumps({"args": [BOND, 98, MODEL, *args]}).encode()).body
        )

    assert "prepayment is blank" in reply()["warnings"][0]
    assert list(reply(GAIN)) == ["result"]
