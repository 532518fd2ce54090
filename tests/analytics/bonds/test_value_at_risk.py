"""Value at risk against moves that the tests price themselves, each on a model of its own."""

from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom, chi2

from tests.tables import columns, records
from xlmbs import XlmbsError, call
from xlmbs.analytics.bonds import value_at_risk
from xlmbs.analytics.bonds.market_moves import Moves, SpreadMoves
from xlmbs.analytics.bonds.value_at_risk import Exposure, kupiec, tail_of, tail_size

TODAY = date(2025, 4, 7)
TENORS = ["2Y", "10Y", "30Y"]
DAYS = [day.item() for day in np.busday_offset(TODAY, np.arange(-62, 4))]
_random = np.random.RandomState(1)
_steps = _random.standard_t(4, (len(DAYS), 1)) + 0.4 * _random.standard_normal((len(DAYS), 3))
RATES = 0.03 + 0.0012 * _steps.cumsum(axis=0)
SIGMAS = 0.007 + 0.0001 * _random.standard_normal(len(DAYS)).cumsum()
OAS = {
    name: 50 + 4 * _random.standard_normal(len(DAYS)).cumsum() for name in ("NYK 4 01Oct40", "RD 1 01Oct38")
}
CURVES = [
    ["date", *TENORS, "sigma"],
    *([day, *row, each] for day, row, each in zip(DAYS, RATES, SIGMAS, strict=True)),
]
HISTORY = [
    ["date", "name", "oas"],
    *([day, name, own[at]] for at, day in enumerate(DAYS) for name, own in OAS.items()),
]
CURVE = call("CURVE_BUILD", TODAY, 0.03)
MODEL, GAIN = call("HW_MODEL", CURVE, 0.03, 0.008), call("GAIN_MODEL")
HEADER = ["desk", "name", "nominal", "price"]
LONG = [HEADER, ["A", "NYK 4 01Oct40", 50e6, 99.8], ["B", "RD 1 01Oct38", 20e6, 86]]
HEDGED = [*LONG, ["A", "payer swap 7Y 3%", 48e6, None]]
SWITCH = [*LONG[:2], ["B", "RD 1 01Oct38", -35e6, 86]]
WINDOW = "window=60; days=3; confidence=95%"


def var(book, options=WINDOW, curves=CURVES, history=HISTORY):
    return records(call("MBS_VAR", book, MODEL, GAIN, curves, history, options))


def losses(book):
    """Each of the 60 moves by MBS_PRICE, on a shifted curve and a model with the moved sigma."""
    names, nominals = [[row[1]] for row in book[1:]], np.array([row[2] for row in book[1:]])
    oas = np.array([call("MBS_OAS", row[1], row[3], MODEL, GAIN) if row[3] else 0 for row in book[1:]])
    spreads = np.array([OAS.get(name, np.zeros(len(DAYS))) for (name,) in names])

    def value(start, end):
        shift = [
            ["tenor", "shift"],
            *([t, f"{1e4 * x}bp"] for t, x in zip([2, 10, 30], RATES[end] - RATES[start], strict=True)),
        ]
        model = call("HW_MODEL", call("CURVE_SHIFT", CURVE, shift), 0.03, 0.008 + SIGMAS[end] - SIGMAS[start])
        moved = oas + spreads[:, end] - spreads[:, start]
        return nominals @ np.ravel(call("MBS_PRICE", names, model, GAIN, moved[:, None])) / 100

    return value(0, 0) - np.array([value(start, start + 3) for start in range(60)])


@pytest.mark.parametrize("book", [LONG, HEDGED, SWITCH], ids=["long", "hedged", "switch"])
def test_it_is_that_of_pricing_every_move_but_prices_few(book):
    every = losses(book)
    worst, (found,) = np.argsort(-every)[:3], var(book)
    assert [found["var"], found["shortfall"]] == pytest.approx(
        [every[worst[-1]], every[worst].mean()], rel=1e-5
    )
    assert (found["start"], found["end"], found["notes"]) == (DAYS[0], TODAY, "")
    assert found["priced"] < 20
    days = var(book, f"{WINDOW}; part=worst")
    assert [(row["start"], row["end"]) for row in days] == [(DAYS[at], DAYS[at + 3]) for at in worst]
    assert days[0]["10Y"] == pytest.approx(1e4 * (RATES[worst[0] + 3, 1] - RATES[worst[0], 1]))


def test_contributions_sum_to_the_total_and_a_group_alone_is_its_own_book():
    (whole,) = var(HEDGED)
    for option in "part=contributions", "group=desk":
        *rows, total = var(HEDGED, f"{WINDOW}; {option}")
        for name in "var", "shortfall":
            assert [sum(row[name] for row in rows), total[name]] == pytest.approx([whole[name]] * 2)
    assert rows[0]["var_alone"] == pytest.approx(var([HEADER, HEDGED[1], HEDGED[3]])[0]["var"])


