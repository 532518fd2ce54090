"""The sheet of checks, and the status line that every sheet shows."""

from typing import NamedTuple

from xlmbs.cells.values import Grid
from xlmbs.example_workbooks.desk.closing import GONE
from xlmbs.example_workbooks.desk.layout import AMBER, ROWS, WORD, highlight, page, print_rows, rule_rows
from xlmbs.example_workbooks.kit import ONE, TEXT, WHOLE, Area, Book, Sheet
from xlmbs.example_workbooks.market import illustrative

LISTED = 50  # failed rows
MAX_RMS, MAX_ERROR, MAX_SCATTER, MAX_GAP = 5, 15, 20, 100  # bp
MAX_AGE = 7  # days, as the issuers publish notices weekly
LONG_WEEKEND = 4  # days


class Check(NamedTuple):
    """`value`, `fails` and `message` are formulas, in which # is the value's cell. An error fails too."""

    label: str
    value: str
    message: str
    fails: str = "#>0"
    number: str = WHOLE


def _still_there(name: str, rows: Grid, column: int) -> str:
    """Whether most of some numbers that the workbook came with are in the range."""
    numbers = [row[column] for row in rows[1:10]]
    return f"(SUMPRODUCT(--(COUNTIF({name},{{{','.join(map(str, numbers))}}})>0))>6)"


def _rows(label: str, condition: str, advice: str) -> Check:
    """Counts the rows of the list for which the condition holds, and names the first."""
    holds = f"IFERROR({condition},0)*1"
    return Check(label, f"SUM({holds})", f'"First: "&INDEX(listed,MATCH(1,{holds},0))&". {advice}"')


def _errors(label: str, name: str) -> Check:
    return Check(label, f"SUM(--ISERROR({name}))", f"XLMBS_ERROR({name})")


def _unused(label: str, table: str, when: str = "TRUE") -> Check:
    """The table is an error where nothing is unused."""
    first = f'"First: "&INDEX({table},2,1)&", as "&INDEX({table},2,2)&". Show this handle, or XLMBS_SHOW, lists all."'
    return Check(label, f"IF({when},IF(ISERROR(INDEX({table},1,1)),0,ROWS({table})-1),0)", first)


def _of_inputs() -> list[Check]:
    samples = [
        _still_there("ois_quotes", illustrative("ois"), 2),
        _still_there("swaps_quotes", illustrative("swaps"), 2),
        _still_there("swaption_vols", illustrative("swaptions"), 1) + '*(given_sigma="")',
        _still_there("given_clean", illustrative("book"), 2),
    ]
    missing = (
        'trade_date=""',
        "NOT(OR(has_ois,has_swaps))",
        'AND(NOT(has_vols),given_sigma="")',
        "last_listed=0",
    )
    return [
        Check(
            "Tables that are still illustrative",
            "+".join(samples),
            '"They are made up. Replace them on Quotes and Bonds."',
        ),
        Check(
            "Inputs that are missing",
            "+".join(f"({each})" for each in missing),
            '"It needs a trade date, rates, bonds, and swaptions or a volatility on Start."',
        ),
        Check(
            "Rows that failed",
            "COUNT(failed_rows)",
            '"They are listed below. A holding that fails spoils the totals."',
        ),
        Check(
            "Cells under the list",
            "COUNTA(beyond_the_list)",
            f'"Only the first {ROWS:,} rows of Bonds are read."',
        ),
        _rows("Rows with two prices", '(given_clean<>"")*(given_dirty<>"")', "The clean price is used."),
        _rows(
            "Bonds that are listed at two prices",
            '(keys<>"")*(VLOOKUP(keys,price_list,2,FALSE)<>clean_prices)',
            "Explain uses the first price. If they are two bonds, give their ISINs.",
        ),
        _unused("Words in names that are not used", 'XLMBS_SHOW(bonds,"unused")'),
        _unused("OIS quotes that are not used", 'XLMBS_SHOW(ois_curve,"unused_quotes")'),
        _unused("CIBOR quotes that are not used", 'XLMBS_SHOW(curve,"unused_quotes")', "has_swaps"),
        Check(
            "Swaption tables that are not used",
            '1*AND(has_vols,given_sigma<>"")',
            '"The volatility on Start is used."',
        ),
    ]


