"""What an issuer's cash flows tell of a bond: its frequency, its coupon and its last term."""

from collections.abc import Sequence
from datetime import date
from itertools import accumulate, pairwise
from statistics import median_low

from xlmbs.cells.bonds.bond_kinds import RowDescription, has_coupon, with_kind
from xlmbs.cells.bonds.bond_words import Description
from xlmbs.core.errors import InvalidInput, require
from xlmbs.market.tenor import years_between
from xlmbs.products.bond import Bond
from xlmbs.products.dated_facts import PublishedRepayments

Flow = tuple[date, float, float | None]  # a term, its repayment, and its interest if the source has it

_COUPONS_A_UNIT = 800  # Fixed coupons are whole eighths of a percent.
_TOLERANCE = 3e-5  # This allows for amounts in whole kroner.


def published_repayments(flows: Sequence[Flow]) -> PublishedRepayments:
    """Returns the repayments in order, with the frequency and coupon if the dates and the interest show them.

    Without interest a table may leave out the terms that repay nothing, so its dates alone show nothing.
    """
    require(flows, "it lists no repayments")
    days, amounts, interest = zip(*sorted(flows, key=lambda flow: flow[0]), strict=True)
    gaps = {round(12 * years_between(*pair)) for pair in pairwise(days)}
    if None in interest or not sum(amounts) or len(gaps) != 1 or not gaps <= {1, 2, 3, 4, 6, 12}:
        return PublishedRepayments(amounts, days)
    frequency = 12 // gaps.pop()
    balances = reversed([*accumulate(reversed(amounts))])
    rates = [frequency * paid / owed for paid, owed in zip(interest, balances, strict=True) if owed]
    coupon = round(median_low(rates) * _COUPONS_A_UNIT) / _COUPONS_A_UNIT
    # Not all terms agree, since the first one's interest also covers loans that are repaid early.
    is_fixed = 2 * sum(abs(rate - coupon) < _TOLERANCE for rate in rates) > len(rates)
    if not is_fixed or (not coupon and frequency == 4):  # The latter tells nothing new.
        return PublishedRepayments(amounts, days)
    # Some issuers leave the interest empty.
    return PublishedRepayments(amounts, days, frequency, coupon or None)


def description_of_flows(published: PublishedRepayments | None) -> RowDescription:
    if not (published and published.frequency):
        return RowDescription(shows_repayments=bool(published))
    repaying = [day for day, amount in zip(published.dates, published.amounts, strict=True) if amount]
    return RowDescription(
        coupons=(published.coupon,) if published.coupon else (),
        maturity=repaying[-1].replace(day=1)
        if repaying[-1].day <= 7
        else repaying[-1],  # It may be a bank day.
        amortisation="bullet" if len(repaying) == published.frequency == 1 else None,
        frequency=published.frequency,
        shows_repayments=True,
    )


def bond_of_flows(published: PublishedRepayments, isin: str) -> Bond:
    """Returns the bond of which nothing but its cash flows is known."""
    flows = description_of_flows(published)
    if not (flows.coupons and flows.maturity):
        raise InvalidInput("they show no fixed coupon")
    require(flows.frequency != 1 or flows.amortisation, "a bond that repays once a year may not be callable")
    bond = with_kind(
        Bond.of(flows.coupons[0], flows.maturity, name=isin), "issuer", Description(isin=isin), flows
    )
    return with_flows(bond, published)


def with_flows(bond: Bond, published: PublishedRepayments) -> Bond:
    """Returns a fixed-rate bond with the frequency of its cash flows, and their last term if its own is no term."""
    flows, terms = description_of_flows(published), bond.terms
    if terms.floating or not (flows.frequency and flows.maturity):
        return bond
    if flows.coupons and not has_coupon(bond, *flows.coupons):
        problem = f"the interest in its cash flows is that of a coupon of {flows.coupons[0]:.3%}"
        bond = bond.changed(unused=(*bond.unused, problem))
    months = round(12 * years_between(flows.maturity, terms.maturity))
    is_off = flows.frequency != terms.frequency and abs(months) < 12 and months % (12 // flows.frequency)
    return bond.changed(frequency=flows.frequency, maturity=flows.maturity if is_off else terms.maturity)
