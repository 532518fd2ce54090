"""From tables of quotes and bonds to key figures on one date. `xlmbs price` and `xlmbs batch bonds` share it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from xlmbs import call
from xlmbs.cells.bonds.bond_list import BondList, bond_table, read_bonds
from xlmbs.cells.files.reading import read_file
from xlmbs.cells.handles import Handle, pack, unpack
from xlmbs.cells.market.fixing_tables import read_fixings
from xlmbs.cells.options import Options, entries
from xlmbs.cells.scalars import dates, numbers, words
from xlmbs.cells.tables import Table, find_table, missing_headers
from xlmbs.cells.values import Cell, Grid, Result, is_single, to_grid
from xlmbs.core.errors import Refusal, located, require, unknown
from xlmbs.functions import find_function
from xlmbs.functions.bonds.bond_rows import PriceOptions
from xlmbs.market.fixings import Fixings
from xlmbs.products.bond import Bond

LEVELS = ("price", "dirty_price", "oas")
FORWARD_FIGURES = ("forward_price", "carry", "drawings")
OPEN = "open"

_BOND_PRICES = ("price", "quote")
# What a bond may say of its pool to one model alone, by that model's name on the command line.
_FOR_ONE_MODEL = {
    "loan_sizes": "gain",
    "group_weights": "gain",
    "surprise": "gain",
    "critical_costs": "stanton",
}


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
    forward: str | None = None
    repo: str | None = None
    refi_spread: str | None = None  # basis points, or OPEN until `with_open_bonds` has found them
    three_month: bool = False

    def check(self, has_vols: bool, has_scenarios: bool = False, function: str = "MBS_FIGURES") -> None:
        if has_vols:
            require(self.sigma is None, "give --sigma or --vols, not both")
            require(self.kappa is None or self.model == "hw", "--kappa belongs to --model hw")
        else:
            is_given = self.model == "hw" and self.kappa and self.sigma
            require(is_given, "give --vols, or for Hull-White both --kappa and --sigma")
        require(bool(self.forward) == bool(self.repo), "--forward and --repo go together")
        require(
            not self.refi_spread or self.prepayment in ("gain", "probit"),
            "--refi-spread needs --prepayment gain or probit",
        )
        if self.refi_spread not in (None, OPEN):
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

    def curve(
        self, date: object, quotes: Grid, discounting: str | None = None, index: str | None = None
    ) -> str:
        """Through quotes, or through the prices of bonds."""
        table = None if is_single(quotes) else bond_table(quotes, _BOND_PRICES)
        prices = next((name for name in _BOND_PRICES if table and name in table.columns), None)
        if (
            table
            and prices
            and not (discounting or index)
            and any(isinstance(each, Bond) for each in read_bonds(quotes).entries)
        ):
            return str(call("CURVE_FIT", date, quotes, table.beside(prices), [["currency", self.currency]]))
        return str(
            call("CURVE_BUILD", date, quotes, discounting, [["currency", self.currency], ["index", index]])
        )

    def market_curve(
        self, date: object, quotes: Grid, discounting: str | None, fixings: Fixings | None
    ) -> str:
        """Returns the curve that holdings are valued on, with the fixings that were known on its date."""
        curve = self.curve(date, quotes, discounting, "both" if self.three_month else None)
        if fixings is None:
            return curve
        built = unpack(curve)
        return pack(replace(built, value=built.value.with_fixings(fixings)))

    def rates(self, curve: str, vols: Grid | None) -> str:
        if vols is None:
            return str(call("HW_MODEL", curve, self.kappa, self.sigma))
        fit = f"{self.vol_options}; kappa={self.kappa}" if self.kappa else self.vol_options
        history = [None] * (self.model == "fhjm")
        return str(call(f"{self.model}_CALIBRATE", curve, vols, *history, fit))

    @property
    def borrowers(self) -> str | None:
        if self.prepayment == "probit":
            return str(call("PROBIT_MODEL", None, [["refi_spread", self.refi_spread]]))
        return str(call(f"{self.prepayment}_MODEL", self.refi_spread)) if self.prepayment else None

    def unused(self, listed: BondList) -> list[tuple[str, str]]:
        """What the table holds to no purpose, and what its bonds say that this prepayment model cannot use."""
        chosen = self.prepayment or ("stanton" if self.model == "hw" else "probit")
        bonds = [each for each in listed.entries if isinstance(each, Bond) and each.terms.callable]
        return listed.unused + [
            (name, f"it counts only with --prepayment {model}")
            for name, model in _FOR_ONE_MODEL.items()
            if model != chosen and any(name in bond.specified() for bond in bonds)
        ]

    def with_open_bonds(self, curve: str, held: Iterable[tuple[object, Cell]], level: str) -> "Pricing":
        """With a refinancing spread that is OPEN taken from these holdings and their prices."""
        if self.refi_spread != OPEN:
            return self
        require(level != "oas", "--refi-spread open needs the bonds' prices, not their OAS")
        held = list(held)
        rows = [
            (pack(Handle(bond)), price)
            for bond, price in held
            if isinstance(bond, Bond)
            and bond.terms.callable
            and bond.terms.maturity > unpack(curve).value.date
            and numbers.is_number(price)
        ]
        cause = next((f", and a row failed: {bond}" for bond, _ in held if isinstance(bond, Refusal)), "")
        require(rows, f"--refi-spread open needs callable bonds with prices{cause}")
        spread = call(
            "REFI_SPREAD",
            *map(list, zip(*rows, strict=True)),
            curve,
            [row for row in self.options_for("REFI_SPREAD", level) if row[0] != "result"],
        )
        return replace(self, refi_spread=f"{spread:.2f}bp")

    def table(
        self,
        rates: str,
        bonds: Grid,
        level: str,
        values: Result,
        scenarios: Grid | None = None,
        over: str | None = None,
    ) -> Grid:
        """A header and a row a bond: the figures, any forward figures, and then a column for each scenario."""
        if level == "oas":
            values = call(
                "MBS_PRICE", bonds, rates, self.borrowers, values, self.options_for("MBS_PRICE", level, over)
            )
        given = bonds, values, rates, self.borrowers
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


def fixings_in(file: Path) -> Fixings:
    grid = read_file(file)
    with located(str(file)):
        return read_fixings(grid)


def _options_of(function: str) -> type[Options]:
    return next(parameter.options for parameter in find_function(function).parameters if parameter.options)


def quoted_bonds(grid: Grid, pricing: Pricing) -> tuple[Table, str]:
    """The table of bonds, and the name of the column that gives their level."""
    table = bond_table(grid, LEVELS)
    level = next((name for name in LEVELS if table and name in table.columns), None)
    require(
        table is not None or find_table(grid, ["isin"]) is None,
        "an ISIN does not say what a bond is; add a column name, or give --data a table of isin and name",
    )
    if table is None or level is None or not table.rows:
        raise missing_headers(
            grid, "name (or coupon and maturity) and price, dirty_price or oas, and rows below them"
        )
    pricing.price_options.check_header(table, level)
    return table, level
