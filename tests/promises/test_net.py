"""Today's results are the releases' results, apart from those listed as corrected. See net/README.md."""

import re
from pathlib import Path

import pytest

from tests.promises.net import comparing

UPGRADING = Path(__file__).parents[2] / "docs" / "upgrading.md"


def assert_none_moved(subject):
    moves = comparing.moves(subject)
    assert not moves, "\n".join(
        [f"{len(moves)} cells moved; see tests/promises/net/README.md", *map(str, moves[:30])]
    )


@pytest.mark.parametrize("group", comparing.groups())
def test_formulas_give_what_the_releases_gave(group):
    if group == "guides" and comparing.released_workbook(comparing.WORKBOOKS[0]) is None:
        pytest.skip("this copy has no git history")
    if group == "examples":
        pytest.importorskip("catboost")
    assert_none_moved(group)


@pytest.mark.parametrize("workbook", comparing.WORKBOOKS)
def test_a_released_workbook_recalculates_to_the_values_it_shipped_with(workbook):
    if comparing.released_workbook(workbook) is None:
        pytest.skip("this copy has no git history")
    if workbook.endswith(("selftest.xlsx", "prepayment.xlsx")):
        pytest.importorskip("catboost")
    assert_none_moved(workbook)


def test_the_upgrade_page_and_the_list_name_the_same_corrected_results():
    listed = {path.stem: comparing.read_lines(path) for path in comparing.CORRECTED.glob("*.jsonl")}
    assert set(re.findall(r"<!-- ([\w-]+) -->", UPGRADING.read_text("utf-8"))) == set(listed)
    assert all(lines[0]["reason"] for lines in listed.values())
