import json
import shutil
from datetime import date
from pathlib import Path

import pytest
from pytest import approx

from tests.promises import record
from xlmbs import call
from xlmbs.cells import codec
from xlmbs.cells.handles import KINDS, unpack
from xlmbs.cells.values import to_grid
from xlmbs.hosts.desk.adding import add
from xlmbs.hosts.desk.storing import Given

SAMPLES = {
    f"{path.stem} {name[:30]}": sample
    for path in Path(__file__).parent.glob("handles-*.json")
    for name, sample in json.loads(path.read_text()).items()
}


def test_nothing_public_has_gone_or_moved():
    assert set(record.INTERFACE.read_text().splitlines()) - record.interface() == set()


def test_nothing_is_public_by_accident():
    assert record.interface() - set(record.INTERFACE.read_text().splitlines()) == set(), record.__doc__


@pytest.mark.parametrize("name", SAMPLES)
def test_a_stored_handle_opens_with_all_that_it_held(name):
    for now, then in zip(record.shown(SAMPLES[name]["handle"]), SAMPLES[name]["shown"], strict=True):
        assert now == [approx(cell, rel=1e-7, abs=1e-12) if type(cell) is float else cell for cell in then]


@pytest.mark.parametrize(
    "sample", sorted(Path(__file__).parent.glob("desk-*.sqlite")), ids=lambda path: path.stem
)
def test_a_desks_file_opens_with_all_that_it_held_and_takes_another_day(sample, tmp_path):
    """The JSON file beside it has each part as the release that wrote it gave it. Neither is ever written anew."""
    file = shutil.copy(sample, tmp_path)
    given = Given()
    given.read("curves", to_grid([["date", "10Y", "sigma"], ["2025-04-04", 0.025, 0.008]]))
    given.read("closes", to_grid([["date", "name", "price"], ["2025-04-04", "NYK 5 01Oct35", 103]]))
    for part, rows in json.loads(sample.with_suffix(".json").read_text()).items():
        for now, then in zip(call("DESK_TABLE", file, part), rows, strict=True):
            now = [cell if isinstance(cell, float) else str(cell) for cell in now[: len(then)]]
            assert now == approx(then, abs=1e-6)
    added = add(Path(file), given)
    assert (added.valued, added.problems) == ([date(2025, 4, 4)], [])


def test_every_kind_of_handle_and_every_stored_class_has_a_sample():
    handles = [sample["handle"] for sample in SAMPLES.values()]
    assert {type(unpack(handle).value) for handle in handles} == set(KINDS), record.__doc__
    assert set().union(*map(record.tags, handles)) == set(codec._CLASSES), record.__doc__
