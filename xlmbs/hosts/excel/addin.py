"""Building xlmbs.xlam from xlwings' template, our VBA and the registry."""

import io
import re
import struct
import tempfile
import zipfile
from importlib import metadata, resources
from pathlib import Path

from xlmbs.cells.values import WHOLE_COLUMN
from xlmbs.core.version import __version__
from xlmbs.functions import all_functions
from xlmbs.hosts.excel.interpreter import PYTHON_FLAGS, xlwings_version
from xlmbs.hosts.excel.wire import WORKING
from xlmbs.hosts.excel.wrappers import help_module, wrappers_module
from xlmbs.jobs import cache

_TEMPLATE = "xlwings/quickstart_addin_ribbon.xlam"
_TEMPLATE_MODULES = ("xlwings", "Dictionary", "RibbonMyAddin")
_PROJECT = "xl/vbaProject.bin"
_VBA = resources.files(__package__) / "vba"


def vba_modules() -> dict[str, str]:
    """The source of each of our modules."""
    functions = all_functions()
    settings = {
        "release": __version__,
        "xlwings": xlwings_version(),
        "flags": " ".join(PYTHON_FLAGS),
        "whole_column": WHOLE_COLUMN,
        "working": WORKING,
        "job_functions": " ".join(function.name for function in functions if function.job),
        "cache_sheet": cache.SHEET,
        "cache_rows": cache.MAX_ROWS,
        "cache_columns": cache.COLUMNS,
    }
    modules = {
        file.name[:-4]: re.sub(
            r"\{\{(\w+)\}\}", lambda found: str(settings[found[1]]), file.read_text("ascii")
        )
        for file in sorted(_VBA.iterdir(), key=lambda file: file.name)
        if file.name.endswith((".bas", ".cls"))
    }
    modules |= {"XlmbsFunctions": wrappers_module(functions), "XlmbsHelp": help_module(functions)}
    return {name: source.replace("\n", "\r\n") for name, source in modules.items()}


def build_addin() -> bytes:
    from pyopenvba import ExcelFile

    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder) / "xlmbs.xlam"
        with ExcelFile(str(metadata.distribution("xlwings").locate_file(_TEMPLATE))) as book:
            project = book.vba_project()
            for name in _TEMPLATE_MODULES:
                project.delete_module(name)
            for name, source in vba_modules().items():
                if name in project.module_names():
                    book.set_module(name, source)
                else:
                    project.add_module(name, source)
            book.save(draft)
        return _with_our_parts(draft)


def _with_our_parts(draft: Path) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(draft) as source, zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as target:
        parts = {name: source.read(name) for name in source.namelist()}
        parts["customUI/customUI.xml"] = (_VBA / "ribbon.xml").read_bytes()
        # The template relates its ribbon as one of Office 2010's schema; ours, like its own, has 2007's.
        parts["_rels/.rels"] = parts["_rels/.rels"].replace(
            b"/2007/relationships/ui/extensibility", b"/2006/relationships/ui/extensibility"
        )
        parts[_PROJECT] = _renamed(parts[_PROJECT])
        # The template's sheet of settings, which nothing reads.
        parts["xl/workbook.xml"] = parts["xl/workbook.xml"].replace(b'"_myaddin.conf"', b'"xlmbs"')
        sheet = "xl/worksheets/sheet1.xml"
        parts[sheet] = re.sub(rb"<sheetData>.*</sheetData>", b"<sheetData/>", parts[sheet], flags=re.DOTALL)
        for name, part in parts.items():
            target.writestr(name, part)
    return content.getvalue()


def _renamed(project: bytes) -> bytes:
    """The VBA project as xlmbs: Excel refuses a reference to two projects with the template's name."""
    from pyopenvba.cfb import CFB
    from pyopenvba.vba import compress, decompress

    def record(name: bytes) -> bytes:  # PROJECTNAME in [MS-OVBA]
        return struct.pack("<HI", 4, len(name)) + name

    storage = CFB.from_bytes(project)
    directory = decompress(storage.get_stream_in_storage("VBA", "dir"))
    storage.write_stream_in_storage(
        "VBA", "dir", compress(directory.replace(record(b"MyAddin"), record(b"xlmbs"), 1))
    )
    storage.write_stream("PROJECT", storage.get_stream("PROJECT").replace(b'Name="MyAddin"', b'Name="xlmbs"'))
    return bytes(storage.to_bytes())


def is_current(path: Path) -> bool:
    """Whether the file is an add-in with the VBA that this installation would build."""
    from pyopenvba import ExcelFile, PyOpenVBAError

    try:
        with ExcelFile(path) as book:
            found = book.vba_modules()
    except (PyOpenVBAError, OSError, zipfile.BadZipFile):
        return False
    return all(_code(source) == _code(found.get(name, "")) for name, source in vba_modules().items())


def is_signed(path: Path) -> bool:
    """Return whether the file's VBA carries a signature. A file that is missing or damaged has none."""
    try:
        with zipfile.ZipFile(path) as addin:
            return any(name.startswith("xl/vbaProjectSignature") for name in addin.namelist())
    except (OSError, zipfile.BadZipFile):
        return False


def _code(source: str) -> list[str]:
    """Without what the VBA editor changes as it saves: attributes, spaces, and the case of all but texts."""
    lines = re.sub(r"(?m)^Attribute .*", "", source)
    return [word if word[0] == '"' else word.lower() for word in re.findall(r'"[^"\n]*"|\w+|\S', lines)]
