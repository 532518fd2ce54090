"""The table of a period's result, from the daily lines of its holdings."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Literal, NamedTuple

import numpy as np

from xlmbs.analytics.days.entries import OWNERS, Labels
from xlmbs.analytics.days.ledger import FAILED, Note
from xlmbs.analytics.days.periods import AMOUNTS, SOURCES, Daily
from xlmbs.cells.bonds.bond_list import BondList
from xlmbs.cells.bonds.groups import read_groups
from xlmbs.cells.handles import Rows
from xlmbs.cells.options import Options, option
from xlmbs.cells.scalars import words
from xlmbs.cells.values import Cell, CellError, to_grid
from xlmbs.core.arrays import Array, Integers, floats
from xlmbs.core.errors import InvalidInput, require
from xlmbs.functions.arguments import Date, listed
from xlmbs.functions.days.valuing import Line
from xlmbs.products.hedge import Hedge, Product

_PERIODS: dict[str, Callable[[date], Cell]] = {
    "date": lambda day: day,
    "month": lambda day: f"{day:%Y-%m}",
    "quarter": lambda day: f"{day.year} Q{(day.month + 2) // 3}",
    "year": lambda day: str(day.year),
}


@dataclass(frozen=True)
class PeriodOptions(Options):
    start: Date | None = option(
        None, "The first date. A result counts from its close. Default: the first close."
    )
    end: Date | None = option(None, "The last date. Default: the last.")
    group: Annotated[tuple[str, ...], listed(words.text)] = option(
        (),
        "A row of the result for each value of a column such as portfolio, a term such as issuer or coupon, or date, "
        "month, quarter or year. Several are parted by commas. Default: a row a holding.",
    )

    def __post_init__(self) -> None:
        require(
            (self.start or date.min) <= (self.end or date.max), f"start {self.start} is after end {self.end}"
        )


class Holding(NamedTuple):
    name: str
    held: Product | None
    labels: Labels


@dataclass(frozen=True, eq=False)
class Results:
    """Daily lines in columns. `owners` has each row's place among the `holdings`, as each note has."""

    holdings: list[Holding]
    owners: Integers
    daily: Daily
    notes: list[tuple[date, int, Note]]

    @classmethod
    def of(cls, holdings: list[Holding], rows: Array, notes: list[tuple[date, int, Note]]) -> "Results":
        """Returns the results whose `rows` have a day's ordinal, a holding's place and AMOUNTS."""
        days, owners = rows.T[:2].astype(np.int64)
        is_funded = floats([not isinstance(each.held, Hedge) for each in holdings])
        return cls(holdings, owners, Daily(days, is_funded[owners], rows[:, 2:]), notes)

    @classmethod
    def of_lines(cls, lines: Sequence[Line]) -> "Results":
        places: dict[object, tuple[int, Holding]] = {}
        rows, notes = [], []
        for line in lines:
            key = line.name, line.held and line.held.isin, *line.labels.items()
            at, _ = places.setdefault(key, (len(places), Holding(line.name, line.held, line.labels)))
            rows.append([line.day.toordinal(), at, *(line.amounts or [np.nan] * len(AMOUNTS))])
            notes += [(line.day, at, note) for note in line.notes]
        return cls.of(
            [each for _, each in places.values()], floats(rows).reshape(-1, 2 + len(AMOUNTS)), notes
        )

    def notes_table(self, general: Sequence[str] = ()) -> Rows:
        """Returns the notes. A warning stands once for each holding, and `general` ones stand first."""
        rows: dict[object, list[object]] = {text: [None, None, "unused", None, text] for text in general}
        for number, (day, at, note) in enumerate(self.notes):
            name, labels = self.holdings[at].name, self.holdings[at].labels
            owner = " / ".join(labels[column] for column in OWNERS if column in labels)
            key = (name, note.text) if note.kind == "warning" else number
            rows.setdefault(key, [day, name, note.kind, note.nominal, note.text, owner])
        return [["date", "name", "kind", "nominal", "note", "portfolio"], *rows.values()]

    def table(
        self,
        by: Sequence[str] = (),
        unit: Literal["money", "return", "excess"] = "money",
        benchmark: "Results | None" = None,
    ) -> Rows:
        """Returns a row for each holding or group, and the total last."""
        parts = [self, benchmark] if benchmark else [self]
        keys, columns, groups, group_of = _grouped(parts, by)
        count = len(keys)

        def with_total(measure: Callable[[Integers, int], Array], own: Integers) -> Array:
            return np.vstack(
                [measure(own, count) if count else np.zeros((0, len(SOURCES) + 1)), measure(0 * own, 1)]
            )

        money = [with_total(part.daily.money, own) for part, own in zip(parts, groups, strict=True)]
        returns = [with_total(part.daily.returns, own) for part, own in zip(parts, groups, strict=True)]
        shown = returns[0] if unit == "return" else money[0] - money[-1] * (unit == "excess")
        figures = [*shown.T, shown[:, 0] - shown[:, 1:].sum(axis=1), returns[0][:, 0]]
        header = ["name", "result", *SOURCES, "remainder", "return"]
        if benchmark:
            other = (returns if unit == "return" else money)[1][:, 0]
            figures += [other, (returns if unit == "return" else money)[0][:, 0] - other, returns[1][:, 0]]
            header += ["benchmark", "excess", "benchmark_return"]
        said: dict[int, list[tuple[date, str, Note]]] = defaultdict(list)
        for number, part in enumerate(parts):
            for day, at, note in part.notes:
                if not number or note.kind == FAILED:
                    for group in group_of(number, at, day), count:
                        said[group].append((day, part.holdings[at].name, note))
        rows = []
        for group, values in enumerate(np.column_stack(figures).tolist()):
            failures = (
                f"{name} on {day}: {note.text}" for day, name, note in said[group] if note.kind == FAILED
            )
            failure = next((CellError("#VALUE!", text) for text in failures), None)
            name, *labels = keys[group] if group < count else ("total", *[None] * len(columns))
            cells = [value if np.isfinite(value) else failure for value in values]
            rows.append([name, *cells, _in_short(said[group]), *labels])
        return [[*header, "notes", *columns], *rows]


