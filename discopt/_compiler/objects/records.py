"""Numba's view of a record: a pointer to a frame of 64-bit words, with fields and methods."""

from __future__ import annotations

import functools
from typing import Any

from llvmlite import ir
from numba.core import cgutils, errors, types
from numba.core.imputils import impl_ret_new_ref
from numba.core.typing import signature as make_signature
from numba.core.typing import templates
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)
from numba.np.arrayobj import populate_array

_WORD = ir.IntType(64)

METHODS = "_compiled_methods"
"""The attribute of a named tuple's class that holds its methods' dispatchers."""

SUFFIX = "_compiled_suffix"
"""The attribute that holds the `kind_suffix` of the class that it is a copy of."""


class RecordType(types.Type):
    """The type of one object. Each is unlike every other, so no code is shared by mistake."""

    def __init__(self, name: str, is_changing: bool) -> None:
        self.is_changing = is_changing
        self.fields: dict[str, Any] = {}
        self.methods: dict[str, Any] = {}
        self.refusals: dict[str, str] = {}
        """Why an attribute that the object has is not among the fields."""
        self._identity = object()
        super().__init__(name)

    @property
    def key(self) -> object:
        return self._identity

    def offset(self, name: str) -> int:
        earlier = list(self.fields)[: list(self.fields).index(name)]
        return sum(width(self.fields[field]) for field in earlier)


@register_model(RecordType)
class _RecordModel(models.PrimitiveModel):
    def __init__(self, manager: Any, record: RecordType) -> None:
        super().__init__(manager, record, _WORD.as_pointer())


def width(kind: Any) -> int:
    """How many words a field of this type takes."""
    if isinstance(kind, types.BaseTuple):
        return sum(map(width, kind))
    if isinstance(kind, types.Array):
        return 1 + int(kind.ndim)
    return int(isinstance(kind, RecordType | types.Number | types.Boolean))