def _of_models() -> list[Check]:
    fit = 'IF(AND(has_model,given_sigma=""),INDEX(XLMBS_SHOW(model,"fit"),{},2),"")'
    mend_vols = '"Look for a wrong quote, or give a mean reversion and a volatility on Start."'
    mend_prices = (
        '"The model explains the prices poorly. Check the volatility, the prices and the pool factors."'
    )
    return [
        Check("Swaptions: typical fit error (bp)", fit.format(2), mend_vols, f"N(#)>{MAX_RMS}", ONE),
        Check("Swaptions: largest fit error (bp)", fit.format(3), mend_vols, f"N(#)>{MAX_ERROR}", ONE),
        Check(
            "Refinancing spread (bp)",
            'IF(prepayment_choice="gain",spread_used,"")',
            '"No open 30-year bond is listed just below par, so it follows volatility. List one, or give it on Start."',
            'AND(prepayment_choice="gain",callables>0,#="")',
            ONE,
        ),
        Check(
            "Rich or cheap: scatter of OAS (bp)",
            'IF(is_implied,INDEX(XLMBS_SHOW(implied,"fit"),2,2),"")',
            mend_prices,
            f'IF(is_implied,OR(#>{MAX_SCATTER},COUNT(FIND("far from",XLMBS_SHOW(implied,"warnings")))>0),FALSE)',
            ONE,
        ),
        _rows(
            f"Callables over {MAX_GAP}bp from the median OAS",
            f"ABS(callable_oas-MEDIAN(callable_oas))>{MAX_GAP}",
            "Check its price and its terms.",
        ),
    ]


def _of_data() -> list[Check]:
    as_of = 'MAX(INDEX(xlmbs_imported_bonds,0,MATCH("as_of",INDEX(xlmbs_imported_bonds,1,0),0)))'
    kinds, isins, sources, texts = (f"INDEX(xlmbs_imported_notes,0,{column})" for column in (1, 2, 3, 4))
    noted = f'IF({isins}="",0,1*ISNUMBER(MATCH({isins},keys,0)))'
    first = f"MATCH(1,{noted},0)"
    return [
        _rows(
            "Above par without a pool factor",
            '(market_pool_factor=1)*(factors="")*(market_clean_price>100)',
            "It is priced as a new pool, which prepays fastest. Import the issuers' data, or type its pool factor.",
        ),
        _rows(
            "Callables that are not in the imported data",
            'ISNUMBER(callable_coupons)*ISERROR(FIND("|xlmbs",found_bonds))*(COUNTA(xlmbs_imported_bonds)>0)',
            "It is priced by its name.",
        ),
        Check(
            "Age of the imported data (days)",
            f'IFERROR(trade_date-{as_of},"")',
            '"Import the data again, as of the trade date."',
            f"OR(N(#)<0,N(#)>{MAX_AGE})",
        ),
        Check(
            "Imported files or rows that were not read",
            f'COUNTIF({kinds},"not read")',
            f'"First: "&INDEX({sources},MATCH("not read",{kinds},0))&". Imported notes says why."',
        ),
        Check(
            "Stale or missing data on listed bonds",
            f"SUM({noted})",
            f'"First: "&INDEX({isins},{first})&", "&INDEX({texts},{first})&". Imported notes has the rest."',
        ),
        Check(
            "Age of the close (days)",
            'IF(has_close,trade_date-close_date,"")',
            '"No close from the last bank day is stored. Press Store the close at the end of the day."',
            f'AND(held>0,with_explain="yes",OR(#="",N(#)>{LONG_WEEKEND}))',
        ),
        Check(
            "Holdings at the close that are not listed",
            "IF(has_close,gone,0)",
            f'"First: "&INDEX(close_keys,MATCH("{GONE}",prices_since,0))&". Keep its row and price, with no nominal."',
        ),
    ]


