"""The sheet of checks, and the status line that every sheet shows. DESK_VIEW checks the bonds and their prices."""

from xlmbs.example_workbooks.desk import sample
from xlmbs.example_workbooks.desk.layout import AMBER, RED, ROWS, Desk, highlight
from xlmbs.example_workbooks.desk.pasting import LIST_WIDTH, RATE_MODELS, SETTINGS, is_numeric
from xlmbs.example_workbooks.kit import TEXT, Area

FINDINGS = 50  # rows

_NOTES = [f"INDEX(xlmbs_imported_notes,0,{column})" for column in (1, 2)]


def _when(condition: str, text: str) -> str:
    return f'IF({condition},"{text} ","")'


def _error(*cells: str) -> str:
    """Returns the formula for the message of the first cell that is an error."""
    return f"IF(ISERROR({cells[0]}),XLMBS_ERROR({cells[0]}),{_error(*cells[1:])})" if cells else '""'


def _illustrative() -> str:
    """A table is still ours if most of the numbers that it came with are in it."""
    tables = {
        "the OIS rates": ("ois_quotes", sample.market()["ois_quotes"][1:], 2),
        "the CIBOR rates": ("swaps_quotes", sample.market()["swaps_quotes"][1:], 2),
        "the fixings": ("xlmbs_desk_fixings", sample.market()["xlmbs_desk_fixings"][1:], 2),
        "the swaptions": ("swaption_vols", sample.market()["swaption_vols"][1:], 1),
        "the prices": ("list_area", [row for row in sample.bonds() if row[2]][:9], 2),
        "the trade": ("xlmbs_desk_trades", sample.trades(), 4),
    }
    found = [_when("is_sample", "the desk's file,")]
    for label, (name, rows, at) in tables.items():
        numbers = ",".join(str(row[at]) for row in rows)
        found.append(
            _when(f"SUMPRODUCT(--(COUNTIF({name},{{{numbers}}})>0))>{0.85 * len(rows):g}", f"{label},")
        )
    return "&".join(found)


def _slips() -> str:
    found = []
    for name, given in SETTINGS.items():
        if not is_numeric(given) and given.allowed:
            is_known = ",".join(f'{name}="{choice}"' for choice in given.allowed)
            found.append(
                _when(f"NOT(OR({is_known}))", f"{given.label} must be {' or '.join(given.allowed)}.")
            )
        elif given.allowed and name != "trade_date":  # The curve reads a date that is pasted as text.
            low, high = given.allowed
            is_out = f'AND({name}<>"",NOT(AND(ISNUMBER({name}),{name}>={low},{name}<={high})))'
            found.append(_when(is_out, f"{given.label} must be from {low} to {high}."))
    return "&".join(found)


def _of_the_workbook() -> dict[str, str]:
    """Returns each check's formula, which gives what is wrong, or empty text."""
    return {
        "Made-up data": 'IF(made_up="","","Replace "&made_up&"as all of that is illustrative.")',
        "Inputs": 'missing&slips&IF(listed=0,"Bonds has no rows.","")',
        "The curve": _error("ois_curve", "quoted_curve", "curve"),
        "The models": _error("hull_white", "model", "prepayment")
        + f'&IF(ISNUMBER(FIND("working",model)),"{RATE_MODELS[1]} is being calibrated.","")',
        "Refinancing spread": _when(
            'AND(is_ready,NOT(is_sample),prepayment_choice="gain",spread_used="",COUNT(view_coupons)>0)',
            "It follows volatility. List the 30-year callable that is nearest below par, or give it on Start.",
        ),
        "The list": _error("INDEX(found,1,1)", "INDEX(prepared,1,1)"),
        "The list's room": _when(f"last_listed>{ROWS}", f"Only the first {ROWS:,} rows are read.")
        + "&"
        + _when(
            f"COUNTA(INDEX(Bonds!$B:$Z,top_row,{LIST_WIDTH + 1}):INDEX(Bonds!$Z:$Z,top_row))",
            f"Only {LIST_WIDTH} columns are read.",
        ),
        "The screens": _error("INDEX(day_view,1,1)", "INDEX(market,1,1)"),
        "The sheets Risk and Bond": _error("INDEX(risk_view,1,1)", "INDEX(bond_view,1,1)"),
        "Imported data": _when(
            f'COUNTIF({_NOTES[0]},"not read")', "Some files or rows were not read; see Imported notes."
        )
        + "&"
        + _when(
            f"IF(COUNTA({_NOTES[1]})>1,COUNT(MATCH({_NOTES[1]},INDEX(given_ids,0,1),0))>1,FALSE)",
            "Imported notes has remarks on listed bonds.",
        ),
        "Limits": _when('COUNTIF(INDEX(limits,0,8),"breach")', "A limit is breached; see Risk.")
        + "&"
        + _when(
            'OR(COUNTIF(INDEX(limits,0,8),"error"),LEFT(said_limits,7)="limits:")',
            "A limit could not be checked; see Risk.",
        ),
        "Unused quotes": _when(
            "unused_count>0", "Some are not used. XLMBS_SHOW(ois_curve) and XLMBS_SHOW(quoted_curve) say why."
        ),
    }


