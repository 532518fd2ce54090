"""What a callable bond's figures rest on that nobody has given."""

from xlmbs.analytics.bonds.valuation import Valuer
from xlmbs.prepayment.gain import GainModel
from xlmbs.prepayment.speed import SpeedModel
from xlmbs.products.amortisation import notice_date, term_date, terms_after
from xlmbs.products.bond import Bond
from xlmbs.products.hedge import Product
from xlmbs.products.known_on import drawings, settlement_date


def guesses(valuer: Valuer, bond: Product, clean_price: float | None) -> list[str]:
    """A sentence for each guess. Below par few prepay, so there the pool matters little and is not mentioned."""
    if not (isinstance(bond, Bond) and bond.terms.callable):
        return []
    today, prepayment, facts, found = valuer.model.curve.date, valuer.prepayment, bond.facts, []
    if valuer.is_default_prepayment:
        found.append(
            f"prepayment is blank, so the {prepayment.name} model is used; GAIN_MODEL() forecasts better"
        )
    if facts.next_prepayment is not None or facts.known_from:
        drawn = drawings(bond, today, valuer.settlement_days)
        count = terms_after(bond.terms, settlement_date(today, valuer.settlement_days))
        found += [
            f"the prepayment of {drawing.term} does not count before its deadline, {deadline}"
            for drawing in drawn.values()
            if (deadline := notice_date(bond.terms, drawing.term)) > today
        ]
        last_term = term_date(bond.terms, count)
        if facts.known_from and facts.known_from < last_term and count not in drawn:
            found.append(
                f"its pool is from before {last_term}, and that term's drawing is not published in its data"
            )
    if clean_price is None or clean_price <= 100 or isinstance(prepayment, SpeedModel):
        return found
    if facts.pool_factor == 1 and not (
        facts.is_new_pool or facts.age_terms or bond.state.critical_costs or bond.state.group_weights
    ):
        found.append(
            "it is above par with no pool_factor, so it is priced as a new pool, which prepays fastest"
        )
    if isinstance(prepayment, GainModel) and prepayment.size_effect and not facts.loan_sizes:
        found.append("it is above par with no loan_sizes, so its loans are taken to be of the usual size")
    return found
