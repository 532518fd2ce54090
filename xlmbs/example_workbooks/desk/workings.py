"""From what was pasted to the tables and models that the functions take."""

from collections.abc import Sequence

from xlmbs.example_workbooks.desk.closing import CLOSE_HEADERS, CLOSE_LABELS, GONE
from xlmbs.example_workbooks.desk.layout import ROWS, at, fill
from xlmbs.example_workbooks.desk.pasting import MODELS, SWITCHES
from xlmbs.example_workbooks.kit import DATE, TEXT, Area, Book, Sheet

_TOP = 8  # the row of the tables' headers, from 0, under the first rows of a close
_TERMS = ("name", "isin", "kind", "coupon", "clean_price", "accrued")

_VALUES = {
    "has_ois": "COUNTA(ois_quotes)>COUNTA(INDEX(ois_quotes,1,0))",
    "has_swaps": "COUNTA(swaps_quotes)>COUNTA(INDEX(swaps_quotes,1,0))",
    "has_vols": "COUNTA(swaption_vols)>COUNTA(INDEX(swaption_vols,1,0))",
    "has_model": 'AND(trade_date<>"",OR(has_ois,has_swaps),OR(has_vols,given_sigma<>""))',
    "last_listed": 'SUMPRODUCT(MAX((listed<>"")*row_numbers))',
    "shown": "IF(has_model,last_listed,0)",
    "held": "IF(has_model,COUNT(held_rows),0)",
    "callables": "COUNT(callable_coupons)",
    **{
        f"held_{name[5:]}": f'IF({name}="yes",held,0)'
        for name in ("with_hedges", "with_scenarios", "with_horizon")
    },
    "is_implied": 'AND(with_rich_cheap="yes",MAX(callable_coupons)>MIN(callable_coupons))',
    "open_spread": 'IF(callables=0,"",IFERROR(REFI_SPREAD(bonds,prices,curve,"bad_rows=skip"),""))',
    "spread_used": 'IF(given_spread="",open_spread,given_spread)',
    "common_oas": 'IF(is_implied,INDEX(XLMBS_SHOW(implied,"fit"),1,2),"")',
    "switched_off": "+".join(f'({name}<>"yes")' for name in SWITCHES),
}
_HANDLES = {
    "ois_curve": ('IF(AND(has_model,has_ois),CURVE_BUILD(trade_date,ois_quotes),"")', "The discount curve"),
    "curve": (
        "IF(AND(has_model,has_swaps),CURVE_BUILD(trade_date,swaps_quotes,ois_curve),ois_curve)",
        "CIBOR forwards, discounted on OIS",
    ),
    "model": (
        'IF(has_model,IF(given_sigma="",HW_CALIBRATE(curve,swaption_vols,"kappa="&given_kappa),'
        'HW_MODEL(curve,given_kappa,given_sigma&"bp")),"")',
        "Hull-White",
    ),
    "by_gain": ("GAIN_MODEL(spread_used)", "The gain model"),
    "by_stanton": ("STANTON_MODEL()", "Stanton's model"),
    "by_probit": ("PROBIT_MODEL()", "The probit"),
    "prepayment": (
        "CHOOSE(MATCH(prepayment_choice,{{{}}},0),{})".format(
            ",".join(f'"{name}"' for name in MODELS), ",".join(f"by_{name.lower()}" for name in MODELS)
        ),
        "The prepayment model that is chosen on Start",
    ),
    "implied": (
        'IF(is_implied,PREPAY_IMPLY(bonds,prices,model,prepayment),"")',
        "That model adjusted to the prices, for rich or cheap",
    ),
}


class _Columns:
    """Tables side by side, each under a header that the functions read."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet, self.left = sheet, 4

    def take(self, width: int) -> Area:
        self.left += width
        return Area(self.sheet.name, _TOP, self.left - width, ROWS + 1, width)

    def add(self, name: str, formula: str, header: str = "") -> Area:
        area = self.take(1)
        self.sheet.header(at(area), [header or name])
        fill(self.sheet, area.column(0, 1), f"={formula}", name=name)
        return area

    def table(self, formula: str, names: Sequence[str]) -> Area:
        """A function's table, with a name for each column under its header."""
        area = self.take(len(names))
        self.sheet.table(at(area), f"={formula}", (area.height, area.width), [TEXT], style="handle")
        for index, name in enumerate(names):
            self.sheet.book.name(name, area.column(index, 1))
        return area

    def since(self, name: str, first: Area) -> Area:
        area = Area(first.sheet, first.top, first.left, first.height, self.left - first.left)
        return self.sheet.book.name(name, area)


def workings(book: Book) -> None:
    subtitle = "The steps between your inputs and the screens. Nothing here is to be edited."
    sheet = book.sheet("Workings", "Workings", subtitle, [18, 12, 3, 6, *[22] * 36])
    sheet.native.print_area(0, 0, 40, 12)
    sheet.native.freeze_panes(_TOP + 1, 0)
    for row, (name, formula) in enumerate(_VALUES.items(), _TOP + 2):
        sheet.output(f"B{row}", name, f"={formula}", name=name)
    for name, (formula, purpose) in _HANDLES.items():
        book.handle(name, f"={formula}", purpose)
    columns = _Columns(sheet)
    _the_list(columns)
    _the_holdings(columns)