def checks(book: Desk) -> None:
    sheet = book.page(
        "Checks", "Checks", "Read what is marked before you trust a figure.", [8, 40, 150, 3, 12]
    )
    sheet.header("B5", ["Level", "The workbook", "Finding"])
    every = _of_the_workbook()
    for row, (label, formula) in enumerate(every.items(), 6):
        level = "note" if label == "Unused quotes" else "look"
        sheet.formula(f"B{row}", f'=IF(IFERROR(D{row}="",FALSE),"ok","{level}")')
        sheet.values(f"C{row}", [[label]])
        sheet.table(f"D{row}", f"={formula}", (1, 1), [TEXT], header=False)
    columns = dict.fromkeys(["Level", "Subject", "Finding"], TEXT)
    found = book.show(
        sheet, f"B{7 + len(every)}", "The bonds and their prices", "day", "checks", FINDINGS, columns, False
    )
    table = book.name("findings", Area(sheet.name, 5, 1, found.top + found.height - 5, 3))
    highlight(sheet, table, '$B6="failed"', RED)
    highlight(sheet, table, '$B6="look"', AMBER)
    sheet.native.print_area(0, 0, found.top + found.height, 3)
    # TEXT's date codes differ by language.
    day = '&"-"&'.join(
        ["YEAR(trade_date)", *(f'RIGHT("0"&{each}(trade_date),2)' for each in ("MONTH", "DAY"))]
    )
    hidden = {
        "made_up": _illustrative(),
        "missing": _when('trade_date=""', "Give the trade date.")
        + "&"
        + _when("NOT(OR(has_ois,has_swaps))", "Paste rates on Quotes.")
        + "&"
        + _when(
            f'AND(NOT(has_vols),OR(given_sigma="",rate_choice="{RATE_MODELS[1]}"))',
            "Paste swaptions, or give Hull-White its volatility.",
        ),
        "slips": _slips(),
        "unused_count": "+".join(
            f'ISTEXT(INDEX(XLMBS_SHOW({name},"unused_quotes"),2,2))' for name in ("ois_curve", "quoted_curve")
        ),
        "open_checks": f'COUNTIF({table.column(0)},"look")+COUNTIF({table.column(0)},"failed")',
        "status": 'IF(made_up="","","ILLUSTRATIVE DATA, not market quotes. ")'
        f"&IF(ISNUMBER(trade_date),{day},trade_date)"
        '&". "&rate_choice&", "&prepayment_choice&IF(spread_used="",""," at "&spread_used&"bp")&". "'
        '&IF(open_checks=0,"All checks pass.","Checks to look at: "&open_checks&".")'
        '&IF(with_risk="yes",""," Risk and limits are turned off.")',
    }
    sheet.native.set_column("F:F", 12, None, {"hidden": True})
    for row, (name, formula) in enumerate(hidden.items(), 6):
        sheet.table(f"F{row}", f"={formula}", (1, 1), [TEXT], name, header=False)
