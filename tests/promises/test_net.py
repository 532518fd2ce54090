"""Today's results are the releases' results, apart from those listed as corrected. See net/README.md."""

import re
from pathlib import Path

import pytest

from tests.promises.net import comparing, results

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


@pytest.mark.parametrize(
    ("group", "then", "now"),
    [
        (
            "manual",
            "MBS_PRICE('NYK 4 01Oct56', model, PROBIT_MODEL(), 60, 'engine=grid')",
            "MBS_PRICE([['name', 'age_terms'], ['NYK 4 01Oct56', 0]], model, probit, 60, 'engine=grid')",
        ),
        (
            "issuers",
            "MBS_PRICE(bonds, model, PROBIT_FIT(prepayments, history, None, 'gain'), 30)",
            "MBS_PRICE(bonds, model, PROBIT_FIT(prepayments, history, None, 'gain', 'extrapolate=TRUE'), 30)",
        ),
        ("names", "reading('NYK 2 01Jan30')", "reading('NYK 2 01Jan30 callable')"),
        ("names", "reading('NDA 1 01Oct30')", "reading('NDA 1 01Oct30 callable')"),
        ("names", "reading('NYK 2.5 01Jan50')", "reading('NYK 2.5 01Jan50 callable')"),
    ],
)
def test_what_the_upgrade_page_says_to_write_gives_the_first_releases_result(group, then, now):
    released = dict(comparing.read_lines(comparing.RELEASED / "4e722ca" / f"{group}.jsonl"))[then]
    # A simulated price also has other draws now, which move it by some thousandths of a point.
    assert results.cells_of(results.formula_rows(now)) == pytest.approx(results.cells_of(released), abs=0.01)


@pytest.mark.parametrize(
    ("released", "listed", "today", "has_moved"),
    [
        (101.5, None, 101.5001, False),
        (101.5, None, 101.51, True),
        (101.5, None, "<refused> no", True),
        (101.5, None, None, True),
        ("oas", None, "spread", True),
        (results.MESSAGE, None, "other words", False),
        (101.5, 99.0, 99.0, False),
        (101.5, 99.0, 99.01, True),
        (101.5, 99.0, 101.5, True),
        (101.5, "<refused>", 101.5, True),
        (101.5, "<refused>", "<refused> internal error", True),
    ],
)
def test_a_cell_must_be_as_listed_or_else_as_released(released, listed, today, has_moved, monkeypatch):
    monkeypatch.setattr(comparing, "corrections", lambda: {"case": {"A1": listed}} if listed else {})
    assert bool(list(comparing._moved("case", {"A1": released}, {"A1": today}))) == has_moved
