"""Bonds with the same payments share work, and no bond's figures depend on the others in the call."""

import random
import threading
from unittest import mock

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.functions.test_live_sheet import CASES, GAIN, PROBIT, counted
from xlmbs import call
from xlmbs.analytics.bonds.valuation import Valuer
from xlmbs.cells.handles import unpack
from xlmbs.core.memory import forget, remembered
from xlmbs.core.threads import in_runs, parallel_map
from xlmbs.engines.induction import gain_lattice
from xlmbs.engines.simulation.simulators.gaussian_shortcuts import GaussianShortcuts
from xlmbs.prepayment.gain import Borrowers, GainModel

CURVE = call("CURVE_BUILD", "2025-05-07", 0.03)  # The deadline for July's term has passed.
MODEL = call("HW_MODEL", CURVE, 0.05, 0.008)
TWO_FACTORS = call("FHJM_MODEL", CURVE, [[0.006, 0], [-0.002, 0.005]], [[0.01, 0.4]])
FLOWS = "cashflows=" + ", ".join(["10"] * 4 + ["6"] * 10)
# The first eight have the same payments and differ in their pools. The rest differ in their payments.
OPTIONS = [
    "issuer=NYK",
    "issuer=RD",
    "issuer=NYK; pool_factor=0.5",
    "issuer=NYK; next_prepayment=0.2",
    "issuer=NYK; next_prepayment=0.2; under_notice=0.3; notices_term=2025-10-01",
    "issuer=NYK; loan_sizes=1, 1, 1, 1, 20",
    "issuer=NYK; surprise=2",
    "issuer=NYK; average_prepayment=0.05; age_terms=8",
    f"issuer=NYK; {FLOWS}",
    f"issuer=NYK; {FLOWS}; pool_factor=0.5",
    "issuer=NYK; io_until=2027-10-01",
    "issuer=NYK; notice_months=1",
    "issuer=NYK; bank_days=FALSE",
]
BONDS = [call("MBS_BOND", 0.06, "2028-10-01", each) for each in OPTIONS]
BY_ISSUER = call("PROBIT_MODEL", "D")
MODELS = {
    "grid": (MODEL, GAIN, ""),
    "groups": (MODEL, CASES["groups"][1], ""),
    "simulated gain": (TWO_FACTORS, GAIN, "paths=512"),
    "simulated probit": (TWO_FACTORS, BY_ISSUER, "paths=512"),
    "simulated CIR": (call("CIR_MODEL", CURVE, 0.1, 0.03, 0.05), BY_ISSUER, "paths=256"),
}


def figures(bonds, model, prepayment, options):
    """Returns a row for each bond: its key figures, its buckets, and its price after a large move."""
    tables = [
        call("MBS_FIGURES", bonds, 102, model, prepayment, "oas, bpv, convexity, prepayment_2", options),
        call("MBS_DELTA", bonds, 102, model, prepayment, "1Y, 3Y", options),
        call("MBS_SCENARIOS", bonds, 102, model, prepayment, [-50, 5], options),
    ]
    assert "#" not in str(tables)
    return list(zip(*(table[1:] for table in tables), strict=True))


@pytest.mark.parametrize("case", MODELS)
def test_a_bond_has_the_same_digits_alone_and_among_its_twins(case, monkeypatch):
    bonds = BONDS[:4] if "CIR" in case else BONDS  # CIR is simulated anew on every curve, which is slow.
    alone = [forget() or figures([bond], *MODELS[case])[0] for bond in bonds]
    for seed, threads in enumerate("13"):
        monkeypatch.setenv("XLMBS_THREADS", threads)
        order = random.Random(seed).sample(range(len(bonds)), len(bonds))
        forget()
        for some in (order[::3], order):  # The second call finds some of its work remembered.
            assert figures([bonds[at] for at in some], *MODELS[case]) == [alone[at] for at in some]


@pytest.mark.parametrize(
    ("case", "ignored"), [("grid", {1, 7}), ("simulated gain", {1, 7}), ("simulated probit", {5, 6})]
)
def test_each_twin_keeps_what_its_model_reads_of_its_own_pool(case, ignored):
    model, prepayment, options = MODELS[case]
    prices = [price for (price,) in call("MBS_PRICE", BONDS, model, prepayment, 0, options)]
    assert {at for at, price in enumerate(prices) if prices.count(price) > 1} == {0} | ignored


@pytest.mark.parametrize("threads", "12")
@pytest.mark.parametrize(
    ("model", "prepayment", "owner", "work"),
    [
        (MODEL, GAIN, gain_lattice._Loan, "willing"),
        (TWO_FACTORS, GAIN, GaussianShortcuts, "deflated"),
        (TWO_FACTORS, PROBIT, GaussianShortcuts, "deflated"),
    ],
    ids=["grid", "simulated gain", "simulated probit"],
)
def test_twins_far_apart_in_a_list_do_their_common_work_once(model, prepayment, owner, work, threads):
    def times_done(pools):
        rows = [[0.04 + n / 400, "2027-10-01", factor] for factor in pools for n in range(8)]
        forget()
        with counted(owner, work) as done, mock.patch.dict("os.environ", XLMBS_THREADS=threads):
            table = [["coupon", "maturity", "pool_factor"], *rows]
            call("MBS_FIGURES", table, 101, model, prepayment, "oas, bpv", "paths=256" * (model != MODEL))
        return done.call_count

    assert 0 < times_done([0.9]) == times_done([0.9, 0.7, 0.5])


@given(st.lists(st.integers(0, 50)))
def test_runs_hold_every_item_once_and_one_kind_each(items):
    runs = in_runs(items, lambda item: item % 3)
    assert sorted(item for run in runs for item in run) == sorted(items)
    assert all(len({item % 3 for item in run}) == 1 for run in runs)


def test_many_prices_of_one_bond_still_keep_every_thread_busy(monkeypatch):
    monkeypatch.setenv("XLMBS_THREADS", "3")
    assert len(in_runs(range(100), lambda _: "one bond")) >= 3


def test_a_thread_keeps_its_own_result_whatever_the_others_remember(monkeypatch):
    monkeypatch.setenv("XLMBS_THREADS", "2")
    latest, both = remembered(1, by_thread=True)(lambda number: [number]), threading.Barrier(2)

    def is_kept(number):
        first = latest(number)
        both.wait(30)
        return latest(number) is first

    assert parallel_map(is_kept, [1, 2]) == [True, True]


def test_a_remembered_table_does_not_gather_messages():
    table = [["coupon", "maturity"], [0.04, "2027-10-01"], [0.04, "soon"]]
    first, second = (call("MBS_PRICE", table, MODEL, GAIN) for _ in range(2))
    assert first == second and "soon" in first[-1][0].message


@pytest.mark.parametrize("count", range(2, 9))
def test_a_group_split_into_equal_parts_is_priced_as_it_was_whole(count):
    """The sweep takes groups three at a time, and those left over one by one."""

    def price(parts):
        groups = tuple(Borrowers(1 / parts, 0.4, 0.05, 0.04) for _ in range(parts))
        return Valuer(unpack(MODEL).value, GainModel(groups)).value(unpack(BONDS[3]).value).dirty(0.002)

    assert price(count) == pytest.approx(price(1), abs=1e-10)
