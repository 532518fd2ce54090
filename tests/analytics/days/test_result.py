"""MBS_RESULT, against a cash ledger."""

import math
from datetime import date, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.small_desk import (
    BULLET,
    CALLABLE,
    CURVES,
    DAYS,
    DRAWINGS,
    EX_DAY,
    FLOATER,
    OPENING,
    PREPAID,
    SWAP,
    TERM,
    TRADES,
    accrued,
    by_cash,
    closes,
    model,
    price,
    result,
)  # fmt: skip
from tests.tables import records
from xlmbs import CellError, XlmbsError, call
from xlmbs.analytics.days.periods import SOURCES

ONE = {CALLABLE: 50e6}
OWN_TRADES = [TRADES[0], *(row for row in TRADES if row[1] == CALLABLE)]


def krone(amount):
    return pytest.approx(amount, abs=0.5)


def kinds(*args, **options):
    return [
        (row["date"], row["kind"])
        for row in result(*args, result="notes", **options)
        if row["kind"] != "warning"
    ]


def only(table, *days):
    return [row for row in table if row[0] in ("date", *days)]


@pytest.mark.parametrize("shown_from", [EX_DAY, TERM])
@pytest.mark.parametrize("drawings", [DRAWINGS, None, f"{TERM} {PREPAID}"])
def test_a_book_across_a_term_makes_what_a_cash_ledger_says(shown_from, drawings):
    rows = result(closes(shown_from, drawings))
    assert {row["name"]: row["result"] for row in rows[:-1]} == {
        name: krone(by_cash(name)) for name in OPENING
    }
    total = rows[-1]
    assert (total["name"], total["result"]) == ("total", krone(sum(map(by_cash, OPENING))))
    assert sum(total[name] for name in (*SOURCES, "remainder")) == pytest.approx(total["result"])
    assert abs(total["remainder"]) < 0.01 / 100 * OPENING[CALLABLE]
    assert "unexplained" not in total["notes"] and ("drawing" in total["notes"]) == (drawings != DRAWINGS)


def test_a_day_is_what_mbs_explain_gives():
    (found, _) = result(only(closes(opening=ONE), *DAYS[2:4]), None)
    table = [["name", "nominal", "past_drawings"], [CALLABLE, 60e6, DRAWINGS]]
    ends = [each for day in DAYS[2:4] for each in (price(CALLABLE, day), model(day))]
    expected = records(call("MBS_EXPLAIN", table, *ends, None, "result=money", table))[0]
    assert found["result"] == pytest.approx(expected["return"])
    assert [found[name] for name in SOURCES[:-1]] == pytest.approx([expected[name] for name in SOURCES[:-1]])


def test_the_months_sum_to_the_whole_and_later_rows_change_nothing():
    table = closes(TERM, None)
    march, april, whole = result(table, group="month")
    assert (march["name"], april["name"]) == ("2025-03", "2025-04")
    assert result(table, start="2025-03-31")[-1]["result"] == pytest.approx(april["result"])
    cut = result(only(table, *DAYS[:5]), only(TRADES, *DAYS[:5]), only(CURVES, *DAYS[:5]))[-1]
    for name in ("result", *SOURCES):
        assert march[name] + april[name] == pytest.approx(whole[name])
        assert cut[name] == pytest.approx(march[name])
    assert (1 + march["return"]) * (1 + april["return"]) == pytest.approx(1 + whole["return"])


@settings(max_examples=12)
@given(
    st.lists(st.tuples(st.sampled_from(DAYS[1:]), st.integers(-9, 9), st.integers(-30, 30)), max_size=4),
    st.sets(st.sampled_from(DAYS[1:-1]), max_size=3),
    st.sampled_from([EX_DAY, TERM]),
    st.sampled_from([50e6, -50e6]),
)
def test_any_trades_and_missing_closes_of_a_long_or_short_holding_agree_with_the_ledger(
    deals, missing, shown_from, held
):
    trades = [TRADES[0], *([day, CALLABLE, 1e6 * size, 103 + off / 100] for day, size, off in deals)]
    table = [row for row in closes(shown_from, DRAWINGS, trades, {CALLABLE: held}) if row[0] not in missing]
    total = result(table, trades)[-1]
    assert total["result"] == krone(by_cash(CALLABLE, trades, {CALLABLE: held}))
    assert "unexplained" not in total["notes"]


@pytest.mark.parametrize("shown_from", [EX_DAY, TERM])
@pytest.mark.parametrize("drawings", [DRAWINGS, None])
def test_selling_all_that_is_left_on_an_ex_day(shown_from, drawings):
    trades = [TRADES[0], [EX_DAY, CALLABLE, -50e6 * 0.98 * 0.88, 103.3]]
    opening = {CALLABLE: 50e6, FLOATER: 1e6}
    found = result(closes(shown_from, drawings, trades, opening), trades)[0]
    assert found["result"] == krone(by_cash(CALLABLE, trades, opening))
    assert "unexplained" not in found["notes"]


