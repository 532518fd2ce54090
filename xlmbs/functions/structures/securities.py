"""Pass-throughs, sequential CMOs and IO/PO strips."""

import inspect
from collections.abc import Callable
from dataclasses import asdict, dataclass
from datetime import date

import numpy as np

from xlmbs.analytics.bonds.pool_figures import (
    UNPRICED_FIGURES,
    Deal,
    Holding,
)
from xlmbs.cells.bonds.bond_list import attempt
from xlmbs.cells.codec import storable
from xlmbs.cells.examples import Call
from xlmbs.cells.handles import Rows, handle_kind
from xlmbs.cells.options import Options, option
from xlmbs.cells.registry import worksheet
from xlmbs.cells.values import Cell
from xlmbs.core.arrays import Array
from xlmbs.core.errors import located, require
from xlmbs.functions.arguments import Amount, Cells, Coupon, OneModel, Rate, Share
from xlmbs.functions.bonds.bond_rows import PerRow, as_table
from xlmbs.functions.samples import HULL_WHITE
from xlmbs.functions.structures.structure_rows import (
    DealOptions,
    FigureNames,
    OnePool,
    Prepayment,
    QuoteOptions,
    Tranches,
    deal_of,
    in_line,
    read_pool,
)
from xlmbs.products.pass_through import PassThrough
from xlmbs.products.tranches import POOL, sequential, strips, whole

_POOL = Call("PASSTHROUGH_POOL", 0.06, 357, "gross_coupon=6.5%; age=3; delay=24")
_SHORT_POOL = Call("PASSTHROUGH_POOL", 0.06, 6, "servicing=0.5%")
_TRANCHES = [["name", "balance", "coupon"], ["A", 60, 0.05], ["B", 40, 0.06]]
_HELP = {
    "pool": "A pool from PASSTHROUGH_POOL.",
    "tranches": "A table of balance, coupon and, if you like, name, in the order of repayment.",
    "prepayment": "A speed such as 165 PSA, or a handle from SPEED_MODEL or MONTHLY_MODEL.",
    "model": "A rate model. MONTHLY_MODEL, an OAS and the effective figures need one.",
    "figures": "The figures' names, in a range or separated by commas. Default: the usual ones.",
}

storable(pass_through=PassThrough)
handle_kind(
    PassThrough,
    "a pass-through",
    lambda pool: f"Pass-through {pool}",
    lambda pool: {"terms": list(asdict(pool).items())},
)


def _with_shared_help(body: Callable[..., Rows]) -> Callable[..., Rows]:
    """Adds the arguments that these functions share to the docstring's own."""
    text = inspect.cleandoc(body.__doc__ or "")
    text += "" if "Args:" in text else "\n\nArgs:"
    shared = "".join(f"\n    {name}: {help}" for name, help in _HELP.items() if f" {name}: " not in text)
    body.__doc__ = text + shared
    return body


@dataclass(frozen=True)
class PoolOptions(Options):
    gross_coupon: Coupon | None = option(
        None, "The rate that the borrowers pay. Default: net plus servicing."
    )
    servicing: Rate | None = option(None, "The yearly servicing and guarantee fee, such as 0.5%. Default 0.")
    age: int = option(0, "The loans' age in months. Default 0.")
    balance: Amount = option(100.0, "The principal outstanding. Default 100.")
    delay: int = option(
        0, "The actual delay in days: 14 if investors are paid on the 15th, 24 on the 25th. Default 0."
    )
    pool_factor: Share | None = option(
        None, "Outstanding over original balance, for burn-out. Default: nobody has prepaid."
    )


def _by_month(deal: Deal, columns: dict[str, Array]) -> Rows:
    paid = [date.fromordinal(day) if deal.dated else None for day in deal.schedule.payments]
    return [
        ["month", "payment_date", *columns],
        *zip(range(1, len(paid) + 1), paid, *columns.values(), strict=True),
    ]


@worksheet("Structures", example=_POOL.args)
def passthrough_pool(net_coupon: Coupon, months: int, options: PoolOptions = PoolOptions()) -> PassThrough:
    """A pool of monthly level-payment loans, as it stands on the first day of the month of settlement.

    Args:
        net_coupon: The rate that investors get: 0.06, 6% or 6.
        months: The loans' remaining term.
    """
    require(
        0 <= (options.servicing or 0.0) <= 0.05, "servicing must be from 0 to 5%; write 0.005, 0.5% or 50bp"
    )
    gross = net_coupon + (options.servicing or 0.0)
    if options.gross_coupon is not None:
        require(
            options.servicing is None or abs(options.gross_coupon - gross) < 1e-10,
            f"the net coupon plus servicing is {gross:.4%}, but gross_coupon is {options.gross_coupon:.4%}",
        )
        gross = gross if abs(options.gross_coupon - gross) < 1e-10 else options.gross_coupon
    return PassThrough(
        net_coupon, gross, months, options.age, options.balance, options.delay, options.pool_factor
    )


@worksheet("Structures", example=[_SHORT_POOL, "5% SMM"])
@_with_shared_help
def passthrough_cashflows(
    pool: OnePool, prepayment: Prepayment, model: OneModel | None = None, options: DealOptions = DealOptions()
) -> Rows:
    """A pass-through's cash flows, month by month. The interest is its IO strip and the principal its PO strip.

    Under MONTHLY_MODEL they are means over the paths, so discounting them does not give the price.
    """
    deal = deal_of(options, pool, [whole(pool)], prepayment, model)
    shares = deal.projection.shares
    cash = deal.schedule.cash_flows(shares)
    amounts = {
        "interest": cash.interest,
        "repayment": cash.repayment,
        "prepayment": cash.prepayment,
        "principal": cash.principal,
        "total": cash.total,
        "servicing": (cash.outstanding + cash.principal) * (pool.gross_coupon - pool.net_coupon) / 12,
        "outstanding": cash.outstanding,
    }
    columns = {name: pool.balance * amount for name, amount in amounts.items()}
    return _by_month(deal, columns | {"smm": shares, "cpr": 1 - (1 - shares) ** 12})


