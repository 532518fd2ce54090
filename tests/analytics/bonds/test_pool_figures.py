from datetime import date

import numpy as np
import numpy_financial as npf
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

from xlmbs import CellError, XlmbsError, call

HEADER = ["name", "balance", "coupon"]


def columns(name, *args):
    header, *rows = call(name, *args)
    return {key: np.array(values) for key, values in zip(header, zip(*rows, strict=True), strict=True)}


def hull_white(rate=0.04, sigma=0.009, today="2025-04-07"):
    return call("HW_MODEL", call("CURVE_BUILD", today, rate), 0.05, sigma)


def pool(coupon=0.06, months=348, options="servicing=0.5%; age=12; delay=24"):
    return call("PASSTHROUGH_POOL", coupon, months, options)


# By month: interest of A, B and both, then principal, then what is left. The pool's last column is cut off
# in our copy of the slides.
LYUU = {
    "0% SMM": [
        [5000, 5000, 10000, 162548, 0, 162548, 337452, 500000],
        [3375, 5000, 8375, 164173, 0, 164173, 173279, 500000],
        [1733, 5000, 6733, 165815, 0, 165815, 7464, 500000],
        [75, 5000, 5075, 7464, 160009, 167473, 0, 339991],
        [0, 3400, 3400, 0, 169148, 169148, 0, 170843],
        [0, 1708, 1708, 0, 170843, 170843, 0, 0],
        [10183, 25108, 35291, 500000, 500000, 1000000],
    ],
    "5% SMM": [
        [5000, 5000, 10000, 204421, 0, 204421, 295579, 500000],
        [2956, 5000, 7956, 187946, 0, 187946, 107633, 500000],
        [1076, 5000, 6076, 107633, 64915, 172548, 0, 435085],
        [0, 4351, 4351, 0, 158163, 158163, 0, 276922],
        [0, 2769, 2769, 0, 144730, 144730, 0, 132192],
        [0, 1322, 1322, 0, 132192, 132192, 0, 0],
        [9032, 23442, 32474, 500000, 500000, 1000000],
    ],
}


def lyuus_table(speed):
    tranches = [HEADER, ["A", 5e5, 0.12], ["B", 5e5, 0.12]]
    flows = columns("CMO_CASHFLOWS", pool(0.12, 6, "balance=1000000"), tranches, speed)
    names = [
        f"{who}_{part}" for part in ("interest", "principal", "outstanding") for who in ("A", "B", "pool")
    ]
    return np.column_stack([flows[name] for name in names[:-1]])


def test_lyuus_table_with_prepayment():
    table, (*months, totals) = lyuus_table("5% SMM"), LYUU["5% SMM"]
    assert np.abs(table.round() - months).max() <= 1
    assert np.abs(table.sum(axis=0)[:6].round() - totals).max() <= 1


def test_lyuus_table_without_prepayment_is_ours_but_for_its_rounding():
    """It pays 172,548 for 172,548.37 and whole dollars of interest, so its last payment is 3 dollars larger."""

    def ledger(rounded):
        payment, a, b, rows = rounded(npf.pmt(0.01, 6, -1e6)), 5e5, 5e5, []
        for month in range(1, 7):
            interest = [rounded(a / 100), rounded(b / 100)]
            principal = payment - sum(interest) if month < 6 else a + b
            to_a, to_b = min(a, principal), max(principal - a, 0)
            a, b = a - to_a, b - to_b
            rows.append([*interest, sum(interest), to_a, to_b, principal, a, b])
        return np.array(rows)

    table, (*months, totals) = lyuus_table("0% SMM"), LYUU["0% SMM"]
    assert ledger(np.round).tolist() == months
    assert table == pytest.approx(ledger(float), abs=1e-6)
    assert np.abs(table.sum(axis=0)[:6].round() - totals).max() <= 1


