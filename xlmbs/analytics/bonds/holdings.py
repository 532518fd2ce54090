"""What is left of a nominal on the day of pricing, and the cash that a holding becomes when it is repaid.

A nominal's date is the day on which it stood in the account, where a drawing leaves on its term. For a trader it leaves
as soon as a trade would settle on that term. A nominal with no date is what the trader has.
"""

from contextlib import suppress
from datetime import date, timedelta

from xlmbs.analytics.bonds.valuation import Valuer
from xlmbs.core.errors import Refusal, require
from xlmbs.core.remarks import remark
from xlmbs.market.calendars import add_bank_days
from xlmbs.products.amortisation import term_date, terms_after
from xlmbs.products.hedge import Hedge, Product
from xlmbs.products.known_on import settlement_date, share_left
from xlmbs.products.schedule import resolve


def has_ended(valuer: Valuer, held: Product) -> bool:
    """Whether a buyer would get no payment at all. A swaption does not count, as it may have become a swap."""
    curve = valuer.model.curve
    if not isinstance(held, Hedge):
        return held.terms.maturity <= settlement_date(curve.date, valuer.settlement_days)
    return not held.expiry and isinstance(held.maturity, date) and _last_payment(valuer, held) <= curve.date


def _last_payment(valuer: Valuer, held: Product) -> date:
    if not isinstance(held, Hedge):
        return add_bank_days(held.terms.maturity, 0, "DKK")
    return date.fromordinal(held.dated(valuer.model.curve)[1].floating.days[-1])


def nominal_left(valuer: Valuer, held: Product, nominal: float, held_on: date | None) -> float:
    """The nominal that a trader has on the valuer's date, after the drawings since `held_on`."""
    today = valuer.model.curve.date
    if isinstance(held, Hedge):
        return nominal
    settlement = settlement_date(today, valuer.settlement_days)
    if held_on is None:
        number = terms_after(held.terms, settlement)
        if number < terms_after(held.terms, today) and held.terms.amortisation != "bullet":
            remark(
                f"its nominal is taken to be after the drawing of {term_date(held.terms, number)}; if it is before, "
                "give the column nominal_date",
                str(held),
            )
        return nominal
    require(
        terms_after(held.terms, held_on) >= terms_after(held.terms, settlement),
        f"its nominal is of {held_on}, after a term that had not come on the trade date {today}",
    )
    return nominal * share_left(held, held_on, settlement, today, valuer.settlement_days)


def final_cash(valuer: Valuer, held: Product, nominal: float, held_on: date | None) -> float:
    """The last payment on a holding that has ended, or 0 if the nominal is from after that payment."""
    valuer.model.curve.require_currency(held.currency)
    today, paid = valuer.model.curve.date, _last_payment(valuer, held)
    if isinstance(held, Hedge) or (held_on or today) > paid:
        remark(f"it ended on {paid}, and counts for nothing", str(held))
        return 0.0
    eve = held.terms.maturity - timedelta(1)
    left, interest = share_left(held, min(held_on or eve, eve), eve, today, valuer.settlement_days), None
    with suppress(Refusal):
        last = held if held.terms.floating else held.undated()
        interest = float(resolve(last, min(today, eve), 0, valuer.model.curve.fixings).interest[-1])
    remark(
        f"it is repaid on {paid}, and counts as cash{' without its last coupon' * (interest is None)}",
        str(held),
    )
    return nominal * left * (1 + (interest or 0.0))
