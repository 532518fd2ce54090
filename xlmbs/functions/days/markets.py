"""From a day's market to its curve and its models. Functions, batches and the desk's file all come this way."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date

from xlmbs.cells.bonds.bond_list import bond_table, read_bonds
from xlmbs.cells.days.closes import Listed
from xlmbs.cells.days.markets import MODEL_COLUMNS, Market
from xlmbs.cells.handles import Handle, is_handle, pack, unpack
from xlmbs.cells.registry import FUNCTIONS
from xlmbs.cells.scalars import numbers
from xlmbs.cells.values import Cell, CellError, Failure, Grid, error_cell, is_single, to_grid
from xlmbs.core.arrays import BP
from xlmbs.core.errors import Refusal, located, require
from xlmbs.core.memory import remembered
from xlmbs.functions.market.curves import CurveOptions, curve_build
from xlmbs.market.calendars import Currency
from xlmbs.market.curve import Curve
from xlmbs.market.fixings import Fixings
from xlmbs.prepayment.gain import GainModel
from xlmbs.prepayment.open_bonds import LEAST_YEARS, Offer, recent_offers, spread_of_offers
from xlmbs.prepayment.probit import ProbitModel
from xlmbs.prepayment.refinancing import Refinancing
from xlmbs.products.bond import Bond

# Where each day's refinancing spread comes from: its open bonds, those of the last weeks too, or the table of curves.
OPEN, SMOOTH, CURVES = RULES = "open", "smooth", "curves"

_BOND_PRICES = ("price", "quote")


def call(name: str, *args: object) -> Grid:
    """Returns a worksheet function's result as a table, and raises its error."""
    result = FUNCTIONS[name.upper()](*args)
    if isinstance(result, CellError):
        raise Failure(result)
    return result if isinstance(result, list) else [[result]]


def _handle(name: str, *args: object) -> str:
    return str(call(name, *args)[0][0])


def curve_on(market: Market, currency: Currency | None = None) -> Curve:
    """Returns the curve that CURVE_BUILD makes of the day's quotes."""
    with located(str(market.day)):
        return curve_build(market.day, to_grid(market.quotes), None, CurveOptions(currency)).value


