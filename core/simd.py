"""Vectors of complex numbers for Numba kernels, with one rational term in each lane.

A `Lanes` value holds `width` complex numbers as two LLVM vectors, real and imaginary parts apart.
LLVM splits them to fit the host's registers, so any width runs on any CPU. Inside a kernel they
take +, − and * with each other and with real or complex scalars.

In memory they fill the slots of a flat float64 array: slot i is `width` real parts and then
`width` imaginary parts. Loads and stores are not bounds-checked.
"""

import operator
import platform
from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from core.arrays import Complex, Real

Pair = tuple[Any, Any]

_CONTRACT = ("contract",)  # lets a multiply and an add fuse, and changes nothing else
_FLUSH_BITS = 0x8040  # flush-to-zero and denormals-are-zero in x86's MXCSR
_X86 = platform.machine().lower() in ("x86_64", "amd64")


def allocate(slots: int, width: int) -> Real:
    """Zeroed slots that start on a cache line."""
    size = 2 * slots * width
    raw = np.zeros(size + 8)
    start = -raw.__array_interface__["data"][0] % 64 // 8
    return raw[start : start + size]


def pack(values: Complex, width: int) -> Real:
    """Slots that hold the values in order, the last one padded with zeros."""
    count = -(-len(values) // width)
    padded = np.zeros(count * width, np.complex128)
    padded[: len(values)] = values
    slots = allocate(count, width)
    view = slots.reshape(count, 2, width)
    view[:, 0], view[:, 1] = padded.real.reshape(count, width), padded.imag.reshape(count, width)
    return slots


class Lanes(types.Type):  # type: ignore[misc]
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(name=f"Lanes({width})")


class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, ir.LiteralStructType([_vector(lanes.width)] * 2))


register_model(Lanes)(_LanesModel)


def _vector(width: int) -> Any:
    return ir.VectorType(ir.DoubleType(), width)


def _join(builder: Any, parts: Pair) -> Any:
    return cgutils.make_anonymous_struct(builder, parts)


def _broadcast(builder: Any, scalar: Any, width: int) -> Any:
    first = builder.insert_element(ir.Constant(_vector(width), ir.Undefined), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), width), None))


def _split(context: Any, builder: Any, kind: Any, value: Any, width: int) -> Pair:
    """Real and imaginary vectors of an operand; the latter is None for a real scalar."""
    if isinstance(kind, Lanes):
        return builder.extract_value(value, 0), builder.extract_value(value, 1)
    if isinstance(kind, types.Complex):
        number = context.make_complex(builder, kind, value)
        return _broadcast(builder, number.real, width), _broadcast(builder, number.imag, width)
    return _broadcast(builder, context.cast(builder, value, kind, types.float64), width), None


def _add(builder: Any, a: Pair, b: Pair) -> Pair:
    def part(x: Any, y: Any) -> Any:
        return y if x is None else x if y is None else builder.fadd(x, y, flags=_CONTRACT)

    return part(a[0], b[0]), part(a[1], b[1])


def _negate(builder: Any, a: Pair) -> Pair:
    return builder.fneg(a[0]), None if a[1] is None else builder.fneg(a[1])


def _subtract(builder: Any, a: Pair, b: Pair) -> Pair:
    return _add(builder, a, _negate(builder, b))


def _accumulate(builder: Any, start: Pair, a: Pair, b: Pair) -> Pair:
    """start + a·b, ordered so that each real product fuses with one addition."""

    def product(x: Any, y: Any) -> Any:
        return None if x is None or y is None else builder.fmul(x, y, flags=_CONTRACT)

    minus = None if a[1] is None else builder.fneg(a[1])
    first = _add(builder, start, (product(a[0], b[0]), product(a[0], b[1])))
    return _add(builder, first, (product(minus, b[1]), product(a[1], b[0])))


def _multiply(builder: Any, a: Pair, b: Pair) -> Pair:
    return _accumulate(builder, (None, None), a, b)


