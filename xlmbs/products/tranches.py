"""The securities that are cut from a pass-through: sequential tranches, excess interest and strips.

Each is made of layers of the pool's balance. Principal wears the layers away from the top.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xlmbs.core.arrays import Array
from xlmbs.core.errors import require
from xlmbs.products.pass_through import PassThrough

MAX_TRANCHES = 200
EXCESS, POOL = "excess", "pool"  # beside the tranches in tables

_SAME_COUPON = 1e-12


@dataclass(frozen=True)
class Layer:
    """The part of the pool's balance between `floor` and `floor + size`, both shares of today's balance."""

    floor: float
    size: float
    coupon: float


@dataclass(frozen=True)
class Security:
    """If it is not `repaid`, it gets interest only and its balance is notional."""

    name: str
    layers: tuple[Layer, ...]
    repaid: bool = True

    @property
    def size(self) -> float:
        return math.fsum(layer.size for layer in self.layers)

    @property
    def coupon(self) -> float:
        """On today's balance."""
        return math.fsum(layer.size * layer.coupon for layer in self.layers) / self.size

    def flows(self, pool_balances: Array) -> tuple[Array, Array, Array]:
        """Each month's interest, principal and closing balance, from the pool's balance now and after each."""
        interest, balances = np.zeros_like(pool_balances[1:]), np.zeros_like(pool_balances)
        for layer in self.layers:
            held = np.clip(pool_balances - layer.floor, 0.0, layer.size)
            interest += layer.coupon / 12 * held[:-1]
            balances += held
        return interest, (balances[:-1] - balances[1:]) * self.repaid, balances[1:]


@dataclass(frozen=True)
class Tranche:
    name: str
    balance: float
    coupon: float

    def __post_init__(self) -> None:
        require(self.balance > 0, f"the balance of {self.name} must be above 0; leave out a retired tranche")
        require(self.coupon >= 0, f"the coupon of {self.name} cannot be negative")


def whole(pool: PassThrough) -> Security:
    return Security(str(pool), (Layer(0.0, 1.0, pool.net_coupon),))


def strips(pool: PassThrough) -> list[Security]:
    return [Security("IO", whole(pool).layers, repaid=False), Security("PO", (Layer(0.0, 1.0, 0.0),))]


def sequential(pool: PassThrough, tranches: Sequence[Tranche]) -> list[Security]:
    """The tranches, in order of repayment, and last the interest that is left over."""
    require(1 <= len(tranches) <= MAX_TRANCHES, f"need from 1 to {MAX_TRANCHES} tranches")
    names = [EXCESS, POOL, *(tranche.name.lower() for tranche in tranches)]
    for tranche in tranches:
        require(
            names.count(tranche.name.lower()) == 1, f"the name {tranche.name} is taken; rename the tranche"
        )
    total = math.fsum(tranche.balance for tranche in tranches)
    require(
        math.isclose(total, pool.balance, rel_tol=1e-10),
        f"the tranches sum to {total:,.12g}, which is {abs(total - pool.balance):,.6g} "
        f"{'more' if total > pool.balance else 'less'} than the pool's balance of {pool.balance:,.12g}",
    )
    layers = [
        Layer(
            math.fsum(later.balance for later in tranches[at + 1 :]) / total,
            each.balance / total,
            each.coupon,
        )
        for at, each in enumerate(tranches)
    ]
    _require_interest(pool, tranches)
    spare = [pool.net_coupon - layer.coupon for layer in layers]
    excess = tuple(
        Layer(layer.floor, layer.size, rate if abs(rate) > _SAME_COUPON else 0.0)
        for layer, rate in zip(layers, spare, strict=True)
    )
    return [
        *(Security(tranche.name, (layer,)) for tranche, layer in zip(tranches, layers, strict=True)),
        Security(EXCESS, excess, repaid=False),
    ]


def _require_interest(pool: PassThrough, tranches: Sequence[Tranche]) -> None:
    """The shortfall is linear in the pool's balance between retirements, so it is worst at one of them."""
    for at in range(len(tranches)):
        left = tranches[at:]
        promised = np.average([each.coupon for each in left], weights=[each.balance for each in left])
        who = f"once {tranches[at - 1].name} is retired, the tranches left" if at else "the tranches"
        require(
            promised <= pool.net_coupon + _SAME_COUPON,
            f"{who} are promised {100 * promised:.8g}% on average, which is more interest than the pool's "
            f"net coupon of {100 * pool.net_coupon:.8g}% pays",
        )
