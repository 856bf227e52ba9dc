"""Compiles the kernels into one object file, written to standard output. Runs as a process of its own.

numba turns the Python into LLVM IR without optimising it, and LLVM optimises the whole once. That is far quicker than
optimising each function again in every caller, and the result loads without numba.
"""

import gc
import os
import sys

import llvmlite.binding as llvm

from latdist_cli.distance.machine_code import ENTRIES, cpu, target_machine


def optimised_module() -> llvm.ModuleRef:
    machine = target_machine()
    os.environ["NUMBA_CPU_NAME"], os.environ["NUMBA_CPU_FEATURES"] = cpu()
    os.environ.update(NUMBA_OPT="0", NUMBA_DISABLE_JIT="0", NUMBA_BOUNDSCHECK="0")
    from latdist_cli.distance.kernels import entries

    module = llvm.parse_assembly("")
    for name in ENTRIES:
        entry = getattr(entries, name)
        entry.compile("void(int64)")
        (compiled,) = entry.overloads.values()
        part = llvm.parse_assembly(compiled.library.get_llvm_str())
        part.get_function(compiled.fndesc.mangled_name).name = f"latdist_{name}"
        module.link_in(part)
    for symbol in (*module.functions, *module.global_variables):
        if not symbol.is_declaration and not symbol.name.startswith("latdist_"):
            symbol.linkage = "internal"
    passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=2))
    passes.getModulePassManager().run(module, passes)
    return module


if __name__ == "__main__":
    gc.disable()  # the compiler makes millions of objects and drops few
    sys.stdout.buffer.write(target_machine().emit_object(optimised_module()))
    sys.stdout.flush()
    os._exit(0)
