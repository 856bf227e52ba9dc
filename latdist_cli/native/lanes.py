"""`Lanes`: up to sixteen floats that add, multiply and compare as one, so that a formula for one box serves many.

They are LLVM vectors, which become AVX-512, AVX2, SSE or NEON code as the CPU allows. All arithmetic is plain IEEE,
with no fastmath and no fused multiply-add: every CPU gives the same bits. A scalar operand takes the precision of
the lanes beside it. Comparisons give a `Mask`.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from latdist_cli.native.width import WIDTH

# numba infers these types; the names tell the reader which is which.
Lanes: TypeAlias = Any
Mask: TypeAlias = Any
Real: TypeAlias = Any  # lanes or a scalar
Record: TypeAlias = Any  # one of the layouts in `records`
Function = TypeVar("Function", bound=Callable[..., Any])

# No reference counts and no exceptions: the machine code then runs without numba.
OPTIONS = {"error_model": "numpy", "_nrt": False, "no_rewrites": True}  # rewrites serve arrays, and take time
INDEX = ir.IntType(32)


def kernel(function: Function) -> Function:
    return cast(Function, numba.njit(function, no_cpython_wrapper=True, no_cfunc_wrapper=True, **OPTIONS))


def inlined(function: Function) -> Function:
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(function, **options, **OPTIONS))


class LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, element: Any, count: int) -> None:
        self.element, self.count = element, count
        super().__init__(f"Lanes({count} x {element})")


@register_model(LanesType)
class LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        super().__init__(manager, lanes, ir.VectorType(manager.lookup(lanes.element).get_value_type(), lanes.count))


def mask_for(lanes: LanesType) -> LanesType:
    return LanesType(types.boolean, lanes.count)


def is_mask(kind: Any) -> bool:
    return isinstance(kind, LanesType) and kind.element == types.boolean


def floats_among(*operands: Any) -> LanesType | None:
    return next((kind for kind in operands if isinstance(kind, LanesType) and not is_mask(kind)), None)


def bits_of_element(lanes: Any) -> int:
    return 32 if isinstance(lanes.type.element, ir.FloatType) else 64


def splat(builder: Any, scalar: Any, count: int) -> Any:
    vector = ir.Constant(ir.VectorType(scalar.type, count), None)
    return shuffle(builder, builder.insert_element(vector, scalar, INDEX(0)), vector, [0] * count)


def shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(INDEX, len(order)), order))


def call_llvm(builder: Any, name: str, *operands: Any) -> Any:
    """An intrinsic whose result has the type of its first operand."""
    signature = ir.FunctionType(operands[0].type, [operand.type for operand in operands])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}"), operands)


def llvm(builder: Any, name: str, *operands: Any) -> Any:
    """An intrinsic that comes in every width."""
    return call_llvm(builder, f"{name}.v{operands[0].type.count}f{bits_of_element(operands[0])}", *operands)


def define(function: Any, arity: int, returns: Callable[..., Any], emit: Callable[..., Any], *first: Any) -> None:
    """Teach numba a function. `returns` maps argument types to the result type, or to None where it doesn't apply."""

    class Typing(AbstractTemplate):  # type: ignore[misc]
        key = function

        def generic(self, arguments: Any, _: Any) -> Any:
            result = returns(*arguments) if len(arguments) == arity else None
            return result(*map(types.unliteral, arguments)) if result else None

    infer_global(function, types.Function(Typing))
    lower_builtin(function, *first, *[types.Any] * (arity - len(first)))(emit)


