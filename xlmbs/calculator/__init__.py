"""A spreadsheet calculator: Excel's formulas and workbooks, without Excel.

It knows nothing of bonds. Any function that is not Excel's own comes from the `AddIn` that the caller supplies.
The names below are all that other packages may use, and the calculator gets no new functions.

`package.py`, `sheet_xml.py` and `workbook.py` read and patch the file. `calculation.py` orders the formulas,
`evaluation.py` calculates one, and `cells.py` holds the values. Excel's own functions are in `native/` and `forms/`.
`stored.py` and `comparison.py` use the values that Excel left in the file.
"""

from xlmbs.calculator.comparison import Comparison
from xlmbs.calculator.interface import AddIn, Recalculated, check, evaluate, formula_texts, recalculate
from xlmbs.calculator.package import Package

__all__ = [
    "AddIn",
    "Comparison",
    "Package",
    "Recalculated",
    "check",
    "evaluate",
    "formula_texts",
    "recalculate",
]
