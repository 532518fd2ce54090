"""The times of docs/headless.md, in seconds of CPU: python -m tests.benchmarks.workbook_sizes."""

import io
import time
from datetime import date, timedelta

import xlsxwriter

from xlmbs.hosts.headless.recalc import recalculate

# A list of positions. Each row looks up, adds up or ranks within columns that grow with the list.
ROW = [
    "=B{0}*C{0}/100",
    "=IF(E{0}>500,ROUND(E{0}*0.01,2),0)",
    "=VLOOKUP(A{0},A:C,3,FALSE)",
    "=INDEX(B:B,MATCH(A{0},A:A,0))",
    "=E{0}/SUM(E:E)",
    "=N(J{1})+E{0}",
    "=EDATE(D{0},3)",
    "=YEARFRAC(D{0},K{0},1)*EXP(-0.02*I{0})",
    '=A{0}&" "&TEXT(C{0},"0.00")',
    "=RANK(E{0},E:E)",
]


def workbook(rows, formulas):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for row in range(1, rows + 1):
            inputs = [f"DK{row:010}", row % 997, 90 + row % 13, date(2025, 4, 1) + timedelta(row % 3650)]
            sheet.write_row(row, 0, inputs + [formula.format(row + 1, row) for formula in formulas])
    return stream.getvalue()


def seconds(content):
    start = time.process_time()
    assert not recalculate(content).errors
    return time.process_time() - start


if __name__ == "__main__":
    columns = seconds(workbook(3, ["=SUMPRODUCT((MONTH(D:D)=4)*(YEAR(D:D)=2025))"]))
    print(f"Three SUMPRODUCTs over whole columns: {columns:.3f}")
    small, large = (seconds(workbook(count // len(ROW), ROW)) for count in (10_000, 100_000))
    print(f"10,000 formulas: {small:.1f}; 100,000: {large:.1f}; ratio {large / small:.1f}")
