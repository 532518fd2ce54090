"""A Danish bond: its terms, the dated facts about it, a prepayment model's view of its pool, and its labels."""

from dataclasses import dataclass, fields, replace
from datetime import date
from typing import Any

from xlmbs.core.errors import require
from xlmbs.core.lazy import lazy
from xlmbs.products.bond_terms import BondTerms
from xlmbs.products.dated_facts import DatedFacts
from xlmbs.products.model_state import ModelState

GOVERNMENT = "DK"  # The issuer of government bonds.

_PARTS = {"terms": BondTerms, "facts": DatedFacts, "state": ModelState}
_PART_OF = {each.name: part for part, kind in _PARTS.items() for each in fields(kind)}


@dataclass(frozen=True)
class Bond:
    """Users see one flat list of fields, as columns or options. `of`, `changed` and `flat` go between the two."""

    terms: BondTerms
    facts: DatedFacts = DatedFacts()
    state: ModelState = ModelState()
    issuer: str = ""
    isin: str = ""
    name: str = ""
    unused: tuple[str, ...] = ()  # What its label or its row said to no purpose, each with the reason.

    def __post_init__(self) -> None:
        for name in ("next_prepayment", "under_notice"):
            require(
                self.terms.callable or not getattr(self.facts, name),
                f"a bond that is not callable has no {name}",
            )
        require(
            self.terms.callable or not any(each.prepaid for each in self.facts.past_drawings),
            "a bond that is not callable has no prepayments in past_drawings",
        )
        if self.terms.floating:
            self.terms.floating.require_within_limits(self.facts.running_coupon, *self.facts.next_coupon)

    @classmethod
    def of(cls, coupon: float, maturity: date, **values: Any) -> "Bond":
        """A bond from the fields of any of its parts."""
        return cls(BondTerms(coupon, maturity)).changed(**values)

    def changed(self, **values: Any) -> "Bond":
        """A copy with new values in these fields, whichever part each belongs to."""
        by_part: dict[str, dict[str, Any]] = {}
        for name in values.keys() & _PART_OF.keys():
            part, value = _PART_OF[name], values.pop(name)
            if value is not getattr(getattr(self, part), name):  # Copying a part and checking it takes long.
                by_part.setdefault(part, {})[name] = value
        parts = {part: replace(getattr(self, part), **own) for part, own in by_part.items()}
        return replace(self, **parts, **values) if parts or values else self

    def flat(self) -> dict[str, Any]:
        """The fields of all its parts and its labels, by name."""
        labels = {each.name: getattr(self, each.name) for each in fields(self) if each.name not in _PARTS}
        return {name: getattr(getattr(self, part), name) for name, part in _PART_OF.items()} | labels

    def specified(self) -> dict[str, Any]:
        """Those of `flat` that differ from their defaults."""
        return {name: value for name, value in self.flat().items() if value != _DEFAULTS[name]}

    def undated(self) -> "Bond":
        """The bond as it is on any date: its terms and labels alone."""
        return replace(self, facts=DatedFacts(), state=ModelState())

    def without_pool(self) -> "Bond":
        """Returns the bond with only the facts that its scheduled payments need, and their dates."""
        kept = ("cashflows", "running_coupon", "next_coupon", "as_of", "known_from")
        return self.undated().changed(**{name: getattr(self.facts, name) for name in kept})

    @property
    def currency(self) -> str:
        return self.terms.floating.currency if self.terms.floating else self.terms.currency

    @lazy
    def _hash(self) -> int:
        return hash(tuple(getattr(self, each.name) for each in fields(self)))

    def __hash__(self) -> int:
        """It is worked out once, as a bond is the key of its results in every call."""
        return self._hash

    def __str__(self) -> str:
        terms = self.terms
        rate = terms.floating or f"{100 * terms.coupon:g}%"
        return self.name or f"{self.issuer} {rate} {terms.maturity}{' IO' * bool(terms.io_until)}".strip()


_DEFAULTS = {each.name: each.default for kind in (Bond, *_PARTS.values()) for each in fields(kind)}
