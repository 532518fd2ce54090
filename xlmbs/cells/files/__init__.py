"""Reading and writing files: CSV, Excel and the issuers' own formats.

A reader of a new file format goes here. A worksheet argument reaches a file through `file_access` alone, so that a
host can forbid it.
"""
