"""Callable bonds on the tree and the PDE, and the probit on every lattice."""

import csv
from datetime import date

import numpy as np
import pytest

from xlmbs import XlmbsError, call
from xlmbs.analytics.bonds.valuation import Valuer
from xlmbs.cells.handles import unpack
from xlmbs.engines.pricer import Settings

TODAY, BOND = "2025-04-07", "NYK 4 01Oct56"
AS_REFERENCE = "settlement_days=0; price=dirty"


def hull_white(kappa=0.05, sigma=0.008, rate=0.035, today=TODAY):
    return call("HW_MODEL", call("CURVE_BUILD", today, rate), kappa, sigma)


def cases(path):
    with path.open() as file:
        for row in csv.DictReader(file):
            yield row, hull_white(row["kappa"], row["sigma"], float(row["rate"]), row["date"])


def bond_of(row, *keys):
    return call("MBS_BOND", row["coupon"], row["maturity"], [[key, row[key]] for key in keys if row[key]])


@pytest.mark.parametrize("engine", ["tree", "pde"])
def test_stanton_reference_cases(data, engine):
    for row, model in cases(data / "reference" / "stanton.csv"):
        bond = bond_of(row, "io_until", "notice_months")
        stanton = call("STANTON_MODEL", row["intensity"], row["alpha"], row["beta"])
        options = f"{AS_REFERENCE}; engine={engine}"
        price = call("MBS_PRICE", bond, model, stanton, row["oas"], options)
        bpv, convexity = call("MBS_FIGURES", bond, price, model, stanton, "bpv, convexity", options)[1]
        assert price == pytest.approx(float(row["dirty_price"]), abs=0.003)
        assert price == pytest.approx(
            call("MBS_PRICE", bond, model, stanton, row["oas"], AS_REFERENCE), abs=0.005
        )
        assert bpv == pytest.approx(float(row["bpv"]), abs=0.01)
        assert convexity == pytest.approx(float(row["convexity"]), abs=0.05)


@pytest.mark.parametrize("engine", ["tree", "pde"])
@pytest.mark.parametrize(
    ("kappa", "sigma", "today"),
    [
        (0.05, 0.0, TODAY),
        (-0.03, 0.008, "2025-04-29"),  # the day before a notice date
        (5.0, 0.02, TODAY),
        (0.0, 0.012, "2025-05-07"),  # the first decision is today's
        (0.03, [["1Y", 0.01], ["3Y", 0.0], ["9Y", 0.012]], TODAY),
    ],
)
def test_stanton_agrees_with_the_exact_grid_at_the_edges(engine, kappa, sigma, today):
    model = hull_white(kappa, sigma, today=today)
    price = call("MBS_PRICE", BOND, model, None, 40, f"engine={engine}")
    assert price == pytest.approx(call("MBS_PRICE", BOND, model, None, 40, "grid=2"), abs=0.01)


@pytest.mark.parametrize("engine", ["grid", "tree", "pde"])
def test_probit_reference_cases(data, engine):
    for row, model in cases(data / "reference" / "probit.csv"):
        bond = bond_of(row, "pool_factor", "average_prepayment", "age_terms")
        probit = call("PROBIT_MODEL", None, f"refi_spread={row['refi_spread']}; delivery=FALSE")
        price = call("MBS_PRICE", bond, model, probit, row["oas"], f"{AS_REFERENCE}; engine={engine}")
        assert price == pytest.approx(float(row["dirty_price"]), abs=3 * float(row["standard_error"]))


@pytest.mark.parametrize(
    ("variant", "bond", "options"),
    [
        ("B", BOND, ""),
        ("D", "RD 5 01Oct53 IO", ""),
        ("B", "NYK 6 01Oct45", "speed=3"),
        ("A", "NYK 5 01Oct45", "prepayments=0.3, 0.5"),
        ("B", "NYK 5 01Oct45", "prepayments=1"),
        ("B", "NYK 5 01Jul25", ""),
    ],
)
def test_the_probit_with_delivery_agrees_with_monte_carlo(variant, bond, options):
    arguments = bond, hull_white(), call("PROBIT_MODEL", variant), 50
    simulated = call("MBS_PRICE", *arguments, f"paths=16384; {options}")
    assert call("MBS_PRICE", *arguments, f"engine=grid; {options}") == pytest.approx(simulated, abs=0.03)


def test_the_probit_without_volatility_follows_the_one_path():
    arguments = "NYK 5 01Oct56", hull_white(sigma=0.0), call("PROBIT_MODEL"), 20
    assert call("MBS_PRICE", *arguments, "engine=tree") == pytest.approx(
        call("MBS_PRICE", *arguments), abs=1e-3
    )


@pytest.mark.parametrize(
    ("prepayment", "engine", "peer"),
    [
        ("PROBIT_MODEL", "grid", "montecarlo"),
        ("STANTON_MODEL", "tree", "grid"),
        ("STANTON_MODEL", "pde", "grid"),
    ],
)
def test_expected_prepayments_and_risk_agree(prepayment, engine, peer):
    handles = call("MBS_BOND", 0.045, date(2050, 10, 1)), hull_white(), call(prepayment)
    bond, model, borrowers = (unpack(handle).value for handle in handles)
    ours, theirs = (Valuer(model, borrowers, Settings(name)).value(bond).pricer for name in (engine, peer))
    assert ours.prepayments(0.003).max() > 0.01
    assert ours.prepayments(0.003) == pytest.approx(theirs.prepayments(0.003), abs=0.002)
    risks = [
        call("MBS_FIGURES", handles[0], 101, *handles[1:], "bpv, convexity", f"engine={name}")[1]
        for name in (engine, peer)
    ]
    assert np.all(np.abs(np.subtract(*risks)) < [0.03, 0.15])


def test_monte_carlo_stays_the_default_for_the_probit():
    arguments = "NYK 4 01Oct35", hull_white(), call("PROBIT_MODEL"), 0
    assert call("MBS_PRICE", *arguments) == call("MBS_PRICE", *arguments, "engine=montecarlo")


def test_an_engine_that_cannot_work_names_those_that_can():
    curve = call("CURVE_BUILD", TODAY, 0.03)
    with pytest.raises(XlmbsError, match=r"engine tree cannot price CIR .* use pde"):
        call("MBS_PRICE", BOND, call("CIR_MODEL", curve, 0.1, 0.03, 0.05), None, 0, "engine=tree")
    two_factors = call("FHJM_MODEL", curve, [[0.006, 0], [0.002, 0.004]], [[0.01], [0.3]])
    with pytest.raises(XlmbsError, match="use montecarlo"):
        call("MBS_PRICE", BOND, two_factors, None, 0, "engine=pde")
