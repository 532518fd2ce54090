"""Ranges as desks have them give what the clean ones give."""

from datetime import date

import numpy as np
import pytest
from pytest import approx

from tests.tables import columns, hull_white, records, shown
from xlmbs import CellError, XlmbsError, call
from xlmbs.cells.market.histories import read_history
from xlmbs.cells.market.vols import read_vol_quotes
from xlmbs.cells.values import to_grid
from xlmbs.functions.samples import CURVE_HISTORY, SWAPTIONS

TODAY = "2025-04-07"
MODEL = hull_white()
QUOTES = [["type", "tenor", "rate"], ["deposit", "6M", 0.022], ["swap", "5Y", 0.024], ["swap", "30Y", 0.026]]
BONDS = [["coupon", "maturity", "pool_factor"], [0.04, "2053-10-01", 0.8], [0.01, "2040-10-01", 1]]


def framed(grid):
    """With a dated title, blank rows and columns around and within, and a note below."""
    rows = [[None, *row, None] for row in grid]
    return [["Pasted on", None, date(2025, 4, 7)], [], *rows[:2], [], *rows[2:], [], ["Source: a terminal"]]


def whole_columns(grid):
    return grid + [[None] * len(grid[0])] * 65_000


def whole_rows(grid):
    return [row + [None] * 16_000 for row in grid]


def upper_case(grid):
    return [[f" {cell.upper()}\u00a0" if isinstance(cell, str) else cell for cell in row] for row in grid]


def danish_text(grid):
    return [
        [f"{100 * cell:.4f} %".replace(".", ",") if isinstance(cell, float) else cell for cell in row]
        for row in grid
    ]


def reversed_rows(grid):
    return [grid[0], *grid[:0:-1]]


def reversed_columns(grid):
    return [row[::-1] for row in grid]


def with_remarks(grid):
    return [[*grid[0], "Note", "40Y"], *([*row, "checked", None] for row in grid[1:])]


FORMS = [
    framed,
    whole_columns,
    whole_rows,
    upper_case,
    danish_text,
    reversed_rows,
    reversed_columns,
    with_remarks,
]


def discount_factors(quotes, today=TODAY):
    return np.ravel(call("CURVE_DF", call("CURVE_BUILD", today, quotes), [0.3, 1, 2.5, 10, 25]))


@pytest.mark.parametrize("form", FORMS)
def test_quotes(form):
    assert discount_factors(form(QUOTES)) == approx(discount_factors(QUOTES), abs=1e-13)


@pytest.mark.parametrize(
    "quotes",
    [
        [
            ["Rente (%)", "Kilde", "Løbetid", "Type"],
            [2.2, "x", "6 mdr", "Depo"],
            [2.4, "y", 5, "IRS"],
            [2.6, "z", "30 år", "Swap"],
        ],
        [["Instrument", "Mid, bp"], ["CIBOR 6M", 220], ["DKK SWAP 5Y", 240], ["DKK SWAP 30Y", 260]],
        [["Instrument", "Term", "Quote"], ["deposit", 0.5, 2.2], ["swap", 5, 2.4], ["swap", 30, 2.6]],
    ],
)
def test_other_headers_and_units(quotes):
    assert discount_factors(quotes) == approx(discount_factors(QUOTES), abs=1e-13)


@pytest.mark.parametrize("form", FORMS)
def test_bonds(form):
    found = [price for (price,) in call("MBS_PRICE", form(BONDS), MODEL) if price != ""]
    assert sorted(found) == approx(sorted(np.ravel(call("MBS_PRICE", BONDS, MODEL))))


def test_a_danish_list_of_holdings():
    clean = [
        ["name", "nominal", "price"],
        ["NYK 4 01Oct53 IO", 500_000, 96.794],
        ["RD 1 01Oct40", 1_500_000, 85.5],
    ]
    danish = [
        ["Papir", "Kupon", "Udløb", "Afdragsfri", "Nominel", "Kurs"],
        ["NYK 4 01Oct53", "4,00", "1. okt. 2053", "ja", "500.000", "96,794"],
        ["RD 1 01Oct40", "1", "01-10-2040", "nej", "1.500.000", "85,5"],
    ]
    assert call("MBS_PORTFOLIO", danish, MODEL, None, "total") == call(
        "MBS_PORTFOLIO", clean, MODEL, None, "total"
    )


def test_prices_line_up_with_a_table_with_or_without_their_header():
    expected = call("MBS_OAS", BONDS, [100, 85], MODEL)
    assert call("MBS_OAS", BONDS, ["Kurs", 100, 85], MODEL) == expected
    with pytest.raises(XlmbsError, match="found 3 values for 2 rows"):
        call("MBS_OAS", BONDS, [100, 85, 90], MODEL)
    with pytest.raises(XlmbsError, match="headed dirty; give the option price=dirty"):
        call("MBS_OAS", BONDS, ["Dirty price", 100, 85], MODEL)


