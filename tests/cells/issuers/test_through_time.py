"""The issuers' reports count from the day on which they were published, and no sooner."""

import os
from datetime import date

import pytest
from pytest import approx

from tests.cells.issuers.old_series import carried, flat, folder_of
from tests.tables import records
from xlmbs import XlmbsError, call
from xlmbs.functions import find_function
from xlmbs.jobs.key import Key

GAIN = call("GAIN_MODEL", 110)


@pytest.fixture(scope="module")
def old(data, tmp_path_factory):
    return str(folder_of(data, tmp_path_factory.mktemp("old")))


def test_a_pool_of_2017_does_not_price_a_trade_of_2011(old):
    with pytest.raises(XlmbsError, match=r"is of 2017-\S+, which is after the trade date 2011-04-05"):
        call("MBS_OAS", call("MBS_DATA", old), 105, flat("2011-04-05"), GAIN)
    known = call("MBS_DATA", old, None, "date=2011-04-05")
    assert call("MBS_OAS", known, 105, flat("2011-04-05"), GAIN) == approx(82.6, abs=0.2)


@pytest.mark.parametrize("function", ["GAIN_BONDS", "STANTON_COSTS"])
@pytest.mark.parametrize("day", ["2012-02-01", "2012-02-13", "2012-02-24", "2012-03-28"])
def test_a_history_is_read_as_it_was_known_on_the_trade_date(old, market, function, day):
    is_gain = function == "GAIN_BONDS"

    def price(known, bonds=None):
        history = call("MBS_DATA", old, "history", f"start=2005-04-01; {known}")
        options = f"date={day}" + "; result=bonds; kappa=0.03; sigma=0.008" * (not is_gain)
        bond = call(function, history, market("prepayments/curves-proxy.csv"), bonds, None, options)
        return call("MBS_PRICE", bond, flat(day), GAIN if is_gain else None, 30)

    assert (
        price("")
        == approx(price(f"date={day}"), abs=1e-6)
        == approx(price("", call("MBS_DATA", old)), abs=1e-6)
    )


@pytest.mark.parametrize("prepayment", [GAIN, None, call("PROBIT_MODEL")], ids=["gain", "stanton", "probit"])
def test_a_trade_that_settles_before_a_term_counts_its_drawing_once(old, prepayment):
    """A market trade of 29 March settles after the term, so that day's import has the drawing of 17% behind it."""

    def oas(imported):
        bond = call("MBS_DATA", old, None, f"date={imported}")
        return call("MBS_OAS", bond, 106, flat("2012-03-29"), prepayment, "settlement_days=0")

    assert oas("2012-03-29") == approx(oas("2012-03-28"), abs=0.1)


def test_a_real_quarter_is_explained_day_by_day(old, market):
    official = records(market("prepayments/nyk-5-2035-drawings.csv"))
    days = list(carried(old, official, date(2012, 1, 20), date(2012, 4, 4), GAIN))
    assert sum(day["term"] for day in days) == 1 and sum(bool(day["news"]) for day in days) > 10
    for day in days:
        assert day["alone"]["return"] == approx(day["ledger"], abs=1e-6)
        assert day["both"]["spread"] == approx(0, abs=1e-5)
        assert day["news"] or day["alone"]["spread"] == approx(0, abs=0.005)


def test_an_import_brings_an_older_nominal_up_to_date_by_the_official_drawings(old, market):
    official = {
        row["term"]: float(row["outstanding"])
        for row in records(market("prepayments/nyk-5-2035-drawings.csv"))
    }
    held = [
        ["isin", "nominal", "nominal_date", "price"],
        ["DK0009753469", official["2011-10-01"], "2011-09-15", 105],
    ]
    holdings = call("MBS_LOOKUP", held, call("MBS_DATA", old, None, "date=2012-01-05"))
    found = records(call("MBS_PORTFOLIO", holdings, flat("2012-01-05"), GAIN))[0]
    assert found["nominal"] == approx(official["2012-04-01"], rel=1e-3)


def test_a_callable_that_no_report_covers_gets_a_note(tmp_path):
    (tmp_path / "names.csv").write_text("isin,name\nDK0000000019,NYK 5 01Oct53\nDK0000000027,RD 5 01Oct53\n")
    (tmp_path / "debt.csv").write_text("isin,calculated,outstanding\nDK0000000019,2025-04-04,1000000\n")
    notes = [
        (row["kind"], row["isin"])
        for row in records(call("MBS_DATA", str(tmp_path), "notes"))
        if "new one" in row["text"]
    ]
    assert notes == [("missing", "DK0000000027")]


def test_an_older_table_of_pools_is_brought_forward_by_a_later_drawing(tmp_path):
    (tmp_path / "pools.csv").write_text(
        "isin,name,pool_factor,as_of\nDK0000000019,NYK 5 01Oct53,0.5,2025-02-03\n"
    )
    (tmp_path / "drawn.csv").write_text(
        "isin,term,ordinary,prepaid_share\nDK0000000019,2025-04-01,0.004,0.2\n"
    )
    found = records(call("MBS_DATA", str(tmp_path), None, "date=2025-04-07"))[0]
    assert found["pool_factor"] == approx(0.5 * 0.8 * 0.996, rel=1e-3)
    assert "out of date" in records(call("MBS_DATA", str(tmp_path), None, "date=2025-07-07"))[0]["notes"]


def test_a_job_notices_an_edit_within_the_same_second(tmp_path):
    file, keys = tmp_path / "debt.csv", []
    for amount, nanoseconds in (("1", 10**8), ("2", 6 * 10**8)):
        file.write_text(f"isin,calculated,outstanding\nDK0000000019,2025-04-04,{amount}\n")
        os.utime(file, ns=(10**18 + nanoseconds,) * 2)
        keys.append(Key.of(find_function("MBS_DATA"), [[[str(file)]]]))
    assert not keys[0].matches(keys[1])


def test_a_holding_in_a_portfolio_that_is_named_like_a_total_is_looked_up():
    bonds = [["isin", "name", "pool_factor"], ["DK0000000019", "NYK 5 01Oct53", 0.5]]
    held = [["portfolio", "isin", "nominal"], ["Total return", "DK0000000019", 1e6], ["Total", None, 1e6]]
    holding, total = records(call("MBS_LOOKUP", held, bonds))
    assert dict(call("XLMBS_SHOW", holding["name"], "terms"))["pool_factor"] == 0.5 and not total["name"]