def test_fabozzis_sequential_cmo():
    collateral = pool(0.075, 357, "gross_coupon=8.125%; age=3; balance=400000000")
    sizes = {"A": 194.5e6, "B": 36e6, "C": 96.5e6, "D": 73e6}
    tranches = [HEADER, *([name, size, 0.075] for name, size in sizes.items())]
    flows = columns("CMO_CASHFLOWS", collateral, tranches, "165 PSA")
    found = [flows["A_principal"][0], flows["pool_principal"][80], flows["pool_interest"][80]]
    assert np.round(found) == pytest.approx([709_923, 2_032_196, 1_286_325], abs=1)
    figures = columns("CMO_FIGURES", collateral, tranches, 100, "165 PSA", None, "first_month, last_month")
    assert list(figures["last_month"]) == [81, 100, 178, 357]
    assert list(figures["first_month"]) == [1, 81, 100, 178]


def test_the_standard_formulas_pass_through():
    """Bond Market Association, SF-50."""
    ginnie = pool(0.09, 360, "gross_coupon=9.5%; delay=14")
    flows = columns("PASSTHROUGH_CASHFLOWS", ginnie, "150 PSA")
    assert flows["total"][[0, 1, 2, -1]] == pytest.approx([0.8242, 0.8491, 0.8738, 0.0562], abs=5e-5)
    first = [flows[name][0] for name in ("repayment", "prepayment", "servicing")]
    assert first == pytest.approx([0.049188, 0.025022, 0.041667], abs=1e-6)
    printed = {
        "yield": (0.0910675, 1e-7),
        "mortgage_yield": (0.0893863, 1e-7),
        "average_life": (9.77844, 1e-5),
        "macaulay_duration": (5.73147, 1e-5),
        "modified_duration": (5.48186, 1e-5),
        "cashflow_convexity": (54.4326, 1e-4),
    }
    figures = columns("PASSTHROUGH_FIGURES", ginnie, 100, "150 PSA", None, list(printed))
    for name, (value, digit) in printed.items():
        assert figures[name][0] == pytest.approx(value, abs=digit), name
    later = call(
        "PASSTHROUGH_FIGURES", ginnie, 100, "150 PSA", None, "dirty_price, yield", "settlement=1988-03-08"
    )
    assert later[1] == pytest.approx([100.175, 0.0910644], abs=1e-7)


@pytest.mark.parametrize(
    ("delay", "first"), [(0, date(2025, 3, 1)), (24, date(2025, 3, 25)), (44, date(2025, 4, 15))]
)
def test_price_and_risk_between_payments_agree_with_quantlib(delay, first):
    mine, options = pool(options=f"servicing=0.5%; delay={delay}"), "settlement=2025-02-19"
    flows = columns("PASSTHROUGH_CASHFLOWS", mine, "12% CPR", None, options)
    assert flows["payment_date"][0] == first
    leg = [
        ql.SimpleCashFlow(a, ql.Date.from_date(d))
        for a, d in zip(flows["total"], flows["payment_date"], strict=True)
    ]
    rate = ql.InterestRate(0.052, ql.Thirty360(ql.Thirty360.BondBasis), ql.Compounded, ql.Semiannual)
    day = ql.Date(19, 2, 2025)
    dirty = ql.CashFlows.npv(leg, rate, False, day, day)
    duration = ql.CashFlows.duration(leg, rate, ql.Duration.Modified, False, day)
    names = "clean_price, modified_duration, cashflow_convexity"
    found = call("PASSTHROUGH_FIGURES", mine, 0.052, "12% CPR", None, names, f"{options}; price=yield")[1]
    assert found == pytest.approx(
        [dirty - 6 * 18 / 360, duration, ql.CashFlows.convexity(leg, rate, False, day)]
    )


