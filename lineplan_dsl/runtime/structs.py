"""Named arrays and numbers that kernels and Python share, passed as one pointer.

Numba hands a tuple over piece by piece, seven pieces to an array, and compiling that takes longer
than compiling the work itself. A `Struct` is laid out in memory once, when it is made.
"""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cache
from typing import (
    Annotated,
    Any,
    ClassVar,
    Generic,
    ParamSpec,
    Self,
    TypeVar,
    cast,
    dataclass_transform,
)

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.errors import TypingError
from numba.core.imputils import lower_builtin, lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, infer_getattr, models, register_model, unbox

from lineplan_dsl.runtime.arrays import aligned_zeros

_Number = TypeVar("_Number", int, float, bool)
_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
Variable = Annotated[_Number, "variable"]  # kernels may assign it, and no other field
Constant = Annotated[_Number, "constant"]  # each value gets kernels of its own

_NUMBERS = {int: types.int64, float: types.float64, bool: types.boolean}
_WORD = ir.IntType(64)
_ARRAY_WORDS = 5  # the address, and up to four lengths


class _Pointer(types.Type):  # type: ignore[misc]
    """To words of memory."""


class _StructType(_Pointer):
    def __init__(self, name: str, members: tuple[tuple[str, Any, int, bool], ...]) -> None:
        """Each member has its name, type and first word, and whether it is a `Variable`."""
        self.members = {member[0]: member[1:] for member in members}
        super().__init__(f"{name}_{hashlib.sha256(repr(members).encode()).hexdigest()[:10]}")


_struct_type = cache(_StructType)


class _Addressed:
    address: int
    _words: Any
    _numba_type_: Any


class _Laid(_Addressed):
    _fields: ClassVar[list["_Field"]]
    _size: ClassVar[int]  # in words
    _numbers: dict[type, Any]  # views of the words


