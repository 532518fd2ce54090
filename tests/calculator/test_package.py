import contextlib
import io

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from xlmbs.calculator.package import Package
from xlmbs.cells.files.workbook_files import MAX_UNPACKED
from xlmbs.core.errors import InvalidInput
from xlmbs.hosts.headless.recalc import recalculate


def test_a_very_hidden_sheet_is_added_replaced_and_survives_recalculation(build, parts):
    content = build({"A1": "=1+1", "A2": "text"})
    package = Package(content)
    assert package.read_sheet("cache") is None
    package.write_hidden_sheet("cache", [["old"] * 3] * 3)
    package = Package(package.to_bytes())
    package.write_hidden_sheet("Cache", rows := [["=x", 0.1 + 0.2], [None, True]])
    changed = {name for name, part in parts(content).items() if parts(package.to_bytes())[name] != part}
    assert changed == {"[Content_Types].xml", "xl/workbook.xml", "xl/_rels/workbook.xml.rels"}
    saved = recalculate(package.to_bytes()).content
    assert Package(saved).read_sheet("cache") == rows
    book = openpyxl.load_workbook(io.BytesIO(saved))
    assert (book.sheetnames, book["cache"].sheet_state) == (["Main", "cache"], "veryHidden")
    assert list(map(list, book["cache"].values)) == rows


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [("main", "", "of its own"), ("a/b", "", "name"), ("long", "x" * 40_000, "fit")],
    ids=["taken", "name", "size"],
)
def test_a_hidden_sheet_that_would_spoil_the_workbook_is_refused(build, name, text, cause):
    with pytest.raises(InvalidInput, match=cause):
        Package(build({"A1": 1})).write_hidden_sheet(name, [[text]])


def test_unpacked_size_is_limited(build, edit):
    with pytest.raises(InvalidInput, match="unpacks to more than"):
        Package(edit(build({}), "^", lambda _: " " * MAX_UNPACKED, "padding"))


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"", "not an .xlsx"), (b"\xd0\xcf\x11\xe0", "password"), (b"PK\x03\x04", "damaged")],
)
def test_other_files_are_named(content, cause):
    with pytest.raises(InvalidInput, match=cause):
        Package(content)


@given(st.integers(0, 10**6), st.integers(1, 255))
def test_a_damaged_byte_gives_a_refusal_or_the_right_value(build, at, flip):
    content = bytearray(build({"A1": "=A2*2", "A2": 21}))
    content[at % len(content)] ^= flip
    with contextlib.suppress(InvalidInput):
        assert recalculate(bytes(content)).values("Main!A1") == [[42]]
