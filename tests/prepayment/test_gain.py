"""GAIN_MODEL against its formula and a plain version, its spread, and notices under every model."""

import math
from datetime import date, timedelta

import numpy as np
import numpy_financial as npf
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import brentq
from scipy.special import ndtr

from tests.engines.induction import plain_gain
from tests.tables import columns, figures, hull_white, records, shown
from xlmbs import XlmbsError, call
from xlmbs.cells.handles import unpack
from xlmbs.products.schedule import resolve

HEADER = ["weight", "top", "mean", "width"]
GROUPS = [[0.3, 0.6, 0.05, 0.03], [0.5, 0.25, 0.12, 0.06], [0.2, 0.05, 0.2, 0.1]]
TODAY, DEADLINE, NOW = date(2025, 4, 7), date(2025, 4, 30), "price=dirty; settlement_days=0"


def own(spread=100, options="", groups=GROUPS):
    return call("GAIN_MODEL", spread, [HEADER, *groups], f"long_run={spread}; {options}")


def bond(options="", coupon=0.05):
    return call("MBS_BOND", coupon, "2053-10-01", options)


def shares(held, model, prepayment, oas=0, options=None):
    return columns(call("MBS_CASHFLOWS", held, model, prepayment, oas, options))["prepayment_rate"]


def by_formula(weights, coupon=0.05, factor=1.0):
    """On the deadline of July 2025, with 113 terms after it, at 3% and 100bp."""
    rate = call("REFI_RATE", bond(coupon=coupon), call("CURVE_BUILD", DEADLINE, 0.03))
    gain = npf.pv(rate / 4, 113, npf.pmt(coupon / 4, 113, 1)) - 1
    _, tops, means, widths = np.transpose(GROUPS)
    return weights @ (factor * tops * ndtr((gain - means) / widths))


@pytest.mark.parametrize("engine", ["grid", "tree", "pde", "montecarlo"])
def test_the_coming_term_is_the_formula_above_par_and_nothing_below(engine):
    model, options = hull_white(DEADLINE), f"engine={engine}; paths=1024"
    assert shares(bond(), model, own(), 0, options)[0] == approx(by_formula([0.3, 0.5, 0.2]), abs=1e-4)
    assert shares(bond(), model, own(), 250, options)[0] == 0
    assert shares(bond(), model, own(options="delivery=FALSE"), 250, options)[0] > 0.2


@pytest.mark.parametrize(("coupon", "oas"), [(0.03, 20), (0.04, 70), (0.055, 30)])
def test_the_lattices_the_simulation_and_a_plain_version_agree(coupon, oas):
    held, model = bond("surprise=1.5", coupon), hull_white(kappa=0.04)
    prepayment = call("GAIN_MODEL", 160, [HEADER, *GROUPS], "long_run=90; patience=4; premium=50; memory=0.5")
    schedule = resolve(unpack(held).value, TODAY, 0)
    times = schedule.notice_times
    spreads = 0.009 + 0.007 * 0.5 ** (times / 2)
    factors = 1.5 ** (0.5 ** np.arange(1, len(times) + 1))
    priced = spreads - 0.005 * np.clip(times - 0.26, 0, 1)
    plain = plain_gain.value(
        schedule, 0.03, 0.04, 0.008, GROUPS, priced, oas / 1e4, 4 * (spreads - 0.0125), factors
    )
    for engine, within in {"grid": 0.003, "tree": 0.01, "pde": 0.01, "montecarlo": 0.02}.items():
        found = call("MBS_PRICE", held, model, prepayment, oas, f"{NOW}; engine={engine}")
        assert found == approx(plain, abs=within), engine


def test_the_default_grid_has_converged_also_for_narrow_groups():
    for prepayment in (call("GAIN_MODEL"), own(groups=[[1, 0.5, 0.04, 0.01]])):
        usual, fine = (
            figures(bond(coupon=0.04), 99, hull_white(), "oas, bpv, convexity", prepayment, grid)
            for grid in (None, "grid=4")
        )
        assert usual["oas"] == approx(fine["oas"], abs=0.05)
        assert usual["bpv"] == approx(fine["bpv"], abs=0.01)
        assert usual["convexity"] == approx(fine["convexity"], abs=0.15)


def test_every_rate_model_that_is_hull_white_gives_its_price_and_its_spread():
    curve, held = call("CURVE_BUILD", TODAY, 0.03), call("MBS_BOND", 0.045, "2040-10-01")
    alike = [
        call("HJM_MODEL", curve, "exponential", 0.008, "kappa=0.05"),
        call("FHJM_MODEL", curve, [[0.008, 0], [0, 0]], [[0.05, 0.5]]),
    ]
    expected = call("MBS_PRICE", held, hull_white(), call("GAIN_MODEL"), 20)
    for model in alike:
        assert call("MBS_PRICE", held, model, call("GAIN_MODEL"), 20, "paths=2048") == approx(
            expected, abs=0.04
        )


