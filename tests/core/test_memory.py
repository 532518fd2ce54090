import gc
import re
import weakref
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import xlmbs
from xlmbs import call
from xlmbs.cells.bonds.bond_list import read_bonds
from xlmbs.cells.scalars import dates
from xlmbs.core.memory import KeyedByFields, Remembered, key_of, remembered
from xlmbs.functions.bonds.bond_rows import by_row


@dataclass(frozen=True, eq=False)
class Model:
    pass


@dataclass(frozen=True, eq=False)
class Move(KeyedByFields):
    model: Model
    sizes: np.ndarray


@given(st.lists(st.integers(0, 12)))
def test_it_keeps_the_last_used_values_that_fit(keys):
    letters, expected = Remembered(lambda count: ["x"] * count, 10, size=len), []
    for key in keys:
        assert letters(key) == ["x"] * key
        if key <= 10:
            expected = [*(each for each in expected if each != key), key]
        while sum(expected) > 10:
            expected.pop(0)
    assert [key for key in range(13) if letters.find(key) is not None] == sorted(expected)


def adding(number):
    return lambda other: number + other


def test_keys_are_equal_only_for_what_a_function_cannot_tell_apart():
    models = Model(), Model()

    def values():
        plain = [1, 1.0, True, "1", None, (1.0,), (True,), ((1.0,),), {"a": 1.0}, {"b": 1.0}, {"a": True}]
        arrays = [np.ones(2), np.ones((2, 1)), np.ones(2, dtype=int), np.zeros(2), np.zeros(2, dtype=int)]
        moves = [Move(model, sizes) for model in models for sizes in arrays]
        return [
            *plain,
            *arrays,
            *models,
            *moves,
            adding(1),
            adding(2),
            adding(models[0]),
            lambda other: other,
        ]

    first, second = (list(map(key_of, values())) for _ in range(2))
    assert first == second
    assert len({*first, *second}) == len(first)


def test_a_key_does_not_keep_a_model_alive():
    size = remembered(10)(lambda move: float(move.sizes.sum()))
    model = Model()
    assert size(Move(model, np.ones(3))) == 3
    alive = weakref.ref(model)
    del model
    gc.collect()
    assert alive() is None


def test_rows_are_remembered_under_all_that_their_work_has_captured():
    bonds = read_bonds([["NYK 4 01Oct56"], ["NYK 5 01Oct56"]])

    def coupons(factor):
        return by_row(bonds, lambda bond: [factor * bond.terms.coupon], remember=True)

    assert coupons(100) == [[pytest.approx(4)], [pytest.approx(5)]]
    assert coupons(200) == [[pytest.approx(8)], [pytest.approx(10)]]
    assert coupons(100)[1] is coupons(100)[1]


@pytest.mark.parametrize("column", ["maturity", "io_until"])
def test_a_serial_number_is_read_anew_in_a_workbook_that_counts_from_1904(column):
    row = {"coupon": 0.04, "maturity": "2059-10-01", column: 55793}

    def shown():
        header, values = call("XLMBS_SHOW", [list(row), list(row.values())], "terms")
        return values[header.index(column)]

    assert shown() == date(2052, 10, 1)
    with dates.counting_from(dates.EPOCH_1904):
        assert shown() == date(2056, 10, 2)


def test_nothing_else_remembers_results():
    """The calculator, which may not import the rest of the package, has its own."""
    package = Path(xlmbs.__file__).parent
    users = {path for path in package.rglob("*.py") if re.search(r"\blru_cache\b", path.read_text("utf-8"))}
    assert {path.name for path in users if "calculator" not in path.parts} == {"memory.py"}
