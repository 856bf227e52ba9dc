"""Moving lanes to and from the fixed-size arrays of a record. Nothing checks the bounds."""

from typing import Any

from llvmlite import ir
from numba.core import types

from latdist_cli.native.instructions import BATCH, as_vector, compress, look_up
from latdist_cli.native.lanes import LanesType, compiled_only, define, shuffle
from latdist_cli.native.width import WIDTH


def data_of(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """The address of the array that is the first argument."""
    return context.make_array(signature.args[0])(context, builder, values[0]).data


def emit_at(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(builder.gep(data_of(context, builder, signature, values), [values[1]]))


def emit_load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data, kind = data_of(context, builder, signature, values), signature.args[0]
    wanted = signature.return_type.count
    count = min(kind.shape[0], wanted)
    numbers = builder.load(as_vector(builder, data, context.get_value_type(kind.dtype), values[1], count), align=1)
    return shuffle(builder, numbers, ir.Constant(numbers.type, None), [min(k, count) for k in range(wanted)])


def emit_store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data, (_, start, lanes) = data_of(context, builder, signature, values), values
    builder.store(lanes, as_vector(builder, data, lanes.type.element, start, lanes.type.count), align=1)
    return context.get_dummy_value()


def emit_store_chosen(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    compress(builder, data_of(context, builder, signature, values), *values[1:])
    return context.get_dummy_value()


def emit_pick(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return look_up(builder, data_of(context, builder, signature, values), signature.args[0].shape[0], values[1])


def emit_record_at(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    number = context.cast(builder, values[1], signature.args[1], types.int64)
    offset = builder.mul(number, number.type(signature.return_type.size))
    return builder.inttoptr(builder.add(values[0], offset), context.get_value_type(signature.return_type))


record_at = compiled_only("record_at")  # record_at(address, k, dtype): record k of the array at this address
at = compiled_only("at")  # at(array, k): array[k], without Python's test for a negative k
load = compiled_only("load")  # load(array, start); an array shorter than the lanes is padded with zeros
load_batch = compiled_only("load_batch")  # the same for BATCH lanes, where `load` gives WIDTH
load_four = compiled_only("load_four")  # and for four: one register of doubles
store = compiled_only("store")  # store(array, start, lanes)
store_chosen = compiled_only("store_chosen")  # store_chosen(array, start, lanes, mask): the chosen lanes, then any
pick = compiled_only("pick")  # pick(table, indices): table[index] in each lane

define(record_at, 3, lambda _, __, layout: layout.dtype, emit_record_at)
define(at, 2, lambda array, _: array.dtype, emit_at)
define(load, 2, lambda array, _: LanesType(array.dtype, WIDTH), emit_load)
define(load_batch, 2, lambda array, _: LanesType(array.dtype, BATCH), emit_load)
define(load_four, 2, lambda array, _: LanesType(array.dtype, 4), emit_load)
define(store, 3, lambda *_: types.none, emit_store)
define(store_chosen, 4, lambda *_: types.none, emit_store_chosen)
define(pick, 2, lambda table, indices: LanesType(table.dtype, indices.count), emit_pick)
