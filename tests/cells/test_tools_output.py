"""What people's tools write: merged cells, zoned timestamps, banks' exports, histories of moves and Arrow tables."""

from datetime import UTC, date, datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from pytest import approx

import xlmbs
from tests.tables import hull_white, records, shown
from xlmbs import XlmbsError, call
from xlmbs.cells.files.reading import read_file
from xlmbs.cells.market.scenario_tables import read_scenarios
from xlmbs.cells.scalars.locales import settled
from xlmbs.cells.values import to_grid

TODAY = "2025-04-07"
MODEL = hull_white(TODAY, 0.025)
BULLETS = {"name": ["NYK 1 01Jan30", "RD 2 01Apr28"], "price": [92.5, 98.25]}


def test_an_index_that_pandas_merged_is_read_as_unmerged(tmp_path):
    frame = pd.DataFrame(
        {"io": ["yes", "yes", "no"], "name": ["NYK 4 2056", "RD 1 2053", "RD 5 2056"], "price": 99}
    )
    frame.set_index(["io", "name"]).to_excel(tmp_path / "merged.xlsx")
    assert read_file(tmp_path / "merged.xlsx") == to_grid([list(frame), *frame.to_numpy().tolist()])


def merged_workbook(path, rows, *ranges):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for each in ranges:
        book.active.merge_cells(each)
    book.save(path / "merged.xlsx")
    return read_file(path / "merged.xlsx")


