"""Every risk figure of a part of a book, of its benchmark, or of their difference."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any, Literal, NamedTuple

from xlmbs.analytics.bonds.analysis import Analysis
from xlmbs.analytics.bonds.buckets import BUCKETS, buckets_on
from xlmbs.analytics.bonds.scenarios import Scenario, scenario_price
from xlmbs.analytics.bonds.value_at_risk import Exposure, Tail
from xlmbs.analytics.figures import ADDITIVE
from xlmbs.cells.days.markets import Market
from xlmbs.cells.days.spreads import NO_HISTORY, SpreadRows
from xlmbs.cells.market.scenario_tables import read_scenarios
from xlmbs.cells.options import option
from xlmbs.cells.scalars import words
from xlmbs.cells.values import Cell, Grid, to_grid
from xlmbs.core.arrays import Array, floats
from xlmbs.core.errors import InvalidInput, located, require
from xlmbs.core.lazy import lazy
from xlmbs.core.memory import remembered
from xlmbs.functions.arguments import Whens
from xlmbs.functions.bonds.bond_rows import OverOptions, PerRow, valuer_of
from xlmbs.functions.risk.bond_risk import BucketOptions
from xlmbs.functions.risk.books import PricedBook
from xlmbs.functions.risk.past_moves import ConfidenceOptions, MoveOptions, Past, past_of
from xlmbs.functions.risk.portfolio import figures_of, group_total
from xlmbs.functions.risk.stress import supervisory_table
from xlmbs.functions.risk.totals import Members, everyone, groups_of, in_order, picked
from xlmbs.market.curve import Curve
from xlmbs.market.tenor import describe
from xlmbs.prepayment.model import PrepaymentModel
from xlmbs.rates.model import RateModel

Side = Literal["book", "benchmark", "difference"]

RATIOS = ("oas", "duration")
IN_MONEY = ("nominal", "market_value", *ADDITIVE)
OF_MOVES = ("var", "shortfall", "tracking_error")
DAYS_A_YEAR = 250


@dataclass(frozen=True)
class BookRiskOptions(ConfidenceOptions, MoveOptions, BucketOptions, OverOptions):
    buckets: Whens = option(BUCKETS, "As for MBS_DELTA.")


class Part(NamedTuple):
    """Some rows of the book and of the benchmark. `members` has those of each list, and `side` says which count."""

    members: Sequence[Members]
    side: Side = "book"


class BookRisk:
    """Each kind of figure is worked out when it is first asked for. The benchmark is scaled to the book's value."""

    def __init__(
        self,
        holdings: Grid,
        model: RateModel,
        prepayment: PrepaymentModel | None,
        scenarios: Sequence[Scenario] | None,
        benchmark: Grid | None,
        curves: Mapping[date, Market] | None,
        history: SpreadRows | None,
        options: BookRiskOptions,
    ) -> None:
        unused = [
            name
            for name in (*MoveOptions.described(), *ConfidenceOptions.described())
            if getattr(options, name) != getattr(BookRiskOptions, name)
        ] + ["history"] * bool(history)
        require(curves or not unused, f"without curves there is no use for {' or '.join(unused)}")
        self._valuer, self._options = valuer_of(model, prepayment, options), options
        self._curves, self._history = curves, history or NO_HISTORY
        lists = {"holdings": holdings, "benchmark": benchmark}
        self.books = [
            PricedBook.read(grid, self._valuer, options, name) for name, grid in lists.items() if grid
        ]
        self._scenarios = scenarios or _supervisory(model.curve)
        self.buckets = [f"bpv {describe(bucket)}" for bucket in options.buckets]
        self.scenarios = [words.text(scenario.name) for scenario in self._scenarios]
        self.names = [*RATIOS, *IN_MONEY, "share", *self.buckets, *self.scenarios, "stress_loss", *OF_MOVES]
        require(
            len(set(self.names)) == len(self.names), "scenarios: each needs a name that no other figure has"
        )
        self.whole = [everyone(book.bonds) for book in self.books]
        self._found: dict[object, Any] = {}

    def groups(self, by: Sequence[str]) -> dict[Cell, list[Members]]:
        """Returns each group's members in the book, and in the benchmark unless that has no such column."""
        found = [dict(groups_of(self.books[0].grid, self.books[0].bonds, by))]
        for book in self.books[1:]:
            with suppress(InvalidInput):
                found.append(dict(groups_of(book.grid, book.bonds, by)))
        spellings = {in_order(label): label for each in reversed(found) for label in each}
        keyed = [{in_order(label): members for label, members in each.items()} for each in found]
        return {spellings[key]: [each.get(key, []) for each in keyed] for key in sorted(spellings)}

    def figure(self, name: str, part: Part) -> float | None:
        """Returns one of `names`, or None for a ratio that says nothing, as `group_total` has it."""
        if name in OF_MOVES:
            tail = self._once(repr(part), partial(self._tail, part))
            if name != "tracking_error":
                return float(getattr(tail, name))
            yearly = float(tail.gains.std()) * math.sqrt(DAYS_A_YEAR / self._options.days)
            return yearly / self._values[0] if part.side == "difference" else None
        if name == "share":
            value, whole = (self.figure("market_value", each) for each in (part, Part(self.whole)))
            return (value or 0.0) / whole if whole and whole > 0 else None
        if name == "stress_loss":
            return -min(0.0, *(self.figure(each, part) or 0.0 for each in self.scenarios))
        total = 0.0
        for at, weight in self._weights(part).items():
            if (found := self._of_list(name, at, part.members[at])) is None:
                return None
            total += found * (math.copysign(1, weight) if name in RATIOS else weight)
        return total

    def notes(self, part: Part) -> str:
        """Returns what this part's value at risk leaves out."""
        return self._past.notes(
            each for at in self._weights(part) for each in picked(self._exposures[at], part.members[at])
        )

    def _weights(self, part: Part) -> dict[int, float]:
        """Returns the multiple of each list that counts, by the list's position."""
        if part.side == "book":
            return {0: 1.0}
        require(len(self.books) > 1, f"the side {part.side} needs a benchmark")
        require(len(part.members) > 1, "the benchmark has no column for this group")
        scale = self._values[0] / self._values[1]
        return {1: scale} if part.side == "benchmark" else {0: 1.0, 1: -scale}

    @lazy
    def _values(self) -> list[float]:
        values = [self._of_list("market_value", at, members) for at, members in enumerate(self.whole)]
        require(min(values) > 0, "a benchmark is scaled to the book, so both need a positive market value")
        return values

    def _once(self, key: object, work: Callable[[], Any]) -> Any:
        if key not in self._found:
            self._found[key] = work()
        return self._found[key]

    def _of_list(self, name: str, at: int, members: Members) -> Any:
        """Returns the figure of some rows of one list. A failure of the benchmark's says so."""
        options, book = self._options, self.books[at]
        if name in self.buckets:
            buckets = buckets_on(self._valuer.model.curve, options.buckets, options.basis, options.bump)
            names, points = self.buckets, buckets.bpv
        elif name in self.scenarios:
            names, points = self.scenarios, partial(_changes, self._scenarios)
        else:
            asked = () if name in ("nominal", "market_value") else (name,)
            rows = self._once((at, asked), lambda: self._whole(at, figures_of(book, asked)))
            return group_total(picked(rows, members), [name])[0]
        rows = self._once((at, names[0]), lambda: self._whole(at, book.in_money(points, len(names))))
        column = names.index(name)
        return sum(float(rows[row][column]) for row in members)

    def _whole(self, at: int, rows: PerRow[Any]) -> PerRow[Any]:
        """Returns the rows if none failed."""
        with located("benchmark" * at):
            rows.complete()
        return rows

    @lazy
    def _past(self) -> Past:
        if self._curves is None:
            raise InvalidInput("var, shortfall and tracking_error need curves")
        held = [entry for book in self.books for entry in book.bonds.entries]
        return past_of(self._curves, self._history, self._valuer.model.curve, self._options, held)

    @lazy
    def _exposures(self) -> list[PerRow[Exposure]]:
        return [self._past.exposures(book) for book in self.books]

    def _tail(self, part: Part) -> Tail:
        pairs = [
            (each, weight)
            for at, weight in self._weights(part).items()
            for each in picked(self._exposures[at], part.members[at])
        ]
        held, weights = [each for each, _ in pairs], floats([weight for _, weight in pairs])
        return self._options.tail(self._valuer, self._past.moves, held, weights)


@remembered(4)
def _supervisory(curve: Curve) -> Sequence[Scenario]:
    return read_scenarios(to_grid(supervisory_table(curve)))


def _changes(scenarios: Sequence[Scenario], analysis: Analysis) -> Array:
    return floats([scenario_price(analysis, scenario, False) - analysis.dirty for scenario in scenarios])