def test_a_drawing_that_is_published_late_and_a_table_that_begins_on_an_ex_day():
    table = closes(TERM, opening=ONE)
    late = [[*row[:4], row[4] if at == 0 or row[0] >= TERM else None] for at, row in enumerate(table)]
    assert result(late, OWN_TRADES)[-1]["result"] == krone(by_cash(CALLABLE))
    expected = result(table, OWN_TRADES, start=EX_DAY)[-1]["result"]
    begun = only(table, *DAYS[3:])
    assert result(begun, only(OWN_TRADES, *DAYS[4:]))[-1]["result"] == krone(expected)
    assert "unexplained change" not in dict(kinds(begun, only(OWN_TRADES, *DAYS[4:]))).values()


@pytest.mark.parametrize("shown_from", [EX_DAY, TERM])
def test_a_drawing_below_the_schedule_is_no_change_but_a_sale_far_below_par_is(shown_from):
    def book(left):
        rows = ([day, "NYK 1 01Oct35", 85.0, 1e7 * (left if day >= shown_from else 1)] for day in DAYS)
        return [["date", "name", "price", "nominal"], *rows]

    total = result(book(0.98), None)[-1]  # The schedule draws 2.6%.
    first, last = (85 + accrued(CALLABLE, day) / 5 for day in (DAYS[0], DAYS[-1]))
    assert (
        total["result"] == krone(1e5 * (0.98 * last + 2 + 0.25 - first))
        and "unexplained" not in total["notes"]
    )
    assert "unexplained" in result(book(0.5), None)[-1]["notes"]


def test_a_trade_may_name_its_bond_by_the_isin_alone_and_an_unknown_column_is_listed():
    table = [["date", "isin", "name", "price", "nominal"]]
    table += [[day, "DK0000000019", CALLABLE, 103, held] for day, held in ((DAYS[0], 1e6), (DAYS[1], 3e6))]
    trades = [["date", "isin", "nominal", "price", "fee"], [DAYS[1], "DK0000000019", 2e6, 102.9, 150]]
    assert result(table, trades)[0]["trading"] == krone(2000)
    assert kinds(table, trades) == [("", "unused")]


def test_a_change_that_nothing_explains_is_taken_at_the_close_and_listed():
    table = closes(opening=ONE)
    at_closes = [TRADES[0], *([*row[:3], price(CALLABLE, row[0])] for row in OWN_TRADES[1:])]
    total = result(table, None)[-1]
    assert total["result"] == krone(by_cash(CALLABLE, at_closes)) and total["trading"] == 0
    listed = [
        (row["date"], row["nominal"])
        for row in result(table, None, result="notes")
        if row["kind"] == "unexplained change"
    ]
    assert listed == [(row[0], krone(row[2])) for row in OWN_TRADES[1:]]


def test_trades_alone_make_the_holdings_and_a_round_trip_needs_no_close():
    prices = [row[:3] for row in closes(opening={FLOATER: 1})]
    trades = [
        ["date", "name", "side", "nominal", "price"],
        [DAYS[1], FLOATER, "Buy", 2e6, 100.1],
        [DAYS[2], "RD 4 01Oct35", "buy", 5e6, 101.0],
        [DAYS[2], "RD 4 01Oct35", "SELL", 5e6, 101.2],
    ]
    floater, round_trip, _ = result(prices, trades)
    assert floater["result"] == krone(
        by_cash(FLOATER, [TRADES[0], [DAYS[1], FLOATER, 2e6, 100.1]], {FLOATER: 0})
    )
    assert (round_trip["result"], round_trip["trading"]) == (krone(10_000), krone(10_000))


def test_a_day_without_a_curve_moves_no_money():
    curves = [row for row in CURVES if row[0] not in DAYS[3:5]]
    assert result(closes(), curves=curves)[-1]["result"] == krone(sum(map(by_cash, OPENING)))
    assert (DAYS[3], "no curve") in kinds(closes(opening=ONE), OWN_TRADES, curves)
    total = result(closes(opening=ONE), OWN_TRADES, [CURVES[0], *CURVES[3:]])[-1]
    assert isinstance(total["result"], CellError) and "nothing for 2025-03-26" in total["result"].message


def test_a_maturing_bond_is_repaid_though_no_close_follows():
    table = only(closes(opening={BULLET: 30e6}), *DAYS[:2])
    expected = 30e6 * (101 - 99.98 - accrued(BULLET, DAYS[0])) / 100
    assert result(table, None, end="2025-04-30")[-1]["result"] == krone(expected)


