"""Moving lanes to and from the fixed-size arrays of a record."""

from typing import Any

from llvmlite import ir
from numba.core import types

from latdist_cli.distance.kernels.lanes import INDEX, LanesType, compiled_only, define, llvm, shuffle, splat
from latdist_cli.distance.records import WIDTH


def address(context: Any, builder: Any, kind: Any, array: Any, start: Any, count: int) -> Any:
    data = builder.gep(context.make_array(kind)(context, builder, array).data, [start])
    return builder.bitcast(data, ir.VectorType(context.get_value_type(kind.dtype), count).as_pointer())


def read(context: Any, builder: Any, kind: Any, array: Any, start: Any, count: int) -> Any:
    """`count` numbers, then zeros."""
    numbers = builder.load(address(context, builder, kind, array, start, count), align=1)
    return shuffle(builder, numbers, ir.Constant(numbers.type, None), [min(k, count) for k in range(WIDTH)])


def emit_load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.args[0]
    return read(context, builder, kind, values[0], values[1], min(kind.shape[0], WIDTH))


def emit_store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[2], address(context, builder, signature.args[0], values[0], values[1], WIDTH), align=1)
    return context.get_dummy_value()


def emit_store_chosen(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """In pieces of 512 bits, because LLVM 22 misaligns a store when it splits a wider compression itself."""
    array, start, lanes, mask = values
    count = 512 // signature.args[2].element.bitwidth
    for first in range(0, WIDTH, count):
        piece, chosen = (shuffle(builder, v, v, list(range(first, first + count))) for v in (lanes, mask))
        packed = llvm(builder, "experimental.vector.compress", piece, chosen, ir.Constant(piece.type, None))
        builder.store(packed, address(context, builder, signature.args[0], array, start, count), align=1)
        start = builder.add(start, builder.zext(builder.ctpop(builder.bitcast(chosen, ir.IntType(count))), start.type))
    return context.get_dummy_value()


def emit_pick(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """LLVM turns sixteen extractions from one register into a single permutation where the CPU has one."""
    kind = signature.args[0]
    indices = builder.fptosi(values[1], ir.VectorType(INDEX, WIDTH))
    within = builder.and_(indices, splat(builder, INDEX(WIDTH - 1)))
    result = None
    for start in range(0, kind.shape[0], WIDTH):
        table = read(context, builder, kind, values[0], INDEX(start), min(kind.shape[0] - start, WIDTH))
        picked = table
        for k in map(INDEX, range(WIDTH)):
            picked = builder.insert_element(picked, builder.extract_element(table, builder.extract_element(within, k)), k)
        reached = builder.icmp_signed(">=", indices, splat(builder, INDEX(start)))
        result = picked if result is None else builder.select(reached, picked, result)
    return result


def emit_record_at(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    offset = builder.mul(values[1], values[1].type(signature.return_type.size))
    return builder.inttoptr(builder.add(values[0], offset), context.get_value_type(signature.return_type))


record_at = compiled_only("record_at")  # record_at(address, k, dtype): record k of the array at this address
load = compiled_only("load")  # load(array, start); an array shorter than the lanes is padded with zeros
store = compiled_only("store")  # store(array, start, lanes)
store_chosen = compiled_only("store_chosen")  # store_chosen(array, start, lanes, mask): the chosen lanes, then waste
pick = compiled_only("pick")  # pick(table, indices): table[index] in each lane

define(load, 2, lambda array, _: LanesType(array.dtype), emit_load)
define(store, 3, lambda *_: types.none, emit_store)
define(store_chosen, 4, lambda *_: types.none, emit_store_chosen)
define(pick, 2, lambda table, _: LanesType(table.dtype), emit_pick)
define(record_at, 3, lambda _, __, layout: layout.dtype, emit_record_at)
