"""The hidden steps from what was pasted to the screens. A changed price must reach few calls, with few cells."""

from xlmbs.example_workbooks.desk.layout import ROWS, Desk, fill, first, padded
from xlmbs.example_workbooks.desk.pasting import LIST_WIDTH, QUOTE_ROWS, RATE_MODELS
from xlmbs.example_workbooks.desk.screens import CHARTED
from xlmbs.example_workbooks.kit import DATE, TEXT, Area, Sheet
from xlmbs.example_workbooks.market import TRADE_DATE
from xlmbs.functions.desk.holdings import HEADER
from xlmbs.functions.desk.view import WIDTH

_LEFT = {"list": 4, "day": 23, "quotes": 42, "discount": 50}  # The first column of each table, from 0.
_FILLED = "INDEX(Bonds!$B:$H,top_row,1):INDEX(Bonds!$B:$H,top_row+{},7)"

# The list is found in whole columns, so no deleting, inserting or cutting of rows can break these names. Only its
# filled rows are sent. The ISINs and names have columns of their own, so that a price does not reach the imported data.
_RANGES = {
    "given_ids": f"INDEX(Bonds!$B:$C,top_row,1):INDEX(Bonds!$B:$C,top_row+{ROWS},2)",
    "given_list": f"INDEX(Bonds!$B:$Z,top_row,1):INDEX(Bonds!$B:$Z,top_row+listed,{LIST_WIDTH})",
    "list_area": _FILLED.format(2 * ROWS),
    "imported": "INDEX({0},1,1):INDEX({0},imported_rows,COLUMNS({0}))".format("xlmbs_imported_bonds"),
}
_VALUES = {
    "top_row": 'IFERROR(MATCH("ISIN",Bonds!$B:$B,0),5)',
    "last_listed": "SUMPRODUCT(MAX((1-ISBLANK(list_area))*(ROW(list_area)-top_row)))",
    "listed": f"MIN(last_listed,{ROWS})",
    "imported_rows": "MAX(2,COUNTA(INDEX(xlmbs_imported_bonds,0,1)))",
    **{
        f"has_{name}": f"COUNTA({table})>COUNTA(INDEX({table},1,0))"
        for name, table in {
            "ois": "ois_quotes", "swaps": "swaps_quotes", "vols": "swaption_vols", "fixings": "xlmbs_desk_fixings"
        }.items()
    },
    "is_sample": f'AND(given_file="illustrative",trade_date=DATE({TRADE_DATE:%Y,%m,%d}))',
    "xlmbs_desk_file": 'IF(given_file="illustrative","",given_file&"")',
    "desk_file": "IF(is_sample,given_file,xlmbs_desk_file)",
    "has_list": 'AND(listed>0,ISNUMBER(FIND("|xlmbs",curve)))',
    "is_listed": 'IFERROR(INDEX(prepared,1,1)="label",FALSE)',
    "is_ready": 'AND(is_listed,slips="",ISNUMBER(FIND("|xlmbs",model)),ISNUMBER(FIND("|xlmbs",prepayment)))',
    # In whole basis points, so that most changes of price leave the model, and all other bonds' figures, as they are.
    # The illustrative closes have no spread of their own.
    "spread_used": 'IF(prepayment_choice<>"gain","",IF(given_spread<>"",given_spread,IF(AND(is_listed,NOT(is_sample)),'
    'IFERROR(ROUND(REFI_SPREAD(holdings,prices,curve,"rule=smooth; bad_rows=skip"),0),""),"")))',
    **{
        f"{name}_used": f'IFERROR(INDEX(XLMBS_SHOW(hull_white,"parameters"),{row},2),"")'
        for row, name in enumerate(("kappa", "sigma"), 1)
    },
}  # fmt: skip
_HANDLES = {
    "ois_curve": ('IF(AND(missing="",has_ois),CURVE_BUILD(trade_date,ois_quotes),"")', "The discount curve"),
    "quoted_curve": (
        'IF(AND(missing="",has_swaps),CURVE_BUILD(trade_date,swaps_quotes,ois_curve),ois_curve)',
        "CIBOR forwards, discounted on OIS",
    ),
    "curve": (
        'IF(AND(missing="",has_fixings),CURVE_FIXINGS(quoted_curve,xlmbs_desk_fixings),quoted_curve)',
        "That curve with the fixings",
    ),
    "hull_white": (
        'IF(missing&slips<>"","",IF(given_sigma="",HW_CALIBRATE(curve,swaption_vols,"kappa="&given_kappa),'
        'HW_MODEL(curve,given_kappa,given_sigma&"bp")))',
        "Hull-White, which the desk's file keeps",
    ),
    "model": (
        f'IF(AND(missing="",rate_choice="{RATE_MODELS[1]}"),FHJM_CALIBRATE(curve,swaption_vols),hull_white)',
        "The rate model that is chosen on Start",
    ),
    "by_gain": ("GAIN_MODEL(spread_used)", "The gain model"),
    "by_stanton": ("STANTON_MODEL()", "Stanton's model"),
    "by_probit": ("PROBIT_MODEL()", "The probit"),
    "prepayment": (
        'IF(prepayment_choice="gain",by_gain,IF(prepayment_choice="probit",by_probit,by_stanton))',
        "The prepayment model that is chosen on Start",
    ),
}
_OPTIONS = {
    "show": "market_words",
    "sort": "market_order",
    "horizon": "horizon_end",
    "past_model": "hull_white",
    "group": "group_by",
}
_CALLS = {
    "day": ("is_ready", '"",xlmbs_desk_trades'),
    "risk": ('AND(is_ready,with_risk="yes")', 'scenarios,"",given_limits'),
    "bond": ("is_ready", 'scenarios,"","",given_pair'),
}


