from datetime import date

import numpy as np
import numpy_financial as npf
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from tests.tables import columns, hull_white
from xlmbs import CellError, XlmbsError, call
from xlmbs.products.bond import Bond
from xlmbs.products.schedule import resolve

MODEL = hull_white()


def flows(coupon, maturity, options=None):
    return columns(
        call("MBS_CASHFLOWS", call("MBS_BOND", coupon, maturity, options), MODEL, None, None, "speed=0")
    )


def test_nordeas_accrued_interest(market):
    days, accrued = zip(*market("dkk-2021-07-06/accrued-1pct-bond.csv")[1:], strict=True)
    assert len(days) == 125
    assert np.ravel(call("MBS_ACCRUED", "NDA 1 01Oct50", days)) == approx(list(map(float, accrued)), abs=1e-6)


@pytest.mark.parametrize(
    ("trade", "share"),
    [("2025-06-26", 90 / 91), ("2025-06-27", 0), ("2025-06-30", 1 / 92), ("2025-12-29", 1 / 90)],
)
def test_a_buyer_who_settles_on_or_after_a_term_does_not_get_it(trade, share):
    assert call("MBS_ACCRUED", "NYK 4 01Oct56", trade) == approx(share)


def test_notice_and_payment_dates():
    schedule = resolve(Bond.of(0.04, date(2056, 10, 1)), date(2028, 1, 10))
    notices, payments = (
        [str(date.fromordinal(day)) for day in days[:4]] for days in (schedule.notices, schedule.payments)
    )
    assert notices == ["2028-01-31", "2028-04-30", "2028-07-31", "2028-10-31"]
    assert payments == ["2028-04-03", "2028-07-03", "2028-10-02", "2029-01-02"]


@pytest.mark.parametrize("coupon", [0.04, -0.005])
def test_an_annuity_is_numpy_financials(coupon):
    table, terms = flows(coupon, "2055-04-01"), np.arange(1, 121)
    assert table["interest"] == approx(-npf.ipmt(coupon / 4, terms, 120, 100))
    assert table["repayment"] == approx(-npf.ppmt(coupon / 4, terms, 120, 100))


@pytest.mark.parametrize(("coupon", "options"), [(0, None), (0.04, "amortisation=serial")])
def test_serial_loans_and_annuities_at_zero_interest_repay_evenly(coupon, options):
    assert flows(coupon, "2035-04-01", options)["repayment"] == approx([2.5] * 40)


def test_a_yearly_bullet():
    assert flows(0.04, "2028-04-01", "amortisation=bullet; frequency=1")["total"] == approx([4, 4, 104])


def test_interest_only_then_an_annuity():
    assert flows(0.04, "2055-04-01", "io_until=2035-04-01")["total"] == approx(
        [1] * 40 + [-npf.pmt(0.01, 80, 100)] * 80
    )


def test_an_opening_period_is_equal_loans_that_end_one_term_apart():
    payments = np.array([sum(term < 120 - earlier for earlier in range(13)) for term in range(120)])
    assert flows(0.04, "2055-04-01", "opening_years=3")["total"] == approx(
        100 * payments / npf.npv(0.01, [0, *payments])
    )


def test_published_cash_flows_come_before_the_opening_period():
    published = call(
        "MBS_SCHEDULE", [["date", "repayment"], ["2025-04-01", 9e6], ["2025-07-01", 3e6], ["2026-01-02", 1e6]]
    )
    table = flows(0.04, "2026-04-01", [["cashflows", published], ["opening_years", 3]])
    assert table["repayment"] == approx([75, 0, 25])
    assert table["interest"] == approx([1, 0.25, 0.25])


@given(
    st.floats(-0.01, 0.12), st.integers(2026, 2065), st.sampled_from(["annuity", "bullet", "serial"]),
    st.integers(0, 4), st.sampled_from([1, 2, 4, 12]),
)  # fmt: skip
def test_every_schedule_is_worth_par_at_its_coupon(coupon, year, amortisation, opening_years, frequency):
    bond = Bond.of(
        coupon, date(year, 10, 1), amortisation=amortisation, opening_years=opening_years, frequency=frequency
    )
    assert npf.npv(coupon / frequency, [0, *resolve(bond, date(2025, 4, 7)).amounts]) == approx(1)


def test_a_name_a_handle_and_a_table_row_are_the_same_bond():
    terms = call("MBS_BOND", 1, "2050-10-01", "io_until=2030-10-01; opening_years=3")
    table = [["coupon", "maturity", "io_until", "opening_years"], [0.01, date(2050, 10, 1), 47757, 3]]
    assert len({call("MBS_PRICE", bond, MODEL) for bond in (terms, table, "NYK 1 01Oct50 IO (E)")}) == 1


def test_a_matured_bond_is_named_and_spoils_its_own_row_alone():
    with pytest.raises(XlmbsError, match="the bond has matured: its last term 2025-04-01"):
        call("MBS_PRICE", "NYK 4 01Apr25", MODEL)
    good, bad = call("MBS_PRICE", ["NYK 4 01Oct56", "NYK 4 01Apr25"], MODEL)
    assert good == [call("MBS_PRICE", "NYK 4 01Oct56", MODEL)]
    assert isinstance(bad[0], CellError) and "row 2, NYK 4 01Apr25" in bad[0].message
