"""Eight floats as one value inside a kernel, so that its arithmetic is vector instructions for certain.

LLVM does not vectorise the short inner loops of our kernels by itself: it cannot rule out that the
arrays overlap, and its run-time checks cost more than the loop. With `Lanes`, a kernel reads like the
scalar one: + - * / work, mixed with plain numbers too, beside the few functions here.

`load`, `item` and `store` take a flat index into a C-contiguous float array. They check no bounds, unless
`NUMBA_BOUNDSCHECK=1` is set: an index outside the array then raises `IndexError`, as plain indexing does.

From an array in single precision they take `SINGLES` floats at a time, which is two to four times as fast. A kernel
that steps by `width` and starts its sums with `like` serves both precisions.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model

from xlmbs.core.arrays import Array
from xlmbs.core.jit import CHECKS_BOUNDS, inlined

WIDTH = 8
SINGLES = 32  # two registers of AVX-512, so that one works while the other waits

Lanes = Any
FLOAT32: Any = np.float32  # so that such an array passes for an `Array`, as kernels take either
intrinsic: Any = extending.intrinsic  # its first parameter is hidden from callers, which mypy cannot follow

_FLAGS = ("contract", "nsz")


class _LanesType(types.Type):
    def __init__(self, number: Any, count: int) -> None:
        super().__init__(f"Lanes({number}, {count})")
        self.number, self.count = number, count

    @property
    def vector(self) -> Any:
        return ir.VectorType(ir.FloatType() if self.number == types.float32 else ir.DoubleType(), self.count)


_DOUBLE_LANES, _SINGLE_LANES = _LanesType(types.float64, WIDTH), _LanesType(types.float32, SINGLES)
register_model(_LanesType)(lambda manager, lanes: models.PrimitiveModel(manager, lanes, lanes.vector))


def singles(by_path: Array) -> Array:
    """Return the array in single precision.

    Its last axis has the paths, whose number is a power of two. They are repeated if too few to fill the lanes.
    """
    points = by_path.shape[-1]
    if by_path.dtype == FLOAT32 and points >= SINGLES:
        return by_path
    shape = (*by_path.shape[:-1], max(points, SINGLES))
    rounded = _aligned(1, math.prod(shape), FLOAT32).reshape(shape)
    rounded.reshape(*shape[:-1], shape[-1] // points, points)[:] = by_path[..., None, :]
    return rounded


def _lanes_in(array: Any) -> Any:
    if isinstance(array, types.Array) and array.layout == "C":
        return {types.float64: _DOUBLE_LANES, types.float32: _SINGLE_LANES}.get(array.dtype)
    return None


def _lanes_among(*kinds: Any) -> Any:
    return next((kind for kind in kinds if isinstance(kind, _LanesType)), _DOUBLE_LANES)


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any, count: int) -> Any:
    """Return a pointer to the `count` floats from a flat index on."""
    fields = context.make_array(array_type)(context, builder, array)
    if CHECKS_BOUNDS:
        last_start = builder.sub(fields.nitems, index.type(count))
        too_low, too_high = (
            builder.icmp_signed("<", index, index.type(0)),
            builder.icmp_signed(">", index, last_start),
        )
        with cgutils.if_unlikely(builder, builder.or_(too_low, too_high)):
            context.call_conv.return_user_exc(builder, IndexError, ("lanes reach outside their array",))
    return builder.gep(fields.data, [index])


@intrinsic
def width(_: Any, array: Any) -> Any:
    """Return how many floats `load` takes from this array."""
    lanes = _lanes_in(array)
    return lanes and (types.intp(array), lambda context, *_: context.get_constant(types.intp, lanes.count))


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = builder.bitcast(
            _address(context, builder, array, args[0], args[1], lanes.count), lanes.vector.as_pointer()
        )
        return builder.load(address, align=array.dtype.bitwidth // 8)

    lanes = _lanes_in(array)
    return lanes and (lanes(array, types.intp), emit)


@intrinsic
def item(_: Any, array: Any, index: Any) -> Any:
    """Return one float, without the test for a negative index that plain indexing makes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, array, args[0], args[1], 1))

    return _lanes_in(array) and (array.dtype(array, types.intp), emit)


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address = builder.bitcast(
            _address(context, builder, array, args[0], args[1], lanes.count), lanes.vector.as_pointer()
        )
        builder.store(args[2], address, align=array.dtype.bitwidth // 8)

    lanes = _lanes_in(array)
    return lanes and (types.void(array, types.intp, lanes), emit)


def _in_lanes(context: Any, builder: Any, value: Any, kind: Any, lanes: Any) -> Any:
    if isinstance(kind, _LanesType):
        return value
    number = context.cast(builder, value, kind, lanes.number)
    first = builder.insert_element(lanes.vector(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), lanes.count)(None))


@intrinsic
def like(_: Any, array: Any, number: Any) -> Any:
    """Return `number` in every lane, in the array's precision."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _in_lanes(context, builder, args[1], number, lanes)

    lanes = _lanes_in(array)
    return lanes and (lanes(array, number), emit)


def _typed(operation: Callable[..., Any], *kinds: Any) -> Any:
    """Return an intrinsic's signature, and code that spreads plain numbers over the lanes and applies `operation`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return operation(
            builder, *(_in_lanes(context, builder, *each, lanes) for each in zip(args, kinds, strict=True))
        )

    lanes = _lanes_among(*kinds)
    return lanes(*kinds), emit


