"""The calls that Excel makes when one price changes: those of every formula that depends on the cell."""

import io
import re

import openpyxl
from openpyxl.utils import range_boundaries

from xlmbs import calculator
from xlmbs.functions import FUNCTIONS
from xlmbs.hosts.excel.formulas import called

_ADDRESS = re.compile(
    r"(?:(\w+|'[^']+')!)?(\$?[A-Z]{1,2}\$?\d+(?::\$?[A-Z]{1,2}\$?\d+)?|\$[A-Z]{1,2}:\$[A-Z]{1,2})\b"
)


def _area(sheet, address):
    left, top, right, bottom = range_boundaries(address)
    return sheet.strip("'"), top or 1, left, bottom or 2**20, right


def formulas(content):
    """Returns each formula's text, the area that it fills, and the areas that it refers to, also through names."""
    book = openpyxl.load_workbook(io.BytesIO(content))
    names = {name: each.attr_text for name, each in book.defined_names.items()}

    def sources(text, sheet):
        text = re.sub(r'"[^"]*"', "", text)
        found = {_area(own or sheet, address) for own, address in _ADDRESS.findall(text)}
        if spanned := re.fullmatch(r"(\w+)!(\S+):INDEX\(\w+!\S+:(\S+),listed\+1\)", text):
            found.add(_area(spanned[1], f"{spanned[2]}:{spanned[3]}"))
        return found.union(
            *(sources(names[word], sheet) for word in re.findall(r"\w+", text) if word in names)
        )

    cells = [cell for sheet in book for cell in sheet._cells.values() if cell.data_type == "f"]
    texts = [getattr(cell.value, "text", cell.value) for cell in cells]
    return [
        (
            text,
            _area(cell.parent.title, getattr(cell.value, "ref", cell.coordinate)),
            sources(text, cell.parent.title),
        )
        for cell, text in zip(cells, texts, strict=True)
    ]


def dirtied(every, sheet, address):
    """Returns the texts of the formulas that an edit of the cell makes Excel calculate."""
    changed, found = [_area(sheet, address)], {}
    for name, top, left, bottom, right in changed:
        for text, own, sources in every:
            if own not in found and any(
                each[0] == name
                and each[1] <= bottom
                and top <= each[3]
                and each[2] <= right
                and left <= each[4]
                for each in sources
            ):
                found[own] = text
                changed.append(own)
    return list(found.values())


def calls_of(content, texts):
    """Returns the function and the arguments of each call that these formulas make, with their ranges whole."""
    made = []

    def call(name, args):
        made.append((name, args))
        return FUNCTIONS[name](*args)

    book = calculator.recalculate(calculator.Package(content), calculator.AddIn(frozenset(FUNCTIONS), call))
    assert book.errors == []
    made.clear()
    for text in filter(called, texts):
        book.values(text.removeprefix("="))
    return made


def cells_in(calls):
    return sum(len(arg) * len(arg[0]) if isinstance(arg, list) else 1 for _, args in calls for arg in args)
