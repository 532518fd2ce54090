"""The boundary to spreadsheets.

What every call passes through lies here: cell values, tables, handles, options, results and the registry of
functions. The folders read one subject each: `scalars`, `market`, `bonds`, `files`, which turns a file into a
range, and `issuers`, which makes tables of what the issuers publish.
"""
