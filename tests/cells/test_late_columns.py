"""A user's own column survives our taking its name, and a mistyped value of ours is still refused."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.tables import hull_white, records
from xlmbs import CellError, XlmbsError, call
from xlmbs.cells.bonds.bond_list import LATE_COLUMNS
from xlmbs.cells.late_columns import Late

MODEL = hull_white()
NAMES = [["name"], ["NYK 5 01Oct53"], ["RD 4 01Oct56"]]
QUOTES = [["type", "tenor", "rate"], ["zero", "2Y", 0.02], ["swap", "10Y", 0.03]]
CURVES = [["date", "1Y", "10Y"], ["2024-10-31", 0.02, 0.025], ["2025-01-31", 0.021, 0.027]]
HISTORY = [
    ["bond", "term", "outstanding", "prepaid_share"],
    ["NYK 5 01Oct53", "2025-01-01", 877, 0.094],
    ["NYK 5 01Oct53", "2025-04-01", 791, 0.047],
]
REMARKS = "watch", "Q3 review"


def beside(table, header, *cells):
    return [[*row, cell] for row, cell in zip(table, (header, *cells), strict=True)]


def prices(bonds):
    return call("MBS_PRICE", bonds, MODEL)


def predicted(history, curves=CURVES):
    return call("PREPAY_PREDICT", history, curves, None, call("PROBIT_MODEL"))


@pytest.mark.parametrize(
    "header",
    [
        *LATE_COLUMNS,
        "Profile",
        "type",
        "kind",
        "currency",
        "rate_type",
        "index",
        "spread",
        "cap",
        "start",
        "rate",
    ],
)
def test_remarks_under_a_name_that_we_took_change_no_price_and_are_listed(header):
    table = beside(NAMES, header, *REMARKS)
    assert prices(table) == prices(NAMES)
    if header in (*LATE_COLUMNS, "Profile"):
        assert [row["place"] for row in records(call("XLMBS_SHOW", table, "unused"))] == [f"column {header}"]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("surprise", (True, False)),
        ("surprise", ("we bought 20 more in March", None)),
        ("profile", (3, 5)),
        ("callable", ("2026-01-01", "2026-04-01")),
        ("last coupon date", ("2025-04-01", "2025-04-01")),
    ],
)
def test_other_content_that_is_plainly_the_users_own(header, cells):
    assert prices(beside(NAMES, header, *cells)) == prices(NAMES)


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("surprise", "1.5x"),
        ("surprise", "l.5"),
        ("under_notice", "about 8 pct"),
        ("under_notice", CellError("#N/A")),
        ("as_of", "31-02-2025"),
        ("as_of", "1 Aprl 2025"),
        ("loan_sizes", "1, 2, x"),
        ("callable", "flase"),
        ("callable", "NC"),
        ("callable", -1),
        ("index_linked", "yse"),
        ("io_years", "yes"),
        ("profile", "bulet"),
        ("profile", "sinking fund"),
    ],
)
def test_a_mistyped_value_is_refused_even_among_remarks(header, cell):
    for other in (None, "watch"):
        assert isinstance(prices(beside(NAMES, header, cell, other))[0][0], CellError)


def test_a_remark_among_our_values_spoils_its_row():
    (first,), (second,) = prices(beside(NAMES, "callable", "no", "watch"))
    assert first > prices(NAMES)[0][0] + 10 and isinstance(second, CellError)


def test_our_column_is_found_under_a_synonym_beside_the_users_own():
    ours = beside(NAMES, "konverterbar", "nej", "ja")
    assert prices(beside(ours, "callable", *REMARKS)) == prices(ours) != prices(NAMES)


@given(
    st.sampled_from(["0.08", "12%", "2025-04-01", "1 okt 2025"]),
    st.integers(0, 9),
    st.characters(),
    st.booleans(),
)
def test_no_slip_of_one_key_makes_a_number_or_date_the_users_own(value, at, key, overwrites):
    assert not Late().is_users_own([value[:at] + key + value[at + overwrites :]])


@pytest.mark.parametrize("header", ["weight", "unit", "compounding", "convexity"])
def test_a_table_of_quotes_lists_the_users_own_column(header):
    curve = call("CURVE_BUILD", "2025-04-07", beside(QUOTES, header, "DKK", "broker"))
    assert call("CURVE_DF", curve, 5) == call("CURVE_DF", call("CURVE_BUILD", "2025-04-07", QUOTES), 5)
    assert header in str(call("XLMBS_SHOW", curve, "unused_quotes"))


@pytest.mark.parametrize(
    ("header", "cell"), [("weight", "1,,"), ("unit", "precent"), ("compounding", "anual")]
)
def test_a_table_of_quotes_refuses_a_mistyped_value(header, cell):
    with pytest.raises(XlmbsError, match=header):
        call("CURVE_BUILD", "2025-04-07", beside(QUOTES, header, cell, None))


@pytest.mark.parametrize(
    "header", ["price", "oas", "spread", "weight", "mortgage_rate", "profile", "callable"]
)
def test_a_history_of_prepayments_passes_over_the_users_own_column(header):
    assert predicted(beside(HISTORY, header, *REMARKS)) == predicted(HISTORY)


@pytest.mark.parametrize("header", ["type", "compounding", "mortgage_rate", "refi_rate", "week", "year"])
def test_a_history_of_curves_passes_over_the_users_own_column(header):
    assert predicted(HISTORY, beside(CURVES, header, "close", "close")) == predicted(HISTORY)


def test_a_history_of_curves_refuses_a_mistyped_type():
    with pytest.raises(XlmbsError, match="column type"):
        predicted(HISTORY, beside(CURVES, "type", "swpa", "swpa"))