def _unary(operation: Callable[..., Any]) -> Any:
    return intrinsic(lambda _, a: _typed(operation, a))


def _binary(operation: Callable[..., Any]) -> Any:
    return intrinsic(lambda _, a, b: _typed(operation, a, b))


def _llvm(name: str) -> Callable[..., Any]:
    def call(builder: Any, value: Any) -> Any:
        kind, suffix = (
            ir.FunctionType(value.type, [value.type]),
            f"v{value.type.count}{value.type.element.intrinsic_name}",
        )
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.{suffix}"), [value]
        )

    return call


def _choose(builder: Any, test: Any, positive: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", test, test.type(None)), positive, otherwise)


def _add_to_exponent(builder: Any, single: Any, whole: Any) -> Any:
    bits = ir.VectorType(ir.IntType(32), SINGLES)
    exponent = builder.shl(builder.fptosi(whole, bits), bits([23] * SINGLES))
    return builder.bitcast(builder.add(builder.bitcast(single, bits), exponent), single.type)


spread = _unary(lambda builder, a: a)
absolute = _unary(_llvm("fabs"))
square_root = _unary(_llvm("sqrt"))
larger = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
smaller = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
if_positive = intrinsic(lambda _, test, then, otherwise: _typed(_choose, test, then, otherwise))
_rounded = _unary(_llvm("rint"))
_times_power_of_two = _binary(_add_to_exponent)


@intrinsic
def widened(_: Any, value: Any) -> Any:
    """Return lanes of single precision in double precision, for sums that must keep their digits."""
    lanes = _LanesType(types.float64, SINGLES)
    return lanes(_SINGLE_LANES), lambda context, builder, signature, args: builder.fpext(
        args[0], lanes.vector
    )


@intrinsic
def total(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sums = args[0]
        while (count := sums.type.count) > 1:
            places = ir.VectorType(ir.IntType(32), count // 2)
            pairs = (
                builder.shuffle_vector(sums, sums, places(list(range(first, count, 2)))) for first in (0, 1)
            )
            sums = builder.fadd(*pairs)
        return context.cast(
            builder, builder.extract_element(sums, ir.IntType(32)(0)), value.number, types.float64
        )

    return types.float64(value), emit


@intrinsic
def all_positive(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(
            builder.fcmp_ordered(">", args[0], _DOUBLE_LANES.vector(None)), ir.IntType(WIDTH)
        )
        return builder.icmp_signed("==", bits, ir.IntType(WIDTH)(-1))

    return types.boolean(_DOUBLE_LANES), emit


def _define(instruction: str, *operators: Any) -> None:
    operation = _binary(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=_FLAGS))

    def implementation(a, b):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202  numba compares annotations
        return (lambda a, b: operation(a, b)) if _LanesType in (type(a), type(b)) else None

    for each in operators:
        overload(each)(implementation)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul, operator.imul)
_define("fdiv", operator.truediv, operator.itruediv)


def exponential(x: Lanes) -> Lanes:
    """Return exp(x) as the 64th power of a Taylor series: 12 digits for |x| < 4, and 5 at |x| = 32."""
    t = larger(x, -64.0) * (1 / 64)
    square = t * t  # Estrin's order, whose steps do not wait for each other
    high = (1 / 24 + t * (1 / 120)) + square * (1 / 720 + t * (1 / 5040))
    y = 1 + ((t + square * (1 / 2 + t * (1 / 6))) + square * square * high)
    y *= y
    y *= y
    y *= y
    y *= y
    y *= y
    return y * y


def _single_exponential(x: Lanes) -> Lanes:
    """Return exp(x) to a relative 2e-7 + 1e-7 |x|. It stops at 2^-60 and 2^60, so that products stay normal numbers."""
    power = smaller(larger(x * 1.4426950408889634, -60.0), 60.0)
    whole = _rounded(power)
    f = power - whole
    y = 1 + f * (
        0.693146978 + f * (0.240222421 + f * (0.055507338 + f * (0.009671514 + f * 0.001326473)))
    )  # 2^f
    return _times_power_of_two(y, whole)


@overload(exponential, jit_options={"forceinline": True})
def _by_precision(x: Lanes) -> Lanes:
    return _single_exponential if x == _SINGLE_LANES else exponential


@inlined
def normal_cdf(z: Lanes) -> Lanes:
    """Return the normal distribution function at z, within 8e-8 (Abramowitz and Stegun 26.2.17)."""
    t = 1 / (1 + 0.2316419 * absolute(z))
    series = t * (0.319381530 + t * (-0.356563782 + t * (1.781477937 + t * (-1.821255978 + t * 1.330274429))))
    tail = 0.3989422804014327 * series * exponential(-0.5 * z * z)
    return if_positive(z, 1 - tail, tail)


@inlined
def dot(left: Array, left_start: int, right: Array, right_start: int, count: int) -> float:
    products = like(left, 0.0)
    for p in range(0, count, width(left)):
        products += load(left, left_start + p) * load(right, right_start + p)
    return total(products)


def _aligned(rows: int, columns: int, precision: Any = np.float64) -> Array:
    """Return an empty matrix that starts on a cache line. Loads that straddle two lines take twice as long."""
    raw = np.empty(rows * columns + 2 * WIDTH, precision)
    skip = -np.int64(raw.ctypes.data) % 64 // raw.itemsize
    return raw[skip : skip + rows * columns].reshape(rows, columns)


aligned = inlined(_aligned)
