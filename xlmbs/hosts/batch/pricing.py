"""From tables of quotes and bonds to key figures on one date. `xlmbs price` and `xlmbs batch bonds` share it."""

from dataclasses import dataclass

from xlmbs import call
from xlmbs.cells.bonds.bond_list import bond_table
from xlmbs.cells.options import Options, entries
from xlmbs.cells.scalars import words
from xlmbs.cells.tables import Table, missing_headers
from xlmbs.cells.values import Grid, Result, to_grid
from xlmbs.core.errors import require, unknown
from xlmbs.functions import find_function
from xlmbs.functions.bonds.bond_rows import PriceOptions

LEVELS = ("price", "dirty_price", "oas")


@dataclass(frozen=True)
class Pricing:
    """The choices, as the command line has them."""

    model: str
    kappa: str | None
    sigma: str | None
    prepayment: str | None
    currency: str | None
    figures: str
    options: str
    vol_options: str

    def check(self, has_vols: bool, has_scenarios: bool = False) -> None:
        if has_vols:
            require(self.sigma is None, "give --sigma or --vols, not both")
            require(self.kappa is None or self.model == "hw", "--kappa belongs to --model hw")
        else:
            is_given = self.model == "hw" and self.kappa and self.sigma
            require(is_given, "give --vols, or for Hull-White both --kappa and --sigma")
        users = ["MBS_FIGURES", *["MBS_SCENARIOS"] * has_scenarios]
        known = [key for name in users for key in _options_of(name).described()]
        for written, _ in entries(to_grid(self.options)):
            if words.key(written) not in known:
                raise unknown("option", written, known)
        for name in users:
            _options_of(name).read(self._options(name, "price"))

    def curve(self, date: object, quotes: Grid, discounting: str | None = None) -> str:
        return str(call("CURVE_BUILD", date, quotes, discounting, [["currency", self.currency]]))

    def rates(self, curve: str, vols: Grid | None) -> str:
        if vols is None:
            return str(call("HW_MODEL", curve, self.kappa, self.sigma))
        fit = f"{self.vol_options}; kappa={self.kappa}" if self.kappa else self.vol_options
        history = [None] * (self.model == "fhjm")
        return str(call(f"{self.model}_CALIBRATE", curve, vols, *history, fit))

    def table(
        self, rates: str, bonds: Grid, level: str, values: Result, scenarios: Grid | None = None
    ) -> Grid:
        """A header and a row a bond: the figures, and then a column for each scenario."""
        borrowers = self.prepayment and call(f"{self.prepayment}_MODEL")
        if level == "oas":
            values = call("MBS_PRICE", bonds, rates, borrowers, values, self._options("MBS_PRICE", level))
        given = bonds, values, rates, borrowers
        found = call("MBS_FIGURES", *given, self.figures, self._options("MBS_FIGURES", level))
        if scenarios is None:
            return found
        moved = call("MBS_SCENARIOS", *given, scenarios, self._options("MBS_SCENARIOS", level))
        return [[*left, *right] for left, right in zip(found, moved, strict=True)]

    @property
    def price_options(self) -> PriceOptions:
        return PriceOptions.read(self._options("MBS_OAS", "price"))

    def _options(self, function: str, level: str) -> Grid:
        """Those of the user's options that the function takes."""
        known = _options_of(function).described()
        given = list(entries(to_grid(self.options)))
        if level == "dirty_price":
            given.append(("price", ["dirty"]))
        return to_grid([[key, *cells] for key, cells in given if words.key(key) in known])


def _options_of(function: str) -> type[Options]:
    return next(parameter.options for parameter in find_function(function).parameters if parameter.options)


def quoted_bonds(grid: Grid, pricing: Pricing) -> tuple[Table, str]:
    """The table of bonds, and the name of the column that gives their level."""
    table = bond_table(grid, LEVELS)
    level = next((name for name in LEVELS if table and name in table.columns), None)
    if table is None or level is None or not table.rows:
        raise missing_headers(
            grid, "name (or coupon and maturity) and price, dirty_price or oas, and rows below them"
        )
    pricing.price_options.check_header(table, level)
    return table, level