def _lanewise(rule: Callable[..., Pair], *kinds: Any) -> Any:
    """The signature and code of an operation whose operands are lanes and scalars."""
    lanes = {kind for kind in kinds if isinstance(kind, Lanes)}
    if len(lanes) != 1:
        return None
    (result,) = lanes

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(signature.args, values, strict=True)
        return _join(builder, rule(builder, *(_split(context, builder, *p, result.width) for p in pairs)))

    return result(*kinds), generate


def _intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    return cast(Callable[..., Any], intrinsic(prefer_literal=True)(definition))


def _define_operator(rule: Callable[..., Pair], *operators: Any) -> None:
    apply = _intrinsic(lambda typing, a, b: _lanewise(rule, a, b))

    def choose(a, b):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        if isinstance(a, Lanes) or isinstance(b, Lanes):
            return lambda a, b: apply(a, b)
        return None

    for symbol in operators:
        overload(symbol, jit_options={"forceinline": True})(choose)


_define_operator(_add, operator.add, operator.iadd)
_define_operator(_subtract, operator.sub, operator.isub)
_define_operator(_multiply, operator.mul, operator.imul)


@_intrinsic
def add_product(typing: Any, start: Any, a: Any, b: Any) -> Any:
    """start + a·b in four fused operations, or two where a factor is real."""
    return _lanewise(_accumulate, start, a, b)


@_intrinsic
def subtract_product(typing: Any, start: Any, a: Any, b: Any) -> Any:
    """start − a·b, fused like `add_product`."""
    return _lanewise(lambda builder, s, x, y: _accumulate(builder, s, _negate(builder, x), y), start, a, b)


@_intrinsic
def reciprocal(typing: Any, value: Any) -> Any:
    """1 / value, for moduli between 1e-150 and 1e150."""

    def rule(builder: Any, a: Pair) -> Pair:
        conjugate = a[0], builder.fneg(a[1])
        square = _multiply(builder, a, conjugate)[0]
        return _multiply(builder, conjugate, (builder.fdiv(square.type([1.0] * value.width), square), None))

    return _lanewise(rule, value)


@_intrinsic
def splat(typing: Any, scalar: Any, width: Any) -> Any:
    """The scalar in every one of `width` lanes, a compile-time constant."""
    if not isinstance(width, types.IntegerLiteral):
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        number = context.cast(builder, values[0], scalar, types.complex128)
        return _join(builder, _split(context, builder, types.complex128, number, width.literal_value))

    return Lanes(width.literal_value)(scalar, width), generate


