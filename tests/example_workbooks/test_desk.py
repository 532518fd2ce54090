"""The desk workbook with other data than its own. tests/benchmarks/desk_day.py fills all its 1,000 rows."""

from datetime import date

import pytest
from pytest import approx
from typer.testing import CliRunner

from tests.example_workbooks.pasted_desk import (
    DAY,
    FLAT,
    assert_equals_the_functions,
    filled,
    marked,
    near,
    pasted,
    real_bonds,
    real_market,
)
from tests.example_workbooks.price_edit import calls_of, cells_in, dirtied, formulas
from tests.shipped import computed
from tests.tables import records
from xlmbs import call
from xlmbs.cli import app
from xlmbs.functions import FUNCTIONS
from xlmbs.hosts.headless.recalc import recalculate

OURS = "DK0000000019"
QUICK = FLAT | {"with_risk": "no", "given_spread": 90}


def by_name(book, name):
    return {row["name"]: row for row in records(filled(book.values(name)))}


def test_as_shipped_every_screen_is_filled_and_only_its_made_up_data_is_marked():
    book = computed("desk")
    assert [subject for subject, _ in marked(book)] == ["Made-up data"]
    screens = (
        "coupons groups buckets stress var limits hedge result movers periods pair switch returns history"
    )
    assert [
        name for name in screens.split() if not filled(book.values(name)) or book.values(f"said_{name}")[0][0]
    ] == []


def test_with_a_real_day_it_equals_the_functions_and_a_price_reaches_few_calls(data):
    rows, market = real_bonds(data), real_market(data)
    for number, row in enumerate(rows):
        row["nominal"] *= number % 12 == 3
    content = pasted(**market, list=rows, given_limits=[])
    book = recalculate(content)
    curve = call("CURVE_BUILD", DAY, market["swaps_quotes"], call("CURVE_BUILD", DAY, market["ois_quotes"]))
    table = [["name", "pool_factor", "nominal", "price"]]
    table += [
        [row["name"], None, row["nominal"], row["dirty"] - call("MBS_ACCRUED", row["name"], DAY)]
        for row in rows
    ]
    spread = round(call("REFI_SPREAD", table, [row[3:] for row in table], curve, "rule=smooth"))
    model = call("HW_MODEL", curve, 0.02, 0.0062)
    assert_equals_the_functions(book.values, table, model, call("GAIN_MODEL", spread))
    assert ["no pool_factor" in text for _, text in marked(book)] == [True]
    assert "name a desk's file on Start" in book.values("said_var")[0][0]

    every = formulas(content)
    calls = calls_of(content, dirtied(every, "Bonds", "E16"))
    assert len(every) <= 500 and 5 <= len(calls) <= 10 and 62 * 50 < cells_in(calls) <= 25_000
    assert not any(FUNCTIONS[name].job or name == "MBS_LOOKUP" for name, _ in calls)


def test_an_empty_workbook_is_empty_and_says_what_it_needs():
    book = recalculate(pasted(**FLAT | {"swaps_quotes": [], "given_sigma": None}, trade_date=None, list=[]))
    ((subject, text),) = marked(book)
    assert book.errors == [] and not filled(book.values("market"))
    assert subject == "Inputs" and all(word in text for word in ("date", "rates", "volatility", "no rows"))


def test_numbers_in_the_wrong_unit_give_no_figures():
    book = recalculate(
        pasted(**FLAT | {"given_sigma": 0.62}, given_spread=0.91, given_kappa=2, trade_date=DAY)
    )
    text = dict(marked(book))["Inputs"]
    assert all(word in text for word in ("Kappa", "Volatility", "Refinancing")) and not filled(
        book.values("market")
    )


