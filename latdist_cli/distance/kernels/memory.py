"""Moving lanes to and from the fixed-size arrays of a record. Nothing checks the bounds."""

from typing import Any

import numba
from llvmlite import ir
from numba.core import types

from latdist_cli.distance.kernels.lanes import INDEX, LanesType, call_llvm, compiled_only, define, llvm, shuffle
from latdist_cli.distance.records import WIDTH

FEATURES = (numba.config.CPU_FEATURES or "").split(",")
# By the bits of a number: the instruction that looks lanes up in a register, and how many that holds.
PERMUTATIONS = (
    {32: ("x86.avx512.permvar.sf.512", 16), 64: ("x86.avx512.permvar.df.512", 8)}
    if "+avx512f" in FEATURES
    else {32: ("x86.avx2.permps", 8)}
    if "+avx2" in FEATURES
    else {}
)


def piece_of(builder: Any, lanes: Any, first: int, count: int) -> Any:
    return shuffle(builder, lanes, lanes, list(range(first, first + count)))


def address(context: Any, builder: Any, kind: Any, array: Any, start: Any, count: int) -> Any:
    data = builder.gep(context.make_array(kind)(context, builder, array).data, [start])
    return builder.bitcast(data, ir.VectorType(context.get_value_type(kind.dtype), count).as_pointer())


def emit_at(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(
        builder.gep(context.make_array(signature.args[0])(context, builder, values[0]).data, [values[1]])
    )


def emit_load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    count = min(signature.args[0].shape[0], WIDTH)
    numbers = builder.load(address(context, builder, signature.args[0], values[0], values[1], count), align=1)
    return shuffle(builder, numbers, ir.Constant(numbers.type, None), [min(k, count) for k in range(WIDTH)])


def emit_store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[2], address(context, builder, signature.args[0], values[0], values[1], WIDTH), align=1)
    return context.get_dummy_value()


def emit_store_chosen(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """512 bits at a time, because LLVM 22 misaligns a store when it splits a wider compression itself."""
    array, start, lanes, mask = values
    count = 512 // signature.args[2].element.bitwidth
    for first in range(0, WIDTH, count):
        piece, chosen = piece_of(builder, lanes, first, count), piece_of(builder, mask, first, count)
        packed = llvm(builder, "experimental.vector.compress", piece, chosen, ir.Constant(piece.type, None))
        builder.store(packed, address(context, builder, signature.args[0], array, start, count), align=1)
        start = builder.add(start, builder.zext(builder.ctpop(builder.bitcast(chosen, ir.IntType(count))), start.type))
    return context.get_dummy_value()


def emit_pick_one_by_one(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    indices, picked = builder.fptosi(values[1], ir.VectorType(INDEX, WIDTH)), values[1]
    for k in map(INDEX, range(WIDTH)):
        number = emit_at(context, builder, signature, (values[0], builder.extract_element(indices, k)))
        picked = builder.insert_element(picked, number, k)
    return picked


def emit_pick(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Reads whole registers, so up to fifteen numbers past the table. No table ends its array of records."""
    kind = signature.args[0]
    if kind.dtype.bitwidth not in PERMUTATIONS:
        return emit_pick_one_by_one(context, builder, signature, values)
    instruction, count = PERMUTATIONS[kind.dtype.bitwidth]
    pieces = []
    for first in range(0, WIDTH, count):
        integers = ir.VectorType(ir.IntType(kind.dtype.bitwidth), count)
        indices, piece = builder.fptosi(piece_of(builder, values[1], first, count), integers), None
        for start in range(0, kind.shape[0], count):
            register = builder.load(address(context, builder, kind, values[0], INDEX(start), count), align=1)
            picked = call_llvm(builder, instruction, register, indices)
            reached = builder.icmp_signed(">=", indices, ir.Constant(integers, [start] * count))
            piece = picked if piece is None else builder.select(reached, picked, piece)
        pieces.append(piece)
    return shuffle(builder, pieces[0], pieces[-1], list(range(WIDTH)))


def emit_record_at(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    offset = builder.mul(values[1], values[1].type(signature.return_type.size))
    return builder.inttoptr(builder.add(values[0], offset), context.get_value_type(signature.return_type))


record_at = compiled_only("record_at")  # record_at(address, k, dtype): record k of the array at this address
at = compiled_only("at")  # at(array, k): array[k], without Python's test for a negative k
load = compiled_only("load")  # load(array, start); an array shorter than the lanes is padded with zeros
store = compiled_only("store")  # store(array, start, lanes)
store_chosen = compiled_only("store_chosen")  # store_chosen(array, start, lanes, mask): the chosen lanes, then zeros
pick = compiled_only("pick")  # pick(table, indices): table[index] in each lane

define(record_at, 3, lambda _, __, layout: layout.dtype, emit_record_at)
define(at, 2, lambda array, _: array.dtype, emit_at)
define(load, 2, lambda array, _: LanesType(array.dtype), emit_load)
define(store, 3, lambda *_: types.none, emit_store)
define(store_chosen, 4, lambda *_: types.none, emit_store_chosen)
define(pick, 2, lambda table, _: LanesType(table.dtype), emit_pick)