def test_without_a_spread_it_follows_the_volatility_of_the_ten_year_rate():
    spread = 10 + 1.9 * 80 * -math.expm1(-0.5) / 0.5
    stated = call("GAIN_MODEL", spread, None, f"long_run={spread}")
    assert call("MBS_PRICE", bond(), hull_white(), call("GAIN_MODEL")) == approx(
        call("MBS_PRICE", bond(), hull_white(), stated), abs=1e-9
    )
    cir = unpack(
        call("CIR_MODEL", call("CURVE_BUILD", TODAY, 0.03), 0.05, 0.03, 0.008 / 0.03**0.5, 0.03)
    ).value
    assert cir.long_rate_volatility() == approx((spread - 10) / 1.9e4, rel=0.04)


def test_a_pool_factor_burns_out_the_fast_groups():
    weights, tops, means, widths = np.transpose(GROUPS)
    speeds = 1e-4 - np.log1p(-tops * ndtr((weights @ means - means) / widths))
    time = brentq(lambda t: weights @ np.exp(-t * speeds) - 0.4, 0, 1e3)
    found = shares(bond("pool_factor=0.4; age_terms=0"), hull_white(DEADLINE), own())[0]
    assert found == approx(by_formula(weights * np.exp(-time * speeds) / 0.4), abs=1e-4)


def test_a_surprise_fades_from_the_term_that_showed_it():
    model, prepayment = hull_white(DEADLINE), own(options="memory=0.5")
    for options, power in {"surprise=1.6": 0.5, "surprise=1.6; state_term=2024-10-01": 0.125}.items():
        assert shares(bond(options), model, prepayment)[0] == approx(
            by_formula([0.3, 0.5, 0.2], factor=1.6**power), abs=1e-4
        )


def test_larger_loans_prepay_faster():
    sizes = [", ".join(map(str, row)) for row in np.eye(7, dtype=int)]
    found = [
        shares(bond(f"loan_sizes={each}"), hull_white(DEADLINE), call("GAIN_MODEL"))[0] for each in sizes
    ]
    assert np.all(np.diff(found[:5]) > 0) and found[4] == found[6]
    assert shares(bond("loan_sizes=0, 3, 0, 0, 1"), hull_white(DEADLINE), call("GAIN_MODEL"))[0] == approx(
        0.75 * found[1] + 0.25 * found[4]
    )


@settings(max_examples=15)
@given(st.floats(0.02, 0.07), st.floats(0.05, 1), st.integers(0, 300), st.integers(-50, 200))
def test_the_price_falls_with_the_oas_and_stays_below_that_without_prepayment(coupon, factor, spread, oas):
    held, prepayment = bond(f"pool_factor={factor}", coupon), call("GAIN_MODEL", spread)
    (price,), (wider,) = call("MBS_PRICE", held, hull_white(), prepayment, [[oas], [oas + 10.0]])
    assert wider < price <= call("MBS_PRICE", held, hull_white(), prepayment, oas, "speed=0") + 1e-6


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((100, [HEADER, [0.5, 0.3, 0.1, 0.05]]), "weights sum to 50"),
        ((100, [HEADER, [1, 0.3, 10, 0.05]]), "row 2: a mean gain"),
        ((100, [HEADER, *[[1 / 9, 0.3, 0.1, 0.05]] * 9]), "1 to 8 groups"),
        ((100, call("STANTON_MODEL")), "need a gain model"),
        ((5000,), "refi_spread"),
    ],
)
def test_a_bad_model_is_refused(arguments, message):
    with pytest.raises(XlmbsError, match=message):
        call("GAIN_MODEL", *arguments)


def test_a_model_keeps_all_but_what_is_given_anew():
    first = own(80, "patience=3; premium=20")
    second = call("GAIN_MODEL", 140, first)
    assert shown(second, "parameters") == shown(first, "parameters") | {"refi_spread": approx(140)}
    with pytest.raises(XlmbsError, match="group_weights has 2 groups"):
        call("MBS_PRICE", bond("group_weights=0.5, 0.5"), hull_white(), first)


