from datetime import date

import pytest

from xlmbs.cells.bonds.bond_list import read_bonds
from xlmbs.cells.bonds.groups import read_groups
from xlmbs.cells.values import CellError
from xlmbs.core.errors import Refusal

TABLE = [
    ["The book", None, None],
    ["Portfolio", "name", "nominal"],
    ["Trading", "NYK 4 01Oct53", 1.0],
    [None, None, None],
    ["trading", "RD 1 01Oct50 IO", 1.0],
    [None, "payer swap 10Y 3%", 1.0],
    ["Bank", "no bond", 1.0],
]


def groups(*by, table=TABLE):
    return read_groups(table, read_bonds(table, ["nominal"]), by)


@pytest.mark.parametrize(
    ("by", "expected"),
    [
        (["portfolio"], ["Trading", None, "Trading", "(blank)", "Bank"]),
        (["Issuer"], ["NYK", None, "RD", "swap", None]),
        (["kind"], ["callable", None, "callable", "swap", None]),
        (["coupon"], [0.04, None, 0.01, "swap", None]),
        (["maturity"], [date(2053, 10, 1), None, date(2050, 10, 1), "swap", None]),
        (["interest-only"], ["repaying", None, "interest-only", "swap", None]),
        (["portfolio", "issuer"], ["Trading / NYK", None, "Trading / RD", "(blank) / swap", None]),
    ],
)
def test_each_row_gets_its_group(by, expected):
    assert groups(*by) == expected


def test_an_unknown_group_and_an_error_cell_are_refused():
    with pytest.raises(Refusal, match="portfolio"):
        groups("portfolo")
    with pytest.raises(Refusal, match="row 2, column desk"):
        groups("desk", table=[["name", "desk"], ["NYK 4 01Oct53", CellError("#REF!")]])
