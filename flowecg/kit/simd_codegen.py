"""Tells numba how to compile the operations of `simd.py`. Importing this module imports numba.

The code is generic LLVM IR, which LLVM maps to the vector registers of whatever processor it has.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from flowecg.kit import simd
from flowecg.kit.simd import LANES

_Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
_INT = ir.IntType(32)
_LANE_COUNTS = (2, 4, 8, 16, 32, 64)
_ELEMENTS = {
    types.float32: ir.FloatType(),
    types.float64: ir.DoubleType(),
    types.boolean: ir.IntType(1),
}
_MANTISSA_BITS = 23
_CACHE_LINE_BITS = 512


class VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any, lanes: int) -> None:
        self.dtype, self.lanes = dtype, lanes
        self.is_mask = dtype == types.boolean
        super().__init__(f"vector({lanes} x {dtype})")


register_model(VectorType)(
    lambda manager, kind: models.PrimitiveModel(
        manager, kind, ir.VectorType(_ELEMENTS[kind.dtype], kind.lanes)
    )
)


def _operation(
    function: Any, patterns: list[tuple[Any, ...]], result: Callable[..., Any]
) -> _Decorator:
    """Registers code for `function` on arguments of these kinds.

    `result` gives the type of the result from those of the arguments, or None to refuse them.
    """

    class Template(AbstractTemplate):  # type: ignore[misc]
        prefer_literal = True

        def generic(self, kinds: Any, named: Any) -> Any:
            for pattern in patterns:
                if len(kinds) == len(pattern) and all(map(isinstance, kinds, pattern)):
                    returned = None if named else result(*kinds)
                    return None if returned is None else returned(*kinds)
            return None

    def register(build: Any) -> Any:
        infer_global(function)(Template)
        for pattern in patterns:
            lower_builtin(function, *pattern)(build)
        return build

    return register


def _shared(*kinds: Any) -> Any:
    """The type of the vectors among these, if it is one and holds floats."""
    found = {kind for kind in kinds if isinstance(kind, VectorType)}
    return found.pop() if len(found) == 1 and not any(each.is_mask for each in found) else None


def _compared(*kinds: Any) -> Any:
    shared = _shared(*kinds)
    return shared and VectorType(types.boolean, shared.lanes)


def _on_vectors(function: Any, count: int = 1, result: Any = _shared) -> _Decorator:
    """For code that needs only its operands, with a number among them repeated in every lane."""
    patterns: list[tuple[Any, ...]] = [(VectorType,) * count]
    if count == 2:
        patterns += [(VectorType, types.Number), (types.Number, VectorType)]

    def register(build: Any) -> Any:
        @_operation(function, patterns, result)
        def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return build(builder, *_as_vectors(context, builder, signature.args, values))

        return build

    return register


def _as_vectors(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    shared = next(kind for kind in kinds if isinstance(kind, VectorType))
    return [
        value
        if kind == shared
        else _repeated(builder, context.cast(builder, value, kind, shared.dtype), shared.lanes)
        for kind, value in zip(kinds, values, strict=True)
    ]


def _repeated(builder: Any, value: Any, lanes: int) -> Any:
    first = builder.insert_element(ir.VectorType(value.type, lanes)(None), value, _INT(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT, lanes)(None))


def _constant(kind: Any, value: float) -> Any:
    return kind([value] * kind.count)


def _integers(values: range) -> Any:
    return ir.VectorType(_INT, len(values))(list(values))


def _call(builder: Any, name: str, returned: Any, *values: Any, flags: Any = ()) -> Any:
    kind = ir.FunctionType(returned, [value.type for value in values])
    function = cgutils.get_or_insert_function(builder.module, kind, name)
    return builder.call(function, values, fastmath=flags)


def _bits(builder: Any, condition: Any) -> Any:
    """A comparison as an integer, with a bit for each lane."""
    return builder.zext(
        builder.bitcast(condition, ir.IntType(condition.type.count)), ir.IntType(64)
    )


def _suffix(vector: Any) -> str:
    return f"v{vector.type.count}{vector.type.element.intrinsic_name}"


# Memory


def _index(context: Any, builder: Any, signature: Any, values: Any, position: int) -> Any:
    return context.cast(builder, values[position], signature.args[position], types.intp)


def _address(context: Any, builder: Any, signature: Any, values: Any, reach: Any = None) -> Any:
    """That of an index into an array. If bounds are checked, `reach` more values must follow."""
    model, array = context.data_model_manager[signature.args[0]], values[0]
    start = _index(context, builder, signature, values, 1)
    if reach is not None and context.enable_boundscheck:
        size = builder.sub(model.get(builder, array, "nitems"), reach)
        cgutils.do_boundscheck(context, builder, start, size)
    return builder.gep(model.get(builder, array, "data"), [start])


def _loaded(array: Any, _: Any, lanes: Any = None) -> Any:
    count = LANES if lanes is None else getattr(lanes, "literal_value", 0)
    is_fit = array.layout == "C" and isinstance(array.dtype, types.Float) and count in _LANE_COUNTS
    return VectorType(array.dtype, count) if is_fit else None


def _stored(array: Any, _: Any, vector: Any) -> Any:
    return types.void if _loaded(array, None) and array.mutable and not vector.is_mask else None


@_operation(
    simd.load, [(types.Array, types.Integer), (types.Array, types.Integer, types.Integer)], _loaded
)
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address = _address(
        context, builder, signature, values, cgutils.intp_t(signature.return_type.lanes - 1)
    )
    pointer = context.get_value_type(signature.return_type).as_pointer()
    return builder.load(builder.bitcast(address, pointer), align=1)


def _gathered(array: Any, start: Any, _: Any, count: Any) -> Any:
    lanes = 1 << (getattr(count, "literal_value", 1) - 1).bit_length()
    return _loaded(array, start, types.literal(lanes))


@_operation(simd.strided, [(types.Array, *[types.Integer] * 3)], _gathered)
def _strided(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    step, count = _index(context, builder, signature, values, 2), signature.args[3].literal_value
    address = _address(context, builder, signature, values, builder.mul(step, step.type(count - 1)))
    vector = context.get_value_type(signature.return_type)(None)
    for lane in range(count):
        vector = builder.insert_element(vector, builder.load(address), _INT(lane))
        address = builder.gep(address, [step])
    return vector


@_operation(simd.store, [(types.Array, types.Integer, VectorType)], _stored)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array, _, kind = signature.args
    vector, stored = values[2], ir.VectorType(context.get_data_type(array.dtype), kind.lanes)
    if kind.dtype != array.dtype:
        convert = builder.fptrunc if array.dtype == types.float32 else builder.fpext
        vector = convert(vector, stored)
    address = _address(context, builder, signature, values, cgutils.intp_t(kind.lanes - 1))
    builder.store(vector, builder.bitcast(address, stored.as_pointer()), align=1)
    return context.get_dummy_value()


def _indexed(array: Any, _: Any, condition: Any, __: Any) -> Any:
    is_fit = array.dtype == types.int64 and array.layout == "C" and array.mutable
    return types.int64 if is_fit and condition.is_mask else None


@_operation(simd.store_indices, [(types.Array, types.Integer, VectorType, types.Integer)], _indexed)
def _store_indices(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    start, offset = (_index(context, builder, signature, values, position) for position in (1, 3))
    bits = _bits(builder, values[2])
    count, left = builder.ctpop(bits), cgutils.alloca_once_value(builder, bits)
    first = _address(context, builder, signature, values, builder.sub(count, count.type(1)))
    with cgutils.for_range(builder, count) as loop:
        bits = builder.load(left)
        lane = builder.cttz(bits, cgutils.true_bit)
        builder.store(builder.add(offset, lane), builder.gep(first, [loop.index]))
        builder.store(builder.and_(bits, builder.sub(bits, bits.type(1))), left)
    return builder.add(start, count)


@_operation(simd.prefetch, [(types.Array, types.Integer, types.Integer)], lambda *_: types.void)
def _prefetch(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    start, end = (_index(context, builder, signature, values, position) for position in (1, 2))
    per_line = start.type(_CACHE_LINE_BITS // signature.args[0].dtype.bitwidth)
    first, count = _address(context, builder, signature, values), builder.sub(end, start)
    for_reading, in_all_caches, of_data = _INT(0), _INT(3), _INT(1)
    with cgutils.for_range_slice(builder, start.type(0), count, per_line) as (offset, _):
        address = builder.bitcast(builder.gep(first, [offset]), cgutils.voidptr_t)
        _call(
            builder, "llvm.prefetch.p0", ir.VoidType(), address, for_reading, in_all_caches, of_data
        )
    return context.get_dummy_value()


# Lane by lane


def _register_operators() -> None:
    for name in ("add", "sub", "mul", "truediv"):
        instruction = getattr(ir.IRBuilder, f"f{name.removeprefix('true')}")
        _on_vectors(getattr(operator, name), 2)(instruction)
        _on_vectors(getattr(operator, f"i{name}"), 2)(instruction)
    for function, sign in {operator.lt: "<", operator.gt: ">", operator.ge: ">="}.items():
        _on_vectors(function, 2, _compared)(
            lambda builder, *both, sign=sign: builder.fcmp_ordered(sign, *both)
        )
    _on_vectors(operator.and_, 2, lambda one, other: one if one == other and one.is_mask else None)(
        lambda builder, *both: builder.and_(*both)
    )


_register_operators()


@_on_vectors(abs)
def _abs(builder: Any, vector: Any) -> Any:
    return _call(builder, f"llvm.fabs.{_suffix(vector)}", vector.type, vector)


@_on_vectors(simd.maximum, 2)
def _maximum(builder: Any, vector: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", vector, other), vector, other)


@_operation(simd.clip, [(VectorType, types.Number, types.Number)], _shared)
def _clip(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    vector, lowest, highest = _as_vectors(context, builder, signature.args, values)
    raised = _maximum(builder, vector, lowest)
    return builder.select(builder.fcmp_ordered("<", raised, highest), raised, highest)


@_operation(
    simd.where,
    [(VectorType, VectorType, VectorType), (VectorType, VectorType, types.Number)],
    lambda condition, *kinds: _shared(*kinds) if condition == _compared(*kinds) else None,
)
def _where(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.select(values[0], *_as_vectors(context, builder, signature.args[1:], values[1:]))


@_operation(simd.head, [(VectorType, types.Integer)], _shared)
def _head(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    lanes = signature.return_type.lanes
    count = context.cast(builder, values[1], signature.args[1], types.int32)
    is_kept = builder.icmp_signed("<", _integers(range(lanes)), _repeated(builder, count, lanes))
    return builder.select(is_kept, values[0], values[0].type(None))


@_on_vectors(simd.log, 1, lambda kind: kind if kind.dtype == types.float32 else None)
def _log(builder: Any, vector: Any) -> Any:
    """With x = m 2^e and m near 1, ln x = e ln 2 + 2 artanh s, where s = (m - 1) / (m + 1)."""

    def number(value: float) -> Any:
        return _constant(vector.type, value)

    def times_plus(one: Any, other: Any, term: Any) -> Any:
        return builder.fadd(builder.fmul(one, other, flags=["contract"]), term, flags=["contract"])

    integers = ir.VectorType(_INT, vector.type.count)
    bits, shift = builder.bitcast(vector, integers), _constant(integers, _MANTISSA_BITS)
    least_mantissa = _constant(integers, int(np.float32(math.sqrt(0.5)).view(np.int32)))
    exponent = builder.ashr(builder.sub(bits, least_mantissa), shift)
    mantissa = builder.bitcast(builder.sub(bits, builder.shl(exponent, shift)), vector.type)
    ratio = builder.fdiv(builder.fsub(mantissa, number(1)), builder.fadd(mantissa, number(1)))
    square, series = builder.fmul(ratio, ratio), number(2 / 7)
    for coefficient in (2 / 5, 2 / 3, 2):
        series = times_plus(series, square, number(coefficient))
    whole = builder.fmul(builder.sitofp(exponent, vector.type), number(math.log(2)))
    is_normal = builder.fcmp_ordered(">=", vector, number(float(np.finfo(np.float32).tiny)))
    return builder.select(is_normal, times_plus(series, ratio, whole), number(-math.inf))


# Across lanes


def _halved(kind: Any) -> Any:
    return VectorType(kind.dtype, kind.lanes // 2) if kind.lanes > _LANE_COUNTS[0] else None


@_on_vectors(simd.evens, 1, _halved)
def _evens(builder: Any, vector: Any) -> Any:
    return builder.shuffle_vector(vector, vector, _integers(range(0, vector.type.count, 2)))


@_on_vectors(simd.odds, 1, _halved)
def _odds(builder: Any, vector: Any) -> Any:
    return builder.shuffle_vector(vector, vector, _integers(range(1, vector.type.count, 2)))


@_on_vectors(simd.shifted)
def _shifted(builder: Any, vector: Any) -> Any:
    later = _integers(range(1, vector.type.count + 1))
    return builder.shuffle_vector(vector, vector.type(None), later)


@_on_vectors(simd.cumsum)
def _cumsum(builder: Any, vector: Any) -> Any:
    lanes = vector.type.count
    for shift in (1 << step for step in range(lanes.bit_length() - 1)):
        earlier = _integers(range(lanes - shift, 2 * lanes - shift))
        vector = builder.fadd(vector, builder.shuffle_vector(vector.type(None), vector, earlier))
    return vector


def _element(kind: Any) -> Any:
    return _shared(kind) and kind.dtype


@_on_vectors(simd.total, 1, _element)
def _total(builder: Any, vector: Any) -> Any:
    name, element = f"llvm.vector.reduce.fadd.{_suffix(vector)}", vector.type.element
    return _call(builder, name, element, element(-0.0), vector, flags=["reassoc"])


@_on_vectors(simd.highest, 1, _element)
def _highest(builder: Any, vector: Any) -> Any:
    name = f"llvm.vector.reduce.fmax.{_suffix(vector)}"
    return _call(builder, name, vector.type.element, vector, flags=["nnan"])


@_on_vectors(simd.argmax, 1, lambda kind: _shared(kind) and types.int64)
def _argmax(builder: Any, vector: Any) -> Any:
    lanes = vector.type.count
    highest = _repeated(builder, _highest(builder, vector), lanes)
    bits = _bits(builder, builder.fcmp_ordered("==", vector, highest))
    # With the last lane's bit set, the answer is a lane even if NaN has got in.
    return builder.cttz(builder.or_(bits, bits.type(1 << (lanes - 1))), cgutils.true_bit)