def _the_list(columns: _Columns) -> None:
    book, lines = columns.sheet.book, columns.take(1)
    columns.sheet.values(at(lines), [[line] for line in range(ROWS + 1)], name="lines", style="plain")
    book.name("row_numbers", lines.column(0, 1))
    written = 'IFERROR(TRIM(given_isins&given_names),"(an error)")'
    has_amounts = "ISNUMBER(given_clean)+ISNUMBER(given_dirty)+ISNUMBER(given_nominals)"
    labels = columns.add(
        "listed",
        f'IF({written}="",IF({has_amounts},"(unnamed)",""),IF(({written}="total")+({written}="i alt"),"",'
        'IFERROR(IF(TRIM(given_names)="",given_isins,given_names),"(an error)")))',
    )
    book.name("labels", labels)
    isins = columns.add("asked_isins", 'IF(listed="","",IFERROR(given_isins&"",""))', "isin")
    columns.add("asked_names", 'IF(listed=asked_isins,"",listed)', "name")
    columns.since("asked", isins)

    found = columns.table(
        'MBS_LOOKUP(asked,xlmbs_imported_bonds,"missing=name")', ("found_isins", "found_bonds")
    )
    for name, header in (("factors", "pool_factor"), ("drawings", "next_prepayment")):
        columns.add(name, f'IF(listed="","",IF(given_{name}="","",given_{name}))', header)
    columns.since("bonds", found)

    quoted = 'IF(listed="","",IF(given_clean="",IF(given_dirty="","",given_dirty),given_clean))'
    book.name("quotes", columns.add("quoted", quoted, "price"))
    terms = f'IF(shown=0,"",IF(labels="","",MBS_FIGURES(bonds,quotes,model,by_stanton,"{",".join(_TERMS)}")))'
    columns.table(terms, [f"read_{term}" for term in _TERMS])
    columns.add("keys", 'IFERROR(IF(read_isin="",read_name&"",read_isin),listed)')
    clean = 'IF(quoted="","",IFERROR(read_clean_price-read_accrued*(given_clean=""),quoted))'
    book.name("prices", columns.add("clean_prices", clean, "price"))
    columns.add("callable_coupons", 'IFERROR(IF(read_kind="callable",read_coupon,""),"")')
    columns.add("callable_oas", 'IF(ISNUMBER(callable_coupons)*ISNUMBER(market_oas),market_oas,"")')
    columns.add("failed_rows", 'IF(ISERROR(market_oas),row_numbers,"")')
    columns.add("callable_rows", 'IF(callable_oas="","",row_numbers)')
    row = _TOP + 2 + len(_VALUES)
    first = '=IF(COUNT(callable_rows)=0,"",MIN(callable_rows))'
    columns.sheet.output(f"B{row}", "first_callable", first, name="first_callable")


def _the_holdings(columns: _Columns) -> None:
    """The rows that have a nominal, moved together, and laid out as the sheet Close is."""
    sheet = columns.sheet
    columns.add("held_rows", 'IF(listed="","",IF(IFERROR(TRIM(given_nominals)="",FALSE),"",row_numbers))')
    rows = columns.add("book_rows", 'IF(row_numbers>held,"",SMALL(held_rows,row_numbers))')

    def picked(column: str) -> str:
        return f'IF(book_rows="","",LOOKUP(book_rows,row_numbers,{column}))'

    key, name, *amounts, prepaid = CLOSE_HEADERS
    keys = columns.add("book_keys", picked("keys"), key)
    handles = columns.take(1)
    sheet.header(at(handles), [name])
    for line in range(
        1, ROWS + 1
    ):  # one by one, as an older Excel's arrays take no text of over 255 characters
        row = at(rows.cell(line, 0))
        sheet.formula(at(handles.cell(line, 0)), f'=IF({row}="","",INDEX(found_bonds,{row}))', style="plain")
    for header, column in zip(
        amounts, ("factors", "drawings", "given_nominals", "clean_prices"), strict=True
    ):
        last = columns.add(f"book_{column}", picked(column), header)
    sheet.book.name("book_prices", last)
    columns.since("holdings", handles)
    sheet.header(at(columns.take(1)), [prepaid])

    above = len(CLOSE_LABELS)
    today = Area(sheet.name, _TOP - above, keys.left, above + ROWS + 1, len(CLOSE_HEADERS))
    sheet.book.name("xlmbs_today", today)
    sheet.values(at(today), [[label] for label in CLOSE_LABELS], style="plain")
    sheet.formula(at(today.cell(0, 1)), "=trade_date", DATE)
    for line, handle in enumerate(("model", "prepayment"), 1):
        sheet.formula(at(today.cell(line, 1)), f"={handle}", style="handle")

    known = columns.add("priced_keys", "keys")
    columns.add("priced", "clean_prices")
    columns.since("price_list", known)
    price = f'IF(close_keys="","",IFERROR(VLOOKUP(close_keys,price_list,2,FALSE),"{GONE}"))'
    sheet.book.name("end_prices", columns.add("prices_since", price, "price"))
