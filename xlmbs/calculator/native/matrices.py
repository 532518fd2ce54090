"""Matrices and least squares, by numpy."""

from functools import partial

import numpy as np

from xlmbs.calculator.blocks import Block
from xlmbs.calculator.grids import require_size
from xlmbs.calculator.native.declaration import native
from xlmbs.calculator.native.reshaping import generated
from xlmbs.calculator.operators import bounded
from xlmbs.calculator.scalars import Unsupported, demand
from xlmbs.cells.values import Cell, CellError, Grid


def _matrix(block: Block) -> np.ndarray:
    demand(len(block.numbers) == block.size, "#VALUE!", "a cell holds no number")
    return np.array(block.numbers).reshape(block.shape)


def _square(block: Block) -> np.ndarray:
    matrix = _matrix(block)
    demand(block.height == block.width, "#VALUE!", "the matrix is not square")
    return matrix


def _grid(matrix: np.ndarray) -> Grid:
    return [[bounded(number + 0.0) for number in row] for row in matrix.tolist()]


@np.errstate(all="ignore")
def _product(first: Block, second: Block) -> Grid:
    left, right = _matrix(first), _matrix(second)
    demand(first.width == second.height, "#VALUE!", "the first needs as many columns as the second has rows")
    require_size(first.height, second.width)
    demand(np.isfinite(product := left @ right).all(), message="a number is out of range")
    return _grid(product)


@np.errstate(all="ignore")
def _inverse(block: Block) -> Grid:
    demand(np.linalg.slogdet(matrix := _square(block))[0], "#NUM!", "the matrix is singular")
    return _grid(np.linalg.inv(matrix))


def _unit(size: int) -> Grid:
    demand(size > 0, "#VALUE!")
    return generated(size, size, lambda row, column: float(row == column))


def _observed(is_log: bool, ys: Block, xs: Block | None) -> tuple[np.ndarray, np.ndarray]:
    """The ys, and a row of xs for each."""
    y = _matrix(ys)
    x = _matrix(xs) if xs else np.arange(1.0, y.size + 1).reshape(y.shape)
    x = x.reshape(-1, 1) if x.shape == y.shape else x if ys.width == 1 else x.T
    demand(len(x) == y.size and (1 in y.shape or x.shape[1] == 1), "#REF!", "the ranges differ in size")
    demand(not is_log or y.min() > 0)
    return np.log(y.ravel()) if is_log else y.ravel(), x


def _fit(y: np.ndarray, x: np.ndarray, has_constant: bool) -> tuple[np.ndarray, np.ndarray]:
    """The constant and the slopes, and their variances for a unit variance of the residuals."""
    centre, level = (x.mean(axis=0), y.mean()) if has_constant else (np.zeros(x.shape[1]), 0.0)
    scale = np.linalg.norm(x - centre, axis=0)
    if not scale.all() or np.linalg.matrix_rank((x - centre) / scale, 1e-12) < len(scale):
        raise Unsupported("the regression has redundant variables, and Excel chooses which to drop")
    solver = np.linalg.pinv((x - centre) / scale) / scale[:, None]
    slopes = solver @ (y - level)
    spread = has_constant / len(y) + ((centre @ solver) ** 2).sum()
    return np.array([level - centre @ slopes, *slopes]), np.array([spread, *(solver**2).sum(axis=1)])


@np.errstate(all="ignore")
def _regression(is_log: bool, ys: Block, xs: Block | None, has_constant: bool, has_statistics: bool) -> Grid:
    y, x = _observed(is_log, ys, xs)
    weights, variances = _fit(y, x, has_constant)
    rows = _grid((np.exp(weights) if is_log else weights)[None, ::-1])
    if not has_statistics:
        return rows
    freedom = len(y) - x.shape[1] - has_constant
    residual = ((y - weights[0] - x @ weights[1:]) ** 2).sum() * (freedom > 0)
    explained, noise = ((y - y.mean() * has_constant) ** 2).sum() - residual, residual / max(freedom, 1)
    gap: Cell = CellError("#N/A", "LINEST has no statistic here")
    rows += _grid(np.sqrt(noise * variances)[None, ::-1])
    rows[1][-1] = rows[1][-1] if has_constant else gap
    fitted = explained / (explained + residual) if residual else 1.0
    pairs = [[fitted, noise**0.5], [explained / x.shape[1] / noise, freedom], [explained, residual]]
    return rows + [pair + [gap] * (x.shape[1] - 1) for pair in _grid(np.array(pairs))]


@np.errstate(all="ignore")
def _trend(is_log: bool, ys: Block, xs: Block | None, new: Block | None, has_constant: bool) -> Grid:
    y, x = _observed(is_log, ys, xs)
    weights, _ = _fit(y, x, has_constant)
    if x.shape[1] == 1:
        fitted = weights[0] + weights[1] * (_matrix(new) if new else x.reshape(ys.shape))
    else:
        at = x if new is None else _matrix(new) if ys.width == 1 else _matrix(new).T
        demand(at.shape[1] == x.shape[1], "#REF!", "the new xs have another number of variables")
        fitted = (weights[0] + at @ weights[1:]).reshape((-1, 1) if ys.width == 1 else (1, -1))
    return _grid(np.exp(fitted) if is_log else fitted)


MATRICES = {
    "MMULT": native("a a", _product),
    "MINVERSE": native("a", _inverse),
    "MDETERM": native("a", np.errstate(all="ignore")(lambda block: float(np.linalg.det(_square(block))))),
    "MUNIT": native("i", _unit),
    "LINEST": native("a a? b?1 b?0", partial(_regression, False)),
    "LOGEST": native("a a? b?1 b?0", partial(_regression, True)),
    "TREND": native("a a? a? b?1", partial(_trend, False)),
    "GROWTH": native("a a? a? b?1", partial(_trend, True)),
}
