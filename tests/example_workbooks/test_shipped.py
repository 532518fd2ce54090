import io
from pathlib import Path

import openpyxl
import pytest

from tests.shipped import computed
from xlmbs.cells.handles import is_handle
from xlmbs.example_workbooks import builders, is_uncalculated
from xlmbs.hosts.excel.formulas import called
from xlmbs.hosts.headless.recalc import recalculate

FOLDER = Path(__file__).parents[2] / "workbooks"


def cells(content):
    book = openpyxl.load_workbook(io.BytesIO(content), data_only=True)
    return {
        (sheet.title, cell.coordinate): cell.value
        for sheet in book
        if sheet.sheet_state == "visible"
        for row in sheet.iter_rows()
        for cell in row
        if cell.value is not None and not is_handle(cell.value)
    }


pytestmark = pytest.mark.filterwarnings("ignore:Print area")  # openpyxl drops those that are formulas


@pytest.mark.parametrize("name", builders())
def test_excel_takes_its_sheets_and_formulas_as_they_are_meant(name):
    """A plain formula is read as =@F(...), and Repair cannot enter a longer array formula in Excel 2019."""
    for sheet in openpyxl.load_workbook(io.BytesIO(builders()[name]())):
        assert sheet.title != "History"
        for cell in (cell for row in sheet.iter_rows() for cell in row if cell.data_type == "f"):
            if isinstance(cell.value, str):
                assert not called(cell.value), (sheet.title, cell.coordinate)
            else:
                assert not called(cell.value.text) or len(cell.value.text) <= 255, (
                    sheet.title,
                    cell.coordinate,
                )


@pytest.mark.parametrize("name", builders())
def test_it_recalculates_without_error_to_the_values_it_ships_with(name):
    fresh = computed(name)
    assert fresh.errors == []
    content = (FOLDER / f"{name}.xlsx").read_bytes()
    if is_uncalculated(name):
        content = recalculate(content).content
    shipped, now = cells(content), cells(fresh.content)
    assert shipped.keys() == now.keys(), "run workbooks/build.py"
    for place, value in now.items():
        # Calibrations stop at slightly different points on other processors.
        expected = pytest.approx(value, rel=1e-3, abs=1e-3) if isinstance(value, int | float) else value
        assert shipped[place] == expected, f"{place}: run workbooks/build.py"
