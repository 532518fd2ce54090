"""From tables of quotes and bonds to key figures on one date. The commands that value bonds share it."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TypeVar

from xlmbs.cells.bonds.bond_list import BondList
from xlmbs.cells.days.closes import Listed
from xlmbs.cells.days.markets import (
    Market,
    MarketDays,
    curves_by_date,
    model_columns,
    read_curves,
    vols_by_date,
)
from xlmbs.cells.files.reading import read_file
from xlmbs.cells.market.fixing_tables import read_fixings
from xlmbs.cells.options import Options, entries
from xlmbs.cells.scalars import dates, numbers, words
from xlmbs.cells.values import Grid, to_grid
from xlmbs.core.errors import located, require, unknown
from xlmbs.functions import find_function
from xlmbs.functions.bonds.bond_rows import PriceOptions
from xlmbs.functions.days.markets import OPEN, RULES, Models, call
from xlmbs.functions.days.valuing import figure_rows
from xlmbs.products.bond import Bond

Value = TypeVar("Value")

LEVELS = ("price", "dirty_price", "oas")
FORWARD_FIGURES = ("forward_price", "carry", "drawings")

# What a bond may say of its pool to one model alone, by that model's name on the command line.
_FOR_ONE_MODEL = {
    "loan_sizes": "gain",
    "group_weights": "gain",
    "surprise": "gain",
    "critical_costs": "stanton",
}


@dataclass(frozen=True)
class Pricing(Models):
    """The choices, as the command line has them."""

    figures: str = ""
    options: str = ""
    forward: str | None = None
    repo: str | None = None

    def check(
        self,
        has_vols: bool,
        has_scenarios: bool = False,
        function: str = "MBS_FIGURES",
        columns: Collection[str] = (),
    ) -> None:
        """`columns` are the inputs of the models that the curves have."""
        if has_vols:
            require(self.sigma is None, "give --sigma or --vols, not both")
            require(self.kappa is None or self.model == "hw", "--kappa belongs to --model hw")
        else:
            is_given = (
                self.model == "hw"
                and (self.kappa or "kappa" in columns)
                and (self.sigma or "sigma" in columns)
            )
            require(
                is_given,
                "give --vols, or for Hull-White both --kappa and --sigma"
                + " (or such columns in the curves)" * bool(columns),
            )
        require(bool(self.forward) == bool(self.repo), "--forward and --repo go together")
        require(
            not self.refi_spread or self.takes_spread(),
            "--refi-spread needs --prepayment gain or probit",
        )
        if self.refi_spread not in (None, *RULES):
            with located("--refi-spread"):
                numbers.spread(self.refi_spread)
        if self.forward:
            with located("--forward"):
                dates.when(self.forward)
            with located("--repo"):
                numbers.rate(self.repo)
        users = [function, *["MBS_SCENARIOS"] * has_scenarios]
        known = [key for name in users for key in _options_of(name).described()]
        known += ["rule"] * (self.refi_spread == OPEN)  # It goes to REFI_SPREAD.
        for written, _ in entries(to_grid(self.options)):
            if words.key(written) not in known:
                raise unknown("option", written, known)
        for name in users:
            _options_of(name).read(self.options_for(name, "price"))

    def unused(self, listed: BondList) -> list[tuple[str, str]]:
        """What the table holds to no purpose, and what its bonds say that this prepayment model cannot use."""
        chosen = self.prepayment or ("stanton" if self.model == "hw" else "probit")
        bonds = [each for each in listed.entries if isinstance(each, Bond) and each.terms.callable]
        return listed.unused + [
            (name, f"it counts only with --prepayment {model}")
            for name, model in _FOR_ONE_MODEL.items()
            if model != chosen and any(name in bond.specified() for bond in bonds)
        ]

    @property
    def columns(self) -> list[str]:
        """Returns the names of the figures."""
        figures = next(each for each in find_function("MBS_FIGURES").parameters if each.name == "figures")
        return [*figures.read(to_grid(self.figures)), *FORWARD_FIGURES * bool(self.forward)]

    def spread_options(self, level: str = "price") -> Grid:
        """Returns those of the user's options that bear on a refinancing spread from the bonds' prices."""
        return [
            [words.key(str(key)), *rest]
            for key, *rest in self.options_for("REFI_SPREAD", level)
            if key not in (None, "result")
        ]

    def rows(
        self, market: Market, closes: Sequence[Listed], width: int, scenarios: Grid | None = None
    ) -> Grid:
        """Returns the `width` cells of `table` for each close of a day."""

        def tabulate(rates: str, borrowers: str | None, bonds: Grid, level: str, values: Grid) -> Grid:
            over = self.curve(market.day, to_grid(market.spread_over)) if market.spread_over else None
            return self.table(rates, borrowers, bonds, level, values, scenarios, over)[1:]

        return figure_rows(self, market, closes, tabulate, width)

    def table(
        self,
        rates: str,
        borrowers: str | None,
        bonds: Grid,
        level: str,
        values: Grid,
        scenarios: Grid | None = None,
        over: str | None = None,
    ) -> Grid:
        """A header and a row a bond: the figures, any forward figures, and then a column for each scenario."""
        if level == "oas":
            values = call(
                "MBS_PRICE", bonds, rates, borrowers, values, self.options_for("MBS_PRICE", level, over)
            )
        given = bonds, values, rates, borrowers
        tables = [call("MBS_FIGURES", *given, self.figures, self.options_for("MBS_FIGURES", level, over))]
        if self.forward:
            found = call(
                "MBS_FORWARD", *given, self.forward, self.repo, self.options_for("MBS_FORWARD", level)
            )
            tables.append([[row[found[0].index(name)] for name in FORWARD_FIGURES] for row in found])
        if scenarios:
            tables.append(call("MBS_SCENARIOS", *given, scenarios, self.options_for("MBS_SCENARIOS", level)))
        return [[cell for part in parts for cell in part] for parts in zip(*tables, strict=True)]

    @property
    def price_options(self) -> PriceOptions:
        return PriceOptions.read(self.options_for("MBS_OAS", "price"))

    def options_for(self, function: str, level: str, over: str | None = None) -> Grid:
        """Those of the user's options that the function takes."""
        known = _options_of(function).described()
        given = list(entries(to_grid(self.options)))
        if over:
            given.append(("spread_over", [over]))
        if level == "dirty_price":
            given.append(("price", ["dirty"]))
        return to_grid([[key, *cells] for key, cells in given if words.key(key) in known])