def test_one_bond_in_two_portfolios_whose_rating_changes():
    header = ["date", "name", "price", "nominal", "portfolio", "rating"]
    days, move = DAYS[:3], [price(CALLABLE, day) + accrued(CALLABLE, day) for day in DAYS[:3]]
    table = [header] + [
        [day, CALLABLE, price(CALLABLE, day), held, owner, "AA" if at else "AAA"]
        for at, day in enumerate(days)
        for owner, held in (("Bank", 10e6), ("Trading", -4e6 + 1e6 * (at == 2)))
    ]
    trades = [TRADES[0], [days[2], CALLABLE, 1e6, price(CALLABLE, days[2]) - 0.1]]
    expected = {"Bank": 1e5 * (move[2] - move[0]), "Trading": -4e4 * (move[2] - move[0]) + 1000}
    assert {row["portfolio"]: row["result"] for row in result(table, trades)[:-1]} == pytest.approx(expected)
    assert kinds(table, trades) == [(days[2], "trade")]
    del table[3]  # The bank's row is missing for a day.
    assert {
        row["name"]: row["result"] for row in result(table, trades, group="portfolio")[:-1]
    } == pytest.approx(expected)
    assert [row["name"] for row in result(table, trades, group="issuer, coupon")] == ["NYK / 0.05", "total"]


def test_a_holding_that_stays_away_has_left_at_its_last_close():
    days = [date(2025, 2, 3) + timedelta(7 * week) for week in range(6)]
    curves = [CURVES[0], *([day, *CURVES[1][1:]] for day in days)]
    table = [["date", "name", "price", "nominal"], *([day, BULLET, 99.9, 1e6] for day in days)]
    table += [[days[0], "DGB 0.5 15Nov27", 96.0, 1e6], [days[5], "DGB 0.5 15Nov27", 99.0, 2e6]]
    assert result(table, None, curves)[1]["result"] == 0
    assert [day for day, kind in kinds(table, None, curves) if kind == "unexplained change"] == [
        days[3],
        days[5],
    ]


def test_the_return_does_not_depend_on_what_is_put_in_at_the_close():
    dirty = [price(CALLABLE, day) + accrued(CALLABLE, day) for day in DAYS[:3]]
    table = only(closes(opening=ONE), *DAYS[:3])
    assert result(table, None)[-1]["return"] == pytest.approx(dirty[2] / dirty[0] - 1)
    shares = result(table, only(OWN_TRADES, *DAYS[:3]), result="return")[-1]
    assert (
        shares["result"]
        == shares["return"]
        == pytest.approx(sum(shares[name] for name in (*SOURCES, "remainder")))
    )
    assert result(only(closes(opening={SWAP: 1e6}), *DAYS[:2]), None)[-1]["return"] == ""


def test_a_benchmark_holds_the_books_value_in_its_own_weights():
    table = only(closes(), *DAYS[:3])
    growth = {
        name: [
            (price(name, b) + accrued(name, b)) / (price(name, a) + accrued(name, a))
            for a, b in (DAYS[:2], DAYS[1:3])
        ]
        for name in (CALLABLE, FLOATER)
    }
    weights = [["name", "weight"], [CALLABLE, 25], [FLOATER, 75]]
    total = result(table, benchmark=weights, end=DAYS[2])[-1]
    expected = math.prod(0.25 * a + 0.75 * b for a, b in zip(*growth.values(), strict=True)) - 1
    assert total["benchmark_return"] == pytest.approx(expected)
    assert total["excess"] == pytest.approx(total["result"] - total["benchmark"])
    itself = result(only(closes(opening=ONE), *DAYS[:3]), None, benchmark=weights[:2], result="excess")[-1]
    assert [itself[name] for name in ("result", *SOURCES)] == pytest.approx([0] * 10, abs=1e-4)
    with pytest.raises(XlmbsError, match="RD 1 01Oct53 has no close"):
        result(table, benchmark=[*weights, ["RD 1 01Oct53", 1]], end=DAYS[2])


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        (["payer swap 10Y 2.5%", None, 1e6], "another trade on each day"),
        (["no such bond", 99, 1e6], "no such bond"),
        ([FLOATER, "high", 1e6], "column price"),
    ],
)
def test_a_bad_holding_spoils_its_own_row_and_the_total(row, reason):
    good, bad, total = result([*only(closes(opening=ONE), *DAYS[:2]), [DAYS[1], *row]], None)
    assert isinstance(good["result"], float) and bad["name"] == row[0]
    assert reason in bad["result"].message and reason in total["result"].message