class TestRefiSpread:
    CURVE = call("CURVE_BUILD", "2025-03-28", 0.03)  # settles on the April term
    BONDS = [["NYK 3 01Oct56"], ["NYK 4 01Oct56"], ["NYK 5 01Oct56"], ["NYK 3.5 01Oct46"]]  # noqa: RUF012

    def test_it_is_the_yield_of_the_long_bond_nearest_below_par_over_its_asset_swap_rate(self):
        held = call("MBS_BOND", 0.04, "2056-10-01", "bank_days=FALSE")
        rate = 4 * npf.rate(126, npf.pmt(0.01, 126, 1), 0.985, 0)
        found = call(
            "REFI_SPREAD", [self.BONDS[0], [held], *self.BONDS[2:]], [[90], [98.5], [103], [99.9]], self.CURVE
        )
        assert found == approx(1e4 * (rate - call("REFI_RATE", held, self.CURVE, "refi_spread=0")), abs=0.3)

    def test_it_shows_which_bonds_count(self):
        table = call("REFI_SPREAD", self.BONDS, [[90], [98.5], [103], [99.9]], self.CURVE, "result=bonds")
        assert [row["used"] for row in records(table)] == [False, True, False, False]

    def test_it_may_skip_the_rows_that_it_cannot_read(self):
        bonds, prices = (
            [*self.BONDS, ["nonsense"], ["payer swap 10Y ATM"]],
            [[90], [98.5], [103], [99.9], [99], [0]],
        )
        found = call("REFI_SPREAD", bonds, prices, self.CURVE, "bad_rows=skip")
        assert found == call("REFI_SPREAD", self.BONDS, prices[:4], self.CURVE)

    def smooth(self, coupons, prices, options=""):
        bonds = [[f"NYK {coupon} 01Oct56"] for coupon in coupons]
        curve = call("CURVE_BUILD", TODAY, 0.0275)
        return call("REFI_SPREAD", bonds, [[price] for price in prices], curve, f"rule=smooth; {options}")

    def test_the_smooth_rule_does_not_jump_when_a_bond_crosses_par(self):
        below, above = (self.smooth([3.5, 4], [97.24, price]) for price in (99.99, 100.01))
        assert abs(above - below) < 0.5 and 96.1 < above < 123.5  # the two bonds' own spreads

    @given(
        st.floats(78, 112),
        st.lists(st.floats(0.5, 7), max_size=3),
        st.sampled_from([0.5, 1]),
        st.integers(0, 3),
    )
    def test_the_smooth_rule_moves_little_with_any_price(self, lowest, gaps, step, moved):
        """A higher coupon has a higher price, and all may lie far below par or above it."""
        prices = lowest + np.cumsum([0, *gaps]) * step
        coupons = (3 + step * np.arange(len(prices))).tolist()
        nudged = prices + 0.05 * (np.arange(len(prices)) == moved % len(prices))
        assert abs(self.smooth(coupons, nudged.tolist()) - self.smooth(coupons, prices.tolist())) < 2

    def test_the_smooth_rule_shows_its_weights(self):
        table = columns(self.smooth([3.5, 4, 5], [96.75, 99.25, 103], "result=bonds"))
        expected = 1 / np.cosh([1, 1, 4])
        assert table["weight"] == approx(expected / expected.sum())
        assert table["weight"] @ table["spread"] == approx(self.smooth([3.5, 4, 5], [96.75, 99.25, 103]))

    def test_it_needs_a_thirty_year_bond(self):
        with pytest.raises(XlmbsError, match="ends in 2046, but the spread is that of a 30-year loan"):
            call("REFI_SPREAD", self.BONDS[3], 99.9, self.CURVE)

    def test_it_needs_a_bond_in_which_loans_are_made(self):
        with pytest.raises(XlmbsError, match="no loans are made"):
            call("REFI_SPREAD", self.BONDS, [[80], [100.5], [103], [99.9]], self.CURVE)


@pytest.mark.parametrize("name", ["GAIN_MODEL", "STANTON_MODEL", "PROBIT_MODEL"])
class TestNotices:
    def first(self, name, days, options, term=0):
        return shares(bond(options), hull_white(DEADLINE - timedelta(days)), call(name), 0, "paths=512")[term]

    def test_they_are_a_floor_and_all_that_counts_at_the_deadline(self, name):
        assert all(self.first(name, days, "under_notice=0.6") >= 0.6 for days in (2, 9, 25))
        assert self.first(name, 0, "under_notice=0.24") == approx(0.24)
        assert self.first(name, -10, "under_notice=0.24") == approx(0.24)

    def test_having_none_counts_for_more_as_the_deadline_nears(self, name):
        ratios = [
            self.first(name, days, "under_notice=0") / self.first(name, days, "") for days in (25, 9, 2)
        ]
        assert 1 > ratios[0] > ratios[1] > ratios[2] > 0

    def test_an_old_count_is_weighed_as_on_its_own_day(self, name):
        counted = DEADLINE - timedelta(9)
        old, alone = (self.first(name, 1, each) for each in (f"under_notice=0; notices_date={counted}", ""))
        assert old / alone == approx(self.first(name, 9, "under_notice=0") / self.first(name, 9, ""))

    def test_a_count_for_the_term_before_is_refused(self, name):
        for dated in ("notices_date", "as_of"):
            with pytest.raises(XlmbsError, match="when notice could still be given for"):
                self.first(name, 9, f"under_notice=0.1; {dated}={DEADLINE - timedelta(100)}")

    def test_after_an_announcement_they_are_for_the_next_term_unless_their_term_is_named(self, name):
        announced = "next_prepayment=0.1; under_notice=0.5"
        assert self.first(name, -40, announced) == approx(0.1)
        assert self.first(name, -40, announced, 1) >= 0.5
        assert self.first(name, -40, f"{announced}; notices_term=2025-07-01", 1) == self.first(
            name, -40, "next_prepayment=0.1", 1
        )


@pytest.mark.parametrize(
    ("term", "message"), [("2025-04-01", "update under_notice"), ("2025-10-01", "need next_prepayment")]
)
def test_notices_for_a_term_that_cannot_take_them_are_refused(term, message):
    with pytest.raises(XlmbsError, match=message):
        call("MBS_PRICE", bond(f"under_notice=0.1; notices_term={term}"), hull_white())