def _in_short(notes: Sequence[tuple[date, str, Note]]) -> str:
    """Returns each kind of note, with its first day and how many more there are."""
    counts = Counter(note.kind for *_, note in notes)
    first = {note.kind: day for day, _, note in reversed(notes)}
    return "; ".join(
        kind if kind == "warning" else f"{kind} on {first[kind]}" + f" and {count - 1:,} more" * (count > 1)
        for kind, count in counts.items()
    )


def _labels(holdings: Sequence[Holding], by: Sequence[str]) -> list[Cell]:
    """Returns each holding's group, as in MBS_PORTFOLIO. A row whose bond could not be read may have none."""
    headers = list({column: None for each in holdings for column in each.labels})
    grid = to_grid([headers, *([each.labels.get(column) for column in headers] for each in holdings)])
    bonds = BondList(
        [each.held or InvalidInput(each.name) for each in holdings], [""] * len(holdings), rows_above=1
    )
    return ["(unknown)" if label is None else label for label in read_groups(grid, bonds, by)]


def _grouped(
    parts: Sequence[Results], by: Sequence[str]
) -> tuple[list[tuple[Cell, ...]], list[str], list[Integers], Callable[[int, int, date], int]]:
    """Returns each group's name and labels, the labels' columns, each part's groups by row, and one note's group."""
    holdings = [each for part in parts for each in part.holdings]
    offsets = [0, len(parts[0].holdings)]
    periods = [_PERIODS[words.key(name)] for name in by if words.key(name) in _PERIODS]
    others = [name for name in by if words.key(name) not in _PERIODS]
    require(len(periods) < 2, f"group: give only one of {', '.join(_PERIODS)}")
    columns: list[str] = []
    own: list[tuple[Cell, ...]] = [()] * len(holdings)
    if others and holdings:
        own = [(label,) for label in _labels(holdings, others)]
    elif not by:
        labels = [{"isin": each.held.isin if each.held else "", **each.labels} for each in holdings]
        columns = [column for column in (*OWNERS, "isin") if any(each.get(column) for each in labels)]
        own = [
            (each.name, *(found.get(column) or None for column in columns))
            for each, found in zip(holdings, labels, strict=True)
        ]
    numbers = {key: number for number, key in enumerate(dict.fromkeys(own))}
    of_holding = np.array([numbers[key] for key in own], dtype=np.int64)
    days = np.unique(np.concatenate([part.daily.days for part in parts]))
    spans = [periods[0](date.fromordinal(day)) if periods else None for day in days.tolist()]
    span_numbers = {span: number for number, span in enumerate(dict.fromkeys(spans))}
    of_day = len(numbers) * np.array([span_numbers[span] for span in spans], dtype=np.int64)
    codes = [
        of_day[days.searchsorted(part.daily.days)] + of_holding[part.owners + offset]
        for part, offset in zip(parts, offsets, strict=False)
    ]
    used = np.unique(np.concatenate(codes))
    names, span_names = list(numbers), list(span_numbers)

    def key(code: int) -> tuple[Cell, ...]:
        span, name = span_names[code // len(names)], names[code % len(names)]
        return name if span is None else (f"{span} / {words.text(name[0])}",) if name else (span,)

    def group_of(part: int, at: int, day: date) -> int:
        return int(
            used.searchsorted(of_day[days.searchsorted(day.toordinal())] + of_holding[at + offsets[part]])
        )

    return list(map(key, used.tolist())), columns, [used.searchsorted(each) for each in codes], group_of
