"""What became of each holding from one day to the next: its trades, its drawings, and what neither explains.

Nothing is valued here. The ledger gives steps, which can then be valued in any order and anywhere. A nominal is the
trader's: a drawing leaves it as soon as a trade would settle on the term. A position system may show the drawing from
that ex-day or only from the term, and both are understood. No day's steps depend on a later day.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from typing import NamedTuple

from xlmbs.analytics.days.entries import Case, Entry, cases
from xlmbs.core.errors import Refusal, require
from xlmbs.core.memory import KeyedByFields
from xlmbs.market.calendars import add_bank_days
from xlmbs.market.fixings import Fixings
from xlmbs.market.tenor import to_date
from xlmbs.products.amortisation import term_date, terms_after
from xlmbs.products.bond import Bond
from xlmbs.products.hedge import Hedge, Product
from xlmbs.products.known_on import PAID_WITHIN, drawings, drawn_by, settlement_date, share_left
from xlmbs.products.schedule import resolve

MISSING = timedelta(14)  # A holding that the closes have lacked for longer has left the book.
RETURNING = timedelta(92)  # If it is back this soon with the same nominal, it was held all along.
OVERLOOKED = timedelta(7)  # The same, for one whose bond still had a price when it went missing.
# Below this price nobody prepays more than this share, so a larger fall of the nominal is no drawing.
LOW_PRICE, FEW = 90.0, 0.05
OFF_SCHEDULE = 0.01  # A real ordinary drawing may differ from the scheduled one by this share of the nominal.

CHANGE, DRAWING, NO_CLOSE, TRADE, FAILED = "unexplained change", "drawing", "no close", "trade", "failed"


class Note(NamedTuple):
    kind: str
    text: str
    nominal: float | None = None


UNPRICED = Note(NO_CLOSE, "it has no price yet, and is left out")


class Awaited(NamedTuple):
    """A term that has passed for the trader, and whose drawing may yet prove other than it was taken to be."""

    term: date
    entitled: float  # The nominal that takes part in the drawing.
    left: float  # What was taken to be left of it.
    worth: float | None = None  # The price at which it came into the book, if it was already drawn by then.
    is_ordinary: bool = False  # Its prepayment is known, and only its ordinary drawing is not.


@dataclass(frozen=True)
class Mark(KeyedByFields):
    """A holding on the last day on which it had a price."""

    day: date
    entry: Entry
    drawn: float = 0.0  # On an ex-day, the nominal that the coming term takes.
    awaited: Awaited | None = None
    is_stated: bool = False  # A close has given its nominal, so the closes should go on doing so.
    gone_until: date | None = None  # It has left the book, and may come back until this day.

    @property
    def nominal(self) -> float:
        return self.entry.nominal or 0.0


@dataclass(frozen=True)
class Step(KeyedByFields):
    """One holding's day. With no `after` it stays as it was, unless it `ends` with its last payment."""

    day: date
    known_as: Entry
    before: Mark | None = None
    after: Entry | None = None
    trades: tuple[Entry, ...] = ()
    # The shares of the terms that passed, if the bond does not tell them all.
    prepaid: tuple[float, ...] = ()
    late: float = 0.0  # The part of the earlier nominal that proves to have been drawn already.
    ends: bool = False
    notes: tuple[Note, ...] = ()
    off_schedule: float = 0.0  # The nominal that the terms which passed drew beyond the bond's own schedule.


@dataclass(frozen=True)
class Ledger:
    marks: tuple[Mark, ...] = ()
    # Some close has had a nominal. The first ones open the book, and are no change.
    has_nominals: bool = False

    def after(self, day: "Day") -> tuple["Ledger", list[Step]]:
        """Returns the ledger on that day and the steps to it, with those of any last payment on a day between."""
        ledger, steps = self, []
        ends = {last_day(mark.entry.held, day.settlement_days) for mark in self.marks if not mark.gone_until}
        for end in sorted(each for each in ends if each < day.date):
            ledger, found = ledger._on(replace(day, date=end, closes=(), trades=()))
            steps += found
        ledger, found = ledger._on(day)
        return ledger, steps + found

    def _on(self, day: "Day") -> tuple["Ledger", list[Step]]:
        earlier = [mark for mark in self.marks if (mark.gone_until or day.date) >= day.date]
        is_listed = any(close.nominal is not None for close in day.closes)
        marks, steps = [], []
        for case in cases([mark.entry for mark in earlier], day.closes, day.trades):
            mark = None if case.earlier is None else earlier[case.earlier]
            try:
                mark, step = _Move(day, case, is_listed).of(mark)
            except Refusal as refusal:
                mark, step = None, Step(day.date, case.known_as, notes=(Note(FAILED, str(refusal)),))
                with suppress(Refusal):  # It starts afresh, so that later days are not spoilt.
                    mark, _ = _Move(day, case, is_listed).of(None)
            if step and not self.has_nominals:
                step = replace(step, notes=tuple(note for note in step.notes if note.kind != CHANGE))
            marks += [mark] if mark else []
            steps += [step] if step else []
        return Ledger(tuple(marks), self.has_nominals or is_listed), steps