def record_at(record: RecordType) -> Any:
    """A function that gives the record whose frame is at an address."""

    def at(_: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.inttoptr(arguments[0], _WORD.as_pointer())

        return record(address), generate

    return intrinsic(at)


class _Members(templates.AttributeTemplate):
    def method(self, receiver: Any, name: str, dispatcher: Any) -> Any:
        callee = types.Dispatcher(dispatcher)

        class Call(templates.AbstractTemplate):
            key = _method_key(name)

            def generic(self, arguments: Any, keywords: Any) -> Any:
                whole = callee.get_call_type(self.context, (receiver, *arguments), keywords)
                return whole.as_method()

        return types.BoundFunction(Call, receiver)


@infer_getattr
class _RecordMembers(_Members):
    key = RecordType

    def generic_resolve(self, record: RecordType, name: str) -> Any:
        if name in record.methods:
            return self.method(record, name, record.methods[name])
        if name in record.refusals:
            raise errors.TypingError(record.refusals[name])
        return record.fields.get(name)


@infer_getattr
class _NamedTupleMethods(_Members):
    key = types.BaseNamedTuple

    def generic_resolve(self, kind: Any, name: str) -> Any:
        dispatcher = getattr(kind.instance_class, METHODS, {}).get(name)
        return None if dispatcher is None else self.method(kind, name, dispatcher)


@infer_getattr
class _NamedTupleFunctions(templates.AttributeTemplate):
    """For a call such as `Parent.f(self, …)`."""

    key = types.NamedTupleClass

    def generic_resolve(self, kind: Any, name: str) -> Any:
        dispatcher = getattr(kind.instance_class, METHODS, {}).get(name)
        return None if dispatcher is None else types.Dispatcher(dispatcher)


@lower_getattr_generic(types.NamedTupleClass)
def _get_function(context: Any, builder: Any, kind: Any, value: Any, name: str) -> Any:
    return context.get_dummy_value()


@functools.cache
def _method_key(name: str) -> object:
    """The key under which calls of any method of this name are lowered."""

    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        receiver = signature.args[0]
        if len(arguments) < len(signature.args):
            # Numba takes an empty tuple for no receiver at all.
            arguments = context.make_tuple(builder, receiver, []), *arguments
        is_record = isinstance(receiver, RecordType)
        methods = receiver.methods if is_record else getattr(receiver.instance_class, METHODS)
        whole = make_signature(signature.return_type, *signature.args)
        function = context.get_function(types.Dispatcher(methods[name]), whole)
        context.add_linking_libs(getattr(function, "libs", ()))
        return impl_ret_new_ref(context, builder, whole.return_type, function(builder, arguments))

    # Numba looks a call of the object itself up under the object's type.
    key = RecordType if name == "__call__" else (RecordType, name)
    lower_builtin(key, types.VarArg(types.Any))(call)
    return key


@lower_getattr_generic(RecordType)
def _get_field(context: Any, builder: Any, record: RecordType, frame: Any, name: str) -> Any:
    words = _Words(builder, frame, record.offset(name), record.is_changing)
    return _load(context, words, record.fields[name])


@lower_setattr_generic(RecordType)
def _set_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (record, given), (frame, value) = signature.args, arguments
    if not record.is_changing:
        raise errors.TypingError(f"a compiled method cannot set self.{name}: self is read-only")
    kind = record.fields[name]
    converted = context.cast(builder, value, given, kind)
    _store(context, builder, kind, frame, record.offset(name), converted)


class _Words:
    """Reads a frame's words one after another."""

    def __init__(self, builder: Any, frame: Any, offset: int, numbers_change: bool) -> None:
        self.builder, self._frame, self._offset = builder, frame, offset
        self._numbers_change = numbers_change

    def next_number(self) -> Any:
        return self._next() if self._numbers_change else self.next_constant()

    def next_constant(self) -> Any:
        """A word that stays as it is throughout a call, which lets LLVM hoist it out of loops."""
        word = self._next()
        word.set_metadata("invariant.load", self.builder.module.add_metadata([]))
        return word

    def _next(self) -> Any:
        self._offset += 1
        return self.builder.load(_word(self.builder, self._frame, self._offset - 1))


def _word(builder: Any, frame: Any, offset: int) -> Any:
    return builder.gep(frame, [_WORD(offset)])


def _load(context: Any, words: _Words, kind: Any) -> Any:
    builder = words.builder
    if isinstance(kind, types.BaseTuple):
        return context.make_tuple(builder, kind, [_load(context, words, item) for item in kind])
    if isinstance(kind, types.Array):
        return _load_array(context, words, kind)
    if isinstance(kind, types.StringLiteral):
        return context.get_constant_generic(builder, kind, kind.literal_value)
    if isinstance(kind, RecordType):
        return builder.inttoptr(words.next_constant(), _WORD.as_pointer())
    if not width(kind):
        return context.get_dummy_value()
    if isinstance(kind, types.Float):
        return builder.bitcast(words.next_number(), ir.DoubleType())
    return context.cast(builder, words.next_number(), types.int64, kind)


def _load_array(context: Any, words: _Words, kind: Any) -> Any:
    builder = words.builder
    address, *shape = (words.next_constant() for _ in range(width(kind)))
    item = context.get_data_type(kind.dtype)
    size = context.get_constant(types.intp, context.get_abi_sizeof(item))
    strides = [size]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], length))
    array = context.make_array(kind)(context, builder)
    data = builder.inttoptr(address, item.as_pointer())
    # Python keeps the array alive. With no owner here, its references are not counted.
    populate_array(array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None)
    return array._getvalue()


def _store(context: Any, builder: Any, kind: Any, frame: Any, offset: int, value: Any) -> None:
    if isinstance(kind, types.BaseTuple):
        for item, part in zip(kind, cgutils.unpack_tuple(builder, value, len(kind)), strict=True):
            _store(context, builder, item, frame, offset, part)
            offset += width(item)
    elif isinstance(kind, types.Float):
        builder.store(builder.bitcast(value, _WORD), _word(builder, frame, offset))
    else:
        integer = context.cast(builder, value, kind, types.int64)
        builder.store(integer, _word(builder, frame, offset))
