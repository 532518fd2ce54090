import csv
import io
import zipfile
from datetime import date

import pytest
import xlsxwriter
import xlwt
from pytest import approx

from xlmbs import CellError
from xlmbs.cells.files import workbook_files
from xlmbs.cells.files.reading import read_file
from xlmbs.cells.files.writing import write_table
from xlmbs.cells.scalars import numbers
from xlmbs.core.errors import InvalidInput

ROWS = [["Løbetid", "Rente"], ["5 år", "2,4"], ["10 år", "2,65"]]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(("separator", "first_line"), [(",", ""), (";", ""), ("\t", ""), (";", "sep=;\r\n")])
def test_encodings_and_separators(tmp_path, encoding, separator, first_line):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(ROWS)
    (tmp_path / "a.csv").write_bytes((first_line + text.getvalue()).encode(encoding))
    assert read_file(tmp_path / "a.csv") == ROWS


def test_decimal_commas_between_commas_are_refused(tmp_path):
    (tmp_path / "a.csv").write_text("name,price\nNYK 1 01Oct50,96,79\n")
    with pytest.raises(InvalidInput, match="row 2 has 3 fields under a header of 2"):
        read_file(tmp_path / "a.csv")


def xlsx(path, date_1904):
    with xlsxwriter.Workbook(path, {"date_1904": date_1904}) as book:
        book.add_worksheet("Empty")
        sheet = book.add_worksheet("Data")
        sheet.write(1, 1, date(2053, 10, 1), book.add_format({"num_format": "dd-mm-yyyy"}))
        sheet.write(1, 2, 0.0425, book.add_format({"num_format": "0.00%"}))
        sheet.write_formula(1, 3, "=1/0", None, "#DIV/0!")
        sheet.write(1, 4, 96.5)


def xls(path, date_1904):
    book = xlwt.Workbook()
    book.dates_1904 = date_1904
    sheet = book.add_sheet("Data")
    sheet.write(1, 1, date(2053, 10, 1), xlwt.easyxf(num_format_str="dd-mm-yyyy"))
    sheet.write(1, 2, 0.0425, xlwt.easyxf(num_format_str="0.00%"))
    sheet.row(1).set_cell_error(3, "#DIV/0!")
    sheet.write(1, 4, 96.5)
    book.save(path)


@pytest.mark.parametrize("date_1904", [False, True])
@pytest.mark.parametrize(("name", "write"), [("a.xlsx", xlsx), ("a.xlsm", xlsx), ("a.xls", xls)])
def test_workbooks_keep_dates_percentages_and_errors(tmp_path, name, write, date_1904):
    write(tmp_path / name, date_1904)
    assert read_file(tmp_path / name) == [
        [None] * 5,
        [None, date(2053, 10, 1), "4.25%", CellError("#DIV/0!"), 96.5],
    ]
    assert numbers.number(read_file(tmp_path / name, "Data")[1][2]) == approx(0.0425)
    with pytest.raises(InvalidInput, match="Did you mean Data"):
        read_file(tmp_path / name, "Dta")


def test_a_formula_that_was_never_calculated_is_no_blank(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    book.active["A1"] = "=1+1"
    book.save(tmp_path / "a.xlsx")
    assert "no stored value" in read_file(tmp_path / "a.xlsx")[0][0].message


def test_two_far_corners_are_refused_without_filling_the_sheet(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("XFD1", 1)
        sheet.write("A5000", 1)
    with pytest.raises(InvalidInput, match="spans more than 5,000,000 cells"):
        read_file(tmp_path / "a.xlsx")


def test_limits_on_size(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", bytes(workbook_files.MAX_UNPACKED + 1))
    with pytest.raises(InvalidInput, match="unpacks to more than 100 MB"):
        read_file(tmp_path / "a.xlsx")
    (tmp_path / "a.csv").write_text("a,b\n" + "," * 5_000_000)
    with pytest.raises(InvalidInput, match="more than 5,000,000 cells"):
        read_file(tmp_path / "a.csv")
    monkeypatch.setattr("xlmbs.core.disk.MAX_BYTES", 10**6)
    with pytest.raises(InvalidInput, match="larger than 1 MB"):
        read_file(tmp_path / "a.csv")


@pytest.mark.parametrize("content", [b"PK\x03\x04 cut", b"\xd0\xcf\x11\xe0 cut", b"\x81\x8d\x8f", None])
def test_a_damaged_or_missing_file_is_named(tmp_path, content):
    if content:
        (tmp_path / "quotes.xlsx").write_bytes(content)
    with pytest.raises(InvalidInput, match=r"quotes\.xlsx: "):
        read_file(tmp_path / "quotes.xlsx")


def test_text_that_looks_like_a_formula_is_written_as_text(tmp_path):
    texts = ["=1+1", "+A1", "-A1", "@SUM(A1)"]
    write_table(tmp_path / "a.xlsx", [[*texts, -1.5]])
    write_table(tmp_path / "a.csv", [[*texts, -1.5]])
    assert read_file(tmp_path / "a.xlsx") == [[*texts, -1.5]]
    assert (tmp_path / "a.csv").read_text().strip() == "'=1+1,'+A1,'-A1,'@SUM(A1),-1.5"
