import numpy as np
import pytest
import QuantLib as ql
from pytest import approx
from scipy.integrate import quad
from scipy.optimize._numdiff import approx_derivative
from scipy.stats import norm

from tests import peers
from tests.tables import columns, hull_white, shown
from xlmbs import XlmbsError, call
from xlmbs.cells.handles import unpack
from xlmbs.engines.closed_forms.gaussian_options import BondOptions
from xlmbs.example_workbooks.market import illustrative
from xlmbs.fitting.rates import fhjm_fit
from xlmbs.functions.rate_models.calibration import CalibrationOptions
from xlmbs.functions.samples import CURVE_HISTORY
from xlmbs.rates.basis import PAPER_DECAYS, Basis

TODAY = "2025-04-07"
FLAT = call("CURVE_BUILD", TODAY, 0.03)
CURVE = call("CURVE_BUILD", TODAY, illustrative("swaps"))
VOLS = illustrative("swaptions")


@pytest.fixture(scope="module")
def six():
    return call("FHJM_CALIBRATE", CURVE, VOLS)


def test_one_factor_is_quantlibs_hull_white():
    twin = ql.HullWhite(peers.flat(TODAY, 0.03), 0.05, 0.008)
    model = call("FHJM_MODEL", FLAT, 0.004, 0.05, 2)
    assert call("HW_BOND_OPTION", model, 5, 12, 80) == approx(
        100 * twin.discountBondOption(ql.Option.Call, 0.8, 5, 12)
    )
    assert call("MBS_PRICE", "NYK 4 01Oct56", model) == approx(
        call("MBS_PRICE", "NYK 4 01Oct56", hull_white())
    )


@pytest.mark.parametrize("rho", [-0.9, 0.3])
def test_two_factors_are_quantlibs_g2(rho):
    curve, a, sigma, b, eta = peers.flat(TODAY, 0.03), 0.03, 0.009, 0.5, 0.012
    twin = ql.G2(curve, a, sigma, b, eta, rho)
    model = call("FHJM_MODEL", FLAT, [[sigma, None], [rho * eta, eta * (1 - rho**2) ** 0.5]], [[a, b]])
    assert call("HW_BOND_OPTION", model, 5, 12, 80) == approx(
        100 * twin.discountBondOption(ql.Option.Call, 0.8, 5, 12)
    )
    # QuantLib's formula has the swap start on the expiry and counts ACT/365 between payments.
    start = peers.day("2030-04-08")
    years = ql.Schedule([start + 365 * n for n in range(11)])
    index = ql.IborIndex(
        "IBOR",
        ql.Period("1Y"),
        0,
        ql.EURCurrency(),
        ql.NullCalendar(),
        ql.Unadjusted,
        False,
        peers.ACT_365,
        curve,
    )
    gaussian = unpack(model).value
    for strike in (0.005, 0.03, 0.06):
        swap = ql.VanillaSwap(
            ql.Swap.Payer, 1.0, years, strike, peers.ACT_365, years, index, 0.0, peers.ACT_365
        )
        option = ql.Swaption(swap, ql.EuropeanExercise(start))
        option.setPricingEngine(ql.G2SwaptionEngine(twin, 9.0, 400))
        expiry = (start - peers.day(TODAY)) / 365
        amounts = np.array([[1.0, *[-strike] * 9, -1 - strike]])
        tenors = np.arange(11.0)[None]
        ours = BondOptions(
            np.array([expiry]), tenors, amounts * np.exp(-0.03 * (expiry + tenors)), np.array([11])
        )
        assert ours.premiums(gaussian)[0] == approx(option.NPV(), abs=1e-8)


def test_the_exact_long_swaption_is_within_a_tenth_of_a_basis_point_of_simulation(six):
    trade, simulated = ["20Y", "30Y", "ATM"], "engine=montecarlo; paths=131072"
    exact, drawn = (
        call("SWAPTION_VOL", CURVE, *trade, call("SWAPTION_PRICE", six, *trade, o)) for o in (None, simulated)
    )
    assert drawn == approx(exact, abs=1e-5)
    assert drawn != exact


def test_the_papers_decays_follow_from_their_humps():
    assert np.ravel(call("FHJM_BASIS", [27.47, 9.81, 4.96, 1.02])) == approx(PAPER_DECAYS, rel=0.02)


def test_a_named_basis_refuses_other_slowest_decays():
    with pytest.raises(XlmbsError, match="leave out the option first"):
        call("FHJM_BASIS", "svensson", "first=0.001, 0.03")


