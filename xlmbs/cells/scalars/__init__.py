"""Reading one cell: a number with its unit, a date or tenor, a word.

A new way to write such a value goes here. What is ambiguous alone is settled by its neighbours (`locales`) or
refused.
"""