def test_a_blank_or_an_error_among_the_prices_spoils_its_row():
    (blank,), (error,) = call("MBS_OAS", BONDS, [None, CellError("#REF!")], MODEL)
    assert "price 1 of 2: found a blank" in blank.message
    assert "price 2 of 2: found the error #REF!" in error.message


@pytest.mark.parametrize("form", FORMS)
def test_a_vol_matrix(form):
    def read(grid):
        return {(quote.expiry, quote.tenor): quote.vol for quote in read_vol_quotes(to_grid(grid), None)}

    assert read(form(SWAPTIONS)) == approx(read(SWAPTIONS))


def test_holes_in_a_vol_matrix_are_passed_over_and_other_errors_are_not():
    matrix = [["bp", 2, 5, 10], [1, 78, "#N/A", 73], [5, "#I/T", 74, "-"], [10, 72, None, "#N/A N/A"]]
    assert [quote.vol for quote in read_vol_quotes(to_grid(matrix), None)] == approx(
        [0.0078, 0.0073, 0.0074, 0.0072]
    )
    matrix[1][2] = "#VÆRDI!"
    with pytest.raises(XlmbsError, match="row 2, column 3: found the error #VALUE!"):
        call("HW_CALIBRATE", call("CURVE_BUILD", TODAY, 0.03), matrix)


def test_vols_of_75_need_their_type_and_show_how_they_were_read():
    matrix, curve = [["expiry", "2Y", "10Y"], ["1Y", 75, 70]], call("CURVE_BUILD", TODAY, 0.03)
    with pytest.raises(XlmbsError, match="give the option vol_type"):
        call("HW_CALIBRATE", curve, matrix)
    read = columns(call("XLMBS_SHOW", call("HW_CALIBRATE", curve, matrix, "vol_type=normal"), "quotes"))
    assert read["quoted_vol"] == approx([0.0075, 0.007])


def with_holidays(grid):
    return [*grid[:3], ["2025-03-29", None, None, None], ["2025-03-30", "#N/A", "-", "NA"], *grid[3:]]


def slashed(grid):
    return [grid[0], *([date.fromisoformat(row[0]).strftime("%d/%m/%Y"), *row[1:]] for row in grid[1:])]


@pytest.mark.parametrize("form", [*FORMS, with_holidays, slashed])
def test_a_history(form):
    messy, clean = (
        call("FHJM_ESTIMATE", grid, [[0.01, 0.4]]) for grid in (form(CURVE_HISTORY), CURVE_HISTORY)
    )
    assert np.array(messy) == approx(np.array(clean), rel=1e-9)


def test_a_history_without_a_header_is_refused():
    with pytest.raises(XlmbsError, match="need a table with the headers date and then tenors"):
        call("FHJM_ESTIMATE", CURVE_HISTORY[1:], [[0.01, 0.4]])


def test_nordeas_export_gives_the_clean_curve_and_says_what_it_left_out(market):
    export, clean = market("as-published/dkk-swap-quotes-2021-07-06.csv"), market("dkk-2021-07-06/swap.csv")
    # The clean file has no overnight rate, which moves the two days to spot by 7bp.
    assert discount_factors(export, "2021-07-06") == approx(discount_factors(clean, "2021-07-06"), rel=1e-5)
    curve = call("CURVE_BUILD", "2021-07-06", export)
    unused = shown(curve, "unused_quotes")
    assert [name for name in unused if "FRA 3M" in name] == [row[1] for row in export if "FRA" in row[1]]
    assert list(map(str, columns(call("XLMBS_SHOW", curve, "quotes"))["end"])) == [
        row[4] for row in export[1:] if row[1] not in unused
    ]


def test_imm_fras_end_on_nordeas_dates(market):
    rows = [row for row in market("as-published/dkk-swap-quotes-2021-07-06.csv") if "FRA" in row[1]]
    curve = call("CURVE_BUILD", "2021-07-06", [["name", "rate %"], *(row[1:3] for row in rows)])
    assert list(map(str, columns(call("XLMBS_SHOW", curve, "quotes"))["end"])) == [row[4] for row in rows]
    assert call("CURVE_FORWARD", curve, "2021-12-15", "2022-03-16") == approx(-0.00251166789)


def test_the_ecbs_export_is_the_clean_ten_year_column(market):
    export, clean = (
        read_history(market(name))
        for name in ("as-published/ecb-aaa-10y.csv", "history/ecb-aaa-spot-daily.csv")
    )
    assert list(export.tenors) == [10]
    assert np.array_equal(export.days, clean.days)
    assert np.array_equal(export.rates[:, 0], clean.rates[:, 3])