def test_svensson_through_nearby_exponentials_prices_as_the_true_shapes():
    sigma = np.array([[60, 0, 0, 0], [-30, 50, 0, 0], [20, -25, 40, 0], [5, 5, -5, 8]]) * 1e-4

    def shapes(tenor):
        return np.array(
            [1, np.exp(-0.6 * tenor), tenor * np.exp(-0.6 * tenor), tenor * np.exp(-0.15 * tenor)]
        )

    def bond_vol(time):
        return [
            quad(lambda tenor, k=k: shapes(tenor) @ sigma[:, k], 5 - time, 15 - time)[0] for k in range(4)
        ]

    deviation = quad(lambda time: np.sum(np.square(bond_vol(time))), 0, 5)[0] ** 0.5
    at_the_money = 100 * np.exp(-0.45) * (2 * norm.cdf(deviation / 2) - 1)
    model = call("FHJM_MODEL", FLAT, sigma, "svensson")
    assert call("HW_BOND_OPTION", model, 5, 15, 100 * np.exp(-0.3)) == approx(at_the_money, rel=2e-5)
    tenors = np.linspace(0, 30, 61)
    assert Basis.svensson([0.6]).at(tenors) == approx(np.array([shapes(t)[:3] for t in tenors]), abs=2e-5)


@pytest.mark.parametrize(
    ("folder", "quotes", "held_out"), [("eur-2016-02-05", 154, 3), ("eur-2024-03-15", 280, 2)]
)
def test_real_matrices_are_fitted_within_two_and_a_half_basis_points(market, folder, quotes, held_out):
    curve = call("CURVE_BUILD", folder[4:], market(f"{folder}/ois.csv"), None, "currency=EUR")
    if "2016" in folder:
        curve = call("CURVE_BUILD", folder[4:], market(f"{folder}/swap.csv"), curve)
    matrix = market(f"{folder}/swaptions.csv")
    model = call("FHJM_CALIBRATE", curve, matrix)
    expiries, tenors = [row[:1] for row in matrix[1:]], [matrix[0][1:]]
    vols = call(
        "SWAPTION_VOL", curve, expiries, tenors, "ATM", call("SWAPTION_PRICE", model, expiries, tenors, "ATM")
    )
    errors = 1e4 * (np.array(vols) - np.array([row[1:] for row in matrix[1:]], dtype=float))
    assert errors.size == quotes and np.sqrt(np.mean(errors**2)) <= 2.5
    assert shown(model, "fit")["rms_error_bp"] == approx(np.sqrt(np.mean(errors**2)))
    exposures = np.exp(-np.outer(np.arange(0, 30, 0.25), PAPER_DECAYS)) @ call("XLMBS_SHOW", model, "sigma")
    forward_vols = np.linalg.norm(exposures, axis=1)
    peaks = np.minimum(np.maximum.accumulate(forward_vols), np.maximum.accumulate(forward_vols[::-1])[::-1])
    assert np.all(forward_vols > 0.9 * peaks)  # no tenor dips between its neighbours
    assert (
        shown(call("FHJM_CALIBRATE", curve, matrix, None, "holdout=0.2"), "fit")["held_out_rms_error_bp"]
        < held_out
    )


def test_calibration_is_deterministic_and_shows_what_rebuilds_it(six):
    assert call("FHJM_CALIBRATE", CURVE, VOLS) == six
    rebuilt = call(
        "FHJM_MODEL", CURVE, *(call("XLMBS_SHOW", six, part) for part in ("sigma", "decays", "scales"))
    )
    assert call("SWAPTION_PRICE", rebuilt, 7, 12, 0.03) == approx(call("SWAPTION_PRICE", six, 7, 12, 0.03))


def test_shifted_quotes_with_a_hole_fit_as_the_normal_ones_do(six):
    expiries, tenors, quoting = [row[:1] for row in VOLS[1:]], [VOLS[0][1:]], "vol_type=shifted; shift=2%"
    premiums = call(
        "SWAPTION_BACHELIER", CURVE, expiries, tenors, "ATM", np.array([row[1:] for row in VOLS[1:]]) / 1e4
    )
    shifted = call("SWAPTION_VOL", CURVE, expiries, tenors, "ATM", premiums, quoting)
    shifted[5][3] = "#N/A"
    matrix = [
        ["expiry", *tenors[0]],
        *([*expiry, *row] for expiry, row in zip(expiries, shifted, strict=True)),
    ]
    for options in (quoting, f"{quoting}; fit=premiums"):
        assert call(
            "SWAPTION_PRICE", call("FHJM_CALIBRATE", CURVE, matrix, None, options), "5Y", "10Y", "ATM"
        ) == approx(premiums[5][3], rel=0.01)


def test_the_analytic_jacobian_is_the_numerical_one():
    market = CalibrationOptions().market(unpack(CURVE).value, VOLS, "")
    problem = fhjm_fit._Problem(market, Basis.exponential(), fhjm_fit.Prior.smooth(), fhjm_fit.Method())
    at = problem.start() + np.random.default_rng(1).normal(size=problem.start().size)
    problem.freeze(BondOptions.of(problem.model(at), market.options))
    assert problem.jacobian(at) == approx(approx_derivative(problem.residuals, at), abs=1e-6)