def _of_results() -> list[Check]:
    return [
        _errors("Errors in the curve", "curve"),
        _errors("Errors in the rate model", "model"),
        _errors("Errors on Market", "market"),
        _errors("Errors on Calculator", "calculated"),
        _errors("Errors on Book", "book"),
        Check(
            "Errors on Hedges",
            'SUM(--ISERROR(buckets))+AND(held_hedges>0,INDEX(hedges,1,1)="")',
            '"No hedges were found. "&XLMBS_ERROR(buckets)',
        ),
        _errors("Errors on Scenarios", "gains"),
        _errors("Errors on Horizon", "returns"),
        _errors("Errors on Explain", "result"),
    ]


def checks(book: Book) -> None:
    sheet = page(book, "Checks", "Checks", "Read what is marked before you trust a figure.", [42, 8, 8, 125])
    sheet.header("B5", ["Check", "Found", "Verdict", " What to do"], [TEXT, WORD, WORD, TEXT])
    every = [*_of_inputs(), *_of_models(), *_of_data(), *_of_results()]
    for row, check in enumerate(every, 6):
        value = f"C{row}"
        sheet.values(f"B{row}", [[check.label]])
        sheet.table(value, f"={check.value}", (1, 1), [check.number], header=False)
        verdict = f'=IF(IFERROR({check.fails.replace("#", value)},TRUE),"LOOK","ok")'
        sheet.table(f"D{row}", verdict, (1, 1), [WORD], header=False)
        # The message is made in a hidden column, as Excel 2019 limits a formula that calls xlmbs to 255 characters.
        sheet.formula(f"E{row}", f'=IF(D{row}="ok",""," "&IF(ISERROR({value}),XLMBS_ERROR({value}),F{row}))')
        sheet.table(
            f"F{row}", f'=IF(D{row}="ok","",IFERROR({check.message},""))', (1, 1), [TEXT], header=False
        )
    sheet.native.set_column("F:F", 10, None, {"hidden": True})
    table = book.name("checks", Area(sheet.name, 5, 1, len(every), 4))
    highlight(sheet, table, '$D6="LOOK"', AMBER)
    sheet.native.freeze_panes(5, 0)
    _status(sheet, table)
    _failures(sheet, table.top + table.height + 2)


def _status(sheet: Sheet, table: Area) -> None:
    sheet.formula("F1", f'=COUNTIF({table.column(2)},"LOOK")', name="open_checks")
    # TEXT's date codes differ by language.
    day = '&"-"&'.join(
        ["YEAR(trade_date)", *(f'RIGHT("0"&{each}(trade_date),2)' for each in ("MONTH", "DAY"))]
    )
    status = (
        f'=IF({table.cell(0, 1)}>0,"ILLUSTRATIVE DATA, not market quotes. ","")'
        f'&IF(trade_date="","",IFERROR({day},trade_date)&". ")&"Prepayment: "&prepayment_choice&". "'
        '&IF(open_checks=0,"All checks pass.","Checks to look at: "&open_checks&".")'
        '&IF(switched_off>0," Parts turned off on Start: "&switched_off&".","")'
    )
    sheet.formula("F2", status, name="status")


def _failures(sheet: Sheet, row: int) -> None:
    headers = [f"The first {LISTED} rows of Bonds that failed", "Row", "", " Why"]
    sheet.header(f"B{row}", headers, [TEXT, WORD, WORD, TEXT])
    table = sheet.book.name("failures", Area(sheet.name, row, 1, LISTED, 4))
    wrapped = sheet.book.native.add_format({"text_wrap": True, "valign": "top"})
    for line in range(LISTED):
        failed = f"F{row + 1 + line}"
        sheet.formula(failed, f'=IF(COUNT(failed_rows)>{line},SMALL(failed_rows,{line + 1}),"")')
        shown = {
            0: "INDEX(listed,{})",
            1: "ROW(INDEX(given_names,{}))",
            3: "XLMBS_ERROR(INDEX(market_oas,{}))",
        }
        for column, formula in shown.items():
            sheet.enter(table.cell(line, column), f'=IF({failed}="","",{formula.format(failed)})', wrapped)
        sheet.native.set_row(table.top + line, 30)
    rule_rows(sheet, table)
    print_rows(sheet, table, f"MIN({LISTED},COUNT(failed_rows))")