def test_show_tells_how_each_bond_was_read():
    table = [["Papir", "Puljefaktor"], ["35NYK01EDA50", "80 %"], ["NYK CF 2030", 1]]
    read, refused = records(call("XLMBS_SHOW", table, "terms"))
    assert (read["coupon"], read["io_until"], read["pool_factor"]) == (0.035, date(2030, 10, 1), 0.8)
    assert "needs a table with the columns spread and coupon" in refused["coupon"].message
    assert records(call("XLMBS_SHOW", "NYK 4 2056", "terms"))[0]["maturity"] == date(2056, 10, 1)


def terms(*row, header=("name", "coupon", "maturity")):
    return records(call("XLMBS_SHOW", [header, row], "terms"))[0]


def test_a_label_beside_the_terms_counts_and_must_agree():
    assert terms("RD 1% IO", 1, "2053-10-01")["io_until"] == date(2033, 10, 1)
    assert terms("our bullet", 1, "2053-10-01")["amortisation"] == "bullet"
    assert terms("NYK 4 2053 IO", 4, "2053-04-01")["io_until"] == date(2033, 4, 1)
    for name, maturity in [
        ("NYK 4 01Oct56", "10-01-2056"),
        ("NYK 4 01Oct56", "2056-01-01"),
        ("NYK 4 2056", "10-01-2056"),
    ]:
        with pytest.raises(XlmbsError, match="disagrees with"):
            terms(name, 4, maturity)
    with pytest.raises(XlmbsError, match="does not name a fixed-rate callable"):
        terms("NYK 4 01Oct56 FRN", 4, "2056-10-01")


def test_a_bullet_by_name_is_repaid_at_once():
    flows = call(
        "MBS_CASHFLOWS", [["name", "amortisation"], ["NYK 1 01Jan28", "bullet"]], MODEL, None, 0, "speed=0"
    )
    assert columns(flows)["repayment"][-1] == approx(100)


def test_no_bond_gets_its_neighbours_price():
    names, blanks = ["NYK 4 01Oct56", "RD 4 01Oct53", "NDA 3.5 01Oct56"], [None] * 4
    second = [call("MBS_OAS", names[1], 100.2, MODEL)]
    assert call("MBS_OAS", names + blanks, ["n/a", 100.2, 96, *blanks], MODEL)[1] == second
    assert call("MBS_OAS", names + blanks, ["Kurs", 99, 100.2, *blanks], MODEL)[1] == second
    assert call("MBS_OAS", names + blanks, ["Bud", 99, 100.2, 96, *blanks], MODEL)[1] == second
    for bonds, prices, message in [
        (names, ["ingen kurs", 100.2, 96, *blanks], "could be a header or the first bond's value"),
        (names, ["Kurs", 99, 100.2], "found 2 values for 3 rows"),
        ([names[0], None, None], [99, 100.2, 96], "found 3 values for 1 rows"),
    ]:
        with pytest.raises(XlmbsError, match=message):
            call("MBS_OAS", bonds, prices, MODEL)


def test_the_corner_of_a_vol_matrix_tells_caps_from_swaptions():
    def read(corner):
        return read_vol_quotes(to_grid([[corner, 1, 2], ["5Y", 0.007, 0.0072]]), None)

    for corner in ("maturity/strike", "Maturity"):
        assert [(quote.tenor, quote.strike) for quote in read(corner)] == [(None, 0.01), (None, 0.02)]
    assert [str(quote.tenor) for quote in read("expiry")] == ["1Y", "2Y"]
    with pytest.raises(ValueError, match="put expiries or maturities down the left"):
        read("tenor \\ expiry")


def test_a_quote_of_no_weight_is_left_out():
    quotes = [[*QUOTES[0], "weight"], *([*row, 1] for row in QUOTES[1:]), ["swap", "7Y", 0.09, 0]]
    assert discount_factors(quotes) == approx(discount_factors(QUOTES), abs=1e-13)


@pytest.mark.parametrize(
    ("name", "args", "message"),
    [
        (
            "MBS_SCHEDULE",
            [[["date", "repayment"], ["2025-07-01", "12.500"], ["2025-10-01", "950"]]],
            "thousands mark",
        ),
        ("MBS_BOND", [0.04, "30Y"], "no trade date to count a tenor from"),
        ("MBS_LTV", [2.4e6, 3e6, 0.85], "need a price per 100"),
        ("MBS_SCENARIOS", [BONDS, 99, MODEL, None, [["shift", None, "vol"], [1, 2, 3]]], "has no heading"),
        ("XLMBS_SHOW", ["NYK 4 2030 (floater)"], "does not name a fixed-rate callable"),
        (
            "MBS_PORTFOLIO",
            [[["name", "nominal", "Clean price"], ["NYK 4 2056", 1e6, 99]], MODEL, None, None, "price=dirty"],
            "headed clean",
        ),
    ],
)
def test_what_could_be_misread_is_refused(name, args, message):
    with pytest.raises(XlmbsError, match=message):
        call(name, *args)