def elementwise(function: Any, arity: int, emit: Callable[..., Any], compares: bool = False) -> None:
    """Define a function of lanes whose scalar operands are spread over the lanes."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = cast(LanesType, floats_among(*signature.args))
        operands = [
            value
            if isinstance(kind, LanesType)
            else splat(builder, context.cast(builder, value, kind, lanes.element), lanes.count)
            for kind, value in zip(signature.args, values, strict=True)
        ]
        return emit(builder, *operands)

    def returns(*kinds: Any) -> Any:
        lanes = floats_among(*kinds)
        return mask_for(lanes) if lanes and compares else lanes

    define(function, arity, returns, lower, LanesType)
    if arity == 2:
        lower_builtin(function, types.Number, LanesType)(lower)


def compiled_only(name: str) -> Any:
    def function(*_: Any) -> Any:
        raise TypeError(f"{name} runs only inside a kernel")

    function.__name__ = function.__qualname__ = name
    return function


def on_masks(function: Any, arity: int, emit: Callable[..., Any], result: Any = None) -> None:
    def returns(*kinds: Any) -> Any:
        return (result or kinds[0]) if all(map(is_mask, kinds)) else None

    define(function, arity, returns, lambda _, builder, __, values: emit(builder, *values), LanesType)


def extreme(comparison: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(comparison, a, b), a, b)


def compare(comparison: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(comparison, a, b)


def emit_flipped(builder: Any, value: Any, sign: Any) -> Any:
    bits = bits_of_element(value)
    integers = ir.VectorType(ir.IntType(bits), value.type.count)
    sign_bit = builder.and_(builder.bitcast(sign, integers), ir.Constant(integers, [1 << (bits - 1)] * integers.count))
    return builder.bitcast(builder.xor(builder.bitcast(value, integers), sign_bit), value.type)


def emit_largest(_: Any, builder: Any, __: Any, values: Any) -> Any:
    lanes, count = values[0], values[0].type.count
    for step in (8, 4, 2, 1):
        if step < count:
            lanes = extreme(">")(builder, lanes, shuffle(builder, lanes, lanes, [k ^ step for k in range(count)]))
    return builder.extract_element(lanes, INDEX(0))


def emit_lane(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return context.cast(builder, builder.extract_element(*values), signature.args[0].element, types.float64)


def emit_mask_of(_: Any, builder: Any, __: Any, values: Any) -> Any:
    count = values[0].type.count
    return builder.bitcast(builder.trunc(values[1], ir.IntType(count)), ir.VectorType(ir.IntType(1), count))


def emit_bits(builder: Any, mask: Any) -> Any:
    return builder.zext(builder.bitcast(mask, ir.IntType(mask.type.count)), ir.IntType(64))


sqrt = compiled_only("sqrt")
larger = compiled_only("larger")  # larger(a, b) is b if either is NaN
smaller = compiled_only("smaller")
flipped = compiled_only("flipped")  # flipped(a, s): a with its sign changed where s is negative
where = compiled_only("where")  # where(mask, a, b)
bits = compiled_only("bits")  # bits(mask): an integer with bit k set where lane k is true
mask_of = compiled_only("mask_of")  # mask_of(like, integer): the inverse of bits
lowest_bit = compiled_only("lowest_bit")  # lowest_bit(integer): its position
count_bits = compiled_only("count_bits")  # count_bits(integer): how many are set
count_true = compiled_only("count_true")
largest = compiled_only("largest")  # largest(lanes): a scalar
lane = compiled_only("lane")  # lane(lanes, k): a scalar, in double precision
filled = compiled_only("filled")  # filled(like, scalar): lanes of one value, in the precision of `like`
numbered = compiled_only("numbered")  # numbered(like): the lanes 0, 1, 2, ...

elementwise(operator.add, 2, ir.IRBuilder.fadd)
elementwise(operator.sub, 2, ir.IRBuilder.fsub)
elementwise(operator.mul, 2, ir.IRBuilder.fmul)
elementwise(operator.truediv, 2, ir.IRBuilder.fdiv)
elementwise(operator.neg, 1, ir.IRBuilder.fneg)
elementwise(operator.gt, 2, compare(">"), compares=True)
elementwise(operator.ge, 2, compare(">="), compares=True)
elementwise(operator.lt, 2, compare("<"), compares=True)
elementwise(abs, 1, lambda builder, a: llvm(builder, "fabs", a))
elementwise(sqrt, 1, lambda builder, a: llvm(builder, "sqrt", a))
elementwise(larger, 2, extreme(">"))
elementwise(smaller, 2, extreme("<"))
elementwise(flipped, 2, emit_flipped)
elementwise(where, 3, ir.IRBuilder.select)
elementwise(filled, 2, lambda _, __, value: value)
elementwise(numbered, 1, lambda _, like: ir.Constant(like.type, list(map(float, range(like.type.count)))))
on_masks(operator.and_, 2, ir.IRBuilder.and_)
on_masks(operator.or_, 2, ir.IRBuilder.or_)
on_masks(operator.invert, 1, ir.IRBuilder.not_)
on_masks(bits, 1, emit_bits, types.int64)
on_masks(count_true, 1, lambda builder, mask: builder.ctpop(emit_bits(builder, mask)), types.int64)
define(mask_of, 2, lambda like, _: mask_for(like), emit_mask_of)
define(lowest_bit, 1, lambda _: types.int64, lambda _, builder, __, values: builder.cttz(*values, cgutils.false_bit))
define(count_bits, 1, lambda _: types.int64, lambda _, builder, __, values: builder.ctpop(*values))
define(largest, 1, lambda lanes: lanes.element, emit_largest)
define(lane, 2, lambda *_: types.float64, emit_lane)


@inlined
def lane_of_largest(lanes: Lanes) -> int:
    """The first such lane; lane 0 if there is only NaN."""
    return int(lowest_bit(bits(lanes >= largest(lanes)) | 1 << WIDTH)) & (WIDTH - 1)
