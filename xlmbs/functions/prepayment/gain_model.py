"""The required gain model, and the refinancing spread that today's open bonds show."""

from dataclasses import asdict, astuple, dataclass, replace
from typing import Annotated, Literal

from xlmbs.analytics.bonds.valuation import schedule_on
from xlmbs.cells.codec import storable
from xlmbs.cells.handles import Rows, handle_kind, handle_of, is_handle
from xlmbs.cells.options import Options, option
from xlmbs.cells.readers import Whole, one
from xlmbs.cells.registry import worksheet
from xlmbs.cells.scalars import numbers
from xlmbs.cells.tables import read_table
from xlmbs.cells.values import Grid, is_single
from xlmbs.core.arrays import BP
from xlmbs.core.errors import located, require
from xlmbs.functions.arguments import Cells, OneCurve, Share, Spread
from xlmbs.functions.bonds.bond_rows import Bonds, QuotedOptions, SettlementOptions, as_table, by_row
from xlmbs.functions.samples import CURVE
from xlmbs.prepayment.estimates import GAIN
from xlmbs.prepayment.gain import Borrowers, GainModel
from xlmbs.prepayment.open_bonds import OpenBond, Rule, open_spread, weights
from xlmbs.prepayment.refi_spread import RefiSpread
from xlmbs.products.bond import Bond

_COLUMNS = ("weight", "top", "mean", "width")

read_gain_model = handle_of(GainModel, "a gain model")


def _parts(model: GainModel) -> dict[str, Rows]:
    refi = model.refi
    return {
        "groups": [_COLUMNS, *map(astuple, model.groups)],
        "parameters": [
            ["refi_spread", None if refi.today is None else refi.today / BP],
            ["long_run", None if refi.long_run is None else refi.long_run / BP],
            ["half_life", refi.half_life],
            ["premium", model.premium / BP],
            *(
                [name, getattr(model, name)]
                for name in ("patience", "memory", "size_effect", "burn_out", "delivery")
            ),
        ],
    }


def _label(model: GainModel) -> str:
    spread = "by volatility" if model.refi.today is None else f"{model.refi.today / BP:.0f}bp"
    return f"Gain model, spread {spread}"


storable(gain=GainModel, borrowers=Borrowers, refi_spread=RefiSpread)
handle_kind(GainModel, "a prepayment model", _label, _parts)


def _groups(grid: Grid) -> GainModel:
    if is_single(grid) and is_handle(grid[0][0]):
        return read_gain_model(grid[0][0])
    table = read_table(grid, _COLUMNS)
    whole = sum(table.read("weight", numbers.share))
    require(abs(whole - 1) <= 0.011, f"the weights sum to {whole:.1%}, but must sum to 100%")
    groups = []
    for row in table.rows:
        weight, top = (row.read(name, numbers.share) for name in ("weight", "top"))
        mean, width = (row.read(name, numbers.number) for name in ("mean", "width"))
        with located(f"row {row.number}"):
            groups.append(Borrowers(weight / whole, top, mean, width))
    return GainModel(tuple(groups), 0.0, GAIN.memory, GAIN.size_effect)


@dataclass(frozen=True)
class GainModelOptions(Options):
    long_run: Spread | None = option(
        None,
        "The level to which the spread reverts, in basis points. Default 125, or as refi_spread if that is blank.",
    )
    half_life: float | None = option(
        None, "The years in which the spread goes halfway to long_run. Default 2."
    )
    patience: float | None = option(
        None,
        "The rise of the required gain for a rise of the spread. Default: our estimate, or 0 with a table of groups.",
    )
    memory: Share | None = option(
        None, "How much of a bond's surprise is left a term later. Default: our estimate."
    )
    size_effect: float | None = option(
        None, "How far large loans shift weight to the fast groups; 0 for not at all. Default: our estimate."
    )
    premium: Spread | None = option(
        None,
        "How much lower investors take the refinancing rate of later terms to be, in basis points. "
        "Default: our estimate, or 0 with a table of groups.",
    )
    burn_out: float | None = option(None, "Scales the burn-out of a pool's past: 0 for none. Default 1.")
    delivery: bool | None = option(None, "Nobody repays at par a bond that is worth less. Default TRUE.")


@worksheet("Prepayment", example=[110])
def gain_model(
    refi_spread: Annotated[float, one(numbers.spread)] | None = None,
    groups: Annotated[GainModel, Whole(_groups)] = GAIN,
    options: GainModelOptions = GainModelOptions(),
) -> GainModel:
    """The required gain model of prepayment. The defaults are our estimates from Danish histories of 2005 to 2024.

    Args:
        refi_spread: Today's spread of a new mortgage over swaps in basis points, as REFI_SPREAD gives. Default: it
            follows the rate model's volatility.
        groups: A table of weight, top, mean and width, with a row a group of borrowers; or a gain model, such as
            GAIN_FIT gives, whose other parameters are then the defaults too.
    """
    given = {name: value for name, value in asdict(options).items() if value is not None}
    refi: dict[str, float] = {name: given.pop(name) for name in ("long_run", "half_life") if name in given}
    if refi_spread is not None:
        refi["today"] = refi_spread
    return replace(groups, refi=replace(groups.refi, **refi), **given)


@dataclass(frozen=True)
class OpenBondOptions(QuotedOptions, SettlementOptions):
    result: Literal["spread", "bonds"] = option(
        "spread",
        "The spread (the default), or a table of each bond's yield and spread, and whether or how much it counts.",
    )
    rule: Rule = option(
        "nearest",
        "nearest (the default) takes the bonds nearest below par, and jumps when one crosses par. smooth weighs "
        "each by its distance from a price of 98, and is continuous in every price.",
    )
    bad_rows: Literal["refuse", "skip"] = option(
        "refuse",
        "skip passes over swaps, and rows that cannot be read. Default refuse, as one may be the open bond.",
    )


@worksheet("Prepayment", example=[[["NYK 3.5 01Oct56"], ["NYK 4 01Oct56"]], [[95.6], [99.0]], CURVE])
def refi_spread(
    bonds: Bonds, prices: Cells, curve: OneCurve, options: OpenBondOptions = OpenBondOptions()
) -> float | Rows:
    """The spread of a new mortgage over REFI_RATE's asset swap rate, in basis points, from today's open bonds.

    Borrowers take the longest callable bonds that are nearest below par. The result is the mean over those bonds of
    the yield, compounded each term, less the asset swap rate. To compare days, give rule=smooth.

    Args:
        prices: The clean price per 100 of each bond.
    """

    def quoted(bond: Bond, price: float) -> OpenBond:
        schedule = schedule_on(bond.without_pool(), curve, options.settlement_days)
        return OpenBond(bond, schedule, curve, price / 100 - schedule.accrued * (options.price == "dirty"))

    found = by_row(bonds, quoted, options.prices(prices, "prices"))
    readable = [row for row in found if isinstance(row, OpenBond)]
    offered = readable if options.bad_rows == "skip" else found.complete()
    if options.result == "spread":
        return open_spread(offered, options.rule) / BP
    shares = dict(zip(offered, weights(offered, options.rule).tolist(), strict=True))
    is_smooth = options.rule == "smooth"
    rows = found.map(
        lambda each: [
            str(each.bond),
            100 * each.clean,
            each.rate,
            each.spread / BP,
            shares[each] if is_smooth else shares[each] > 0,
        ]
    )
    return as_table(["name", "clean_price", "rate", "spread", "weight" if is_smooth else "used"], rows)