def in_file(file: Path, read: Callable[[Grid], Value]) -> Value:
    """Returns what `read` makes of a file's table. A refusal names the file."""
    grid = read_file(file)
    with located(str(file)):
        return read(grid)


@dataclass(frozen=True)
class MarketFiles:
    curves: Path
    discount_quotes: Path | None = None
    vols: Path | None = None
    spread_over: Path | None = None
    fixings: Path | None = None

    def read(
        self, pricing: Pricing, has_scenarios: bool = False, function: str = "MBS_FIGURES"
    ) -> tuple[MarketDays, list[date], list[tuple[str, str]]]:
        """Returns the markets, the dates of the curves, and what goes unused. It checks the choices against them."""
        curves = in_file(self.curves, read_curves)
        columns = model_columns(curves.values())
        pricing.check(bool(self.vols), has_scenarios, function, columns)
        tables: dict[str, Callable[[date], object]] = {"curves": curves.get}
        for name in "discount_quotes", "spread_over":
            tables |= {name: in_file(file, curves_by_date).get} if (file := getattr(self, name)) else {}
        tables |= {"vols": in_file(self.vols, vols_by_date)} if self.vols else {}
        fixings = in_file(self.fixings, read_fixings) if self.fixings else None
        unused = pricing.unused_columns(columns, bool(self.vols)) + (fixings.unused if fixings else [])
        return (
            MarketDays(tables, fixings, {name: str(getattr(self, name)) for name in tables}),
            list(curves),
            unused,
        )


def _options_of(function: str) -> type[Options]:
    return next(parameter.options for parameter in find_function(function).parameters if parameter.options)