def test_merged_cells_of_an_old_workbook(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("bonds")
    for number, cell in enumerate(["name", "NYK 4 2056", "RD 4 2056"]):
        sheet.write(number, 0, cell)
    sheet.write(0, 1, "pool_factor")
    sheet.write_merge(1, 2, 1, 1, 0.5)
    book.save(tmp_path / "merged.xls")
    assert [row[1] for row in read_file(tmp_path / "merged.xls")] == ["pool_factor", 0.5, 0.5]


def test_a_number_merged_across_fills_its_columns_and_a_title_does_not(tmp_path):
    rows = [["Our moves"], ["name", "2Y", "10Y"], ["up", 25], ["steep", -10, 10]]
    assert merged_workbook(tmp_path, rows, "A1:C1", "B3:C3")[::2] == [
        ["Our moves", None, None],
        ["up", 25, 25],
    ]


def test_a_holding_that_is_two_rows_high_counts_once(tmp_path):
    rows = [["name", "nominal", "currency"], ["NYK 4 2056", 5, "EUR"], [], ["RD 4 2056", 7]]
    found = merged_workbook(tmp_path, rows, "A2:A3", "B2:B3", "C2:C4")
    assert found[2:] == [[None] * 3, ["RD 4 2056", 7, "EUR"]]


@pytest.mark.parametrize(
    ("stamp", "day"),
    [
        ("2056-09-30T22:00:00Z", date(2056, 10, 1)),
        ("2029-12-31T23:00:00.000+00:00", date(2030, 1, 1)),
        (datetime(2056, 9, 30, 22, tzinfo=UTC), date(2056, 10, 1)),
        ("2056-10-01 00:00:00+0200", date(2056, 10, 1)),
    ],
)
def test_a_zoned_timestamp_is_its_danish_day(stamp, day):
    assert shown(call("MBS_BOND", 4, stamp), "terms")["maturity"] == day


@pytest.mark.parametrize(
    ("lengths", "tenors"),
    [
        (np.timedelta64(6, "M"), "6M"),
        (np.array([3, 18], dtype="timedelta64[M]"), ["3M", "18M"]),
        (np.timedelta64(2, "W"), "2W"),
        (pd.Series(pd.to_timedelta([30, 90], unit="D")), ["30D", "90D"]),
    ],
)
def test_a_length_of_time_keeps_its_unit(lengths, tenors):
    curve = call("CURVE_BUILD", TODAY, 0.03)
    assert np.ravel(xlmbs.curve_df(curve, lengths)) == approx(np.ravel(call("CURVE_DF", curve, tenors)))


def test_a_banks_overnight_curve_as_published(market):
    curve = call("CURVE_BUILD", "2021-07-06", market("as-published/dkk-ois-quotes-2021-07-06.csv"))
    tidy = call("CURVE_BUILD", "2021-07-06", market("dkk-2021-07-06/ois.csv"))
    tenors = ["1Y", "5Y", "10Y", "30Y"]
    assert np.ravel(call("CURVE_ZERO", curve, tenors)) == approx(
        np.ravel(call("CURVE_ZERO", tidy, tenors)), abs=2e-6
    )


@pytest.mark.parametrize(
    ("label", "names", "plain"),
    [
        ("EURSWAP DISC ESTR", ["EUR SWAP 1Y (1Y ESTR) INF", "EUR SWAP 10Y INF"], "EUR OIS {}"),
        ("DKKSWAP DISC OIS", ["DKK SWAP 1Y", "DKK SWAP 10Y"], "DKK OIS {}"),
        ("DKKSWAP FIX 6M OIS", ["DKK SWAP 1Y (6M CIBOR)", "DKK SWAP 10Y"], "DKK SWAP {}"),
    ],
)
def test_a_curves_label_and_remarks_tell_its_index(label, names, plain):
    exported = [[None, "Name", "Quote"], [label, names[0], 2.1], [label, names[1], 2.6]]
    tidy = [["name", "rate"], [plain.format("1Y"), 2.1], [plain.format("10Y"), 2.6]]
    found, expected = (
        call("XLMBS_SHOW", call("CURVE_BUILD", TODAY, each), "quotes") for each in (exported, tidy)
    )
    assert found == expected


@pytest.mark.parametrize(
    ("doubtful", "neighbour", "expected"),
    [
        ("01/04/2025", "21/02/2025", "2025-04-01"),
        ("04/01/2025", "02/21/2025", "2025-04-01"),
        ("1/10/2056 00:00", "30/9/2025 16:45", "2056-10-01"),
        ("04-01-2025", "02-21-2025", "2025-04-01"),
    ],
)
def test_another_column_settles_the_order_of_a_date(doubtful, neighbour, expected):
    table = [["isin", "term", "calculated", "prepaid_share"], ["DK0000000019", doubtful, neighbour, 0.1]]
    assert records(call("MBS_DATA", table, "history"))[0]["term"] == date.fromisoformat(expected)


class OnlyInterface:
    """A table of an unknown library, which offers one method and nothing else."""

    def __init__(self, table, method):
        setattr(self, method, getattr(table, method))


def arrow_table(library):
    if library == "interchange":
        return OnlyInterface(pd.DataFrame(BULLETS), "__dataframe__")
    module = pytest.importorskip(library)
    if library == "nanoarrow":
        columns = [
            module.c_array(BULLETS["name"], module.string()),
            module.c_array(BULLETS["price"], module.float32()),
        ]
        schema = module.struct({"name": module.string(), "price": module.float32()})
        table = module.Array(module.c_array_from_buffers(schema, 2, [None], children=columns))
        return OnlyInterface(table, "__arrow_c_stream__")
    return module.DataFrame(BULLETS) if library == "polars" else module.table(BULLETS)


@pytest.mark.filterwarnings("ignore:.*Interchange")
@pytest.mark.parametrize("library", ["polars", "pyarrow", "nanoarrow", "interchange"])
def test_a_table_of_any_library(library):
    expected = call("MBS_OAS", BULLETS["name"], BULLETS["price"], MODEL)
    assert call("MBS_OAS", arrow_table(library), BULLETS["price"], MODEL) == expected
    assert list(xlmbs.mbs_oas(arrow_table(library), BULLETS["price"], MODEL)) == list(np.ravel(expected))


@pytest.mark.parametrize(
    ("args", "keywords"),
    [
        (("NYK 1 01Jan30", 92.5, MODEL), {"date": "6M", "repo_rate": 0.02}),
        ((), {"bonds": "NYK 1 01Jan30", "price": 92.5, "model": MODEL, "date": "6M", "repo_rate": 0.02}),
        ((["NYK 1 01Jan30"], [92.5]), {"repo_rate": "2%", "date": "6M", "model": MODEL, "errors": "coerce"}),
        (("NYK 1 01Jan30", 92.5, MODEL), {"date": "6M", "repo_rate": 0.02, "settlement_days": 2}),
    ],
)
def test_an_optional_argument_before_required_ones_may_be_left_out(args, keywords):
    expected = records(call("MBS_FORWARD", "NYK 1 01Jan30", 92.5, MODEL, None, "6M", 0.02))[0][
        "forward_price"
    ]
    assert xlmbs.mbs_forward(*args, **keywords)["forward_price"].item() == expected


@pytest.mark.parametrize(
    "table",
    [
        [["2Y", "10Y"], [0.02, 3], [0.5, -4]],
        [["date", "2Y", "10Y"], ["2025-04-03", 0.02, 3], ["2025-04-04", 0.5, -4]],
        [["2Y", "10Y", "spread"], [0.02, 3, 0.01], [0.5, -4, 0.6]],
        [["name", "2Y", "10Y (%)", "30Y"], ["a", "0,02", "0,03", "2"], ["b", "0,5", "-0,04", "0,004"]],
    ],
)
def test_small_moves_among_large_ones_are_basis_points(table):
    found = [each.shape.sizes[:2] for each in read_scenarios(to_grid(table))]
    assert np.array(found) == approx(np.array([[0.02e-4, 3e-4], [0.5e-4, -4e-4]]))


CURVES = pd.DataFrame(
    {"date": ["2025-04-04", TODAY], "1Y": [0.02, 0.021], "10Y": [0.026, 0.027], "sigma": 0.007}
)


@pytest.mark.parametrize(
    "quotes",
    [
        CURVES.set_index(pd.to_datetime(CURVES["date"]))[["1Y", "10Y"]].loc[TODAY],
        CURVES.iloc[-1],
        CURVES.tail(1),
        100 * CURVES.set_index("date")[["1Y", "10Y"]].iloc[-1],
    ],
)
def test_a_row_of_a_history_is_a_curve(quotes):
    curve = xlmbs.curve_build(TODAY, quotes)
    assert list(xlmbs.curve_zero(curve, ["1Y", "10Y"])) == approx([0.021, 0.027])


def test_what_stays_in_doubt_is_refused():
    curve, rates = call("CURVE_BUILD", TODAY, 0.03), [["DKK SWAP 1Y INF", 2.1], ["DKK SWAP 10Y INF", 2.6]]
    for cause, *formula in [
        ("in Denmark", "MBS_BOND", 4, "2056-09-30T22:30:00Z"),
        ("whole number of days", "CURVE_DF", curve, timedelta(hours=36)),
        ("cannot read", "CURVE_BUILD", TODAY, [["name", "rate"], *rates]),  # These could be inflation swaps.
        ("type, tenor, rate", "CURVE_BUILD", TODAY, [["tenor", "rate"], ["1Y", 0.02], ["5Y", 0.025]]),
        (
            "looks like a decimal",
            "MBS_SCENARIOS",
            "NYK 1 01Jan30",
            92,
            MODEL,
            None,
            [["shift", "oas"], [0.01, 10]],
        ),
    ]:
        with pytest.raises(XlmbsError, match=cause):
            call(*formula)
    undecided = [["01/04/2025", "21/02/2025", "02/21/2025"], ["01/07/2025", None, None]]
    assert settled(undecided)[0][0] == "01/04/2025"
    assert settled([["01-04-2025", "02/21/2025"], [None, None]])[0][0] == "01-04-2025"


@pytest.mark.parametrize(
    "stamp", ["2025-04-07T23:59:59Z", "2025-04-07T15:00:00Z", "2025-04-07T20:00:00-04:00"]
)
def test_a_time_of_day_keeps_its_date(stamp):
    assert call("CURVE_BUILD", stamp, 0.03) == call("CURVE_BUILD", TODAY, 0.03)


def test_a_row_of_another_day_says_so():
    unused = call("XLMBS_SHOW", xlmbs.curve_build(TODAY, CURVES.iloc[0]), "unused_quotes")
    assert [row[0] for row in unused[1:]] == ["sigma", "the date 2025-04-04"]


def test_a_required_argument_after_an_optional_one_is_still_required():
    with pytest.raises(TypeError, match="repo_rate"):
        xlmbs.mbs_forward("NYK 1 01Jan30", 92.5, MODEL, date="6M")


def test_a_column_of_another_library_pairs_by_position():
    import nanoarrow

    bonds = pd.DataFrame(BULLETS, index=[1, 0])
    prices = nanoarrow.c_array(BULLETS["price"], nanoarrow.float64())
    assert xlmbs.mbs_oas(bonds, prices, MODEL).equals(xlmbs.mbs_oas(bonds, bonds["price"], MODEL))


@pytest.mark.parametrize(
    "form", [list, lambda cells: [cells], np.array, pd.Series, lambda cells: {"name": cells}]
)
def test_a_range_far_past_its_limit_is_refused_unread(form):
    unreadable = [object()] * 120_000  # Reading any of these cells would give another message.
    with pytest.raises(XlmbsError, match="2,000 scenarios"):
        xlmbs.mbs_scenarios("NYK 1 01Jan30", 92, MODEL, scenarios=form(unreadable))
    with pytest.raises(XlmbsError, match="50,000 bonds"):
        xlmbs.mbs_price(form(unreadable), MODEL)


def test_a_file_and_a_curves_bonds_are_counted_first(tmp_path):
    (tmp_path / "moves.csv").write_text("shift\n" + "1,5\n" * 20_000)
    with pytest.raises(XlmbsError, match="2,000 scenarios"):
        xlmbs.mbs_scenarios("NYK 1 01Jan30", 92, MODEL, scenarios=tmp_path / "moves.csv")
    with pytest.raises(XlmbsError, match="at most 500 maturities"):
        call("CURVE_FIT", TODAY, ["DGB 1 15Nov30"] * 20_000, 100)
    assert len(call("MBS_PRICE", [*BULLETS["name"], *[None] * 70_000], MODEL)) == 2


def test_an_accounts_negatives_a_row_of_units_and_a_total():
    exported = [
        ["Name", "Quote"],
        [None, "(bp)"],
        ["DKK\xa0SWAP 1Y (1Y TNS) INF", "(42.35)"],
        ["DKK SWAP 2Y INF", "41.95-"],
    ]
    plain = [["name", "rate"], ["DKK OIS 1Y", -0.004235], ["DKK OIS 2Y", -0.004195]]
    found, expected = (call("CURVE_BUILD", TODAY, each) for each in ([*exported, ["Total", -84.3]], plain))
    assert call("CURVE_ZERO", found, "2Y") == approx(call("CURVE_ZERO", expected, "2Y"))
    assert settled([["(1)", "2024-", "(5.000.000,50)"]]) == [["(1)", "2024-", "-5.000.000,50"]]
