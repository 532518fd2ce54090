"""A lattice whose nodes fill the lanes of a vector, for sweeps with too few columns to fill them."""

from typing import NamedTuple

import numpy as np

from xlmbs.core.arrays import Array, Integers
from xlmbs.core.jit import kernel
from xlmbs.core.lanes import WIDTH, aligned, item, load, spread, store, total
from xlmbs.engines.induction.lattices.lattice import Lattice, cells


class Blocks(NamedTuple):
    """Each date's nodes are filled up to whole blocks of `WIDTH` with copies of the last, which no step leads to.

    Block b has the `weights` from `rows[b]` to `rows[b + 1]`: one row for each later node from `starts[b]` on.
    """

    offsets: Integers
    counts: Integers  # of true nodes, on each date after today
    cells: Array
    starts: Integers
    rows: Integers
    weights: Array
    bonds: Array
    room: int  # the length of a row of values that serves on any date


def in_blocks(lattice: Lattice, bonds: Array) -> Blocks:
    counts = np.diff(lattice.offsets)
    filled = -(-counts // WIDTH) * WIDTH
    offsets = np.append(0, np.cumsum(filled))
    nodes, starts, rows, weights = _arranged(lattice, offsets)
    return Blocks(
        offsets, counts[1:], cells(lattice), starts, rows, weights, bonds[nodes], int(filled.max()) + WIDTH
    )


@kernel
def _arranged(lattice: Lattice, offsets: Integers) -> tuple[Integers, Integers, Integers, Array]:
    nodes, count = np.empty(offsets[-1], np.int64), offsets[-2] // WIDTH
    for k in range(len(offsets) - 1):
        for j in range(offsets[k + 1] - offsets[k]):
            nodes[offsets[k] + j] = min(lattice.offsets[k] + j, lattice.offsets[k + 1] - 1)
    starts, rows, own = (
        np.empty(count, np.int64),
        np.zeros(count + 1, np.int64),
        lattice.starts[nodes[: offsets[-2]]],
    )
    for k, band in enumerate(lattice.bands):
        for b in range(offsets[k] // WIDTH, offsets[k + 1] // WIDTH):
            low = high = own[b * WIDTH]
            for at in range(b * WIDTH, (b + 1) * WIDTH):
                low, high = min(low, own[at]), max(high, own[at])
            starts[b], rows[b + 1] = low, rows[b] + (high - low + band + 1) // 2 * 2
    weights = aligned(rows[-1], WIDTH)
    flat, width = weights.reshape(-1), lattice.weights.shape[1]
    for k, band in enumerate(lattice.bands):
        flat[rows[offsets[k] // WIDTH] * WIDTH : rows[offsets[k + 1] // WIDTH] * WIDTH] = 0.0
        for at in range(offsets[k], offsets[k + 1]):
            b, source = at // WIDTH, nodes[at] * width
            target = flat[(rows[b] + own[at] - starts[b]) * WIDTH + at % WIDTH :]
            for tap in range(band):
                target[tap * WIDTH] = item(lattice.weights, source + tap)
    return nodes, starts, rows, weights


@kernel
def node_rows(blocks: Blocks, count: int) -> Array:
    """Rows of zeros with room for any date's nodes."""
    rows = aligned(count, blocks.room)
    rows[:] = 0.0
    return rows


@kernel
def step_back(blocks: Blocks, k: int, later: Array, earlier: Array) -> None:
    """Each row's values on date k from those on date k + 1, before the curve's discount factor."""
    offsets, starts, rows, weights, room = (
        blocks.offsets,
        blocks.starts,
        blocks.rows,
        blocks.weights,
        blocks.room,
    )
    first = offsets[k] // WIDTH
    for b in range(first, offsets[k + 1] // WIDTH):
        start, begin, end = starts[b], rows[b] * WIDTH, rows[b + 1] * WIDTH
        taps, target = (end - begin) // WIDTH, (b - first) * WIDTH
        for row in range(0, len(later) - 2, 3):  # Three rows at a time share each load of the weights.
            at, tap = row * room + start, begin
            one = two = three = spread(0.0)
            for _ in range(taps):
                weight = load(weights, tap)
                one += item(later, at) * weight
                two += item(later, at + room) * weight
                three += item(later, at + 2 * room) * weight
                at, tap = at + 1, tap + WIDTH
            store(earlier, row * room + target, one)
            store(earlier, (row + 1) * room + target, two)
            store(earlier, (row + 2) * room + target, three)
        for row in range(len(later) // 3 * 3, len(later)):
            at, tap = row * room + start, begin
            even = odd = spread(0.0)
            for _ in range(taps // 2):
                even += item(later, at) * load(weights, tap)
                odd += item(later, at + 1) * load(weights, tap + WIDTH)
                at, tap = at + 2, tap + 2 * WIDTH
            store(earlier, row * room + target, even + odd)


@kernel
def step_forward(blocks: Blocks, k: int, earlier: Array, later: Array) -> None:
    """The transpose of `step_back`: each row's state prices on date k + 1 from those on date k."""
    offsets, starts, rows, weights, room = (
        blocks.offsets,
        blocks.starts,
        blocks.rows,
        blocks.weights,
        blocks.room,
    )
    first, count = offsets[k] // WIDTH, offsets[k + 2] - offsets[k + 1]
    by_lane = aligned(count + 1, WIDTH)
    for row in range(len(later)):
        for j in range(count + 1):
            store(by_lane, j * WIDTH, spread(0.0))
        for b in range(first, offsets[k + 1] // WIDTH):
            at, prices = starts[b] * WIDTH, load(earlier, row * room + (b - first) * WIDTH)
            for tap in range(rows[b], rows[b + 1]):
                store(by_lane, at, load(by_lane, at) + prices * load(weights, tap * WIDTH))
                at += WIDTH
        for j in range(count):
            later[row, j] = total(load(by_lane, j * WIDTH))
