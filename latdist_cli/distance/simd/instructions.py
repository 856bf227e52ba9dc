"""The two operations on lanes that LLVM doesn't translate well by itself: look-up and compression.

Each has a form for AVX-512, one for AVX2 and one for any CPU. They only move numbers, so all give the same results.
"""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils

from latdist_cli.distance.simd.lanes import INDEX, bits_of_element, call_llvm, llvm, shuffle
from latdist_cli.distance.simd.width import WIDTH

FEATURES = (numba.config.CPU_FEATURES or "").split(",")
HAS_AVX512, HAS_AVX2 = "+avx512f" in FEATURES, "+avx2" in FEATURES
# For each mask of eight lanes, the chosen ones first.
CHOSEN_FIRST = ir.Constant.literal_array(
    [INDEX(k) for mask in range(256) for k in sorted(range(8), key=lambda k: not mask >> k & 1)]
)


def register_of(lanes: Any) -> tuple[str, int]:
    """The instruction that permutes a register of such numbers, and how many it holds; or none, and 1."""
    is_single = bits_of_element(lanes) == 32
    if HAS_AVX512:
        return ("x86.avx512.permvar.sf.512", 16) if is_single else ("x86.avx512.permvar.df.512", 8)
    return ("x86.avx2.permps", 8) if HAS_AVX2 and is_single else ("", 1)


def piece_of(builder: Any, lanes: Any, first: int, count: int) -> Any:
    return shuffle(builder, lanes, lanes, list(range(first, first + count)))


def as_vector(builder: Any, pointer: Any, element: Any, start: Any, count: int) -> Any:
    numbers = builder.bitcast(pointer, element.as_pointer())
    return builder.bitcast(builder.gep(numbers, [start]), ir.VectorType(element, count).as_pointer())


def look_up(builder: Any, table: Any, length: int, positions: Any) -> Any:
    """Reads whole registers, so up to fifteen numbers past the table. No table ends its array of records."""
    instruction, count = register_of(positions)
    pieces: list[Any] = []
    integers, element = ir.VectorType(ir.IntType(bits_of_element(positions)), count), positions.type.element
    for first in range(0, WIDTH, count):
        indices, piece = builder.fptosi(piece_of(builder, positions, first, count), integers), None
        if not instruction:
            piece = builder.load(
                as_vector(builder, table, element, builder.extract_element(indices, INDEX(0)), 1), align=1
            )
        for start in range(0, length if instruction else 0, count):
            register = builder.load(as_vector(builder, table, element, INDEX(start), count), align=1)
            picked = call_llvm(builder, instruction, register, indices)
            reached = builder.icmp_signed(">=", indices, ir.Constant(integers, [start] * count))
            piece = picked if piece is None else builder.select(reached, picked, piece)
        pieces.append(piece)
    while len(pieces) > 1:
        both = list(range(2 * pieces[0].type.count))
        pieces = [shuffle(builder, low, high, both) for low, high in zip(pieces[::2], pieces[1::2], strict=True)]
    return pieces[0]


def compress(builder: Any, target: Any, start: Any, lanes: Any, mask: Any) -> None:
    """llvm.experimental.vector.compress would do this, but in LLVM 22 it crashes on some CPUs."""
    instruction, count = register_of(lanes)
    for first in range(0, WIDTH, count):
        piece, chosen = piece_of(builder, lanes, first, count), piece_of(builder, mask, first, count)
        chosen_bits = builder.zext(builder.bitcast(chosen, ir.IntType(count)), start.type)
        if HAS_AVX512:
            piece = llvm(builder, "x86.avx512.mask.compress", piece, piece, chosen)
        elif instruction:
            orders = builder.module.globals.get("chosen_first") or cgutils.global_constant(
                builder, "chosen_first", CHOSEN_FIRST
            )
            order = as_vector(builder, orders, INDEX, builder.mul(chosen_bits, start.type(count)), count)
            piece = call_llvm(builder, instruction, piece, builder.load(order, align=1))
        builder.store(piece, as_vector(builder, target, lanes.type.element, start, count), align=1)
        start = builder.add(start, builder.ctpop(chosen_bits))