@dataclass_transform(eq_default=False)
class Struct(_Laid):
    """A dataclass of numbers, arrays, structs, lists of like structs and `Bound` kernels.

    Python may assign any field a value of the same type. Kernels do not see tuples.
    """

    def __init_subclass__(cls) -> None:
        dataclass(cls, eq=False, repr=False)
        cls._fields, cls._size = [], 0
        for each in fields(cast(Any, cls)):
            cls._fields.append(field := _Field(each.name, each.type, cls._size))
            setattr(cls, each.name, field)
            cls._size += 1 if field.number else _ARRAY_WORDS

    def __new__(cls, *_: Any, **__: Any) -> Self:
        struct = super().__new__(cls)
        # Whole cache lines, so that threads do not fight over their variables.
        words = struct._words = aligned_zeros(-(-cls._size // 8) * 8, np.int64)
        struct.address = words.ctypes.data
        struct._numbers = {int: words.data, bool: words.data, float: words.view(float).data}
        return struct

    def __post_init__(self) -> None:
        own = (each for each in self._fields if not isinstance(getattr(self, each.name), tuple))
        members = tuple((f.name, f.type_in(self), f.word, f.role == "variable") for f in own)
        self._numba_type_ = _struct_type(type(self).__name__, members)

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy has addresses of its own."""
        return type(self), tuple(getattr(self, each.name) for each in self._fields)

    def replace(self, **changes: Any) -> Self:
        values = {each.name: getattr(self, each.name) for each in self._fields}
        return type(self)(**values | changes)


class _Field:
    def __init__(self, name: str, annotation: Any, word: int) -> None:
        self.name, self.word = name, word
        self.role = getattr(annotation, "__metadata__", [None])[0]
        plain = annotation.__origin__ if self.role else annotation
        self.number = plain if plain in (int, float, bool) else None

    def __get__(self, struct: Any, _: type | None = None) -> Any:
        if struct is None:
            return self
        if self.number:
            return self.number(struct._numbers[self.number][self.word])
        return vars(struct)[self.name][0]

    def __set__(self, struct: Any, value: Any) -> None:
        if self.number:
            struct._numbers[self.number][self.word] = self.number(value)
            return
        if isinstance(value, tuple):
            vars(struct)[self.name] = value, None
            return
        array = np.array([each.address for each in value]) if isinstance(value, list) else value
        if isinstance(array, np.ndarray):
            assert array.flags.c_contiguous, self.name
            words = array.ctypes.data, *array.shape
        else:
            words = (value.address,)
        earlier = self.name in vars(struct) and self.type_in(struct)
        vars(struct)[self.name] = value, array  # which keeps their memory
        assert not earlier or earlier == self.type_in(struct), self.name
        struct._words[self.word : self.word + len(words)] = words

    def type_in(self, struct: Any) -> Any:
        value = self.__get__(struct)
        if self.number:
            return types.literal(value) if self.role == "constant" else _NUMBERS[self.number]
        if isinstance(value, list):
            (kind,) = {each._numba_type_ for each in value}
            return types.Array(kind, 1, "C")
        if isinstance(value, np.ndarray):
            return _array_type(value.dtype, value.ndim)
        return value._numba_type_


@cache
def _array_type(dtype: Any, dimensions: int) -> Any:
    return types.Array(numba.from_dtype(dtype), dimensions, "C")


class _BoundType(_Pointer, types.Callable):  # type: ignore[misc]
    def __init__(self, result: Any, arguments: tuple[Any, ...]) -> None:
        self.result, self.arguments = result, arguments
        super().__init__(f"Bound({', '.join(map(str, arguments))}) -> {result}")

    def get_call_type(self, *_: Any) -> Any:
        return self.result(*self.arguments).replace(recvr=self)

    def get_call_signatures(self) -> Any:
        return [self.get_call_type()], False

    def get_impl_key(self, _: Any) -> Any:
        return _BoundType


class Bound(_Addressed, Generic[_Arguments, _Result]):
    """A kernel with its first argument, a struct, as a method is bound to its object.

    Kernels call it by address. So they are compiled apart from it, and once for all its types.
    """

    def __init__(self, kernel: Callable[..., _Result], owner: Struct, *like: object) -> None:
        """`like` are examples of the other arguments."""
        self._kernel, self.owner = kernel, owner
        compiled = cast(Any, kernel).compiled_for(owner, *like)
        entry = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
        self._words = np.array([entry, owner.address])
        self.address = self._words.ctypes.data
        self._numba_type_ = _BoundType(compiled.signature.return_type, compiled.signature.args[1:])

    def __call__(self, *arguments: _Arguments.args, **_: _Arguments.kwargs) -> _Result:
        return self._kernel(self.owner, *arguments)


@register_model(_StructType)
@register_model(_BoundType)
class _PointerModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, pointer: _Pointer) -> None:
        super().__init__(manager, pointer, _WORD.as_pointer())


@unbox(_Pointer)  # type: ignore[untyped-decorator]
def _unbox(_: Any, struct: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(struct, "address")
    pointer = c.builder.bitcast(c.pyapi.long_as_voidptr(address), _WORD.as_pointer())
    c.pyapi.decref(address)
    return NativeValue(pointer)


@infer_getattr
class _Members(AttributeTemplate):  # type: ignore[misc]
    key = _StructType

    def generic_resolve(self, struct: _StructType, name: str) -> Any:
        return struct.members[name][0] if name in struct.members else None


def _place(builder: Any, pointer: Any, word: int, kind: Any) -> Any:
    place = builder.gep(pointer, [_WORD(word)], inbounds=True)
    return place if kind == _WORD else builder.bitcast(place, kind.as_pointer())


def _load(builder: Any, pointer: Any, word: int, kind: Any, *, may_change: bool = False) -> Any:
    value = builder.load(_place(builder, pointer, word, kind))
    if not may_change:  # so that loops keep it in a register
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


def _size_of(element: Any) -> int:
    return 1 if element == types.boolean else int(getattr(element, "bitwidth", 64)) // 8


def first_element(builder: Any, struct: Any, pointer: Any, name: str, element: Any) -> Any:
    """For intrinsics: a pointer to where this array begins."""
    return _load(builder, pointer, struct.members[name][1], element.as_pointer())


@lower_getattr_generic(_StructType)  # type: ignore[untyped-decorator]
def _read(context: Any, builder: Any, struct: _StructType, pointer: Any, name: str) -> Any:
    kind, word, is_variable = struct.members[name]
    if isinstance(kind, types.Literal):
        return context.get_constant(kind.literal_type, kind.literal_value)
    if kind == types.boolean:
        return builder.trunc(
            _load(builder, pointer, word, _WORD, may_change=is_variable), ir.IntType(1)
        )
    if not isinstance(kind, types.Array):
        return _load(builder, pointer, word, context.get_value_type(kind), may_change=is_variable)
    element, model = context.get_data_type(kind.dtype), context.data_model_manager[kind]
    size, count = _WORD(_size_of(kind.dtype)), _WORD(1)
    array = model.set(builder, context.get_constant_null(kind), size, "itemsize")
    array = model.set(
        builder, array, first_element(builder, struct, pointer, name, element), "data"
    )
    for axis in reversed(range(kind.ndim)):
        length = _load(builder, pointer, word + 1 + axis, _WORD)
        for part, value in (("shape", length), ("strides", builder.mul(count, size))):
            array = builder.insert_value(array, value, [model.get_field_position(part), axis])
        count = builder.mul(count, length)
    return model.set(builder, array, count, "nitems")


@lower_setattr_generic(_StructType)  # type: ignore[untyped-decorator]
def _write(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    kind, word, is_variable = signature.args[0].members[name]
    if not is_variable:
        raise TypingError(f"{name} is no Variable")
    value = context.cast(builder, arguments[1], signature.args[1], kind)
    value = builder.zext(value, _WORD) if kind == types.boolean else value
    builder.store(value, _place(builder, arguments[0], word, value.type))


@lower_builtin(_BoundType, _BoundType, types.VarArg(types.Any))  # type: ignore[untyped-decorator]
def _call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    bound, kinds = arguments[0], signature.args  # the owner is passed like any pointer
    shape = context.call_conv.get_function_type(signature.return_type, kinds)
    entry = _load(builder, bound, 0, shape.as_pointer())
    arguments = _load(builder, bound, 1, _WORD.as_pointer()), *arguments[1:]
    status, result = context.call_conv.call_function(
        builder, entry, signature.return_type, kinds, arguments
    )
    with builder.if_then(status.is_error, likely=False):
        context.call_conv.return_status_propagate(builder, status)
    return result
