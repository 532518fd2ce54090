"""The desk workbook with other data than its own. tests/benchmarks/desk_day.py fills all its 1,000 rows."""

from collections import defaultdict
from datetime import date
from pathlib import Path

from pytest import approx

from tests.example_workbooks.pasted_desk import (
    assert_equals_the_functions,
    filled,
    listed,
    pasted,
    real_bonds,
    real_market,
    same,
)
from xlmbs import call
from xlmbs.cells.files.reading import read_sheets
from xlmbs.example_workbooks.desk.pasting import SWITCHES
from xlmbs.example_workbooks.market import illustrative
from xlmbs.hosts.headless.recalc import recalculate

OURS, UNKNOWN = "DK0000000019", "DK0000000027"
QUICK = {**dict.fromkeys(SWITCHES, "no"), "given_kappa": 0.02, "given_sigma": 80, "swaption_vols": []}


def marked(book):
    return {
        label: (found, message) for label, found, verdict, message in book.values("checks") if verdict != "ok"
    }


def test_as_shipped_it_explains_a_day_and_marks_only_that_its_data_is_illustrative():
    sheets = read_sheets((Path(__file__).parents[2] / "workbooks" / "desk.xlsx").read_bytes())
    assert [row[1] for row in sheets["Checks"] if "LOOK" in row] == ["Tables that are still illustrative"]
    explained, held = (next(row for row in sheets[name] if "Total" in row) for name in ("Explain", "Book"))
    level, bpv = explained[5], held[6]
    assert level == approx(bpv * 3 / 100, rel=0.05)  # rates fell by 3bp


def test_with_a_real_day_pasted_in_it_equals_the_functions(data):
    rows, market = real_bonds(data), real_market(data)
    for number, row in enumerate(rows):
        row[4] = (row[4] or -5e6) if number % 12 == 3 else None
    isin, name, _, dirty, *_ = rows[20]
    book = recalculate(pasted(**market, **listed(rows), typed_bond=isin, typed_oas=30))
    model, gain = assert_equals_the_functions(book, rows, market)
    assert len(rows) == 88 and set(marked(book)) == {
        "Above par without a pool factor",
        "Age of the close (days)",
    }
    assert "ILLUSTRATIVE" not in book.values("status")[0][0]

    spreads = defaultdict(list)
    for row in filled(book, "market_figures")[1:63]:
        spreads[row[1]].append(row[4])
    by_coupon = [
        [coupon, len(each), sum(each) / len(each), min(each), max(each)]
        for coupon, each in sorted(spreads.items())
    ]
    assert filled(book, "by_coupon") == same(by_coupon)

    price = call("MBS_PRICE", name, model, gain, 30)
    assert book.values("chosen_price") == [[approx(price)]] and abs(price - dirty) > 1
    assert book.values("figures_by_gain")[0] == [approx(30, abs=1e-3)]
    assert book.values("figures_by_stanton")[0] == [approx(call("MBS_OAS", name, price, model))]
    assert book.values("price_by_probit") == [
        [approx(call("MBS_PRICE", name, model, call("PROBIT_MODEL"), 30))]
    ]
    assert filled(book, "cash_flows")[-1][2:] == same(call("MBS_CASHFLOWS", name, model, gain, 30))[-1][2:]


def test_an_empty_workbook_is_empty_and_says_what_it_needs():
    emptied = dict.fromkeys(("ois_quotes", "swaps_quotes", "swaption_vols", "xlmbs_close", "trade_date"))
    book = recalculate(pasted(**emptied, **listed([])))
    assert book.errors == [] and list(marked(book)) == ["Inputs that are missing"]
    tables = (
        "market",
        "by_coupon",
        "cash_flows",
        "book",
        "buckets",
        "hedges",
        "gains",
        "returns",
        "result",
        "failures",
    )
    assert [name for name in tables if filled(book, name)] == []


def test_imported_pools_are_used_each_bad_row_is_named_and_a_stored_close_is_explained():
    imported = [["isin", "name", "pool_factor", "as_of"], [OURS, "NYK 5 01Oct53", 0.4, date(2025, 3, 28)]]
    notes = [
        ["kind", "isin", "source", "text"],
        ["stale", OURS, "a.csv", "it is old"],
        ["stale", UNKNOWN, "a.csv", "so"],
    ]
    swap = "payer swap 2025-03-20 to 2035-03-20 2.65% fixing 2.25%"
    good = [
        [OURS, None, 104.5, None, 2e6],
        [],
        [None, swap, None, None, 1e6],
        [None, "RD 2 01Oct40", "91,5", 92],
        [None, "RD 2 01Oct40", 91],
    ]
    bad = {
        "wrong check digit": ["DK0000000018", None, 99],
        "NONSENSE is not understood": [None, "nonsense", 99],
        "found a blank": [None, "RD 4 01Oct56"],
        "has matured": [None, "RD 4 01Oct20", 100],
        "UNNAMED": [None, None, 99],
    }
    rows = [*good, *bad.values(), [None, "Total", None, None, 3e6]]
    inputs = {**QUICK, "xlmbs_imported_bonds": imported, "xlmbs_imported_notes": notes, "typed_bond": swap}
    first = recalculate(pasted(**inputs, **listed(rows)))
    for cause, number, (_, row, _, message) in zip(
        bad, range(11, 16), filled(first, "failures"), strict=True
    ):
        assert cause in message and row == number
    found = marked(first)
    assert {label: value for label, (value, _) in found.items() if not label.startswith("Errors on M")} == {
        "Tables that are still illustrative": 2,
        "Rows that failed": 5,
        "Rows with two prices": 1,
        "Refinancing spread (bp)": "",  # the 2053 is above par, and the 2040 is no open series
        "Callables that are not in the imported data": 2,
        "Bonds that are listed at two prices": 1,
        "Age of the imported data (days)": 10,
        "Stale or missing data on listed bonds": 1,
    }
    assert f"{OURS}, it is old" in found["Stale or missing data on listed bonds"][1]

    def model_on(day):
        ois = call("CURVE_BUILD", day, illustrative("ois"))
        return call("HW_MODEL", call("CURVE_BUILD", day, illustrative("swaps"), ois), 0.02, 0.008)

    held = [
        ["name", "pool_factor", "nominal", "price"],
        ["NYK 5 01Oct53", 0.4, 2e6, 104.5],
        [swap, None, 1e6, None],
    ]
    before, after, gain = model_on("2025-04-07"), model_on("2025-04-08"), call("GAIN_MODEL")
    assert filled(first, "book") == same(call("MBS_PORTFOLIO", held, before, gain)[:-1])

    # The next day the bond is sold and moved down the list, and the close is what the macro would have stored.
    inputs |= {
        "with_explain": "yes",
        "trade_date": date(2025, 4, 8),
        "xlmbs_close": first.values("xlmbs_today"),
    }
    second = recalculate(pasted(**inputs, **listed([good[2], [OURS, None, 104.25]])))
    expected = call(
        "MBS_EXPLAIN", held, [[104.5], [None]], before, [[104.25], [None]], after, gain, "result=money"
    )
    assert second.errors == [] and filled(second, "result") == same(expected[:-1])
    assert filled(second, "result_total")[0][1:] == same(expected)[-1][1:]
