"""Floaters, and the swaps and swaptions that hedge a book."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Annotated, Literal

from xlmbs.cells.bonds.bond_list import BondOptions, Repayments, TermsAYear, read_maturity
from xlmbs.cells.bonds.floaters import FloatingOptions, floater, floating_rates, read_index
from xlmbs.cells.bonds.hedges import read_swap_index
from xlmbs.cells.codec import storable
from xlmbs.cells.handles import Rows, handle_kind
from xlmbs.cells.options import Options, option
from xlmbs.cells.readers import Each, Whole
from xlmbs.cells.registry import worksheet
from xlmbs.cells.scalars import dates, numbers
from xlmbs.core.errors import require
from xlmbs.functions.arguments import Strike
from xlmbs.market.fixings import DatedRate, TypedRates
from xlmbs.market.tenor import Tenor
from xlmbs.products.bond import Bond
from xlmbs.products.bond_terms import Amortisation
from xlmbs.products.floating import Index
from xlmbs.products.hedge import Hedge

DateOrTenor = Annotated[date | Tenor, Each(dates.date_or_tenor)]


def _hedge_terms(hedge: Hedge) -> Rows:
    whens = {"expiry": hedge.expiry, "start": hedge.start, "maturity": hedge.maturity, "as_of": hedge.as_of}
    return [
        ["type", "payer" if hedge.payer else "receiver"],
        ["floating", "overnight" if hedge.overnight else hedge.index or "6M"],
        ["rate", "ATM" if hedge.rate is None else hedge.rate],
        *([name, str(when) if isinstance(when, Tenor) else when] for name, when in whens.items() if when),
        *(["fixing", str(rate) if isinstance(rate, DatedRate) else rate] for rate in hedge.fixings),
    ]


storable(hedge=Hedge, dated_rate=DatedRate)
handle_kind(
    Hedge, "a swap or swaption", lambda hedge: f"Hedge {hedge}", lambda hedge: {"terms": _hedge_terms(hedge)}
)


@dataclass(frozen=True)
class FloaterOptions(FloatingOptions):
    frequency: TermsAYear | None = option(None, "Terms a year. Default: one at each fixing.")
    amortisation: Amortisation | None = option(
        None, "Default bullet. An annuity is repaid by maturity, as if the current coupon held."
    )
    io_until: Annotated[date, Each(dates.day)] | None = option(
        None, "An annuity's last term without repayment."
    )
    cashflows: Repayments | None = option(None, "Published repayments, as for MBS_BOND.")
    as_of: Annotated[date, Each(dates.day)] | None = option(
        None, "The trade date for which coupon is given, so that it is not taken for a later period's."
    )


@worksheet("Bonds", example=["CIBOR3M", 15, "2027-07-01", "coupon=2.45%; floor=0; multiplier=365/360"])
def mbs_floater(
    index: Annotated[tuple[Index, int], Each(read_index)],
    spread: Annotated[float, Each(numbers.margin, numbers.unit_of_margins)],
    maturity: Annotated[date, Each(read_maturity)],
    options: FloaterOptions = FloaterOptions(),
) -> Bond:
    """A floating-rate bond, with a cap and a floor if it has them. Every function of bonds takes it.

    Args:
        index: CIBOR, CITA or EURIBOR with its months, such as CIBOR3M.
        spread: Basis points over the index.
        maturity: The date of the last term.
    """
    require(
        not options.io_until or options.amortisation in ("annuity", "serial"),
        "io_until needs amortisation=annuity or serial",
    )
    repayments = BondOptions(options.io_until, options.amortisation, frequency=options.frequency)
    bond = floater({"index": index[0], "months": index[1], "spread": spread} | options.terms, maturity)
    return replace(repayments, cashflows=options.cashflows, as_of=options.as_of).applied_to(bond)


@dataclass(frozen=True)
class SideOptions(Options):
    type: Literal["payer", "receiver"] = option("payer", "Of the fixed rate. Default payer.")
    index: Annotated[str, Each(read_swap_index)] = option("", "The floating rate, such as 3M. Default 6M.")


@dataclass(frozen=True)
class HeldSwapOptions(SideOptions):
    start: DateOrTenor | None = option(
        None, "A date, or a tenor from spot. Default: spot on the day of pricing."
    )
    floating: Literal["ibor", "overnight"] = option(
        "ibor", "30/360 against index (the default), or annual ACT/360 against the overnight rate."
    )
    fixing: Annotated[TypedRates, Whole(floating_rates)] = option(
        (),
        "The rate of the period that is running, then of later ones that are set. Overnight: the rate so far. "
        "Or rates by date. Default: the curve's fixings.",
    )
    as_of: Annotated[date, Each(dates.day)] | None = option(
        None, "The trade date for which fixing is given, so that it is not taken for a later period's."
    )


@worksheet("Bonds", example=["2035-04-09", 0.0265, "start=2025-04-09"])
def mbs_swap(maturity: DateOrTenor, rate: Strike, options: HeldSwapOptions = HeldSwapOptions()) -> Hedge:
    """A swap to hold among bonds in the risk functions. Its price is its value today per 100 notional.

    Args:
        maturity: The end date, or a tenor from the start.
        rate: The fixed rate, or ATM for the par rate on the day of pricing.
    """
    require(options.fixing or not options.as_of, "as_of is the date of fixing, so it needs that option")
    is_overnight = options.floating == "overnight"
    return Hedge(
        options.type == "payer",
        maturity,
        rate,
        options.start,
        None,
        is_overnight,
        options.fixing,
        as_of=options.as_of,
        index=options.index,
    )


@worksheet("Bonds", example=["2030-04-08", "10Y", 0.03, "type=receiver"])
def mbs_swaption(
    expiry: DateOrTenor, tenor: DateOrTenor, strike: Strike, options: SideOptions = SideOptions()
) -> Hedge:
    """A European swaption to hold among bonds in the risk functions. Its price is its premium per 100 notional."""
    return Hedge(options.type == "payer", tenor, strike, expiry=expiry, index=options.index)
