"""What is remembered between calls changes no digit, and a tick pays for its own row alone."""

import random
from unittest import mock

import pytest

from tests.tables import hull_white
from xlmbs import XlmbsError, call
from xlmbs.analytics.bonds.valuation import Valuation, Valuer
from xlmbs.core.memory import forget
from xlmbs.engines.catalogue import ENGINES

CURVE, OTHER_CURVE = (call("CURVE_BUILD", "2025-04-07", rate) for rate in (0.03, 0.025))
MODEL = call("HW_MODEL", CURVE, 0.05, 0.008)
TWO_FACTORS = call("FHJM_MODEL", CURVE, [[0.006, 0], [-0.002, 0.005]], [[0.01, 0.4]])
STANTON, GAIN, PROBIT = (call(f"{name}_MODEL") for name in ("STANTON", "GAIN", "PROBIT"))
BONDS, PRICES = ["NYK 4 01Oct28", "RD 3 01Oct29", "NYK 3 01Oct28"], [100.5, 99.0, 99.4]
CASES = {
    "groups": (MODEL, call("DEBTOR_MODEL", [["share", "prepayment"], [0.4, STANTON], [0.6, GAIN]]), ""),
    "fixed": (MODEL, call("SPEED_MODEL", "6% CPR"), ""),
    "grid, Stanton": (MODEL, STANTON, ""),
    "grid, gain": (MODEL, GAIN, ""),
    "grid, probit": (MODEL, PROBIT, "engine=grid"),
    "tree": (MODEL, GAIN, "engine=tree"),
    "pde": (call("CIR_MODEL", CURVE, 0.1, 0.03, 0.05), STANTON, ""),
    "montecarlo, gain": (TWO_FACTORS, GAIN, "paths=512"),
    "montecarlo, probit": (TWO_FACTORS, PROBIT, "paths=512"),
}


def sheet(model, prepayment, options):
    """Formulas that share bonds, prices or models in part."""
    moved = call("MODEL_WITH_CURVE", model, OTHER_CURVE)
    return [
        ("MBS_FIGURES", BONDS, PRICES, model, prepayment, "oas, bpv, convexity, prepayment_1", options),
        ("MBS_FIGURES", BONDS[::-1], PRICES, model, prepayment, "oas, bpv, convexity, prepayment_1", options),
        ("MBS_FIGURES", BONDS[0], PRICES[0], model, prepayment, "bpv, vega", f"{options}; bump=50"),
        ("MBS_OAS", BONDS, PRICES, moved, prepayment, options),
        ("MBS_OAS", BONDS[0], PRICES[0], model, prepayment, options),
        ("MBS_OAS", BONDS[0], PRICES[0], model, prepayment, f"{options}; speed=2"),
        ("MBS_OAS", BONDS[0], PRICES[0], model, prepayment, f"{options}; price=dirty"),
        ("MBS_PRICE", BONDS, model, prepayment, 40, options),
        ("MBS_DELTA", BONDS, PRICES, model, prepayment, "1Y, 3Y", options),
        ("MBS_DELTA", BONDS[0], PRICES[0], model, prepayment, "2Y, 3Y", options),
        ("MBS_VEGA", BONDS[:2], PRICES[:2], model, prepayment, "1Y, 2Y", options),
        ("MBS_SCENARIOS", BONDS[0], PRICES[0], model, prepayment, [["1Y", "3Y"], [0, 20]], options),
        ("MBS_SCENARIOS", BONDS[0], PRICES[0], model, prepayment, [["1Y", "3Y"], [0, 30]], options),
    ]


def test_every_engine_has_a_case():
    assert {case.partition(",")[0] for case in CASES} == {engine.name for engine in ENGINES}


@pytest.mark.parametrize("case", CASES)
def test_no_digit_depends_on_the_order_of_calls_the_threads_or_what_is_remembered(case, monkeypatch):
    formulas = sheet(*CASES[case])
    monkeypatch.setenv("XLMBS_THREADS", "1")
    alone = [forget() or call(*formula) for formula in formulas]
    assert "#" not in str(alone)
    for seed, threads in enumerate("13"):
        monkeypatch.setenv("XLMBS_THREADS", threads)
        forget()
        for at in random.Random(seed).sample(2 * list(range(len(formulas))), 2 * len(formulas)):
            assert call(*formulas[at]) == alone[at]


def counted(owner, name):
    return mock.patch.object(owner, name, autospec=True, side_effect=getattr(owner, name))


@pytest.mark.parametrize(
    "function",
    ["MBS_OAS", "MBS_FIGURES", "MBS_DELTA", "MBS_VEGA", "MBS_SCENARIOS", "MBS_HORIZON", "MBS_PORTFOLIO"],
)
def test_a_tick_values_one_bond(function):
    def table(prices):
        holdings = [
            ["name", "nominal", "price"],
            *([bond, 1e6, price] for bond, price in zip(BONDS, prices, strict=True)),
        ]
        return call(function, holdings, *[prices] * (function != "MBS_PORTFOLIO"), MODEL, GAIN)

    forget()
    before = table(PRICES)
    with counted(Valuer, "value") as valued:
        assert table([100.5, 99.1, 99.4]) != before
    assert [str(each.args[1]) for each in valued.mock_calls] == [BONDS[1]]


def test_formulas_on_one_bond_share_the_search_for_its_oas_and_its_slopes():
    forget()
    with counted(Valuation, "oas") as searched, counted(Valuation, "slopes") as swept:
        for function in ("MBS_OAS", "MBS_FIGURES", "MBS_DELTA", "MBS_VEGA"):
            call(function, BONDS[0], PRICES[0], MODEL, GAIN)
    assert searched.call_count == swept.call_count == 1


def test_an_error_reads_the_same_each_time_and_names_its_own_row():
    def errors(bonds, prices):
        return call("MBS_FIGURES", bonds, prices, hull_white(), None, "oas, accrued")[1:]

    assert errors(BONDS, [100.5, 5, -1]) == errors(BONDS, [100.5, 5, -1])
    assert "price 1 of 3" in errors(BONDS[::-1], [-1, 5, 100.5])[0][0].message


def test_true_is_not_taken_for_a_remembered_1():
    def accrued(coupon):
        return call("MBS_ACCRUED", [["coupon", "maturity"], [coupon, "2030-10-01"]], "2025-04-07")

    assert accrued(1) > 0
    with pytest.raises(XlmbsError, match="TRUE"):
        accrued(True)