@worksheet("Structures", example=[_POOL, 101.5, "165 PSA"])
@_with_shared_help
def passthrough_figures(
    pool: Cells,
    price: Cells,
    prepayment: Prepayment,
    model: OneModel | None = None,
    figures: FigureNames = (),
    options: QuoteOptions = QuoteOptions(),
) -> Rows:
    """A pass-through's price, yield, average life, duration, convexity and OAS: a header, and a row a quote.

    Args:
        pool: A pool from PASSTHROUGH_POOL, or a row or column of them.
        price: The clean price per 100, or what the option price says: one, one for each pool, or several for one.
    """
    names, quotes = options.names(figures, model), options.quotes(price)
    with located("pool"):
        cells = in_line(pool)
    count = max(len(cells), len(quotes))
    require(
        {len(cells), len(quotes)} <= {1, count},
        f"found {len(cells)} pools but {len(quotes)} prices",
    )
    latest: dict[Cell, Deal] = {}  # one at a time, as each holds its paths

    def row(index: int) -> list[object] | None:
        cell = cells[index % len(cells)]
        if cell is None:
            return None
        if cell not in latest:
            latest.clear()
            with located(f"pool {index + 1} of {count}" if len(cells) > 1 else "pool"):
                found = read_pool(cell)
            latest[cell] = deal_of(options, found, [whole(found)], prepayment, model, options.bump)
        return options.row(Holding(latest[cell], 0), quotes[index % len(quotes)], names)

    return as_table(names, PerRow(attempt(row, index) for index in range(count)))


@worksheet("Structures", example=[_SHORT_POOL, _TRANCHES, "5% SMM"])
@_with_shared_help
def cmo_cashflows(
    pool: OnePool,
    tranches: Tranches,
    prepayment: Prepayment,
    model: OneModel | None = None,
    options: DealOptions = DealOptions(),
) -> Rows:
    """A sequential CMO month by month: interest, principal and outstanding of each tranche and of the pool.

    The interest that no tranche is promised has its own column. Under MONTHLY_MODEL all are means over the paths.
    """
    with located("tranches"):
        *classes, excess = sequential(pool, tranches)
    deal = deal_of(options, pool, [*classes, excess, whole(pool)], prepayment, model)
    names = [*(each.name for each in classes), excess.name, POOL]
    flows = pool.balance * np.swapaxes(deal.projection.flows, 0, 1)
    return _by_month(
        deal,
        {
            f"{name}_{part}": amounts
            for part, by_security in zip(("interest", "principal", "outstanding"), flows, strict=True)
            for name, amounts in zip(names, by_security, strict=True)
            if name != excess.name or part == "interest"
        },
    )


@worksheet("Structures", example=[_POOL, _TRANCHES, 0.055, "165 PSA", None, None, "price=yield"])
@_with_shared_help
def cmo_figures(
    pool: OnePool,
    tranches: Tranches,
    price: Cells,
    prepayment: Prepayment,
    model: OneModel | None = None,
    figures: FigureNames = (),
    options: QuoteOptions = QuoteOptions(),
) -> Rows:
    """The figures of a sequential CMO: a header, a row a tranche, and a row for any excess interest.

    The excess interest is priced per 100 of the pool. Without a quote, its figures that need one are blank.

    Args:
        price: The clean price per 100, or what the option price says: one for all, or one for each tranche and,
            if you like, one more for the excess interest.
    """
    names, quotes = options.names(figures, model), options.quotes(price)
    with located("tranches"):
        *classes, excess = sequential(pool, tranches)
    securities = classes + [excess] * any(layer.coupon for layer in excess.layers)
    if len(quotes) == 1:
        quotes *= len(securities if options.is_rate else classes)
    while len(quotes) > len(classes) and quotes[-1] is None:
        quotes.pop()
    require(
        len(quotes) in (len(classes), len(classes) + 1),
        f"price: found {len(quotes)} for {len(classes)} tranches; need one for all, or one for each",
    )
    deal = deal_of(options, pool, securities, prepayment, model, options.bump)
    rows = options.rows(deal, quotes[: len(securities)], names)
    if len(rows) < len(securities):
        unquoted = Holding(deal, len(classes))
        rows.append(
            [UNPRICED_FIGURES[name](unquoted) if name in UNPRICED_FIGURES else None for name in names]
        )
    return as_table(names, rows)


@worksheet("Structures", example=[_POOL, [[30], [76]], "165 PSA", HULL_WHITE])
@_with_shared_help
def strip_figures(
    pool: OnePool,
    price: Cells,
    prepayment: Prepayment,
    model: OneModel | None = None,
    figures: FigureNames = (),
    options: QuoteOptions = QuoteOptions(),
) -> Rows:
    """The figures of a pool's strips: a header, a row for the IO (all interest) and one for the PO (all principal).

    Args:
        price: The IO's and the PO's clean price per 100 of the pool, or what the option price says. One yield or
            OAS may stand for both.
    """
    names, quotes = options.names(figures, model), options.quotes(price)
    if options.is_rate and len(quotes) == 1:
        quotes *= 2
    require(len(quotes) == 2, f"price: found {len(quotes)}, but need two: the IO's, then the PO's")
    deal = deal_of(options, pool, strips(pool), prepayment, model, options.bump)
    return as_table(names, options.rows(deal, quotes, names))