def test_later_rows_change_nothing():
    curves = [CURVES[0], *(row if row[0] <= TODAY else [row[0], 0.1, 0.1, 0.1, "?"] for row in CURVES[1:])]
    history = [HISTORY[0], *(row if row[0] <= TODAY else [*row[:2], 1e9] for row in HISTORY[1:])]
    history.append([DAYS[-1], "NYK 4 01Oct41", 0])
    assert var(LONG, WINDOW, curves, history) == var(LONG, WINDOW, CURVES[:-3], HISTORY[:-6])


def test_quotes_by_date_give_the_moves_of_their_zero_rates():
    flat = [["date", *TENORS], *([day, *[row[0]] * 3] for day, row in zip(DAYS, RATES, strict=True))]
    quotes = [["date", "type", "tenor", "rate"], *([row[0], "zero", "5Y", row[1]] for row in flat[1:])]
    assert var(LONG, curves=quotes)[0]["var"] == pytest.approx(var(LONG, curves=flat)[0]["var"])


@pytest.mark.parametrize(
    ("changed", "note"),
    [
        ({"history": None}, "without spreads"),
        ({"history": [HISTORY[0], *HISTORY[-2:]]}, "without spreads"),
        ({"history": [HISTORY[0], *HISTORY[21:]]}, "without spreads in 10 of 60 moves"),
        ({"curves": [row[:-1] for row in CURVES]}, "without volatility"),
        ({"curves": CURVES[:-8], "options": "window=20"}, "the curves end on 2025-03-31"),
        ({"curves": CURVES[:9] + CURVES[30:], "options": "window=40"}, "1 moves span gaps"),
        (
            {"book": [*LONG, ["B", "DGB 0.5 15Nov27", 1e6, 95]]},
            "DGB 0.5 15Nov27: without spreads in 60 of 60",
        ),
    ],
)
def test_the_table_says_what_it_leaves_out(changed, note):
    assert note in var(**{"book": LONG} | changed)[0]["notes"]


