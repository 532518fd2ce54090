"""One day of a desk: its rows, their figures, and what has changed since the close."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xlmbs.analytics.bonds.guesses import guesses
from xlmbs.analytics.bonds.holdings import has_ended
from xlmbs.analytics.bonds.valuation import Valuer
from xlmbs.analytics.days import ledger, relative
from xlmbs.cells.bonds.bond_list import BondList, attempt, bond_table, read_bonds
from xlmbs.cells.days.closes import Listed, named, read_closes
from xlmbs.cells.handles import Handle, pack
from xlmbs.cells.results import to_rows
from xlmbs.cells.scalars import numbers
from xlmbs.cells.tables import Table, missing_headers
from xlmbs.cells.values import Cell, Grid, has_only_header
from xlmbs.core.arrays import floats
from xlmbs.core.errors import InvalidInput, Refusal, located, require
from xlmbs.core.lazy import lazy
from xlmbs.core.remarks import Remark, collected, lines_of
from xlmbs.functions.bonds.bond_rows import PriceOptions, valuer_of
from xlmbs.functions.bonds.prices import mbs_figures
from xlmbs.functions.days.history import RelativeOptions, verdict
from xlmbs.functions.days.valuing import Line
from xlmbs.functions.desk import checks
from xlmbs.functions.desk.checks import Finding, Snapshot, own_words
from xlmbs.functions.desk.holdings import identities
from xlmbs.functions.desk.past import Between, Past, line_of
from xlmbs.functions.risk.books import PricedBook, counts_as_cash
from xlmbs.functions.risk.portfolio import figures_of
from xlmbs.market.calendars import SPOT_LAG
from xlmbs.market.fixings import NO_FIXINGS
from xlmbs.prepayment.model import PrepaymentModel
from xlmbs.products.bond import Bond
from xlmbs.products.hedge import Product

FIGURES = (
    *checks.FIGURES, "issuer", "coupon", "maturity", "zero_prepayment_spread", "asw", "yield", "duration",
    "convexity", "vega", "oa_life", "pool_factor", "prepayment_1", "warnings",
)  # fmt: skip
IN_BOOK = ("oas", "duration", "bpv", "convexity", "spread_risk", "vega")
MAX_AGE = 7  # days, as the issuers publish notices weekly
LEAST_NOMINAL = 1000  # A smaller one is likely to be meant in millions.

_COLUMNS = ("price", "nominal", "benchmark", "label", "problem", "portfolio")
_OF_A_HOLDING = ("name", "isin", "portfolio", "nominal", "problem", "line", "key")

Record = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Today:
    """Each part is worked out when it is first asked for. With no earlier closes, `past` says why."""

    grid: Grid
    rates: Handle
    prepayment: PrepaymentModel | None
    past: Past | str
    past_rates: Handle  # Today's model of the kind that the closes have.

    @lazy
    def valuer(self) -> Valuer:
        return valuer_of(self.rates.value, self.prepayment, PriceOptions())

    def earlier(self) -> Past:
        if isinstance(self.past, str):
            raise InvalidInput(self.past)
        return self.past

    @lazy
    def _table(self) -> Table:
        table = bond_table(self.grid, _COLUMNS)
        if table is None or not {"price", "nominal"} <= set(table.columns):
            raise missing_headers(self.grid, "name, price and nominal, as MBS_HOLDINGS gives")
        return table

    def _grid_of(self, rows: list[Record]) -> Grid:
        return [self.grid[self._table.header_row - 1], *(row["line"] for row in rows)]

    @lazy
    def rows(self) -> list[Record]:
        """Returns each filled row's cells, its bond as `held`, its figures, and its `problem` if it has none."""
        table, entries, rows = self._table, read_bonds(self.grid, _COLUMNS).entries, list[Record]()
        for given in table.rows:
            held, cells = entries[given.number - table.header_row - 1], given.cells
            problem = cells.get("problem") or (own_words(held) if isinstance(held, Refusal) else None)
            name = str(held) if isinstance(held, Product) else str(cells.get("label") or cells.get("name"))
            isin = cells["isin"] if isinstance(cells.get("isin"), str) else getattr(held, "isin", "")
            line = self.grid[given.number - 1]
            rows.append(
                {**cells, "held": held, "name": name, "isin": isin or "", "problem": problem, "line": line}
            )
        live = [row for row in rows if not (row["problem"] or self._is_cash(row))]
        for row, figures in zip(live, self._figures(live, self.rates, FIGURES), strict=True):
            failure = next(
                (figures[name] for name in checks.FIGURES if isinstance(figures[name], Refusal)), None
            )
            row |= {"problem": self._message(row, failure)} if failure else figures | {"isin": row["isin"]}
        for row, key in zip(rows, identities([(row["isin"], row["name"]) for row in rows]), strict=True):
            row["key"] = key
        return rows

    def _is_cash(self, row: Record) -> bool:
        return counts_as_cash(self.valuer, row["held"], row["price"], row.get("nominal_date"))

    @staticmethod
    def _message(row: Record, failure: Refusal) -> str:
        return own_words(failure).rpartition(f"{row['name']}: ")[2]

    def _figures(self, rows: list[Record], rates: Handle, names: tuple[str, ...]) -> list[Record]:
        table = (
            attempt(mbs_figures, *self.priced(rows), rates.value, self.prepayment, names) if rows else [names]
        )
        found = [[table] * len(names)] * len(rows) if isinstance(table, Refusal) else table[1:]
        return [dict(zip(names, cells, strict=True)) for cells in found]

    @staticmethod
    def priced(rows: list[Record]) -> tuple[BondList, Grid]:
        """Returns the first two arguments of a function on bonds and their prices."""
        return BondList([row["held"] for row in rows], [""] * len(rows)), [[row["price"]] for row in rows]

    @lazy
    def valued(self) -> list[Record]:
        return [row for row in self.rows if "clean_price" in row]

    @lazy
    def snapshot(self) -> Snapshot:
        """Returns the day as it is compared with the closes, which is on their kind of model."""
        rows = self.valued
        if self.past_rates is not self.rates:
            again = self._figures(rows, self.past_rates, checks.FIGURES)
            rows = [figures | {"isin": row["isin"]} for row, figures in zip(rows, again, strict=True)]
        table = to_rows([checks.FIGURES, *([row[name] for name in checks.FIGURES] for row in rows)])
        return Snapshot.of(self.past_rates, self.prepayment, table)

    def changes(self) -> dict[tuple[str, str], Record]:
        """Returns by name and ISIN each bond's changes since the close, and how cheap it is by MBS_RELATIVE's rule."""
        if isinstance(self.past, str):
            return {}
        found: dict[tuple[str, str], Record] = {}
        for new in self.snapshot.quotes:
            if old := self.past.close.find(new.name, new.isin):
                found[new.name, new.isin] = {"change": new.price - old.price, "oas_change": new.oas - old.oas}
        days = sorted(self.past.spreads.by_date)[1 - RelativeOptions.window :]
        pairs = [(new, self.past.series(new.name, new.isin)) for new in self.snapshot.quotes]
        oas = floats(
            [[*(own[day]["oas"] if day in own else np.nan for day in days), new.oas] for new, own in pairs]
        )
        is_callable = floats([new.kind == "callable" for new, _ in pairs])
        for (new, _), gaps in zip(pairs, relative.gaps(oas.T, is_callable).T if pairs else (), strict=True):
            _, cheap_by, score = relative.usual(gaps)
            judged = (
                {"cheap_by": cheap_by, "verdict": verdict(cheap_by, score)} if new.kind == "callable" else {}
            )
            found.setdefault((new.name, new.isin), {}).update(judged)
        return found

    def table_of(self, column: str = "nominal") -> Grid:
        """Returns the rows that have an amount in this column as holdings. None of them may have failed."""
        rows = [row for row in self.rows if row.get(column)]
        require(rows, f"no row of the list has a {column}")
        for row in rows:
            if row["problem"]:
                raise InvalidInput(f"a total would lack {row['name']}: {row['problem']}")
        at, (header,) = self._table.positions["nominal"], self._grid_of([])
        if column == "benchmark":  # It belongs to none of the portfolios.
            header = [
                None if at == self._table.positions.get("portfolio") else cell
                for at, cell in enumerate(header)
            ]
        return [header, *([*row["line"][:at], row[column], *row["line"][at + 1 :]] for row in rows)]

    @lazy
    def book(self) -> tuple[list[Record], list[Remark]]:
        """Returns the held rows with their figures in money, and the remarks on their nominals."""
        rows = [row for row in self.rows if row["nominal"]]
        sound, found = [row for row in rows if not row["problem"]], {}
        with collected() as remarks:
            if sound:
                figures = figures_of(
                    PricedBook.read(self._grid_of(sound), self.valuer, PriceOptions()), IN_BOOK
                )
                found = dict(zip(map(id, sound), figures, strict=True))
        held = []
        for row in rows:
            own, money = {name: row.get(name) for name in _OF_A_HOLDING}, found.get(id(row)) or {}
            held.append(
                own | ({"problem": self._message(row, money)} if isinstance(money, Refusal) else money)
            )
        return held, remarks

    def lines(self, trades: Grid | None) -> list[Line]:
        """Returns each holding's result since the close, as the desk's file will book it."""
        past, curve = self.earlier(), self.rates.value.curve
        for row in self.book[0]:
            require(not row["problem"], f"a total would lack {row['name']}: {row['problem']}")
        sound = [row for row in self.rows if not row["problem"] and not has_ended(self.valuer, row["held"])]
        left = {id(row["line"]): row["nominal"] for row in self.book[0]}
        listed = read_closes(self._grid_of(sound)).rows if sound else []
        closes = [
            replace(entry := each.entry(False), nominal=left.get(id(row["line"]), 0.0), nominal_date=None,
                    labels={name: text for name, text in entry.labels.items() if name not in ("label", "benchmark")})
            for row, each in zip(sound, listed, strict=True)
        ]  # fmt: skip
        with located("trades"):
            dealt = read_closes(trades).by_day() if trades and not has_only_header(trades) else {}
            since: list[Listed] = [
                row for day in dealt if past.close.day < day <= curve.date for row in dealt[day]
            ]
            known = [*(mark.entry.held for mark in past.ledger.marks), *(each.held for each in closes)]
            deals = [row.trade(False) for row in named(since, known)]
        _, steps = past.ledger.after(
            ledger.Day(curve.date, closes, deals, SPOT_LAG, curve.fixings or NO_FIXINGS)
        )
        ends = (past.close.rates, past.close.prepayment), (self.past_rates, self.prepayment)
        handles = tuple(
            (pack(rates), pack(Handle(borrowers)) if borrowers else None) for rates, borrowers in ends
        )
        models = Between(close=past.close.day, handles=handles)
        return [line_of(models, step) for step in steps]

    def findings(self, lines: list[Line] | Refusal) -> list[Finding]:
        """Returns the failed rows, then what needs a look, and then the notes. `lines` are the result's."""
        failed = (row for row in (*self.rows, *self.book[0]) if row["problem"])
        found = [Finding("failed", row["name"], row["problem"]) for row in failed]
        found += checks.findings(self.snapshot, None if isinstance(self.past, str) else self.past.close)
        remarks = [*self.book[1], *self._remarks()]
        for level, own in ("look", set(remarks) - (mild := set(filter(_is_mild, remarks)))), ("note", mild):
            found += [Finding(level, "Bonds", line) for line in lines_of(sorted(own))]  # type: ignore[arg-type]
        if isinstance(self.past, str):
            found.append(Finding("note", "The close", f"prices are not checked against it, as {self.past}"))
        elif isinstance(lines, Refusal):
            found += [Finding("failed", "Result", str(lines))] * all(each.level != "failed" for each in found)
        else:
            for line in lines:
                levels: dict[str, Any] = {ledger.FAILED: "failed", "warning": None}
                found += [Finding(levels.get(note.kind, "look"), line.name, note.text) for note in line.notes]
        order = ["failed", "look", "note"]
        return sorted(
            dict.fromkeys(each for each in found if each.level), key=lambda each: order.index(each.level)
        )

    def _remarks(self) -> Iterator[Remark]:
        bonds = [row for row in self.valued if isinstance(row["held"], Bond)]
        has_data = any(row["held"].facts.as_of for row in bonds)
        for row in bonds:
            as_of, day = row["held"].facts.as_of, self.rates.value.curve.date
            texts: dict[str, Cell] = {
                f"its issuer's data is of {as_of}; import it again": as_of and (day - as_of).days > MAX_AGE,
                "it is not in the imported data, and is priced by its name": has_data
                and not as_of
                and row["kind"] == "callable",
                "its nominal is read in DKK, not in millions": bool(row["nominal"])
                and abs(numbers.amount(row["nominal"])) < LEAST_NOMINAL,
            }
            said = [*(text for text, holds in texts.items() if holds), *row["held"].unused]
            said += guesses(self.valuer, row["held"], row["clean_price"]) if row["warnings"] else []
            yield from (Remark(row["name"], text) for text in said)


def _is_mild(remark: Remark) -> bool:
    """Returns whether a remark is on something that a user need not, or often cannot, mend."""
    return any(words in remark.text for words in ("no loan_sizes", "counts as cash", "before its deadline"))
