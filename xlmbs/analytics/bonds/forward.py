"""The price for a later settlement at which buying today on repo breaks even."""

from dataclasses import dataclass
from datetime import date

from xlmbs.analytics.bonds.analysis import Analysis
from xlmbs.core.errors import require


@dataclass(frozen=True)
class Forward:
    """The first three are per 100 outstanding on the later date, and the others per 100 bought today."""

    forward_price: float
    forward_dirty_price: float
    forward_accrued: float
    carry: float  # `interest` less `funding`
    interest: float  # paid on the way, and the change in what has accrued
    funding: float
    drawings: float  # repaid at par on the way, as scheduled or prepaid


def forward(analysis: Analysis, day: date, repo_rate: float) -> Forward:
    """Repo is simple, ACT/360. What each payment on the way repays is borrowed until then, and the rest until `day`."""
    schedule = analysis.schedule
    require(day >= schedule.settlement, f"the date {day} is before settlement on {schedule.settlement}")
    paid = schedule.paid_by(day)
    flows = schedule.paid_until(day, analysis.prepayments.tolist() if paid else [])
    require(flows.left > 0, f"the bond is repaid by {day}")
    start = schedule.settlement.toordinal()
    income = 100 * float((flows.total / (1 + repo_rate * (schedule.payments[:paid] - start) / 360)).sum())
    owed = (analysis.dirty - income) * (1 + repo_rate * (day.toordinal() - start) / 360)
    accrued = 100 * schedule.carried(schedule.today, day, []).accrued
    interest = 100 * float(flows.interest.sum()) + flows.left * accrued - analysis.valuation.accrued
    funding = owed + 100 * float(flows.total.sum()) - analysis.dirty
    dirty = owed / flows.left
    return Forward(
        dirty - accrued, dirty, accrued, interest - funding, interest, funding, 100 * (1 - flows.left)
    )
