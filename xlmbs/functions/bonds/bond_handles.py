"""How a bond is stored in a handle, and what XLMBS_SHOW shows of it."""

from collections.abc import Sequence
from typing import Any

from xlmbs.cells.bonds.bond_list import list_text
from xlmbs.cells.codec import flattened, storable
from xlmbs.cells.handles import Rows, handle_kind
from xlmbs.core.arrays import BP
from xlmbs.market.fixings import DatedRate
from xlmbs.products.bond import Bond
from xlmbs.products.dated_facts import Drawn, PublishedRepayments
from xlmbs.products.floating import Floating

# Saved workbooks depend on the order of these columns.
_ALWAYS_SHOWN = (
    "coupon", "maturity", "io_until", "amortisation", "opening_years", "frequency", "notice_months", "bank_days",
    "pool_factor", "average_prepayment", "age_terms", "next_prepayment", "issuer", "isin", "name",
)  # fmt: skip
_SHOWN_NEXT = (
    "callable", "as_of", "under_notice", "notices_date", "notices_term", "loan_sizes", "group_weights", "surprise",
    "state_term", "unused", "floating",
)  # fmt: skip
_IN_OTHER_PARTS = ("cashflows", "critical_costs", "is_new_pool", "running_coupon", "next_coupon")


def shown_fields(bonds: Sequence[Bond]) -> list[str]:
    """The names of the fields to show: the usual ones, then those that any of these bonds sets."""
    specified = [name for bond in bonds for name in bond.specified() if name not in _IN_OTHER_PARTS]
    return list(
        dict.fromkeys([*_ALWAYS_SHOWN, *(name for name in _SHOWN_NEXT if name in specified), *specified])
    )


def shown_values(bond: Bond, names: Sequence[str]) -> list[object]:
    """A cell for each of these fields."""

    def cell(value: object) -> object:
        if isinstance(value, tuple):
            return list_text(value)
        return str(value) if isinstance(value, Floating) else value

    values = bond.flat()
    return [cell(values[name]) for name in names]


def _repayment_rows(published: PublishedRepayments) -> Rows:
    return [
        ["date", "repayment"],
        *zip(published.dates or [None] * len(published.amounts), published.amounts, strict=True),
    ]


def _bond_parts(bond: Bond) -> dict[str, Rows]:
    names, facts = shown_fields([bond]), bond.facts
    parts: dict[str, Rows] = {"terms": list(zip(names, shown_values(bond, names), strict=True))}
    if floating := bond.terms.floating:
        terms = list((vars(floating) | {"spread": floating.spread / BP}).items())
        later = (str(each) if isinstance(each, DatedRate) else each for each in facts.next_coupon)
        coupons = ["coupon", facts.running_coupon], ["next_coupon", *later]
        parts["floating"] = [*terms[:3], *coupons, *terms[3:]]
    if facts.cashflows:
        parts["cashflows"] = _repayment_rows(facts.cashflows)
    if bond.state.critical_costs:
        parts["critical_costs"] = [[cost] for cost in bond.state.critical_costs]
    return parts


def _with_coupons_moved(stored: dict[str, Any]) -> dict[str, Any]:
    """A stored bond in today's layout. Releases up to 0.2 kept a floater's coupons among its floating terms."""
    floating = dict(stored.get("floating") or {})
    if "coupon" not in floating:
        return stored
    coupons = {"running_coupon": floating.pop("coupon"), "next_coupon": floating.pop("next_coupon")}
    return stored | coupons | {"floating": floating}


storable(bond=Bond, repayments=PublishedRepayments, floating=Floating, drawn=Drawn)
flattened(Bond, "terms", "facts", "state", upgrade=_with_coupons_moved)
handle_kind(Bond, "a bond", lambda bond: f"Bond {bond}", _bond_parts)
handle_kind(
    PublishedRepayments,
    "cash flows",
    lambda published: f"Cash flows of {len(published.amounts)} terms",
    lambda published: {"cashflows": _repayment_rows(published)},
)
