"""The boundary to spreadsheets.

What every call passes through lies here: cell values, tables, handles, options, results and the registry of
functions. The folders read one subject each: `scalars`, `market`, `bonds`, and `files`, which turns a file into a
range.
"""
