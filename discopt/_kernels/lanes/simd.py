"""Replicas side by side as LLVM vectors, so that the lanes vectorise by construction.

Inside a kernel, `load(array, offset)` gives `lane_count(array.dtype)` consecutive items of a flat
array as one value. It supports + - * < <= == != with its like or with a number. LLVM splits a
vector over whatever registers the processor has.
"""

from __future__ import annotations

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, config, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable


def lane_count(dtype: np.dtype[Any]) -> int:
    """Replicas in a vector: two 256-bit registers' worth, up to 32."""
    return 32 if dtype.itemsize <= 2 else 16


class _Vector(types.Type):
    def __init__(self, item: Any, count: int) -> None:
        self.item, self.count = item, count
        super().__init__(f"Lanes({item}, {count})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        item = manager.lookup(vector.item).get_value_type()
        super().__init__(manager, vector, ir.VectorType(item, vector.count))


def _as_vector(context: Any, builder: Any, value: Any, kind: Any, vector: _Vector) -> Any:
    if isinstance(kind, _Vector):
        return value
    blank = ir.Constant(context.get_value_type(vector), ir.Undefined)
    item = context.cast(builder, value, kind, vector.item)
    first = builder.insert_element(blank, item, ir.IntType(32)(0))
    return builder.shuffle_vector(first, blank, ir.VectorType(ir.IntType(32), vector.count)(None))


def _address(context: Any, builder: Any, signature: Any, arguments: Any, vector: _Vector) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    offset = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [offset]), context.get_value_type(vector).as_pointer())


def _load(_: Any, array: Any, offset: Any) -> Any:
    vector = _Vector(array.dtype, lane_count(np.dtype(str(array.dtype))))

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments, vector), align=1)

    return vector(array, offset), generate


def _store(_: Any, array: Any, offset: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments, vector)
        builder.store(arguments[2], address, align=1)
        return context.get_dummy_value()

    return (types.void(array, offset, vector), generate) if vector.item == array.dtype else None


def _where(_: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    vector = chosen if isinstance(chosen, _Vector) else otherwise

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sides = (
            _as_vector(context, builder, arguments[k], signature.args[k], vector) for k in (1, 2)
        )
        return builder.select(arguments[0], *sides)

    return vector(mask, chosen, otherwise), generate


def _any_lane(_: Any, mask: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = ir.IntType(mask.count)
        return builder.icmp_unsigned("!=", builder.bitcast(arguments[0], bits), bits(0))

    return types.boolean(mask), generate


def _lanes_of(_: Any, array: Any) -> Any:
    count = lane_count(np.dtype(str(array.dtype)))
    return types.intp(array), lambda context, *_: context.get_constant(types.intp, count)


def _times_sign(_: Any, signs: Any, number: Any) -> Any:
    """`signs * number` where every sign is -1, 0 or 1."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        numbers = _as_vector(context, builder, arguments[1], number, signs)
        features = context.codegen().magic_tuple()[2].split(",")
        if signs.item != types.int8 or signs.count != 32 or "+avx2" not in features:
            return builder.mul(arguments[0], numbers)
        # x86 cannot multiply bytes, but it can do this.
        kind = ir.FunctionType(numbers.type, [numbers.type] * 2)
        psign = cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.avx2.psign.b")
        return builder.call(psign, [numbers, arguments[0]])

    return signs(signs, number), generate


def _define(operation: Any, instruction: str) -> None:
    compares = not instruction.isalpha()

    def infer(left: Any, right: Any) -> Any:
        if isinstance(left, _Vector) and (right == left or isinstance(right, types.Number)):
            return _Vector(types.boolean, left.count) if compares else left
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, left = signature.args[0], arguments[0]
        right = _as_vector(context, builder, arguments[1], signature.args[1], vector)
        real = isinstance(vector.item, types.Float)
        if compares:
            return (builder.fcmp_ordered if real else builder.icmp_signed)(instruction, left, right)
        if real:
            return getattr(builder, "f" + instruction)(left, right, flags=["contract"])
        return getattr(builder, instruction)(left, right)

    type_callable(operation)(lambda _: infer)
    lower_builtin(operation, _Vector, _Vector)(generate)
    lower_builtin(operation, _Vector, types.Number)(generate)


for _operation, _instruction in (
    (operator.add, "add"),
    (operator.sub, "sub"),
    (operator.mul, "mul"),
    (operator.lt, "<"),
    (operator.le, "<="),
    (operator.eq, "=="),
    (operator.ne, "!="),
):
    _define(_operation, _instruction)


def _stand_ins() -> tuple[Any, ...]:
    """The same operations in NumPy, for NUMBA_DISABLE_JIT."""

    def lanes_of(array: Any) -> int:
        return lane_count(array.dtype)

    def load(array: Any, offset: int) -> Any:
        return array[int(offset) : int(offset) + lanes_of(array)].copy()

    def store(array: Any, offset: int, vector: Any) -> None:
        array[int(offset) : int(offset) + lanes_of(array)] = vector

    return load, store, np.where, np.any, lanes_of, operator.mul


_OPERATIONS = _load, _store, _where, _any_lane, _lanes_of, _times_sign
load, store, where, any_lane, lanes_of, times_sign = (
    _stand_ins() if config.DISABLE_JIT else tuple(map(intrinsic, _OPERATIONS))
)