@dataclass(frozen=True)
class Models:
    """The user's choice of models, as it was written. The methods return handles."""

    model: str = "hw"
    kappa: str | float | None = None
    sigma: str | float | None = None
    prepayment: str | None = None  # A model's name or its handle.
    refi_spread: str | None = None  # Basis points, or one of RULES.
    currency: str | None = None
    vol_options: str = ""
    three_month: bool = False

    def curve(
        self, date: object, quotes: Grid, discounting: str | None = None, index: str | None = None
    ) -> str:
        """Returns the curve through quotes, or through the prices of bonds."""
        table = None if is_single(quotes) else bond_table(quotes, _BOND_PRICES)
        prices = next((name for name in _BOND_PRICES if table and name in table.columns), None)
        if (
            table
            and prices
            and not (discounting or index)
            and any(isinstance(each, Bond) for each in read_bonds(quotes).entries)
        ):
            return _handle("CURVE_FIT", date, quotes, table.beside(prices), [["currency", self.currency]])
        return _handle(
            "CURVE_BUILD", date, quotes, discounting, [["currency", self.currency], ["index", index]]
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
            return _handle("HW_MODEL", curve, self.kappa, self.sigma)
        fit = self.vol_options if self.kappa is None else f"{self.vol_options}; kappa={self.kappa}"
        history = [None] * (self.model == "fhjm")
        return _handle(f"{self.model}_CALIBRATE", curve, vols, *history, fit)

    def borrowers(self, spread: float | CellError | None = None) -> str | None:
        """Returns the prepayment model, with the chosen refinancing spread or else with this one, a decimal."""
        if isinstance(spread, CellError):
            raise Failure(spread)
        if not self.prepayment:
            return None
        handle = self.prepayment if is_handle(self.prepayment) else _handle(f"{self.prepayment}_MODEL")
        spread = spread if self.refi_spread in (None, *RULES) else numbers.spread(self.refi_spread)
        model = unpack(handle).value
        if spread is None or not isinstance(model, GainModel | ProbitModel):
            return handle
        if isinstance(model, GainModel):
            return pack(Handle(replace(model, refi=replace(model.refi, today=spread))))
        return pack(Handle(replace(model, refinancing=replace(model.refinancing, spread=spread))))

    def takes_spread(self, unless_its_own: bool = False) -> bool:
        """Returns whether the prepayment model has a refinancing spread to set."""
        handle = replace(self, refi_spread=None).borrowers()
        model = unpack(handle).value if handle else None
        if isinstance(model, GainModel):
            return not unless_its_own or model.refi.today is None
        return isinstance(model, ProbitModel) and not (
            unless_its_own and model.refinancing.spread != Refinancing.spread
        )

    def columns_used(self, has_vols: bool) -> set[str]:
        """Returns which of MODEL_COLUMNS count. A sigma or volatilities of the user's own set all but kappa aside."""
        is_by_columns = self.sigma is None and not has_vols
        is_used = {
            "kappa": self.kappa is None and not has_vols,
            "sigma": is_by_columns,
            "refi_spread": self.refi_spread == CURVES
            or (self.refi_spread is None and is_by_columns and self.takes_spread(unless_its_own=True)),
        }
        return {name for name in MODEL_COLUMNS if is_used[name]}

    def unused_columns(self, columns: set[str], has_vols: bool) -> list[tuple[str, str]]:
        reason = "the models take it from elsewhere, or have no use for it"
        return [
            (f"the curves' column {name}", reason) for name in sorted(columns - self.columns_used(has_vols))
        ]

    def curve_on(self, market: Market) -> str:
        return _curve_on(self, replace(market, refi_spread=None))

    def rates_on(self, market: Market) -> str:
        """Returns the rate model of a day. It is the same handle for all who ask, so that they share their work."""
        if isinstance(rates := _rates_on(self, replace(market, refi_spread=None)), CellError):
            raise Failure(rates)
        return rates

    def handles_on(self, market: Market) -> tuple[str, str | None]:
        """Returns the day's rate model and its prepayment model."""
        borrowers = self.borrowers(market.refi_spread)
        return self.rates_on(market), borrowers

    def with_spread(
        self, market: Market, closes: Sequence[Listed], recent: Sequence[Offer], options: Grid
    ) -> tuple[Market, tuple[Offer, ...]]:
        """Returns the market with the refinancing spread that counts on its day, and the next day's `recent`.

        `options` are those of REFI_SPREAD.
        """
        spread, offers = market.refi_spread, recent_offers(recent, market.day)
        try:
            if self.refi_spread == SMOOTH:
                offers = recent_offers([*offers, *self._offers(market, closes, options)], market.day)
                spread = round(spread_of_offers(offers, market.day), 6)
            elif self.refi_spread == OPEN:
                levels = {row.level for row in closes}
                require(len(levels) <= 1, "refi_spread=open needs all prices clean or all dirty")
                held = [(row.held, row.value) for row in closes]
                spread = open_spread(
                    self.curve_on(market), held, _for_level(options, min(levels, default=""))
                )
            elif "refi_spread" not in self.columns_used(bool(market.vols)):
                spread = None
            require(
                spread is not None or self.refi_spread != CURVES,
                "the curves have no refi_spread for this date",
            )
        except Refusal as refusal:
            spread = CellError("#N/A", str(refusal))
        return replace(market, refi_spread=spread), offers

    def _offers(self, market: Market, closes: Sequence[Listed], options: Grid) -> Iterable[Offer]:
        long = [
            (row, row.held)
            for row in closes
            if isinstance(row.held, Bond) and row.held.terms.callable and market.quotes
            if row.held.terms.maturity.year - market.day.year >= LEAST_YEARS
        ]
        for level in sorted({row.level for row, _ in long}):
            own = [(row, bond) for row, bond in long if row.level == level and numbers.is_number(row.value)]
            given = [each for each in _for_level(options, level) if each[0] != "rule"]
            given += [["rule", "smooth"], ["result", "bonds"], ["bad_rows", "skip"]]
            columns = [[pack(Handle(bond.undated()))] for _, bond in own], [[row.value] for row, _ in own]
            table = call("REFI_SPREAD", *columns, self.curve_on(market), given)[1:] if own else []
            for (row, bond), (_, clean, _, spread, _) in zip(own, table, strict=True):
                if isinstance(clean, float) and isinstance(spread, float):
                    yield Offer(
                        row.isin or row.name, market.day, bond.terms.maturity.year, clean / 100, spread * BP
                    )


def _for_level(options: Grid, level: str) -> Grid:
    require(level != "oas", "a refinancing spread from the bonds needs their prices, not their OAS")
    return (
        [*(each for each in options if each[0] != "price"), ["price", "dirty"]]
        if level == "dirty_price"
        else options
    )


def open_spread(curve: str, held: Iterable[tuple[object, Cell]], options: Grid) -> float:
    """Returns the refinancing spread that these prices give, as a decimal, to a hundredth of a basis point."""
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
    ((spread,),) = call("REFI_SPREAD", *map(list, zip(*rows, strict=True)), curve, options)
    return numbers.spread(f"{spread:.2f}bp")


def _not_on(lacks: str, day: date) -> CellError:
    return CellError("#N/A", f"{lacks} has nothing for {day} or the week before")


@remembered(32)
def _curve_on(models: Models, market: Market) -> str:
    if not market.quotes:
        raise Failure(_not_on(market.lacks, market.day))
    discounting = (
        models.curve(market.day, to_grid(market.discount_quotes)) if market.discount_quotes else None
    )
    fixings = unpack(market.fixings).value if market.fixings else None
    return models.market_curve(market.day, to_grid(market.quotes), discounting, fixings)


@remembered(32)
def _rates_on(models: Models, market: Market) -> str | CellError:
    try:
        curve = models.curve_on(market)
        if market.vols:
            return models.rates(curve, to_grid(market.vols))
        inputs = {}
        for name in "kappa", "sigma":
            inputs[name] = getattr(market, name) if getattr(models, name) is None else getattr(models, name)
            require(
                inputs[name] is not None,
                f"give {name}, or a column {name} in the curves; {market.day} has none",
            )
            if isinstance(inputs[name], CellError):
                raise Failure(inputs[name])
        return replace(models, **inputs).rates(curve, None)
    except Refusal as refusal:
        return error_cell(refusal)
