from datetime import date

import numpy as np
import pytest
from pytest import approx

from tests.engines.simulation import plain_probit
from tests.tables import columns, figures, hull_white, records
from xlmbs import XlmbsError, call
from xlmbs.cells.bonds.bond_names import bond_from_name
from xlmbs.cells.handles import unpack
from xlmbs.core.memory import forget
from xlmbs.engines.asset_swap import AssetSwap
from xlmbs.engines.catalogue import simulator
from xlmbs.engines.paths import Request
from xlmbs.example_workbooks.market import illustrative
from xlmbs.prepayment.probit import ProbitModel
from xlmbs.products.schedule import resolve

TODAY = "settlement_days=0; price=dirty"
BOND = call("MBS_BOND", 0.04, "2055-04-01")
AT_PAR = call("PROBIT_MODEL", None, "delivery=FALSE")


@pytest.fixture(scope="module")
def six():
    curve = call(
        "CURVE_BUILD",
        "2025-04-07",
        illustrative("swaps"),
        call("CURVE_BUILD", "2025-04-07", illustrative("ois")),
    )
    return call("FHJM_CALIBRATE", curve, illustrative("swaptions"))


@pytest.mark.parametrize("number", range(3))
def test_the_reference_cases_within_three_combined_standard_errors(market, number):
    case = records(market("reference/probit.csv"))[number]
    model = hull_white(case["date"], case["rate"], case["kappa"], case["sigma"])
    pool = [[key, case[key]] for key in ("pool_factor", "average_prepayment", "age_terms")]
    bond = call("MBS_BOND", case["coupon"], case["maturity"], pool)
    probit = call("PROBIT_MODEL", "B", f"refi_spread={case['refi_spread']}; refi_cost=0.01; delivery=FALSE")
    price = call("MBS_PRICE", bond, model, probit, case["oas"], TODAY)
    error = figures(bond, price, model, "name, standard_error", probit, TODAY)["standard_error"]
    assert price == approx(float(case["dirty_price"]), abs=3 * np.hypot(error, float(case["standard_error"])))


def test_six_factors_against_the_plain_method(six):
    bond = call("MBS_BOND", 0.045, "2035-10-01", "pool_factor=0.7; age_terms=8; average_prepayment=0.03")
    values = plain_probit.path_values(
        unpack(six).value, resolve(unpack(bond).value, date(2025, 4, 7), 0), 0.003, 40_000
    )
    assert call("MBS_PRICE", bond, six, AT_PAR, 30, TODAY) == approx(
        values.mean(), abs=3 * values.std() / 200
    )


def test_without_volatility_the_plain_method_gives_the_same_digits():
    model = hull_white(rate=0.025, sigma=0)
    value = plain_probit.path_values(
        unpack(model).value, resolve(unpack(BOND).value, date(2025, 4, 7), 0), 0.0, 1
    )[0]
    assert call("MBS_PRICE", BOND, model, AT_PAR, 0, TODAY) == approx(value, abs=2e-4)


@pytest.mark.parametrize("name", ["NYK 4 01Apr55", "NYK 0.5 01Apr55 IO", "NYK 1 01Apr55 IO 30Y"])
def test_interpolated_asset_swap_rates_are_within_a_fifth_of_a_basis_point_for_ten_years(six, name):
    model, schedule = unpack(six).value, resolve(bond_from_name(name), date(2025, 4, 7))
    paths, swap = (
        simulator(model, Request(schedule.notice_times, 0, 64, 128)).block(0),
        AssetSwap.of(schedule),
    )
    term_bonds = paths.portfolios(schedule.times[:, None].copy(), np.ones((120, 1)))
    rates = swap.rates(swap.values(paths, swap.weights(model.curve)), term_bonds)
    for k in (0, 20, 30, 40, 60, 100, 118):
        bonds = model.bond_prices(
            schedule.notice_times[k], schedule.times[k:], paths.states[k].T, projection=True
        )
        later = schedule.amounts[k + 1 :]
        exact = plain_probit.asset_swap_rates(bonds[:, 1:] @ later / bonds[:, 0], later, np.zeros(64))
        assert rates[k] == approx(4 * np.expm1(exact), abs=2e-5 if k <= 40 else 2e-4)


def test_compiled_gains_are_the_plain_ones():
    refinancing, rates = ProbitModel().refinancing, np.random.default_rng(0).uniform(-0.04, 0.12, (40, 8))
    expected = [
        1 - 1.01 * plain_probit.first_year(row + 0.01, 40 - k) / plain_probit.first_year(0.04, 40 - k)
        for k, row in enumerate(rates)
    ]
    assert refinancing.along_paths(0.04, 40)(rates) == approx(np.array(expected), abs=1e-10)


def test_without_prepayment_it_is_the_discounted_cash_flows(six):
    flows = columns(call("MBS_CASHFLOWS", BOND, six, None, None, "speed=0"))
    factors = np.ravel(
        call(
            "CURVE_DF", call("CURVE_BUILD", "2025-04-07", illustrative("ois")), flows["payment_date"].tolist()
        )
    )
    assert call("MBS_PRICE", BOND, six, None, 0, f"{TODAY}; speed=0") == approx(
        flows["total"] @ factors, abs=1e-8
    )


def test_the_standard_error_is_small_and_honest_over_30_seeds(six):
    prices = [call("MBS_PRICE", BOND, six, None, 30, f"seed={seed}") for seed in range(30)]
    found = [
        figures(BOND, prices[seed], six, "standard_error, bpv", None, f"seed={seed}") for seed in range(5)
    ]
    error = np.mean([each["standard_error"] for each in found])
    assert np.std(prices, ddof=1) <= 0.02
    assert 0.6 * error < np.std(prices, ddof=1) < 1.6 * error
    assert np.ptp([each["bpv"] for each in found]) < 0.05


def test_the_delivery_option_stops_repayment_at_par_of_a_cheap_bond(six):
    cheap = call("MBS_BOND", 0.005, "2050-10-01")
    scheduled = call("MBS_PRICE", cheap, six, None, 400, "speed=0")
    assert call("MBS_PRICE", cheap, six, None, 400) == approx(scheduled, abs=0.02)
    assert call("MBS_PRICE", cheap, six, AT_PAR, 400) > scheduled + 0.2


def test_a_bonds_price_does_not_depend_on_its_neighbours(six):
    short = "RD 3 01Oct40"
    assert call("MBS_PRICE", [BOND, short, "NYK 1 01Oct59"], six)[1] == [call("MBS_PRICE", short, six)]


def test_blocks_that_are_not_kept_are_made_again_alike(six, monkeypatch):
    kept = call("MBS_PRICE", BOND, six, None, 0, "paths=1024")
    monkeypatch.setattr("xlmbs.engines.simulation.blocks.KEPT_BYTES", 0)
    forget()
    assert call("MBS_PRICE", BOND, six, None, 0, "paths=1024") == kept


def test_stanton_on_six_factors_is_refused_with_advice(six):
    with pytest.raises(XlmbsError, match="use the probit"):
        call("MBS_PRICE", BOND, six, call("STANTON_MODEL"))
