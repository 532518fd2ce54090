import math
from datetime import date, timedelta

import numpy as np
import pytest
from pytest import approx

from tests import peers
from tests.tables import columns, figures, hull_white, records
from xlmbs import CellError, XlmbsError, call
from xlmbs.example_workbooks.market import illustrative

TODAY = "2025-04-07"
SWAPS = illustrative("swaps")
MODEL = call("HW_MODEL", call("CURVE_BUILD", TODAY, SWAPS), 0.03, 0.0075)
BONDS, PRICES, NOMINALS = (
    ["NYK 4 01Oct56", "RD 1 01Oct53 IO", "NYK 3 01Oct40"],
    [100.8, 72, 98],
    [50e6, 80e6, -20e6],
)
HOLDINGS = [["name", "nominal", "price"], *map(list, zip(BONDS, NOMINALS, PRICES, strict=True))]
ENGINES = pytest.mark.parametrize("prepayment", ["STANTON_MODEL", "PROBIT_MODEL"])
QUICK = "paths=2048"


@ENGINES
def test_buckets_sum_to_bpv(prepayment):
    buckets = np.array(call("MBS_DELTA", BONDS, PRICES, MODEL, call(prepayment), None, QUICK)[1:])
    bpv = columns(call("MBS_FIGURES", BONDS, PRICES, MODEL, call(prepayment), "bpv", QUICK))["bpv"]
    assert buckets.shape == (3, 11)
    assert buckets.sum(axis=1) == approx(bpv, rel=0.01)


def test_a_bucket_is_the_repricing_under_its_triangle():
    oas, curve = call("MBS_OAS", BONDS[0], PRICES[0], MODEL), call("CURVE_BUILD", TODAY, SWAPS)
    down, up = (
        call(
            "MBS_PRICE",
            BONDS[0],
            call(
                "MODEL_WITH_CURVE", MODEL, call("CURVE_SHIFT", curve, [["7Y", 0], ["10Y", size], ["15Y", 0]])
            ),
            None,
            oas,
            "price=dirty",
        )
        for size in (-1, 1)
    )
    assert records(call("MBS_DELTA", BONDS[0], PRICES[0], MODEL))[0]["10Y"] == approx(
        (down - up) / 0.02, rel=5e-3
    )


def moved(shifts):
    return [
        SWAPS[0],
        *(
            [kind, tenor, rate + shift / 1e4]
            for (kind, tenor, rate), shift in zip(SWAPS[1:], shifts, strict=True)
        ),
    ]


def test_buckets_on_quotes_sum_to_the_repricing_after_all_quotes_move():
    oas = call("MBS_OAS", BONDS, PRICES, MODEL)
    down, up = (
        np.ravel(
            call(
                "MBS_PRICE",
                BONDS,
                call("MODEL_WITH_CURVE", MODEL, call("CURVE_BUILD", TODAY, moved([size] * 14))),
                None,
                oas,
            )
        )
        for size in (-10, 10)
    )
    buckets = np.array(call("MBS_DELTA", BONDS, PRICES, MODEL, None, None, "basis=quotes")[1:])
    assert buckets.sum(axis=1) == approx((down - up) / 0.2, rel=0.01)


@ENGINES
@pytest.mark.parametrize("basis", ["zero", "quotes"])
def test_the_reported_swaps_valued_by_quantlib_hedge_the_portfolio(prepayment, basis):
    prepayment = call(prepayment)
    hedge = columns(call("MBS_PORTFOLIO", HOLDINGS, MODEL, prepayment, "buckets", f"basis={basis}; {QUICK}"))
    oas, start = call("MBS_OAS", BONDS, PRICES, MODEL, prepayment, QUICK), peers.Market(TODAY, "DKK", SWAPS)
    pars = [start.swap("0D", str(tenor), 0.0)[1].fairRate() for tenor in hedge["bucket"]]

    def values(shifts):
        model, peer = (
            call("MODEL_WITH_CURVE", MODEL, call("CURVE_BUILD", TODAY, moved(shifts))),
            peers.Market(TODAY, "DKK", moved(shifts)),
        )
        swaps = [
            peer.swap("0D", str(tenor), par)[1].NPV()
            for tenor, par in zip(hedge["bucket"], pars, strict=True)
        ]
        return (
            np.array(
                [
                    np.ravel(call("MBS_PRICE", BONDS, model, prepayment, oas, QUICK)) @ NOMINALS,
                    hedge["hedge_notional"] @ swaps,
                ]
            )
            / 100
        )

    for shifts in (np.full(14, 10.0), np.linspace(-5, 10, 14)):
        bonds, swaps = values(-shifts) - values(shifts)
        assert abs(bonds + swaps) < 0.02 * abs(bonds)


