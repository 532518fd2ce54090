"""Calculating formulas and workbooks without a spreadsheet program.

`recalc.py` is the way in. `package.py`, `sheet_xml.py` and `workbook.py` read and patch the file. `calculation.py`
orders the formulas, `evaluation.py` calculates one, and `cells.py` holds the values. Excel's own functions are in
`native/` and `forms/`. `stored.py` and `witness.py` use the values that Excel left in the file.
"""