def workings(book: Desk) -> None:
    sheet = book.sheet("Workings", "Workings", "Nothing here is to be edited.", [18, 14, 3, *[14] * 60])
    sheet.native.hide()
    for name, formula in _RANGES.items():
        book.native.define_name(name, f"={formula}")
    for name, (formula, purpose) in _HANDLES.items():
        book.handle(name, f"={formula}", purpose)
    options = {key: f'IF({name}="","",{name})' for key, name in _OPTIONS.items()}
    for row, (name, formula) in enumerate(
        (options | {"prepayment": "prepayment_choice"} | _VALUES).items(), 4
    ):
        sheet.output(f"B{row}", name, f"={formula}", name=name if name in _VALUES else None)
    book.name("market_options", Area(sheet.name, 3, 1, 4, 2))
    book.name("view_options", Area(sheet.name, 5, 1, 3, 2))
    book.name("xlmbs_desk_settings", Area(sheet.name, 8, 1, 1, 2))
    _the_list(book, sheet)
    _the_views(book, sheet)
    _quotes_to_store(sheet)


def _the_list(book: Desk, sheet: Sheet) -> None:
    """The numbers and the handles stand side by side, as Excel takes them only from separate formulas."""
    book.native.define_name("lines", f"=ROW(Workings!$A$1:$A${ROWS + 1})")
    prepared = Area(sheet.name, 3, _LEFT["list"], ROWS + 1, LIST_WIDTH)
    found = Area(sheet.name, 3, prepared.left + prepared.width, ROWS + 1, 3)
    fill(sheet, found, '=MBS_LOOKUP(given_ids,imported,"missing=name; problems=TRUE")')
    fill(sheet, prepared, padded("MBS_HOLDINGS(given_list,curve,found)", "has_list"), name="prepared")
    for name, left, last in (
        ("found", found, found.column(2)),
        ("holdings", prepared, found.column(1)),
        ("prices", prepared.column(HEADER.index("price")), prepared.column(HEADER.index("price"))),
    ):
        book.native.define_name(name, f"={left.cell(0, 0)}:INDEX({last},listed+1)")
    dates = prepared.left + HEADER.index("date")
    book.name("xlmbs_desk_closes", Area(sheet.name, 3, dates, ROWS + 1, found.left + 2 - dates))


def _the_views(book: Desk, sheet: Sheet) -> None:
    top, left = 3, _LEFT["day"]
    for call, (when, arguments) in _CALLS.items():
        parts = [part for part in book.parts if part.call == call]
        asked = sheet.values(first(Area(sheet.name, top, left)), [[part.name, part.rows] for part in parts])
        area = Area(sheet.name, top, left + 3, sum(part.rows + 2 for part in parts), WIDTH)
        view = f"DESK_VIEW({asked},holdings,model,prepayment,desk_file,view_options,{arguments})"
        fill(sheet, area, f'=IF({when},{view},"")', name=f"{call}_view")
        for part in parts:
            book.name(f"said_{part.name}", Area(sheet.name, top, area.left + 1))
            book.name(f"head_{part.name}", Area(sheet.name, top + 1, area.left, 1, part.width))
            rows = book.name(f"view_{part.name}", Area(sheet.name, top + 2, area.left, part.rows, part.width))
            top += part.rows + 2
            for column in range(rows.width * (part.name == "history")):
                # A chart takes empty text for 0, so the unused rows repeat the last point.
                own = rows.column(column)
                formula = f"=IF(ISNUMBER({own}),{own},IFERROR(N(INDEX({own},MAX(1,COUNT({own})))),0))"
                fill(sheet, Area(sheet.name, 0, CHARTED + column, rows.height), formula)


def _quotes_to_store(sheet: Sheet) -> None:
    """The quotes with their date, and with the models' inputs, so that the desk's file makes the same models."""
    inputs = {
        "kappa": "kappa_used",
        "sigma": "sigma_used",
        "refi_spread": 'IF(spread_used="","",spread_used&"bp")',
    }
    tables = {
        "curves": ("IF(has_swaps,swaps_quotes,ois_quotes)", _LEFT["quotes"], inputs),
        "discount_curves": ('IF(AND(has_swaps,has_ois),ois_quotes,"")', _LEFT["discount"], {}),
    }
    for name, (source, left, columns) in tables.items():
        area = sheet.book.name(f"xlmbs_desk_{name}", Area(sheet.name, 3, left, QUOTE_ROWS, 4 + len(columns)))
        quotes = fill(sheet, Area(sheet.name, 3, left + 1, QUOTE_ROWS, 3), f'=IF({source}="","",{source})')
        is_blank = "&".join(str(quotes.column(at)) for at in range(3)) + '=""'
        for at, (header, value) in zip(
            (0, 4, 5, 6), ({"date": "trade_date"} | columns).items(), strict=False
        ):
            formula = f'=IF({is_blank},"",IF(ROW({quotes.column(0)})={area.top + 1},"{header}",{value}))'
            fill(sheet, area.column(at), formula, [TEXT if at else DATE])