def test_each_bad_row_keeps_its_name_and_has_its_own_message():
    imported = [["isin", "name", "pool_factor", "as_of"], [OURS, "NYK 2 01Oct47", 0.4, date(2021, 7, 2)]]
    notes = [["kind", "isin", "source", "text"], ["stale", OURS, "a.csv", "it is old"]]
    bad = {
        "DK0000000018": ("wrong check digit", {"isin": "DK0000000018", "price": 99}),
        "nonsense": ("not understood", {"name": "nonsense", "price": 99}),
        "RD 1 01Oct50": ("it has no price", {"name": "RD 1 01Oct50", "nominal": 1e6}),
        "RD 1 01Oct40": ("found 'cheap'", {"name": "RD 1 01Oct40", "price": "cheap"}),
        "RD 2 01Oct40": ("found -5", {"name": "RD 2 01Oct40", "price": -5}),
        "RD 3 01Oct40": ("give the term", {"name": "RD 3 01Oct40", "price": 104, "drawing": 0.2}),
        "RD 4 01Oct20": ("matured", {"name": "RD 4 01Oct20", "price": 100}),
        "(line 11 of the list)": ("no name", {"price": 99}),
    }
    twice = [
        {"isin": OURS, "price": 104.5, "nominal": 2e6, "portfolio": "A"},
        {},
        {"isin": OURS, "nominal": 1e6},
    ]
    rows = [*twice, *(row for _, row in bad.values()), {"name": "Total", "nominal": 4e6}]
    inputs = {"xlmbs_imported_bonds": imported, "xlmbs_imported_notes": notes, "trade_date": "13-07-2021"}
    book = recalculate(pasted(**QUICK, **inputs, list=rows))
    market, found = by_name(book, "market"), dict(marked(book))
    assert list(market) == ["NYK 2 01Oct47", *bad]
    for name, (cause, _) in bad.items():
        assert cause in market[name]["problem"] and found[name] == market[name]["problem"]
    assert [market["NYK 2 01Oct47"][name] for name in ("pool_factor", "nominal")] == [0.4, 3e6]
    first, second, failed = records(filled(book.values("book")))
    assert first["market_value"] == approx(2 * second["market_value"]) and failed["name"] == "RD 1 01Oct50"
    assert not filled(book.values("groups")) and "would lack RD 1 01Oct50" in book.values("said_groups")[0][0]
    assert "import it again" in found["Bonds"] and "listed bonds" in found["Imported data"]


def test_the_factor_model_can_be_chosen_and_the_closes_are_still_compared_under_hull_white():
    row = {"name": "NYK 1 01Oct50", "price": 81.333}
    book = recalculate(pasted(rate_choice="factor HJM", with_risk="no", list=[row], xlmbs_desk_trades=[]))
    (found,), usual = by_name(book, "market").values(), by_name(computed("desk"), "market")[row["name"]]
    model = call("FHJM_CALIBRATE", book.values("curve"), book.values("swaption_vols"))
    assert found["oas"] == approx(call("MBS_OAS", *row.values(), model, call("GAIN_MODEL")), abs=1e-3)
    assert found["oas"] != approx(usual["oas"], abs=0.01) and found["oas_change"] == approx(
        usual["oas_change"]
    )


@pytest.fixture
def evening(tmp_path):
    """Calculates a day, and stores its close by the command."""

    def close(day, rows, **more):
        path, file = tmp_path / "desk.xlsx", tmp_path / "desk.sqlite"
        path.write_bytes(pasted(**QUICK | more, trade_date=day, list=rows, given_file=str(file)))
        book = recalculate(path.read_bytes())
        done = CliRunner().invoke(app, ["desk", "add", str(file), "--workbook", str(path)])
        assert (book.errors, done.exit_code) == ([], 0), done.output
        return book, done.stderr

    return close


def test_a_drawing_and_a_maturity_pass_and_the_file_books_what_the_screen_showed(evening, tmp_path):
    drawn = {
        "name": "NYK 2 01Oct47",
        "price": 103,
        "nominal": 100e6,
        "drawing": 0.2,
        "term": date(2021, 10, 1),
    }
    bullet = {"name": "NYK 1 01Oct21 Blt", "price": 100.01, "nominal": 10e6}
    evening(date(2021, 9, 28), [drawn, bullet])
    trades = [["date", "name", "nominal", "price"], [date(2021, 9, 29), "RD 1 01Oct50", 5e6, 94.9]]
    rows = [
        drawn | {"price": 105},
        bullet | {"price": None},
        {"name": "RD 1 01Oct50", "price": 95, "nominal": 5e6},
    ]
    book, printed = evening(date(2021, 9, 29), rows, xlmbs_desk_trades=trades)

    held = by_name(book, "book")
    assert held[drawn["name"]]["nominal"] == approx(79.37e6, abs=5e3)
    assert held[bullet["name"]]["market_value"] == approx(10.1e6)
    stored = call("DESK_TABLE", str(tmp_path / "desk.sqlite"), "results")[-1]
    assert filled(book.values("result"))[0][1:] == [approx(cell, abs=1) for cell in stored[1:13]]
    assert stored[10] == approx(5e6 * 0.1 / 100)  # It was bought 0.1 under the close.
    assert dict(marked(book))[drawn["name"]] in printed  # The price has jumped, and both say so.


def test_a_typed_drawing_that_is_left_in_place_counts_for_no_later_term():
    row = {"name": "NYK 2 01Oct47", "price": 103}
    rows = [row | {"drawing": 0.2, "term": date(2021, 10, 1)}, row | {"name": "RD 2 01Oct47"}]
    left, cleared = filled(
        recalculate(pasted(**QUICK, trade_date=date(2021, 11, 1), list=rows)).values("market")
    )[1:]
    assert left[6:] == near(cleared[6:])