@ENGINES
def test_scenarios_are_the_prices_on_the_moved_market(prepayment):
    prepayment, curve = call(prepayment), call("CURVE_BUILD", TODAY, SWAPS)
    table = [
        ["name", "shift", "2Y", "10Y", "spread", "vol"],
        ["both", -50, None, None, 15, None],
        ["twist", None, -25, 25, None, None],
        ["vol", 0, 0, 0, 0, 2],
    ]
    found = records(call("MBS_SCENARIOS", BONDS[0], 100.8, MODEL, prepayment, table))[0]
    known = figures(BONDS[0], 100.8, MODEL, "oas, vega", prepayment)
    for name, shift, spread in [("both", -50, 15), ("twist", [[2, -25], [10, 25]], 0)]:
        model = call("MODEL_WITH_CURVE", MODEL, call("CURVE_SHIFT", curve, shift))
        assert found[name] == approx(
            call("MBS_PRICE", BONDS[0], model, prepayment, known["oas"] + spread), abs=1e-6
        )
    assert found["vol"] - 100.8 == approx(2 * known["vega"], rel=0.02)


def test_a_misspelt_scenario_column_is_refused():
    with pytest.raises(XlmbsError, match="Did you mean spread"):
        call("MBS_SCENARIOS", BONDS, PRICES, MODEL, None, [["shift", "spraed"], [1, 2]])


def test_a_portfolio_is_the_sum_of_its_holdings():
    each = columns(call("MBS_FIGURES", BONDS, PRICES, MODEL, None, "dirty_price, bpv, vega"))
    total = records(call("MBS_PORTFOLIO", HOLDINGS, MODEL))[-1]
    assert [total[name] for name in ("market_value", "bpv", "vega")] == approx(
        [column @ NOMINALS / 100 for column in each.values()]
    )
    flows = columns(call("MBS_PORTFOLIO", HOLDINGS, MODEL, None, "cashflows", "by=year"))
    assert flows["repayment"].sum() + flows["prepayment"].sum() == approx(sum(NOMINALS))


@pytest.mark.parametrize(
    "row",
    [
        ["NYK 4 01Oct20", 1e6, 100],
        [None, 1e6, 100],
        ["NYK 4 01Oct56", None, 100],
        ["NYK 4 01Oct56", 1e6, "#N/A"],
    ],
)
def test_a_failed_holding_makes_every_total_an_error(row):
    table = records(call("MBS_PORTFOLIO", [*HOLDINGS, row], MODEL, None, None, "figures=bpv"))
    assert isinstance(table[0]["bpv"], float) and isinstance(table[-1]["market_value"], CellError)
    for part in ("total", "buckets", "cashflows"):
        with pytest.raises(XlmbsError):
            call("MBS_PORTFOLIO", [*HOLDINGS, row], MODEL, None, part)


@ENGINES
@pytest.mark.parametrize("bond", ["NYK 5 01Oct56", "RD 1 01Oct53 IO"])
def test_at_zero_volatility_the_return_along_the_forwards_is_the_curve_plus_oas(prepayment, bond):
    curve = call("CURVE_BUILD", TODAY, SWAPS)
    model, prepayment = call("HW_MODEL", curve, 0.03, 0), call(prepayment)
    price = call("MBS_PRICE", bond, model, prepayment, 40, QUICK)
    found = records(call("MBS_HORIZON", bond, price, model, prepayment, "1Y", 0, f"base=forwards; {QUICK}"))[
        0
    ]
    expected = (
        call("CURVE_DF", curve, "2025-04-09") / call("CURVE_DF", curve, "2026-04-09") * math.exp(0.004) - 1
    )
    assert found["return"] == approx(expected, abs=2e-5)
    assert sum(found[part] for part in ("interest", "repayment", "price", "reinvestment")) == approx(
        found["return"]
    )


def test_a_bullets_return_by_hand():
    bond, options = (
        call("MBS_BOND", 0.04, "2026-01-01", "amortisation=bullet"),
        "speed=0; reinvest=2%; price=dirty",
    )
    found = records(call("MBS_HORIZON", bond, 101, hull_white(), None, "1Y", 0, options))[0]
    paid = {date(2025, 7, 1): 1, date(2025, 10, 1): 1, date(2026, 1, 2): 101}
    assert found["return"] == approx(
        sum(cash * 1.02 ** ((date(2026, 4, 9) - day).days / 365) for day, cash in paid.items()) / 101 - 1
    )


