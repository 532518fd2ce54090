"""The market screen, and OAS by coupon."""

from xlmbs.core.arrays import BP
from xlmbs.example_workbooks.desk.layout import (
    AMBER,
    ROWS,
    WORD,
    Column,
    at,
    figures,
    fill,
    highlight,
    listing,
    page,
    part,
    rule_rows,
)
from xlmbs.example_workbooks.kit import DATE, ONE, TEXT, THREE, TWO, WHOLE, Area, Book
from xlmbs.functions.prepayment.implied import FAIR_WITHIN

COUPON, SHARE = "0.00%", '[<0.0005]"-";0.0%'
COUPONS = 20  # rows of the table by coupon

COLUMNS = (
    Column("Bond", TEXT, 40),
    Column("ISIN", TEXT, 14.5, "isin"),
    Column("Coupon", COUPON, 8, "coupon"),
    Column("Maturity", DATE, 11, "maturity"),
    Column("Clean price", THREE, 9, "clean_price"),
    Column("OAS (bp)", ONE, 7, "oas"),
    Column("Spread, no prepayment (bp)", ONE, 12, "zero_prepayment_spread"),
    Column("Yield", COUPON, 7.5, "yield"),
    Column("BPV (points per 100bp)", TWO, 12, "bpv"),
    Column("Convexity (points)", TWO, 10, "convexity"),
    Column("Vega (points per bp)", THREE, 9, "vega"),
    Column("Expected life (years)", ONE, 10, "oa_life"),
    Column("Pool factor", TWO, 7, "pool_factor"),
    Column("Prepaid, next term", SHARE, 10.5, "prepayment_1"),
    Column("Prepaid, term after", SHARE, 10.5, "prepayment_2"),
    Column("Cheap by (bp)", "+0.0;-0.0;0.0", 10),
    Column("Rich or cheap", WORD, 8),
)


def market(book: Book) -> None:
    subtitle = "OAS is over the discount curve. Rich or cheap compares the callables, with prepayment fitted to prices."
    sheet = page(book, "Market", "Market", subtitle, [column.width for column in COLUMNS])
    table = listing(sheet, 5, COLUMNS, "last_listed", ruled=False)
    book.name("market", table)
    formats = [column.number for column in COLUMNS]
    rows = {column.figure: table.column(index, 1) for index, column in enumerate(COLUMNS) if column.figure}
    for figure in ("oas", "clean_price", "pool_factor"):
        book.name(f"market_{figure}", rows[figure])
    fill(sheet, table.column(0, 1), '=IF(shown=0,"",IFERROR(read_name,listed))', name="market_names")
    call = f'MBS_FIGURES(bonds,prices,model,prepayment,"{figures(COLUMNS)}")'
    fill(
        sheet,
        part(table, 1, len(rows)),
        f'=IF(shown=0,"",IF(labels="","",{call}))',
        formats[1:],
        "market_figures",
    )

    gaps, verdicts = (table.column(index, 1) for index in (len(rows) + 1, len(rows) + 2))
    gap = '=IF(is_implied,IF(callable_oas="","",MBS_OAS(bonds,prices,model,implied)-common_oas),"")'
    fill(sheet, gaps, gap, formats[-2:], "cheap_by")
    verdict = f'IF(ABS(cheap_by)<{FAIR_WITHIN / BP:g},"fair",IF(cheap_by>0,"cheap","rich"))'
    fill(sheet, verdicts, f'=IF(ISNUMBER(cheap_by),{verdict},"")', formats[-1:])
    for word, colour in (("cheap", "#15803D"), ("rich", "#B91C1C")):
        highlight(sheet, verdicts, f'{at(verdicts)}="{word}"', {"font_color": colour, "bold": True})
    factor, price = at(rows["pool_factor"]), at(rows["clean_price"])
    highlight(sheet, rows["pool_factor"], f"AND({factor}=1,{price}>100)", AMBER)
    rule_rows(sheet, table)  # last, as LibreOffice applies only a cell's first rule


def by_coupon(book: Book) -> None:
    sheet = page(
        book, "Coupons", "OAS by coupon", "The callable bonds of the market screen.", [9, 8, 11, 11, 11, 3]
    )
    headers = ["Coupon", "Bonds", "Mean OAS (bp)", "Lowest (bp)", "Highest (bp)"]
    sheet.header("B5", headers, [WHOLE])
    sheet.native.set_row(4, 32)
    for row in range(6, 6 + COUPONS):
        lower = f"B{row - 1}" if row > 6 else "-1"
        higher = f'IF(callable_oas="","",IF(callable_coupons>{lower},callable_coupons,""))'
        following = f'=IF({lower}="","",IF(COUNT({higher})=0,"",MIN({higher})))'
        fill(sheet, Area(sheet.name, row - 1, 1), following, [COUPON])
        for left, (function, number) in enumerate(
            (("COUNT", WHOLE), ("AVERAGE", ONE), ("MIN", ONE), ("MAX", ONE)), 2
        ):
            formula = f'=IF(B{row}="","",{function}(IF(callable_coupons=B{row},callable_oas,"")))'
            fill(sheet, Area(sheet.name, row - 1, left), formula, [number])
    rule_rows(sheet, book.name("by_coupon", Area(sheet.name, 5, 1, COUPONS, len(headers))))

    # A scatter chart takes empty text for a label, so the unused rows repeat the first callable bond's point.
    sheet.text("T1", "For the chart", "note")
    coupons, spreads = (
        fill(
            sheet,
            Area(sheet.name, 1, left, ROWS),
            f'=IF(callable_oas="",IFERROR(INDEX({name},first_callable),0),{name})',
        )
        for left, name in ((19, "callable_coupons"), (20, "callable_oas"))
    )
    sheet.chart(
        "H5",
        "points",
        "OAS by coupon",
        coupons,
        [("OAS", spreads)],
        ("Coupon", "OAS (bp)"),
        ("0.0%", WHOLE),
        (680, 440),
    )
    sheet.native.print_area(0, 0, 27, 17)