@dataclass(frozen=True)
class Day:
    date: date
    closes: Sequence[Entry]
    trades: Sequence[Entry]
    settlement_days: int
    fixings: Fixings


def last_day(held: Product, settlement_days: int) -> date:
    """Returns the first trade date on which a buyer gets no payment. A swaption has none, as it may become a swap."""
    if isinstance(held, Bond):
        day = add_bank_days(held.terms.maturity, 0, "DKK")
        return add_bank_days(day, -settlement_days, "DKK") if settlement_days else held.terms.maturity
    first = held.expiry or held.start
    require(
        isinstance(first, date) and held.rate is not None,
        "it would be another trade on each day; give its dates and its rate, as in payer swap 2024-04-09 to 10Y 2.5%",
    )
    assert isinstance(first, date)
    return date.max if held.expiry else add_bank_days(to_date(held.maturity, first), 0, "DKK")


@dataclass
class _Move:
    """Works out one holding's step. The fields after the first three are what it has found so far."""

    day: Day
    case: Case
    is_listed: bool  # The day's closes have nominals, so they should have all the holdings.
    kept: float = 0.0  # What the drawings leave of the earlier nominal.
    drawn: float = 0.0
    late: float = 0.0
    off_schedule: float = 0.0
    awaited: Awaited | None = None
    prepaid: tuple[float, ...] = ()
    notes: list[Note] = field(default_factory=list)

    def of(self, mark: Mark | None) -> tuple[Mark | None, Step | None]:
        """Returns the holding's new mark, if it is still held, and its step, if there is anything to book or say."""
        case, today = self.case, self.day.date
        if last_day(case.known_as.held, self.day.settlement_days) <= today:
            return None, self._ended(mark)
        if mark and mark.gone_until and not (case.close or case.trades):
            return mark, None
        if not (quote := self._quote(mark)):
            return self._without_close(mark)
        traded = sum(trade.nominal or 0.0 for trade in case.trades)
        shown = self._shown()
        if mark:
            self._draw(mark, quote.held)
            self._infer(mark, None if shown is None else shown - traded, traded, quote)
        elif shown:
            self._open(quote, shown - traded)
        nominal = expected = self.kept + traded
        if shown is not None:
            nominal = min(shown, shown - self.drawn, key=lambda each: abs(each - expected))
        rounding = _rounding(max(abs(nominal), abs(traded), abs(mark.nominal) if mark else 0.0))
        nominal *= abs(nominal) > rounding
        is_explained = abs(nominal - expected) <= rounding
        if mark and mark.gone_until:
            if not is_explained or (shown is None and nominal) or any(self.prepaid):
                return _Move(self.day, case, self.is_listed).of(None)
            self.notes.append(Note(CHANGE, f"it is back, and counts as held since {mark.day}", self.kept))
        if not is_explained:
            self._note_change(nominal - expected)
        if case.is_guessed:
            self.notes.append(
                Note(TRADE, "a trade fits several holdings, and is given to this one by its nominal")
            )
        held = quote.held if case.quote or not mark else self._carried(mark)
        after = replace(quote, held=held, nominal=nominal, labels=case.known_as.labels, nominal_date=None)
        later = Mark(
            today, after, self.drawn, self.awaited, shown is not None or bool(mark and mark.is_stated)
        )
        if nominal and self.is_listed and shown is None and case.quote:
            self._note_change(-nominal)
            later, after = replace(later, gone_until=today + OVERLOOKED), replace(after, nominal=0.0)
        step = Step(
            today,
            case.known_as,
            mark,
            after,
            tuple(case.trades),
            self.prepaid,
            self.late,
            notes=tuple(self.notes),
            off_schedule=self.off_schedule,
        )
        return later if nominal or self.drawn else None, step if mark or nominal or case.trades else None

    def _ended(self, mark: Mark | None) -> Step | None:
        case, today = self.case, self.day.date
        require(not case.trades, "it is traded after its last payment")
        if mark and not mark.gone_until:
            self._draw(mark, mark.entry.held)
            return Step(today, case.known_as, mark, None, (), self.prepaid, self.late, True, self._doubts())
        last = last_day(case.known_as.held, self.day.settlement_days)
        if case.close and case.close.nominal and (today - last).days > 2 * PAID_WITHIN:
            return Step(today, case.known_as, notes=(Note(CHANGE, "it has ended, and counts for nothing"),))
        return None

    def _quote(self, mark: Mark | None) -> Entry | None:
        """Returns the price of the day: a close, else the model's for a hedge, else the mean of the trades'."""
        case, known = self.case, mark.entry if mark else self.case.known_as
        if case.quote:
            return case.quote
        is_expected = self.is_listed and mark and mark.is_stated
        is_by_model = isinstance(known.held, Hedge) and not (mark and known.price is not None)
        if is_by_model and (case.trades or (self.day.closes and not is_expected)):
            return Entry(known.held, None)
        if priced := [trade for trade in case.trades if trade.price is not None and trade.nominal]:
            sizes = [abs(trade.nominal or 0.0) for trade in priced]
            mean = sum(size * (each.price or 0.0) for size, each in zip(sizes, priced, strict=True)) / sum(
                sizes
            )
            return Entry(known.held, mean, priced[0].is_dirty)
        is_due = mark and mark.awaited and mark.awaited.term <= self.day.date and not case.close
        return known if mark and is_due and is_expected and _is_rest(mark.nominal, mark.awaited) else None

    def _without_close(self, mark: Mark | None) -> tuple[Mark | None, Step | None]:
        """A holding with no price earns nothing until its next one. With a nominal of 0, or after long, it has left."""
        close, today = self.case.close, self.day.date
        if not mark or mark.gone_until or not mark.nominal:
            is_new = not mark and close and close.nominal
            notes = (UNPRICED,)
            is_kept = mark and (mark.gone_until or (today - mark.day).days < PAID_WITHIN)
            return mark if is_kept else None, Step(today, self.case.known_as, notes=notes) if is_new else None
        is_missed = not close and self.is_listed and today - mark.day > MISSING
        if is_missed or (close and not close.nominal):
            note = Note(CHANGE, f"it is taken to have left at its close of {mark.day}", -mark.nominal)
            gone = replace(mark, gone_until=mark.day + RETURNING) if is_missed else None
            return gone, Step(today, mark.entry, notes=(note,))
        notes = (Note(NO_CLOSE, f"it has no close, and stays at that of {mark.day}"),)
        return mark, Step(today, mark.entry, mark, notes=notes * bool(self.day.closes))

    def _shown(self) -> float | None:
        """Returns the nominal that the closes have for the day, after any drawings since its own date."""
        close, today = self.case.close, self.day.date
        if not (close and close.nominal and close.nominal_date and isinstance(close.held, Bond)):
            return close.nominal if close else None
        require(close.nominal_date <= today, f"its nominal_date {close.nominal_date} is after its close")
        return close.nominal * share_left(
            close.held, close.nominal_date, today, today, self.day.settlement_days
        )

    def _coming_term(self, bond: Bond) -> date | None:
        """Returns the term that a trade of the day settles on or after, if it has not come yet."""
        settlement = settlement_date(self.day.date, self.day.settlement_days)
        term = term_date(bond.terms, terms_after(bond.terms, settlement))
        return term if term > self.day.date else None

    def _open(self, quote: Entry, nominal: float) -> None:
        """A first nominal on an ex-day may or may not hold what is drawn. Its date tells, or else the term will."""
        bond, today, days = quote.held, self.day.date, self.day.settlement_days
        if not (isinstance(bond, Bond) and (term := self._coming_term(bond)) and nominal):
            return
        if bond.terms.amortisation == "bullet":
            return
        if self.case.close and self.case.close.nominal_date:
            with suppress(Refusal):
                self.drawn = nominal * (1 - share_left(bond, today, term, today, days))
                self.kept = nominal - self.drawn
                self._note_change(self.kept)
                return
        accrued = 0.0 if quote.is_dirty else 100 * resolve(bond, today, days, self.day.fixings).accrued
        self.awaited = Awaited(term, nominal, nominal, (quote.price or 0.0) + accrued)
        self.notes.append(Note(DRAWING, f"its first nominal is taken to be after the drawing of {term}"))

    def _draw(self, mark: Mark, later: Product) -> None:
        """Lowers the nominal by the drawings since the mark, as far as they are known. The rest are awaited."""
        bond, today, days = mark.entry.held, self.day.date, self.day.settlement_days
        self.kept = mark.nominal
        if not (isinstance(bond, Bond) and isinstance(later, Bond)):
            return
        known, awaited = drawings(later, today, days), mark.awaited
        drawing = (
            known.get(terms_after(bond.terms, awaited.term)) if awaited and awaited.worth is None else None
        )
        if awaited and drawing and drawing.ordinary is not None:
            left = awaited.entitled * (1 - drawing.ordinary) * (1 - drawing.prepaid)
            self.late, awaited = awaited.left - left, None
        elif awaited and drawing and not awaited.is_ordinary:
            self.late = awaited.left * drawing.prepaid
            awaited = awaited._replace(left=awaited.left - self.late, is_ordinary=True)
        self.kept, self.drawn, self.awaited = mark.nominal - self.late, mark.drawn + self.late, awaited
        settlement = settlement_date(today, days)
        if terms_after(bond.terms, settlement) < terms_after(bond.terms, settlement_date(mark.day, days)):
            schedule = resolve(bond, mark.day, days, self.day.fixings)
            paid = schedule.paid_by(settlement)
            given = drawn_by(bond, mark.day, days, today, known)[:paid]
            shares = [each.prepaid for each in given]
            flows = schedule.with_ordinary([each.ordinary for each in given]).paid_until(settlement, shares)
            entitled, self.awaited = self.kept, None
            self.kept, self.drawn = entitled * flows.left, entitled * float(flows.principal[-1:].sum())
            unknown = min(paid, len(schedule.terms) - 1) - len(given)
            if schedule.callable and unknown > 0 and entitled:
                self.prepaid = (*shares, *[0.0] * unknown)
            is_published = len(given) == paid and all(each.ordinary is not None for each in given[-1:])
            if self.kept and (self.prepaid or not (is_published or bond.terms.amortisation == "bullet")):
                term = date.fromordinal(schedule.terms[paid - 1])
                self.awaited = Awaited(term, self.kept + self.drawn, self.kept, None, not self.prepaid)
        self.drawn *= bool(self._coming_term(bond))

    def _infer(self, mark: Mark, shown: float | None, traded: float, quote: Entry) -> None:
        """Takes an awaited drawing from the fall of the nominal. `shown` is the nominal less the day's trades."""
        if not (awaited := self.awaited) or not awaited.left:
            return
        if shown is None and mark.is_stated and _is_rest(self.kept + traded, awaited):
            shown = -traded  # All was sold but what had been prepaid.
        fall = 0.0 if shown is None else self.kept - shown  # This is beyond what was taken to be drawn.
        share, rounding = fall / awaited.left, _rounding(awaited.entitled) / abs(awaited.left)
        largest = (
            OFF_SCHEDULE if awaited.is_ordinary else FEW if (quote.price or 0.0) < LOW_PRICE else 1 - rounding
        )
        has_fallen = awaited.entitled / awaited.left - 1 + share > rounding
        is_drawing, is_early = has_fallen and -OFF_SCHEDULE < share < largest, self.day.date < awaited.term
        if shown is None or (is_early and (not is_drawing or awaited.worth is not None)):
            self.notes += self._doubts()
            return
        if not is_drawing or abs(share) <= rounding:
            share = fall = 0.0
        self.kept, self.drawn, self.awaited = self.kept - fall, (self.drawn + fall) * is_early, None
        if self.prepaid and share > 0:  # It is for the last of the terms that passed in this step.
            self.prepaid = (*self.prepaid[:-1], share)
        elif awaited.term > settlement_date(mark.day, self.day.settlement_days):
            self.off_schedule = fall
        else:
            self.late += fall
        if awaited.worth is not None:
            text = f"its first nominal proves to have held what was drawn for {awaited.term}"
        elif awaited.is_ordinary or share < 0:
            text = f"the drawing of {awaited.term} is inferred from the nominal: {share:+.4%} beside the schedule"
        else:
            text = f"nobody gave the prepayment of {awaited.term}; it is inferred from the nominal as {share:.4%}"
        if fall or not (awaited.is_ordinary or awaited.worth):
            self.notes.append(Note(DRAWING, text, -fall))

    def _doubts(self) -> tuple[Note, ...]:
        if not self.prepaid:
            return ()
        term = f" of {self.awaited.term}" if self.awaited else ""
        return (
            Note(DRAWING, f"nobody gave the prepayment{term}; it counts as none until the nominal shows it"),
        )

    def _carried(self, mark: Mark) -> Product:
        """Returns the holding for a day on which no close describes it, with its facts kept on their own date."""
        held = mark.entry.held
        if isinstance(held, Hedge):
            return replace(held, as_of=held.as_of or mark.day) if held.fixings else held
        return held.undated() if self.prepaid else held.changed(as_of=held.facts.as_of or mark.day)

    def _note_change(self, size: float) -> None:
        text = (
            f"no trade or drawing explains a change of nominal of {size:+,.2f}, which is taken at the close"
        )
        self.notes.append(Note(CHANGE, text, size))


def _rounding(nominal: float) -> float:
    """Returns by how much a position system's rounding may make such a nominal differ from ours."""
    return 1e-6 * abs(nominal) + min(1.0, 1e-4 * abs(nominal))


def _is_rest(nominal: float, awaited: Awaited | None) -> bool:
    """Returns whether so little is left of a holding that it may be just the awaited prepayment."""
    return awaited is not None and not awaited.is_ordinary and 0 < nominal / awaited.left < 0.5
