"""The two operations on lanes that LLVM doesn't translate well by itself: look-up and compression.

Each has a form for AVX-512, one for AVX2 and one for any CPU. They only move numbers, so all give the same results.
"""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils

from latdist_cli.native.lanes import INDEX, bits_of_element, call_llvm, llvm, shuffle
from latdist_cli.native.width import WIDTH

FEATURES = (numba.config.CPU_FEATURES or "").split(",")
HAS_AVX512, HAS_AVX2 = "+avx512f" in FEATURES, "+avx2" in FEATURES
# The lanes of a batch: as many as fit one register, since long formulas on more would spill. A result must not depend
# on this number, so no lane of a batch may affect another.
BATCH = WIDTH if HAS_AVX512 else 8
PERMUTE_SINGLES = "x86.avx2.permps"
# For each mask of eight lanes, the chosen ones first.
CHOSEN_FIRST = ir.Constant.literal_array(
    [INDEX(k) for mask in range(256) for k in sorted(range(8), key=lambda k: not mask >> k & 1)]
)


def register_of(lanes: Any) -> tuple[str, int]:
    """The instruction that permutes a register of such numbers, and how many it holds; or none, and 1."""
    is_single = bits_of_element(lanes) == 32
    if HAS_AVX512 and lanes.type.count >= (16 if is_single else 8):
        return ("x86.avx512.permvar.sf.512", 16) if is_single else ("x86.avx512.permvar.df.512", 8)
    return (PERMUTE_SINGLES, 8 if is_single else 4) if HAS_AVX2 else ("", 1)


def piece_of(builder: Any, lanes: Any, first: int, count: int) -> Any:
    return shuffle(builder, lanes, lanes, list(range(first, first + count)))


def as_vector(builder: Any, pointer: Any, element: Any, start: Any, count: int) -> Any:
    numbers = builder.bitcast(pointer, element.as_pointer())
    return builder.bitcast(builder.gep(numbers, [start]), ir.VectorType(element, count).as_pointer())


def permute(builder: Any, instruction: str, register: Any, indices: Any) -> Any:
    """The indices are 32-bit integers. AVX2 moves a double as two singles."""
    if bits_of_element(register) == 32:
        return call_llvm(builder, instruction, register, indices)
    if instruction != PERMUTE_SINGLES:
        return call_llvm(builder, instruction, register, builder.zext(indices, ir.VectorType(ir.IntType(64), 8)))
    twice = shuffle(builder, builder.add(indices, indices), indices, [k // 2 for k in range(8)])
    halves = builder.add(twice, ir.Constant(twice.type, [0, 1] * 4))
    singles = builder.bitcast(register, ir.VectorType(ir.FloatType(), 8))
    return builder.bitcast(call_llvm(builder, instruction, singles, halves), register.type)


def look_up(builder: Any, table: Any, length: int, positions: Any) -> Any:
    """Reads whole registers, so up to fifteen numbers past the table. No table ends its array of records."""
    instruction, count = register_of(positions)
    pieces: list[Any] = []
    element = positions.type.element
    for first in range(0, positions.type.count, count):
        wanted, piece = piece_of(builder, positions, first, count), None
        indices = builder.fptosi(wanted, ir.VectorType(INDEX, count))
        if not instruction:
            piece = builder.load(
                as_vector(builder, table, element, builder.extract_element(indices, INDEX(0)), 1), align=1
            )
        for start in range(0, length if instruction else 0, count):
            register = builder.load(as_vector(builder, table, element, INDEX(start), count), align=1)
            picked = permute(builder, instruction, register, indices)
            reached = builder.fcmp_ordered(">=", wanted, ir.Constant(wanted.type, [float(start)] * count))
            piece = picked if piece is None else builder.select(reached, picked, piece)
        pieces.append(piece)
    while len(pieces) > 1:
        both = list(range(2 * pieces[0].type.count))
        pieces = [shuffle(builder, low, high, both) for low, high in zip(pieces[::2], pieces[1::2], strict=True)]
    return pieces[0]


def compress(builder: Any, target: Any, start: Any, lanes: Any, mask: Any) -> None:
    """llvm.experimental.vector.compress would do this, but in LLVM 22 it crashes on some CPUs."""
    instruction, count = register_of(lanes)
    for first in range(0, lanes.type.count, count):
        piece, chosen = piece_of(builder, lanes, first, count), piece_of(builder, mask, first, count)
        chosen_bits = builder.zext(builder.bitcast(chosen, ir.IntType(count)), start.type)
        if "avx512" in instruction:
            piece = llvm(builder, "x86.avx512.mask.compress", piece, piece, chosen)
        elif instruction:
            orders = builder.module.globals.get("chosen_first") or cgutils.global_constant(
                builder, "chosen_first", CHOSEN_FIRST
            )
            order = as_vector(builder, orders, INDEX, builder.mul(chosen_bits, start.type(8)), count)
            piece = permute(builder, instruction, piece, builder.load(order, align=1))
        builder.store(piece, as_vector(builder, target, lanes.type.element, start, count), align=1)
        start = builder.add(start, builder.ctpop(chosen_bits))