@_intrinsic
def total(typing: Any, value: Any) -> Any:
    """The sum over the lanes, whose number is a power of two."""

    def fold(builder: Any, vector: Any) -> Any:
        while (half := vector.type.count // 2) > 0:
            mask = ir.VectorType(ir.IntType(32), half)
            low, high = (mask(list(range(first, first + half))) for first in (0, half))
            vector = builder.fadd(*(builder.shuffle_vector(vector, vector, m) for m in (low, high)))
        return builder.extract_element(vector, ir.IntType(32)(0))

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        number = context.make_complex(builder, types.complex128)
        number.real, number.imag = (fold(builder, builder.extract_value(values[0], i)) for i in (0, 1))
        return number._getvalue()

    return types.complex128(value), generate


@_intrinsic
def totals(typing: Any, a: Any, b: Any, c: Any, d: Any, e: Any, f: Any, g: Any, h: Any) -> Any:
    """The `total` of each of eight values of eight lanes, in one lane each, for a third of the work."""

    def fold(builder: Any, one: Any, other: Any, bit: int) -> Any:
        """Lanes whose numbers differ in this bit are added: those of `one` land where it is 0, and the other's at 1."""
        mask = ir.VectorType(ir.IntType(32), 8)
        low = [i - bit + 8 if i & bit else i for i in range(8)]
        halves = (builder.shuffle_vector(one, other, mask([i + shift for i in low])) for shift in (0, bit))
        return builder.fadd(*halves)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = []
        for part in (0, 1):
            vectors = [builder.extract_value(value, part) for value in values]
            for bit in (4, 2, 1):
                vectors = [fold(builder, vectors[i], vectors[i + bit], bit) for i in range(bit)]
            parts.append(vectors[0])
        return _join(builder, (parts[0], parts[1]))

    return (a(a, b, c, d, e, f, g, h), generate) if a == Lanes(8) else None


def _addresses(context: Any, builder: Any, signature: Any, values: Any, width: int) -> list[Any]:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    slot = context.cast(builder, values[1], signature.args[1], types.intp)
    first = builder.gep(data, [builder.mul(slot, slot.type(2 * width))])
    parts = (first, builder.gep(first, [slot.type(width)]))
    return [builder.bitcast(part, _vector(width).as_pointer()) for part in parts]


def _holds_slots(array: Any) -> bool:
    return bool(array.dtype == types.float64 and array.layout == "C")


@_intrinsic
def load(typing: Any, array: Any, slot: Any, width: Any) -> Any:
    """The lanes in a slot. `width` is a compile-time constant."""
    if not (_holds_slots(array) and isinstance(width, types.IntegerLiteral)):
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        real, imag = _addresses(context, builder, signature, values, width.literal_value)
        return _join(builder, (builder.load(real, align=8), builder.load(imag, align=8)))

    return Lanes(width.literal_value)(array, slot, width), generate


@_intrinsic
def store(typing: Any, array: Any, slot: Any, value: Any) -> Any:
    """Write lanes to a slot."""
    if not _holds_slots(array):
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        for i, address in enumerate(_addresses(context, builder, signature, values, value.width)):
            builder.store(builder.extract_value(values[2], i), address, align=8)
        return context.get_dummy_value()

    return types.none(array, slot, value), generate


def _lane_addresses(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    lane = context.cast(builder, values[2], signature.args[2], types.intp)
    vectors = _addresses(context, builder, signature, values, signature.args[3].literal_value)
    return [builder.gep(builder.bitcast(vector, ir.DoubleType().as_pointer()), [lane]) for vector in vectors]


@_intrinsic
def load_lane(typing: Any, array: Any, slot: Any, lane: Any, width: Any) -> Any:
    """The complex number in one lane of a slot."""
    if not (_holds_slots(array) and isinstance(width, types.IntegerLiteral)):
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        number = context.make_complex(builder, types.complex128)
        number.real, number.imag = map(builder.load, _lane_addresses(context, builder, signature, values))
        return number._getvalue()

    return types.complex128(array, slot, lane, width), generate


@_intrinsic
def store_lane(typing: Any, array: Any, slot: Any, lane: Any, width: Any, value: Any) -> Any:
    """Write a number to one lane of a slot."""
    if not (_holds_slots(array) and isinstance(width, types.IntegerLiteral)):
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        number = context.make_complex(builder, types.complex128, values[4])
        real, imag = _lane_addresses(context, builder, signature, values)
        builder.store(number.real, real)
        builder.store(number.imag, imag)
        return context.get_dummy_value()

    return types.none(array, slot, lane, width, types.complex128), generate


@_intrinsic
def flush_denormals(typing: Any, flush: Any) -> Any:
    """Have this thread treat denormals as 0, or not; return the old setting, to be put back.

    A field that has decayed to 1e-300 would otherwise slow x86 arithmetic many times over.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if not _X86:
            return values[0]
        word = ir.IntType(32)
        cell = cgutils.alloca_once(builder, word)
        address = builder.bitcast(cell, cgutils.voidptr_t)
        access = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t])
        read, write = (
            cgutils.get_or_insert_function(builder.module, access, f"llvm.x86.sse.{name}")
            for name in ("stmxcsr", "ldmxcsr")
        )
        builder.call(read, [address])
        old = builder.load(cell)
        bits = builder.select(values[0], word(_FLUSH_BITS), word(0))
        builder.store(builder.or_(builder.and_(old, word(~_FLUSH_BITS)), bits), cell)
        builder.call(write, [address])
        return builder.icmp_unsigned("!=", builder.and_(old, word(_FLUSH_BITS)), word(0))

    return types.boolean(types.boolean), generate
