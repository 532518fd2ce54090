"""The worksheet functions in `xlmbs.calculator`, for formulas and workbooks without a spreadsheet program.

`recalc.py` is the way in, and `cached_jobs.py` shares the add-in's cache sheet.
"""
