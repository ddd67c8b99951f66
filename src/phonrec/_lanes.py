"""Eight 32-bit floats as one value in a kernel, for loops too short for Numba to vectorise.

They add, subtract and multiply, with each other or with a number. Values must be finite.
"""

import math
import operator
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from phonrec._arrays import Array

LANES = 8
Lanes = Any
_VECTOR, _FAST = ir.VectorType(ir.FloatType(), LANES), ("fast",)


def aligned_zeros(shape: tuple[int, ...]) -> Array:
    """NumPy's own may start in the middle of lanes, and every other load then takes two."""
    room = np.zeros(math.prod(shape) + LANES, np.float32)
    return room[-room.ctypes.data // room.itemsize % LANES :][: math.prod(shape)].reshape(shape)


class _LanesType(types.Type):
    pass


_lanes = _LanesType("Lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _vectors(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """A number is spread over all lanes."""

    def spread(value: Any, kind: Any) -> Any:
        single = context.cast(builder, value, kind, types.float32)
        first = builder.insert_element(_VECTOR(None), single, cgutils.int32_t(0))
        return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, LANES)(None))

    pairs = zip(arguments, signature.args, strict=True)
    return [value if kind == _lanes else spread(value, kind) for value, kind in pairs]


def _define_operator(function: Any, instruction: str) -> None:
    def generate(context: Any, builder: Any, *call: Any) -> Any:
        return getattr(builder, instruction)(*_vectors(context, builder, *call), flags=_FAST)

    type_callable(function)(lambda _: lambda a, b: _lanes if _lanes in (a, b) else None)
    for pair in ((_lanes, _lanes), (_lanes, types.Number), (types.Number, _lanes)):
        lower_builtin(function, *pair)(generate)


for _name in ("add", "sub", "mul"):
    for _function in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        _define_operator(_function, f"f{_name}")


def _in_kernels(definition: Callable[..., Any]) -> Callable[..., Any]:
    compiled: Any = intrinsic(definition)
    compiled.kernel_sources = {Path(__file__)}
    return compiled


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    offset = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [offset]), _VECTOR.as_pointer())


def _is_flat(array: Any) -> bool:
    return array.dtype == types.float32 and array.layout == "C"


@_in_kernels
def load(_: Any, array: Any, offset: Any) -> Any:
    """From a contiguous array, as if it were flat. The offset is not checked."""

    def generate(context: Any, builder: Any, *call: Any) -> Any:
        return builder.load(_address(context, builder, *call), align=4)

    return (_lanes(array, offset), generate) if _is_flat(array) else None


@_in_kernels
def store(_: Any, array: Any, offset: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return (types.void(array, offset, _lanes), generate) if _is_flat(array) else None


@_in_kernels
def spread(_: Any, number: Any) -> Any:
    return _lanes(number), lambda *call: _vectors(*call)[0]


@_in_kernels
def larger(_: Any, first: Any, second: Any) -> Any:
    def generate(context: Any, builder: Any, *call: Any) -> Any:
        a, b = _vectors(context, builder, *call)
        return builder.select(builder.fcmp_ordered(">", a, b), a, b)

    return _lanes(first, second), generate


def _reduce(builder: Any, name: str, *arguments: Any) -> Any:
    kind = ir.FunctionType(ir.FloatType(), [argument.type for argument in arguments])
    name = f"llvm.vector.reduce.{name}.v{LANES}f32"
    function = cgutils.get_or_insert_function(builder.module, kind, name)
    return builder.call(function, arguments, fastmath=_FAST)


@_in_kernels
def largest(_: Any, value: Any) -> Any:
    return types.float32(_lanes), lambda _, builder, __, lanes: _reduce(builder, "fmax", *lanes)


@_in_kernels
def total(_: Any, value: Any) -> Any:
    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        return _reduce(builder, "fadd", ir.FloatType()(0), *arguments)

    return types.float32(_lanes), generate
