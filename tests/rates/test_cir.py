"""The CIR model against QuantLib, its Riccati equations, and its three methods against each other."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.stats import ncx2

from xlmbs import XlmbsError, call
from xlmbs.cells.handles import unpack
from xlmbs.engines.catalogue import option_premium, simulator
from xlmbs.engines.induction.lattices.crank_nicolson import pde_transitions
from xlmbs.engines.induction.lattices.diffusions import CirDiffusion
from xlmbs.engines.paths import Request
from xlmbs.engines.pricer import Settings
from xlmbs.market.curve import Curve
from xlmbs.products.swaption import RateOption, swaption
from xlmbs.rates.cir import CirModel

TODAY = date(2025, 4, 1)
STANTON = CirModel(TODAY, "DKK", 0.29368, 0.07935, 0.11425, 0.05, -0.12165)
PEER = ql.CoxIngersollRoss(0.05, 0.29368 * 0.07935 / 0.17203, 0.17203, 0.11425)
REACHES_ZERO = CirModel(TODAY, "DKK", 0.1, 0.03, 0.12, 0.01).with_curve(Curve.flat(TODAY, -0.002))
STORED = "CIR plain DKK 2025-04-01 |xlmbs1:eJw9js0OgjAQhN9lz4W05Ufl5MEbj2AIqaVqQylkW0wM4d3dcvA2881kdzb4KLcaaDa4QgPaIjAYVPyTQzOwYSYjuawyXmZcwM5Ar4jG6y8Ft7al0qiWRUHDc3kp6jODySifLD9diopBsK_piIUoZfLvGWOPxzMqEUEbxn5Bq4lk1JOiJvq0MZqhj7TAr84xeKBRY4Dm3tERrZxJWuS8o1F-jslu-_4Dk2lAJw==:5f4309b3"  # noqa: E501  # fmt: skip


def stantons(short_rate):
    return call("CIR_MODEL", TODAY, 0.29368, 0.07935, 0.11425, short_rate, "risk_price=-0.12165")


def test_bond_prices_match_quantlib():
    times = np.array([0.003, 0.25, 1, 7.3, 30, 100])
    assert STANTON.curve.discount(times) == pytest.approx(
        [PEER.discountBond(0, t, 0.05) for t in times], rel=1e-8
    )
    level, loading = STANTON.bond_terms(2.0, 12.0)
    assert np.exp(level - loading * 0.11) == pytest.approx(PEER.discountBond(2, 12, 0.11), rel=1e-12)


@given(kappa=st.floats(0.001, 3), sigma=st.floats(0.001, 0.5), factor=st.floats(0, 2))
def test_bond_prices_solve_the_riccati_equations_when_sigma_changes(kappa, sigma, factor):
    model, terms = CirModel(TODAY, "DKK", kappa, 0.04, sigma, 0.02).scaled(factor, 3, 7), [0, 0]
    for span, vol in (3, sigma), (4, factor * sigma), (2, sigma):

        def slopes(_, y, vol=vol):
            return -kappa * 0.04 * y[1], 1 - kappa * y[1] - (vol * y[1]) ** 2 / 2

        terms = solve_ivp(slopes, (0, span), terms, "DOP853", rtol=1e-10, atol=1e-12).y[:, -1]
    assert model.bond_terms(1.0, 10.0) == pytest.approx(tuple(terms), abs=1e-7)


def test_the_unfitted_pde_converges_to_the_closed_form_bond_prices_at_second_order():
    dates, errors = np.arange(1, 121) / 4, []
    for density in 3.0, 6.0:
        prices, bonds = np.ones(1), []
        for step in pde_transitions(CirDiffusion(STANTON), dates, 30.0, np.full(120, density)):
            prices = step.prices @ prices
            bonds.append(prices.sum())
        errors.append(np.abs(np.subtract(bonds, [PEER.discountBond(0, time, 0.05) for time in dates])).max())
    assert errors[0] < 1e-4
    assert errors[1] < errors[0] / 3


@pytest.mark.parametrize(("payer", "kind"), [(True, ql.Option.Put), (False, ql.Option.Call)])
def test_options_on_a_zero_bond_match_quantlib(payer, kind):
    option = RateOption(3.0, 0.0, payer, 0.0, 0.0, np.array([3.0, 9.0]), np.array([0.55, -1.0]))
    expected = PEER.discountBondOption(kind, 0.55, 3, 9)
    assert option_premium(STANTON, [option], Settings())[0] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("parameters", [(0.1, 0.03, 0.05), (0.1, 0.02, 0.1, 0.0), (0.3, 0.01, 0.01, 0.05)])
def test_formula_pde_and_simulation_agree_on_options(parameters):
    model = call("CIR_MODEL", call("CURVE_BUILD", TODAY, 0.03), *parameters)
    for name, *trade, kind in [
        ("SWAPTION_PRICE", "5Y", "10Y", "ATM", "type=receiver"),
        ("SWAPTION_PRICE", "1Y", "5Y", -0.02, "type=payer"),  # exercised even at a rate of zero
        ("CAP_PRICE", "10Y", 0.033, "type=cap"),
    ]:
        exact, pde, simulated, error = (
            call(name, model, *trade, f"{kind}; engine={engine}")
            for engine in ("exact", "pde", "montecarlo", "montecarlo; result=standard_error")
        )
        assert pde == pytest.approx(exact, abs=0.004)
        assert simulated == pytest.approx(exact, abs=4 * error + 1e-9)


@pytest.mark.parametrize("measure", ["rolling", "risk_neutral", "forward"])
@pytest.mark.parametrize(
    "model", [STANTON, REACHES_ZERO, STANTON.scaled(1.4, 2, 6)], ids=["plain", "zero", "bumped"]
)
def test_discounted_bonds_are_martingales(model, measure):
    times = np.array([0.0, 0.1, 1, 5, 10])
    draw = simulator(model, Request(times, 3, 512, 128, measure)).block
    for tenor in 0, 10:
        maturities = times[:, None] + tenor
        means = np.array(
            [
                (paths.deflators * paths.portfolios(maturities, np.ones_like(maturities))).mean(axis=1)
                for paths in map(draw, range(32))
            ]
        )
        errors = means.std(axis=0, ddof=1) / np.sqrt(32)
        assert errors.max() < 0.01
        assert np.all(np.abs(means.mean(axis=0) - 1) <= 4 * errors + 1e-12)


def test_simulated_short_rates_are_noncentral_chi_square():
    fading = np.exp(-0.17203 * 5)
    scale = 0.11425**2 * (1 - fading) / (4 * 0.17203)
    law = ncx2(4 * 0.29368 * 0.07935 / 0.11425**2, 0.05 * fading / scale, scale=scale)
    row = call("MODEL_PATHS", stantons(0.05), 5, None, "paths=32768")[1]
    assert row[1:] == pytest.approx([law.mean(), *law.ppf([0.05, 0.25, 0.5, 0.75, 0.95])], rel=0.01)


def test_a_high_rate_with_a_low_sigma_tends_to_hull_white():
    curve = call("CURVE_BUILD", TODAY, 0.03)
    cir, hull_white = (
        call("CIR_MODEL", curve, 0.08, "90%", 0.008 / 0.9**0.5, "90%"),
        call("HW_MODEL", curve, 0.08, 0.008),
    )
    for name, *rest in ("MBS_PRICE", "NYK 4 01Oct50"), ("SWAPTION_PRICE",):
        trade = () if rest else ("2Y", "8Y", "ATM", "exercise=bermudan")
        assert call(name, *rest, cir, *trade) == pytest.approx(
            call(name, *rest, hull_white, *trade), abs=0.03
        )


def test_the_probit_by_simulation_and_on_the_pde():
    arguments = "NYK 4 01Oct50", call("CIR_MODEL", call("CURVE_BUILD", TODAY, 0.03), 0.1, 0.03, 0.06)
    simulated, pde = (
        call("MBS_PRICE", *arguments, call("PROBIT_MODEL"), 30, options)
        for options in ("paths=16384", "engine=pde")
    )
    assert pde == pytest.approx(simulated, abs=0.03)


def test_bumped_volatility_keeps_the_curve_and_prices_on_the_pde():
    option = [swaption(STANTON.curve, 3.0, 5.0, None)]
    whole = option_premium(
        replace(STANTON, sigma=1.2 * STANTON.sigma).with_curve(STANTON.curve), option, Settings()
    )
    assert option_premium(STANTON.scaled(1.2, 0, 20), option, Settings()) == pytest.approx(whole, rel=1e-3)
    rolled = STANTON.scaled(1.2, 0.5, 3).rolled(Curve.flat(date(2026, 4, 1), 0.03))
    assert (list(rolled.breaks), list(rolled.scales), rolled.curve.date.year) == ([2], [1.2, 1], 2026)


def figure_4(short_rate, intensity, baseline=0.0):
    bond = call("MBS_BOND", 0.125, date(2055, 4, 1), "notice_months=0")
    borrowers = call(
        "STANTON_MODEL", intensity, None, None, f"cost=0.24; delivery=FALSE; baseline={baseline}"
    )
    return call("MBS_PRICE", bond, stantons(short_rate), borrowers, 0, "settlement_days=0")


def test_rodes_figure_4_prices_fall_as_the_intensity_rises():
    prices = np.array(
        [[figure_4(rate, each) for each in (0, 0.3, 1, 10)] for rate in (0.0, 0.02, 0.05, 0.12)]
    )
    assert np.all(np.diff(prices, axis=1) < 0)
    assert np.all(np.diff(prices[:, 0]) < 0)
    assert prices[0, -1] < prices[2, -1]  # the cost barrier makes the duration negative


def test_a_baseline_alone_is_a_constant_prepayment_at_par():
    terms, leaving = np.arange(1, 121), -np.expm1(-0.2 / 4)
    balances = (1 - 1.03125 ** (np.arange(121) - 120)) / (1 - 1.03125**-120) * (1 - leaving) ** np.arange(121)
    discounts = [PEER.discountBond(0, term * 365.25 / 4 / 365, 0.15) for term in terms]
    expected = 100 * (balances[:-1] * 1.03125 - balances[1:]) @ discounts
    assert figure_4(0.15, 0, baseline=0.2) == pytest.approx(expected, abs=0.03)  # for the calendar's odd days


def test_theorem_3_1_against_plain_explicit_differences():
    rates, step = np.linspace(0, 0.8, 401), 365.25 / 365 / 4 / 1000
    balances = (1 - 1.03125 ** (np.arange(121) - 120)) / (1 - 1.03125**-120)
    drift, spread = 0.29368 * 0.07935 - 0.17203 * rates, 0.11425**2 * rates / 0.002**2 / 2
    generator = np.diag(-2 * spread - rates) + np.diag((spread + drift / 0.004)[:-1], 1)
    generator += np.diag((spread - drift / 0.004)[1:], -1)
    generator[0, :2] = np.array([-1, 1]) * drift[0] / 0.002
    generator[-1, -2:] = np.array([-1, 1]) * drift[-1] / 0.002 - [0, rates[-1]]
    quarter = np.linalg.matrix_power(np.eye(401) + step * generator, 1000)
    asset = debt = np.zeros(401)
    for term in range(120, 0, -1):
        par, paid = balances[term], balances[term - 1] * 1.03125 - balances[term]
        leaving = -np.expm1(-(0.05 + 0.6 * (debt >= 1.24 * par)) / 4)
        asset = quarter @ (asset + leaving * (par - asset) + paid)
        debt = quarter @ (debt + leaving * (1.24 * par - debt) + paid)
    for node in 10, 40, 100:
        assert figure_4(rates[node], 0.6, 0.05) == pytest.approx(100 * asset[node], abs=0.1)


def test_a_fitted_model_reprices_a_negative_curve():
    curve = call("CURVE_BUILD", TODAY, -0.004)
    model, nobody = call("CIR_MODEL", curve, 0.1, 0.02, 0.05), call("STANTON_MODEL", 0)
    expected = call("MBS_PRICE", "NYK 1 01Oct50", call("HW_MODEL", curve, 0.1, 0.0), nobody)
    assert call("MBS_PRICE", "NYK 1 01Oct50", model, nobody) == pytest.approx(expected, abs=1e-8)
    assert dict(call("XLMBS_SHOW", model, "parameters"))["short_rate"] == 0


def test_a_stored_handle_still_opens():
    assert unpack(STORED).value.curve.discount(10.0) == pytest.approx(PEER.discountBond(0, 10, 0.05))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0.1, 0.03, 0.05), "plain model needs today's short rate"),
        ((0.1, 0.03, 0.05, -0.01), "fit CIR to a curve"),
        ((0, 0.03, 0.05, 0.01), "kappa must be above 0"),
        ((0.1, 0, 0.05, 0.01), "mean must be above 0"),
        ((0.1, 0.03, 5, 0.01), "sigma must be from"),
        ((0.1, 0.03, 0.05, 0.01, "risk_price=-0.2"), r"kappa \+ risk_price"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(XlmbsError, match=message):
        call("CIR_MODEL", TODAY, *arguments)


def test_the_pde_refuses_a_drift_that_it_cannot_follow():
    with pytest.raises(XlmbsError, match="more volatility beside so strong a drift"):
        call("MBS_PRICE", "NYK 4 01Oct50", call("CIR_MODEL", TODAY, 0.3, 0.05, 0.001, 0.01))