def test_the_pattern_of_rodes_table_5():
    bond, model = call("MBS_BOND", 0.06, "2055-04-01"), hull_white()
    price = call("MBS_PRICE", bond, model)
    found = columns(
        call(
            "MBS_HORIZON",
            bond,
            price,
            model,
            None,
            "1Y",
            [-200, -100, 0, 100, 200, 300],
            "shift_of=short_rate",
        )
    )
    assert found["prepaid"][:3] == approx(1 - math.exp(-0.5773), abs=0.015)
    gains = -np.diff(found["return"])
    assert np.all(gains > 0) and gains[0] < gains[-1] / 2


@pytest.mark.parametrize("driver", ["short_rate", "10Y"])
def test_the_backtest_explains_prices_that_the_model_made(driver):
    tenors, days = (
        np.array([1 / 365, 0.25, 0.5, 1, 2, 3, 5, 7, 10, 15, 20, 30, 40]),
        [date(2025, 5, 5) + timedelta(n) for n in range(3)],
    )
    curves = [0.03 + move * (1 - np.exp(-0.05 * tenors)) / (0.05 * tenors) for move in (0, 0.001, -0.0005)]
    prices = [["date", "price"]]
    for day, rates in zip(days, curves, strict=True):
        quotes = [
            ["type", "tenor", "rate"],
            *(["zero", f"{round(365 * t)}D", rate] for t, rate in zip(tenors, rates, strict=True)),
        ]
        prices.append(
            [
                day,
                call(
                    "MBS_PRICE",
                    BONDS[0],
                    call("HW_MODEL", call("CURVE_BUILD", day, quotes), 0.05, 0.008),
                    None,
                    30,
                ),
            ]
        )
    history = [["date", *tenors], *([day, *rates] for day, rates in zip(days, curves, strict=True))]
    found = columns(call("MBS_BACKTEST", BONDS[0], prices, history, hull_white(), None, f"driver={driver}"))
    assert found["rate_change"] == approx([10, -15], abs=0.1)
    assert found["predicted"] == approx(found["actual"], abs=0.003)
    assert np.abs(found["actual"]).min() > 0.2


@ENGINES
def test_no_move_takes_back_the_notices_that_were_given(prepayment):
    model, prepayment = hull_white("2025-05-12"), call(prepayment)
    bond = call("MBS_BOND", 0.05, "2055-04-01")
    found = figures(bond, 102, model, "oas, prepayment_1, bpv, convexity", prepayment, QUICK)
    told = call("MBS_BOND", 0.05, "2055-04-01", [["next_prepayment", found["prepayment_1"]]])
    base, down, up, far = (
        call("MBS_PRICE", told, hull_white("2025-05-12", 0.03 + shift), prepayment, found["oas"], QUICK)
        for shift in (0, -0.001, 0.001, 0.02)
    )
    assert found["prepayment_1"] > 0.05
    assert [found["bpv"], found["convexity"]] == approx(
        [(down - up) / 0.2, (down + up - 2 * base) / 0.01], abs=1e-3
    )
    assert call("MBS_SCENARIOS", bond, 102, model, prepayment, 200, QUICK)[1] == approx([far], abs=0.02)


def test_after_maturity_the_cash_earns_the_curves_rate():
    bond, model = call("MBS_BOND", 0.03, "2025-10-01", "amortisation=bullet"), hull_white(sigma=0)
    found = call("MBS_HORIZON", bond, call("MBS_PRICE", bond, model), model, None, "1Y", 0, "result=return")
    assert found[1] == approx([math.expm1(0.03)], abs=1e-6)


def test_buckets_beyond_the_last_quote_share_its_hedge():
    quotes = [SWAPS[0], *(["swap", f"{years}Y", 0.025] for years in (1, 2, 3, 5, 7, 10, 15, 25))]
    model = call("MODEL_WITH_CURVE", MODEL, call("CURVE_BUILD", TODAY, quotes))
    hedge = columns(call("MBS_PORTFOLIO", HOLDINGS[:2], model, None, "buckets", "basis=quotes"))
    peer = peers.Market(TODAY, "DKK", quotes)
    annuities = [-peer.swap("0D", str(tenor), 0.025)[1].fixedLegBPS() for tenor in hedge["bucket"]]
    assert hedge["hedge_notional"] @ annuities == approx(hedge["bpv"].sum(), rel=0.02)
