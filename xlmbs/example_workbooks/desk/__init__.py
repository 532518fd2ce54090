"""The desk workbook: paste quotes and a list of bonds, and read the market, the book, its risk and its result.

The sheets only take input and show results; MBS_HOLDINGS and DESK_VIEW do the work. Every table has its full size from
the start, so the workbook also serves a program that does not spill. The sheets refer to each other by defined names.
"""

from xlmbs.example_workbooks.desk import checks, pasting, screens, workings
from xlmbs.example_workbooks.desk.layout import Desk


def build() -> bytes:
    book = Desk("A desk's bonds and book")
    pasting.start(book)
    pasting.quotes(book)
    pasting.bonds(book)
    pasting.trades(book)
    checks.checks(book)
    screens.market(book)
    screens.one_bond(book)
    screens.positions(book)
    screens.risk(book)
    screens.result(book)
    pasting.imported(book)
    workings.workings(book)
    return book.finish(hides_handles=True)
