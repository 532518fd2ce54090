"""The issuers' data as tables of cells."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

from xlmbs.cells.bonds.bond_list import BondOptions, list_text
from xlmbs.cells.issuers.pools import Pool, pool_of
from xlmbs.cells.issuers.reports import ADDED_LATER, STATE, Note, Notice, Report, Reports, of_kind
from xlmbs.cells.issuers.series import Series
from xlmbs.core.errors import require
from xlmbs.core.lazy import lazy
from xlmbs.core.progress import report
from xlmbs.products.dated_facts import Drawn
from xlmbs.products.known_on import PAID_WITHIN

PARTS = ("bonds", "history", "notes")
# Excel keeps History for itself.
SHEETS = dict(zip(PARTS, ("bonds", "prepayment history", "notes"), strict=True))

_TERMS = ("name", "coupon", "maturity", "io_until", "amortisation", "opening_years", "frequency", "issuer")
_FIGURES = (
    *(name for name in STATE if name not in ADDED_LATER),
    "outstanding",
    "private_share",
    "ck92_notice",
)
# The figure whose source and date a pair of columns shows, for those that come with it.
_SOURCED = {
    "cashflows": "cashflows", "outstanding": "outstanding", "pool": "pool_factor", "average": "average_prepayment",
    "drawing": "next_prepayment", "notice": "under_notice", "debtors": "loan_sizes",
}  # fmt: skip

Table = list[list[object]]


@dataclass(frozen=True, eq=False)
class Data:
    """What was known on `day`."""

    reports: Reports
    day: date
    with_new_loans: bool = True
    start: date = date.min  # of the history that is shown

    def pool(self, isin: str) -> Pool | None:
        known = self.reports.known_on(isin, self.day)
        return pool_of(Series(isin, known, self.day), self.with_new_loans) if known else None

    @lazy
    def pools(self) -> list[Pool]:
        report(1.0, "making the tables")
        found = [pool for isin in sorted(self.reports.by_isin) if (pool := self.pool(isin))]
        require(found, f"the sources hold nothing that was known on {self.day}")
        return found

    @property
    def notes(self) -> list[Note]:
        return [
            *sorted(self.reports.notes, key=lambda note: note.kind != "not read"),
            *self.reports.too_late(self.day),
            *(note for pool in self.pools for note in dict.fromkeys(pool.series.notes)),
        ]

    def table(self, part: str) -> Table:
        if part == "notes":
            return [[*row] for row in (Note._fields, *self.notes)]
        return self.bonds() if part == "bonds" else self.history()

    def bonds(self) -> Table:
        terms = self._term_columns(self.pools, ("callable", *BondOptions.described()))
        origins = [f"{name}_{what}" for name in _SOURCED for what in ("source", "date")]
        rows: Table = [["isin", *terms, *_FIGURES, "as_of", "terms_source", *origins, "notes", *ADDED_LATER]]
        for pool in self.pools:
            series = pool.series
            rows.append(
                [
                    *_terms_of(series, terms),
                    *(_cell(pool.figures.get(name)) for name in _FIGURES),
                    pool.as_of,
                    series.terms and series.terms.source,
                    *(cell for name in _SOURCED.values() for cell in _origin(pool.origins.get(name))),
                    "; ".join(dict.fromkeys(f"{note.kind}: {note.text}" for note in series.notes))[:2000],
                    *(_cell(pool.figures.get(name)) for name in ADDED_LATER),
                ]
            )
        currencies = ["currency", *(pool.series.bond.terms.currency for pool in self.pools)]
        return [*([*row, last] for row, last in zip(rows, currencies, strict=True)), *self._unread()]

    def history(self) -> Table:
        """A bond without terms would stop a fit, so it is left out unless all are such."""
        pools = [pool for pool in self.pools if pool.series.terms] or self.pools
        terms = self._term_columns(pools, ("notice_months", "bank_days"))
        has_prices = any(term.drawing.price for pool in pools for term in pool.series.history.values())
        header = ["term", "outstanding", "max_outstanding", "scheduled_share", "prepaid_share"]
        header += [*["price"] * has_prices, "weight", "derived", "source", "published", "remark"]
        rows: Table = [["isin", *terms, *header, "final_notices"]]
        for pool in pools:
            own, peak = _terms_of(pool.series, terms), pool.series.terms and pool.series.terms.peak
            finals = list(filter(pool.series.is_final, of_kind(pool.series.reports, Notice)))
            for term in pool.series.history.values():
                each = term.drawing
                if each.term < self.start:
                    peak = max(peak or 0.0, each.outstanding or 0.0) or None
                    continue
                amounts = (each.outstanding, peak, each.ordinary, term.left, *[each.price] * has_prices)
                early = (one for one in finals if 0 <= (one.term - each.term).days <= PAID_WITHIN)
                origin = (each.is_derived, each.source, each.known)
                notices = tuple(Drawn(one.known, one.share) for one in early if one.known < each.known)
                rows.append(
                    [*own, each.term, *amounts, each.weight, *origin, term.remark, list_text(notices)]
                )
        return [*rows, *self._unread()]

    def _term_columns(self, pools: Sequence[Pool], others: Sequence[str]) -> list[str]:
        """The usual ones, and those of `others` that any bond sets."""
        specified = {name for pool in pools for name in pool.series.bond.specified()}
        rare = [
            name
            for name in dict.fromkeys(others)
            if name not in (*_TERMS, *STATE, "isin", "as_of", "currency")
        ]
        return [
            *_TERMS,
            *(name for name in rare if name in specified),
        ]

    def _unread(self) -> Iterator[list[object]]:
        """A note under the table, which whatever reads the table passes over."""
        if sources := dict.fromkeys(note.source for note in self.reports.notes if note.kind == "not read"):
            yield [f"Not read in full: {'; '.join(sources)[:1000]}. The part notes says why"]


def _terms_of(series: Series, columns: Sequence[str]) -> list[object]:
    bond, values = series.bond, series.bond.flat()
    cells = {name: _cell(values[name]) for name in columns} | {"name": bond.name or series.isin}
    if bond.terms.floating:  # its handle holds the terms that these columns do not
        cells = dict.fromkeys(columns) | {"name": bond.without_pool().changed(as_of=None, known_from=None)}
    return [series.isin, *(cells[name] if series.terms else None for name in columns)]


def _cell(value: object) -> object:
    return list_text(value) if isinstance(value, tuple) else value


def _origin(origin: Report | None) -> tuple[object, object]:
    return (origin.source, None if origin.known == date.min else origin.known) if origin else (None, None)