@st.composite
def deals(draw):
    net = draw(st.sampled_from([0.005, 0.045, 0.12]))
    parts = draw(st.lists(st.tuples(st.floats(1, 1e6), st.floats(0, 1)), min_size=1, max_size=8))
    terms = f"servicing=0.4%; age={draw(st.integers(0, 60))}; delay={draw(st.integers(0, 60))}"
    balance = sum(size for size, _ in parts)
    tranches = [["balance", "coupon"], *([size, net * share] for size, share in parts)]
    return pool(net, draw(st.integers(1, 360)), f"{terms}; balance={balance!r}"), tranches, balance


def assert_parts_sum_to_the_pool(deal, prepayment, model, quote, options):
    collateral, tranches, balance = deal
    paths = "paths=256"
    whole = columns("PASSTHROUGH_CASHFLOWS", collateral, prepayment, model, paths)
    flows = columns("CMO_CASHFLOWS", collateral, tranches, prepayment, model, paths)
    for part in ("interest", "principal", "outstanding"):
        pieces = [flows[name] for name in flows if name.endswith(part) and not name.startswith("pool")]
        assert np.abs(sum(pieces) - whole[part]).max() < 1e-12 * balance
        assert np.min(pieces) > -1e-12 * balance
    assert np.abs(whole["interest"] + whole["principal"] - whole["total"]).max() < 1e-12 * balance
    assert whole["principal"].sum() == pytest.approx(balance)
    rest = (quote, prepayment, model, "name, value, balance, clean_price", f"{options}; {paths}")
    value = columns("PASSTHROUGH_FIGURES", collateral, *rest)["value"][0]
    assert columns("STRIP_FIGURES", collateral, *rest)["value"].sum() == pytest.approx(value, rel=1e-10)
    assert columns("CMO_FIGURES", collateral, tranches, *rest)["value"].sum() == pytest.approx(
        value, rel=1e-10
    )


SPEEDS = st.integers(10, 3000).map("{} PSA".format) | st.integers(0, 100).map("{}% SMM".format)


@given(deals(), SPEEDS, st.floats(-0.02, 0.2))
def test_at_a_speed_tranches_and_strips_sum_to_the_pool(deal, speed, rate):
    assert_parts_sum_to_the_pool(deal, speed, None, rate, "price=yield; settlement=2025-04-17")


@settings(max_examples=12)
@given(deals(), st.integers(0, 12), st.integers(-50, 300))
def test_along_paths_tranches_and_strips_sum_to_the_pool(deal, lag, oas):
    assert_parts_sum_to_the_pool(deal, call("MONTHLY_MODEL", f"lag={lag}"), hull_white(), oas, "price=oas")


@given(deals(), SPEEDS)
def test_the_strips_are_the_pools_interest_and_principal(deal, speed):
    flows = columns("PASSTHROUGH_CASHFLOWS", deal[0], speed)
    values = columns("STRIP_FIGURES", deal[0], 0, speed, None, "value, name", "price=yield")["value"]
    assert values == pytest.approx([flows["interest"].sum(), flows["principal"].sum()])


def test_a_premium_pool_has_negative_convexity_and_its_io_negative_duration():
    rest = (40, call("MONTHLY_MODEL"), hull_white(), None, "price=oas")
    whole, parts = (
        columns("PASSTHROUGH_FIGURES", pool(0.055), *rest),
        columns("STRIP_FIGURES", pool(0.055), *rest),
    )
    assert whole["clean_price"][0] > 101
    assert whole["effective_convexity"][0] < -100
    assert parts["effective_duration"][0] < -10
    assert parts["effective_duration"][1] > whole["effective_duration"][0] > 0


def test_an_oas_and_its_price_are_inverse_for_every_tranche():
    tranches = [HEADER, ["A", 50, 0.05], ["B", 30, 0.055], ["C", 20, 0.06]]
    rest = (call("MONTHLY_MODEL"), hull_white(), "clean_price, oas")
    spreads = [20, 45, 70, 300]
    prices = columns("CMO_FIGURES", pool(), tranches, spreads, *rest, "price=oas; paths=512")["clean_price"]
    found = columns("CMO_FIGURES", pool(), tranches, prices, *rest, "paths=512")["oas"]
    assert found == pytest.approx(spreads, abs=1e-3)


