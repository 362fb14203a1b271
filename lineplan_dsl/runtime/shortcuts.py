"""Work that numba repeats, and that kernels do without. It applies only while one is compiled."""

import gc
import operator
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

from numba import config, types
from numba.core.base import BaseContext
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.registry import cpu_target
from numba.core.targetconfig import ConfigStack

_PLAIN_TYPES = types.Number, types.Boolean, types.Array, types.UniTuple
_NEEDLESS_PASSES = (
    *("inline_closure_likes", "make_function_op_code_to_jit_function", "inline_inlinables"),
    *("inline_overloads", "nopython_rewrites", "Rewrite_dynamic_raises", "with_lifting"),
)
_signatures: dict[Any, Any] = {}
_type_call, _get_function = types.Function.get_call_type, BaseContext.get_function


class Pipeline(CompilerBase):  # type: ignore[misc]
    """Without the passes for closures, exceptions and whole-array arithmetic."""

    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [x for x in pipeline.passes if x[0].name() not in _NEEDLESS_PASSES]
        pipeline.finalize()
        return [pipeline]


@contextmanager
def shortcuts() -> Iterator[None]:
    """With the compiler's lock held, so that nobody else's code meets them."""
    with ExitStack() as undo:
        undo.enter_context(replaced(types.Function, "get_call_type", _type_call_once))
        undo.enter_context(replaced(BaseContext, "get_function", _implementation))
        codegen = cpu_target.target_context.codegen()
        undo.enter_context(replaced(codegen, "create_library", _library))
        undo.callback(gc.set_threshold, *gc.get_threshold())
        gc.set_threshold(200_000)
        yield


@contextmanager
def replaced(owner: object, name: str, value: object) -> Iterator[None]:
    others = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, others)


def _type_call_once(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
    """An operator has dozens of meanings, which numba would try again at every use."""
    if function.typing_key in (min, max) and _are_scalars(arguments):
        return context.unify_types(*arguments)(*arguments)
    is_operator = getattr(function.typing_key, "__module__", None) == operator.add.__module__
    if keywords or not is_operator or not all(isinstance(x, _PLAIN_TYPES) for x in arguments):
        return _type_call(function, context, arguments, keywords)
    key = function, tuple(arguments), _flag("nrt")
    if key not in _signatures:
        _signatures[key] = _type_call(function, context, arguments, keywords)
    return _signatures[key]


def _are_scalars(arguments: Any) -> bool:
    return len(arguments) > 1 and all(isinstance(x, types.Integer | types.Float) for x in arguments)


def _implementation(context: Any, function: Any, signature: Any, _firstcall: bool = True) -> Any:
    """The commonest operations in a few instructions, where numba's general ones take dozens."""
    key, kinds = getattr(function, "typing_key", function), signature.args
    if key in (min, max) and _are_scalars(kinds):
        return partial(_extreme, context, signature, operator.lt if key is min else operator.gt)
    if key in (operator.getitem, operator.setitem) and isinstance(array := kinds[0], types.Array):
        indices = kinds[1] if isinstance(kinds[1], types.BaseTuple) else kinds[1:2]
        is_element = len(indices) == array.ndim and all(
            isinstance(x, types.Integer) for x in indices
        )
        if is_element and array.layout == "C" and not context.enable_boundscheck:
            return partial(_access, context, signature)
    return _get_function(context, function, signature, _firstcall)


def _extreme(context: Any, signature: Any, beats: Any, builder: Any, values: Any, *_: Any) -> Any:
    kind = signature.return_type
    compare = context.get_function(beats, types.boolean(kind, kind))
    best, *others = (
        context.cast(builder, *x, kind) for x in zip(values, signature.args, strict=True)
    )
    for other in others:
        best = builder.select(compare(builder, (other, best)), other, best)
    return best


def _access(context: Any, signature: Any, builder: Any, values: Any, *_: Any) -> Any:
    """Read an array's element or, given a third value, write it."""
    array, index = signature.args[:2]
    field, offset = context.data_model_manager[array].get_field_position, None
    is_tuple = isinstance(index, types.BaseTuple)
    for axis, kind in enumerate(index if is_tuple else [index]):
        place = builder.extract_value(values[1], axis) if is_tuple else values[1]
        place = context.cast(builder, place, kind, types.intp)
        length = builder.extract_value(values[0], [field("shape"), axis])
        if kind.signed:
            is_negative = builder.icmp_signed("<", place, place.type(0))
            place = builder.select(is_negative, builder.add(place, length), place)
        offset = place if offset is None else builder.add(builder.mul(offset, length), place)
    address = builder.gep(builder.extract_value(values[0], field("data")), [offset])
    if len(values) == 2:
        return context.unpack_value(builder, array.dtype, address)
    value = context.cast(builder, values[2], signature.args[2], array.dtype)
    return context.pack_value(builder, array.dtype, value, address)


def _library(name: str) -> Any:
    kind = _Translation if _flag("no_cpython_wrapper") else _Library
    return kind(cpu_target.target_context.codegen(), name)


def _flag(name: str) -> bool:
    """Of the function that is being compiled, if any."""
    return bool(getattr(ConfigStack.top_or_none(), name, False))


class _Library(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        """Only hot loops gain from a round before that of the final module."""
        module.data_layout = self._codegen._data_layout
        if config.OPT > 1:
            super()._optimize_functions(module)


class _Translation(_Library):
    """Code that Python cannot call is only ever linked into its callers, and optimised there.

    Numba would optimise and assemble it for itself too, and again for each function above it.
    """

    def _optimize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # a copy, which it keeps
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"
