"""The desk workbook: paste quotes and a list of bonds, and read the market, the book and the day's result.

Every table is as long as the list can be, with empty text in its unused rows. No formula has to grow, so the workbook
also serves a program that does not spill. The sheets refer to each other by defined names.
"""

from xlmbs.example_workbooks.desk import calculator, checks, closing, holdings, pasting, screen, workings
from xlmbs.example_workbooks.kit import Book


def build() -> bytes:
    book = Book("A desk's bonds and book")
    pasting.start(book)
    pasting.quotes(book)
    pasting.bonds(book)
    screen.market(book)
    screen.by_coupon(book)
    calculator.calculator(book)
    calculator.cash_flows(book)
    holdings.positions(book)
    holdings.hedges(book)
    holdings.scenarios(book)
    holdings.horizon(book)
    closing.explained(book)
    checks.checks(book)
    closing.close(book)
    pasting.imported(book)
    workings.workings(book)
    return book.finish()