def simulated_history(decays, sigma, tenors, days):
    """Euler steps of the whole forward curve in Musiela's form, which know nothing of the factors' states."""
    step, rng = 1 / 252, np.random.default_rng(3)
    grid = np.arange(round(tenors[-1] / step) + days + 1) * step
    vols = np.exp(-np.outer(grid, decays)) @ sigma
    drift = np.sum(vols * np.cumsum(vols, axis=0), axis=1) * step**2
    forwards, at, rows = (
        np.full(len(grid), 0.03),
        np.rint(np.array(tenors) / step).astype(int),
        {"forward": [], "zero": []},
    )
    for day in range(days):
        rows["forward"].append([day + 1, *forwards[at]])
        rows["zero"].append([day + 1, *(np.cumsum(forwards)[at - 1] / at)])
        forwards = (
            forwards[1:] + (drift + vols @ rng.normal(size=len(decays)) * step**0.5)[: len(forwards) - 1]
        )
    return {
        kind: [
            ["day", *(f"{tenor}Y (bp)" for tenor in tenors)],
            *([row[0], *1e4 * np.array(row[1:])] for row in each),
        ]
        for kind, each in rows.items()
    }


def key_vols_and_correlations(decays, sigma):
    exposures = np.exp(-np.outer([0.25, 2, 10, 20], decays)) @ sigma
    vols = np.linalg.norm(exposures, axis=1)
    return vols, exposures @ exposures.T / np.outer(vols, vols)


def test_estimation_recovers_key_vols_and_correlations():
    decays, sigma = [0.01, 0.25, 1.5], np.array([[70, 0, 0], [-10, 80, 0], [-30, -60, 45]]) * 1e-4
    vols, correlations = key_vols_and_correlations(decays, sigma)
    for kind, history in simulated_history(decays, sigma, [0.25, 1, 2, 5, 10, 20], 2500).items():
        found = key_vols_and_correlations(
            decays, np.array(call("FHJM_ESTIMATE", history, decays, f"rates={kind}"))
        )
        assert found[0] == approx(vols, rel=0.045)  # three standard errors of 2,500 days
        assert found[1] == approx(correlations, abs=0.06)


def test_estimation_on_sterling_forwards_gives_their_observed_volatility(market):
    history = market("history/gbp-forward-daily.csv")
    sigma = np.array(call("FHJM_ESTIMATE", history, None, "rates=forward"))
    observed = [
        np.diff(columns(history)[tenor].astype(float)).std() * 252**0.5 / 100 for tenor in ("2", "10", "20")
    ]
    assert key_vols_and_correlations(PAPER_DECAYS, sigma)[0][1:] == approx(observed, rel=0.1)


def test_a_history_draws_the_correlations_toward_its_own():
    decays, tenors, ends = [0.01, 0.3], [0.25, 1, 2, 5, 10, 20], []
    for short in (0.001, 0.015):
        history = simulated_history(decays, np.array([[0.007, 0], [0, short]]), tenors, 200)["zero"]
        model = call("FHJM_CALIBRATE", CURVE, VOLS, history, "decays=0.01, 0.3; shrinkage=20")
        ends.append(columns(call("XLMBS_SHOW", model, "correlations"))["20Y"][0])
    assert ends[0] > ends[1] + 0.2
    assert shown(model, "history")["rows"] == 200


@pytest.mark.parametrize(
    ("decays", "message"), [(None, "too few tenors: the history has 3"), ([0.01, 0.2, 1], "too few dates")]
)
def test_too_little_history_is_named(decays, message):
    with pytest.raises(XlmbsError, match=message):
        call("FHJM_ESTIMATE", CURVE_HISTORY, decays)


def test_discounted_bonds_are_martingales_in_steps_of_any_length(six):
    years = [0.1, 7, 30]
    for measure in ("risk_neutral", "forward"):
        found = columns(
            call("MODEL_PATHS", six, years, None, f"rate=discount; paths=32768; measure={measure}")
        )
        assert found["mean"] == approx(np.ravel(call("CURVE_DF", CURVE, years)), rel=2e-3)


def test_the_short_rate_has_hull_whites_mean_and_spread_under_each_measure():
    loading, deviation = (1 - np.exp(-0.5)) / 0.05, 0.008 * ((1 - np.exp(-1)) / 0.1) ** 0.5
    for measure, mean in [("risk_neutral", 0.03 + (0.008 * loading) ** 2 / 2), ("forward", 0.03)]:
        found = columns(call("MODEL_PATHS", hull_white(), [3, 10], None, f"measure={measure}; paths=16384"))
        assert found["mean"][1] == approx(mean, abs=2e-5)
        assert found["95%"][1] == approx(mean + norm.ppf(0.95) * deviation, abs=3e-4)
