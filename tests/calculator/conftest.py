import io
import re
import zipfile

import pytest
import xlsxwriter


@pytest.fixture(scope="session")
def build():
    """Makes a workbook from cells by address. "{=...}" is a fixed array and "~=..." spills."""

    def make(cells, more=None, **options):
        stream = io.BytesIO()
        with xlsxwriter.Workbook(
            stream, {"in_memory": True, "default_date_format": "yyyy-mm-dd", **options}
        ) as book:
            sheet = book.add_worksheet("Main")
            for address, value in cells.items():
                if isinstance(value, str) and value.startswith("~="):
                    sheet.write_dynamic_array_formula(address, value[1:])
                elif isinstance(value, str) and value.startswith("{="):
                    sheet.write_array_formula(address, value)
                else:
                    sheet.write(address, value)
            if more:
                more(book, sheet)
        return stream.getvalue()

    return make


@pytest.fixture(scope="session")
def parts():
    def unpack(content):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return {name: archive.read(name) for name in archive.namelist()}

    return unpack


@pytest.fixture(scope="session")
def edit(parts):
    """Replaces a pattern in one part, to get what other programs than XlsxWriter save."""

    def replace(content, pattern, new, part="xl/worksheets/sheet1.xml"):
        unpacked, stream = parts(content), io.BytesIO()
        text, found = re.subn(pattern, new, unpacked.get(part, b"").decode())
        assert found
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, data in (unpacked | {part: text.encode()}).items():
                archive.writestr(name, data)
        return stream.getvalue()

    return replace
