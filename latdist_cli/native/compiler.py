"""Compiles the kernels into one object file, written to standard output. Runs as a process of its own.

numba turns the Python into LLVM IR, and LLVM optimises the whole once. The result loads without numba.
"""

import gc
import importlib
import os
import sys
from collections.abc import Iterator
from typing import Any

import llvmlite.binding as llvm

from latdist_cli.native.machine_code import ENTRIES, cpu, target_machine
from latdist_cli.support.workers import follow_parent

# On x86, a call to a library function such as memset goes through a table that the loader reserves no memory for. It
# takes the rest of a writable page, and aborts the process if there is none.
WRITABLE_PAGE = "@latdist_writable = global i64 1"


def stop_numba_at_the_ir() -> None:
    """numba would link, optimise and assemble every function again in each caller, which takes most of the time."""
    os.environ["NUMBA_CPU_NAME"], os.environ["NUMBA_CPU_FEATURES"] = cpu()
    os.environ.update(NUMBA_OPT="0", NUMBA_DISABLE_JIT="0", NUMBA_BOUNDSCHECK="0", NUMBA_DEBUGINFO="0")
    from numba.core.codegen import JITCodeLibrary, JITCPUCodegen
    from numba.core.types import Record

    JITCodeLibrary._optimize_functions = JITCodeLibrary.finalize = JITCPUCodegen.set_env = lambda *_: None
    Record.__repr__ = Record.__str__  # every pass notes its argument types, and this text is ready-made


def with_callees(library: Any) -> Iterator[Any]:
    """numba keeps each function in a library of its own."""
    yield library
    for callee in dict.fromkeys(library._linking_libraries):
        yield from with_callees(callee)


def kernels_as_ir() -> llvm.ModuleRef:
    stop_numba_at_the_ir()
    libraries: list[Any] = []
    for name, module in ENTRIES.items():
        entry = getattr(importlib.import_module(f"latdist_cli.{module}"), name)
        entry.compile("void(int64)")
        (compiled,) = entry.overloads.values()
        compiled.library.get_function(compiled.fndesc.mangled_name).name = f"latdist_{name}"
        libraries += with_callees(compiled.library)
    modules = [library._final_module for library in dict.fromkeys(libraries)]
    while len(modules) > 1:  # in pairs, since each link costs the size of the module that it adds to
        modules.append(modules.pop(0))
        modules[-1].link_in(modules.pop(0))
    return modules[0]


def object_file(module: llvm.ModuleRef) -> bytes:
    machine = target_machine()
    module.link_in(llvm.parse_assembly(WRITABLE_PAGE))
    for symbol in (*module.functions, *module.global_variables):
        if not symbol.is_declaration and not symbol.name.startswith("latdist_"):
            symbol.linkage = "internal"
    passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=2))
    passes.getModulePassManager().run(module, passes)
    return bytes(machine.emit_object(module))


if __name__ == "__main__":
    follow_parent(int(sys.argv[1]))
    gc.set_threshold(200_000, 1000)  # the compiler makes millions of objects and drops few
    with os.fdopen(os.dup(1), "wb") as output:
        os.dup2(2, 1)  # nothing that a library prints may end up among the machine code
        output.write(object_file(kernels_as_ir()))
    sys.stderr.flush()
    os._exit(0)