def test_without_refinancing_the_simulation_is_the_stated_speed():
    flat = call("MONTHLY_MODEL", "refinancing=0; seasoning=0; turnover=9%; seasons=" + ", ".join("3" * 12))
    rest = (
        hull_white(),
        "oas, yield, effective_duration, effective_convexity",
        "paths=256; settlement=2025-06-12",
    )
    simulated, fixed = (call("STRIP_FIGURES", pool(), [30, 72], each, *rest)[1:] for each in (flat, "9% CPR"))
    assert np.array(simulated) == pytest.approx(np.array(fixed), rel=1e-6)


def test_a_second_simulation_gives_the_same_strips():
    """Hull-White by Euler steps of a tenth of a month, the textbook's bond price and a loop over the months."""
    kappa, sigma, zero, months, paths = 0.05, 0.009, 0.04, 120, 20_000
    rng, x, integral = np.random.default_rng(1), np.zeros(paths), np.zeros(paths)
    seasons = np.array([0.75, 0.8, 0.95, 1.05, 1.15, 1.25, 1.25, 1.2, 1.0, 0.95, 0.85, 0.8])
    times = [
        (date(2025 + (3 + n) // 12, (3 + n) % 12 + 1, 1) - date(2025, 4, 1)).days / 365
        for n in range(months + 1)
    ]
    years = np.arange(1, 11)[:, None]
    b = (1 - np.exp(-kappa * years)) / kappa

    def variance(t):
        return sigma**2 * (1 - np.exp(-2 * kappa * t)) / (2 * kappa)

    balance, left, rates, values = np.full(paths, 100.0), np.ones(paths), [], np.zeros((2, paths))
    for n in range(months):
        bonds = np.exp(-zero * years - b * x - b**2 * variance(times[n]) / 2)
        rates.append((1 - bonds[-1]) / bonds.sum(axis=0) + 0.015)
        age = min((12 + n + 1) / 30, 1)
        moving = -np.log(0.94) * (3 * age**2 - 2 * age**3) * seasons[(3 + n) % 12]
        refinancing = -np.log(0.4) / (1 + np.exp(-(0.065 - rates[max(n - 2, 0)] - 0.01) / 0.003)) * left**0.5
        smm = 1 - np.exp(-(moving + refinancing) / 12)
        repaid = balance * float(npf.ppmt(0.065 / 12, 1, months - n, -1))
        principal = repaid + smm * (balance - repaid)
        step = (times[n + 1] - times[n]) / 10
        for t in times[n] + step * np.arange(10):
            draws = rng.standard_normal(paths // 2)
            moved = x + (variance(t) - kappa * x) * step + sigma * step**0.5 * np.append(draws, -draws)
            integral, x = integral + (zero + (x + moved) / 2) * step, moved
        values += np.exp(-integral) * [balance * 0.005, principal]
        balance, left = balance - principal, left * (1 - smm)
    pairs = values.reshape(2, 2, -1).mean(axis=1)
    mine, model = pool(0.06, months, "servicing=0.5%; age=12"), hull_white(today="2025-04-01")
    found = columns(
        "STRIP_FIGURES", mine, 0, call("MONTHLY_MODEL"), model, "dirty_price, standard_error", "price=oas"
    )
    errors = np.hypot(pairs.std(axis=1) / np.sqrt(paths / 2), found["standard_error"])
    assert errors.max() < 0.02
    assert np.all(np.abs(found["dirty_price"] - pairs.mean(axis=1)) < 3 * errors)


def test_the_standard_error_is_the_spread_between_seeds():
    rest = (pool(months=120), 0, call("MONTHLY_MODEL"), hull_white(), "dirty_price, standard_error")
    runs = np.array(
        [call("PASSTHROUGH_FIGURES", *rest, f"price=oas; paths=256; seed={n}")[1] for n in range(20)]
    )
    assert 0.6 < runs[:, 0].std(ddof=1) / runs[:, 1].mean() < 1.6


def cpr(options, terms="servicing=0.5%", rate=0.02):
    model = hull_white(rate, 1e-9)
    return columns(
        "PASSTHROUGH_CASHFLOWS", pool(options=terms), call("MONTHLY_MODEL", options), model, "paths=16"
    )["cpr"]


def test_turnover_seasons_first_faster_then_slower_and_peaks_in_summer():
    ramp = np.diff(cpr("refinancing=0; seasons=" + ", ".join("1" * 12))[:30])
    assert ramp.min() > 0 and ramp[0] < ramp[14] > ramp[-1]
    from_april = cpr("refinancing=0; seasoning=0")[:12]
    assert (from_april.argmax(), from_april.argmin()) == (2, 9)
    assert np.prod((1 - from_april) ** (1 / 12)) == pytest.approx(0.94)


@pytest.mark.parametrize("lag", [0, 3])
def test_refinancing_starts_after_the_lag(lag):
    speeds = cpr(f"turnover=0; burnout=0; past_rate=12%; lag={lag}")
    assert speeds[: lag + 1].max() < 1e-6  # this month's rate was read before today
    assert speeds[lag + 1 : 100] == pytest.approx(0.6, abs=1e-3)


def test_refinancing_burns_out():
    fresh, burnt = cpr("turnover=0"), cpr("turnover=0", "servicing=0.5%; pool_factor=0.25")
    assert np.all(np.diff(fresh[:60]) < 0)
    assert np.log(1 - burnt[0]) == pytest.approx(0.5 * np.log(1 - fresh[0]))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([["A", 60, 0.06], ["B", 30, 0.06]], "sum to 90, which is 10 less than the pool's balance of 100"),
        ([["A", 60, 0.06], ["B", 40.01, 0.06]], "0.01 more than"),
        ([["A", 60, 0.07], ["B", 40, 0.06]], "promised 6.6% on average, which is more interest than"),
        ([["A", 60, 0.04], ["B", 40, 0.07]], "once A is retired, the tranches left are promised 7%"),
        ([["A", 60, 0.06], ["a", 40, 0.06]], "the name A is taken"),
        ([["A", 110, 0.06], ["B", -10, 0.06]], "balance of B must be above 0"),
        ([["A", 60, 0.06], ["B", 40, None]], "row 3, column coupon: found a blank"),
    ],
)
def test_impossible_tranches_are_refused(rows, message):
    for name, price in (("CMO_CASHFLOWS", []), ("CMO_FIGURES", [100])):
        with pytest.raises(XlmbsError, match=f"tranches: .*{message}"):
            call(name, pool(), [HEADER, *rows], *price, "100 PSA")


def test_an_early_tranche_may_earn_what_a_later_one_gives_up():
    flows = columns("CMO_CASHFLOWS", pool(), [HEADER, ["A", 50, 0.07], ["B", 50, 0.05]], "100 PSA")
    assert flows["excess_interest"][0] == pytest.approx(0, abs=1e-14)
    assert flows["excess_interest"][1:].min() > 0


def test_excess_interest_is_not_priced_at_the_tranches_price():
    rest = ("100 PSA", None, "name, coupon, yield")
    for price in (100, [100, 100, None]):
        table = call("CMO_FIGURES", pool(), [HEADER, ["A", 60, 0.05], ["B", 40, 0.06]], price, *rest)
        assert table[-1] == ["excess", pytest.approx(0.006), ""]


def test_a_bad_row_spoils_itself_alone():
    table = call(
        "PASSTHROUGH_FIGURES", [pool(), "x", pool(), pool(), None], [99, 99, None, 99, 99], "100 PSA"
    )
    assert table[1] == table[4] == call("PASSTHROUGH_FIGURES", pool(), 99, "100 PSA")[1]
    assert "pool 2 of 5" in table[2][0].message and "found a blank" in table[3][0].message
    assert set(table[5]) == {""}
    row = call("PASSTHROUGH_FIGURES", pool(), 0.001, "100 PSA", hull_white(), "average_life, oas")[1]
    assert row[0] > 0 and isinstance(row[1], CellError) and "unreachable" in row[1].message


def test_what_is_missing_is_named():
    for name, args, message in [
        ("PASSTHROUGH_FIGURES", [pool(), 100, call("MONTHLY_MODEL")], "needs a rate model"),
        ("PASSTHROUGH_FIGURES", [pool(), 100, "100 PSA", None, "oas"], "oas needs a rate model"),
        ("PASSTHROUGH_FIGURES", [pool(), 100, call("STANTON_MODEL")], "SPEED_MODEL or MONTHLY_MODEL"),
        ("PASSTHROUGH_FIGURES", [[pool()] * 2, [99] * 3, "100 PSA"], "2 pools but 3 prices"),
        (
            "PASSTHROUGH_CASHFLOWS",
            [pool(), "100 PSA", hull_white(), "settlement=2025-04-01"],
            "before the curve",
        ),
        ("STRIP_FIGURES", [pool(), 30, "100 PSA"], "need two"),
        ("PASSTHROUGH_POOL", [0.06, 360, "gross_coupon=5%"], "gross coupon"),
        ("PASSTHROUGH_POOL", [0.06, 360, "gross_coupon=7%; servicing=0.5%"], "plus servicing is 6.5"),
        ("PASSTHROUGH_POOL", [0.06, 601], "months must be"),
        ("MONTHLY_MODEL", ["seasons=1, 2, 3"], "12 weights"),
    ]:
        with pytest.raises(XlmbsError, match=message):
            call(name, *args)


def test_stored_handles_still_open():
    ginnie = (
        "Pass-through 9% pool, 360 months |xlmbs1:eJxNjcsKAiAQRf_lriWMHpCr_kQmM11MjvgIQvz3ZtnqPjjcu_AhnhF"
        "u4Q6HSr37kZvMlGFQ4vBBZpUCZw_2ZpCaKPHfXQzeUkbucKerNaCka6oPYipB_dEqZvCMTF9NZ4Mqwv5FYUiDK5N565WMqBN"
        "r7x-lgy8_:4873e7c0"
    )
    speed = (
        "Speed 150 PSA |xlmbs1:eJyrVipLzClNVbKqVnJQslIqLkhNTVHSUSrNyywBcgOCHYGcosSS1GIlq2hDUwM9g1gdpcR0oP"
        "q80pycWh2lvHywXHVtLQBJDhcD:303dfa7d"
    )
    monthly = (
        "Monthly prepayment, turnover 6.0%, refinancing 60% |xlmbs1:eJxVT-1KxEAMfJf8DkvqUT_2l-8hUqIX28Jet"
        "uymJ0fpu5utihjIQIZkJrPBldMqEDd4hgiXrDal27AUWfh2ETVAsLVovkqBSIHuEapwzTrrCPFEv2OF-ELhoUcKj95PPXaBG"
        "nQN7v6g8d8LvnnAK0KRj1lZ3w9RCm5iU5E65XQ-XDuEz_ls0zHQCSFxc0d4a7-t1vge_f1iI48yVA_AP6c9_SuXKmwymGj2S"
        "J0nWLja0EiIuqa0I2g28UTbvn8BxUhUuA==:bf6374ca"
    )
    assert call("PASSTHROUGH_FIGURES", ginnie, 100, speed, None, "yield")[1] == [
        pytest.approx(0.0910675, abs=1e-7)
    ]
    assert ["lag", 3] in call("XLMBS_SHOW", monthly, "parameters")