def test_a_bond_with_no_history_borrows_from_its_nearest_peer_and_says_so():
    book = [HEADER, ["A", "NDA 1.5 01Oct40", 1e6, 87]]
    lent = [
        ["date", "name", "oas"],
        *([day, book[1][1], oas] for day, oas in zip(DAYS, OAS["RD 1 01Oct38"], strict=True)),
    ]
    (borrowed,), (own,) = var(book), var(book, history=lent)
    assert borrowed["var"] == pytest.approx(own["var"])
    assert (borrowed["notes"], own["notes"]) == (
        "NDA 1.5 01Oct40: borrows spread moves from RD 1 01Oct38",
        "",
    )
    assert var([HEADER, ["A", "4% Nykredit 2040", 1e6, 99.8]])[0]["notes"] == ""


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("days=3", "have 60 moves of 3 days, but the window is 250"),
        ("window=9; end=2025-04-09", "after the model's date"),
        ("window=9; confidence=1%", "confidence must be"),
        ("window=9; count=3", "count is for the part worst"),
        ("window=9; part=worst; group=desk", "not for the part worst"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(XlmbsError, match=cause):
        var(LONG, options)


def test_a_book_without_risk_has_none_and_prices_few_moves():
    for book in (
        [*LONG[:2], ["B", "NYK 4 01Oct40", -50e6, 99.8]],
        [HEADER, ["A", "NYK 1 01Apr25 Blt", 1e6, None]],
    ):
        (found,) = var(book)
        assert found["var"] == pytest.approx(0, abs=1e-6)
        assert found["priced"] < 20


@given(st.integers(0, 10**6), st.floats(0, 3))
def test_poor_estimates_cost_time_but_not_the_result(seed, noise):
    """The estimates are noisy, and miss the convexity that makes large moves lose either way."""
    random = np.random.RandomState(seed)
    shifts = random.standard_t(4, 200)
    exact = 0.2 * shifts - shifts**2
    estimates = 0.2 * shifts + noise * np.abs(shifts) * random.uniform(-1, 1, 200)
    moves = Moves((TODAY,) * 200, (TODAY,) * 200, np.ones(1), 0.001 * shifts[:, None], np.zeros(200))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(value_at_risk, "gain_in", lambda valuer, scenario, move, held: exact[move])
        tail = tail_of(None, moves, [Exposure("", 1, estimates, SpreadMoves(np.zeros(200)))], np.ones(1), 4)
    assert tail.worst.tolist() == np.argsort(exact)[:4].tolist()


def test_the_size_of_the_tail_is_rounded_up_but_not_by_binary_error():
    assert [tail_size(*each) for each in [(500, 0.99), (250, 0.99), (100, 0.95), (7, 0.99)]] == [5, 3, 5, 1]


@pytest.mark.parametrize("count", [0, 2, 7, 250])
def test_kupiec_is_the_likelihood_ratio_of_two_binomials(count):
    ratio = 2 * (binom.logpmf(count, 250, count / 250) - binom.logpmf(count, 250, 0.01))
    assert kupiec(count, 250, 0.99) == pytest.approx(chi2.sf(ratio, 1))


def test_the_back_test_sets_each_day_s_own_figure_beside_the_next_fall_in_price():
    name, days, prices = LONG[2][1], DAYS[:12], 86 + 0.3 * np.random.RandomState(2).standard_normal(12)
    prices[9:] -= 3  # No move before this fall is as large.
    closes = [
        ["date", "name", "price", "nominal"],
        *([day, name, price, 2e6] for day, price in zip(days, prices, strict=True)),
    ]
    rows = records(call("MBS_VAR_BACKTEST", closes, CURVES, GAIN, "kappa=0.03; window=4; confidence=75%"))
    assert [row["start"] for row in rows] == days[4:11]
    assert [row["loss"] for row in rows] == pytest.approx(-2e4 * np.diff(prices)[4:])
    count = sum(row["loss"] > row["var"] for row in rows)
    assert 0 < count == rows[-1]["exceptions"]
    assert (rows[-1]["share"], rows[-1]["kupiec"]) == pytest.approx((count / 7, kupiec(count, 7, 0.75)))
    model = call("HW_MODEL", call("CURVE_BUILD", days[6], [CURVES[0][:-1], CURVES[7][:-1]]), 0.03, SIGMAS[6])
    history = call("MBS_HISTORY", closes[:8], CURVES, GAIN, "oas", "kappa=0.03")
    alone = call(
        "MBS_VAR", [closes[0], closes[7]], model, GAIN, CURVES[:8], history, "window=4; confidence=75%"
    )
    assert rows[2]["var"] == pytest.approx(alone[1][0])
    longer = records(
        call("MBS_VAR_BACKTEST", closes, CURVES, GAIN, "kappa=0.03; window=2; days=3; spreads=FALSE")
    )
    assert [(row["start"], row["end"]) for row in longer] == [(days[4], days[7]), (days[7], days[10])]
    assert "without spreads" in longer[0]["notes"]


def test_the_worst_periods_are_the_largest_moves_and_price_as_in_value_at_risk():
    table = call("MBS_STRESS", "history", CURVE, CURVES, None, "days=3; count=2")
    rises = RATES[3:63, 1] - RATES[:60, 1]
    first = rises.argmax()
    second = max((at for at in range(60) if abs(at - first) >= 3), key=rises.__getitem__)
    assert [row[0] for row in table[1:3]] == [
        f"rates up {DAYS[at]} to {DAYS[at + 3]} without spreads" for at in (first, second)
    ]
    gains = call("MBS_SCENARIOS", LONG, [[row[3]] for row in LONG], MODEL, GAIN, table[:2], "result=money")
    every = var(LONG, f"{WINDOW}; part=worst; count=5", history=None)
    assert -gains[-1][1] == pytest.approx(next(row["loss"] for row in every if row["start"] == DAYS[first]))
    spreads = columns(call("MBS_STRESS", "history", CURVE, CURVES, HISTORY, "days=3"))["spread"]
    assert spreads.max() == pytest.approx(
        np.mean([own[3:63] - own[:60] for own in OAS.values()], axis=0).max()
    )


def test_a_few_trades_remove_most_variance_on_days_that_they_were_not_fitted_to():
    def gains(book):
        moves = [[*TENORS, "sigma"], *(1e4 * np.diff(np.column_stack([RATES, SIGMAS])[32:], axis=0)).tolist()]
        return np.array(
            call("MBS_SCENARIOS", book, [[row[3]] for row in book], MODEL, GAIN, moves, "result=money")[-1][
                1:
            ]
        )

    before = gains(LONG).var()
    for curves, options in (
        (CURVES, f"days=1; window=30; end={DAYS[31]}"),
        (None, None),
        (None, "trades=1; swaptions=none"),
    ):
        trades = records(call("MBS_HEDGE", LONG, MODEL, GAIN, curves, options))
        hedged = LONG + [["", row["name"], row["nominal"], row["price"]] for row in trades]
        assert len(trades) <= (1 if "trades" in str(options) else 4)
        assert gains(hedged).var() < 0.2 * before
        assert sum(abs(row["nominal"]) for row in trades) < 2 * 70e6
        (left,) = records(call("MBS_PORTFOLIO", hedged, MODEL, GAIN, "total"))
        assert [trades[-1]["bpv_left"], trades[-1]["vega_left"]] == pytest.approx([left["bpv"], left["vega"]])
