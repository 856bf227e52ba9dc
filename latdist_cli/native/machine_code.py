"""Loads the compiled kernels, after compiling them if this CPU has not met this source before."""

import ctypes
import hashlib
import os
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable
from pathlib import Path

import llvmlite
import llvmlite.binding as llvm

from latdist_cli.native import cache
from latdist_cli.support.errors import NoKernels
from latdist_cli.support.listener import HEARER
from latdist_cli.support.text import printable
from latdist_cli.support.workers import cause_of_death

PACKAGE = Path(__file__).parent.parent
ENTRIES = {  # the kernels that Python calls, and their modules
    **dict.fromkeys(("measure", "expand"), "distance.kernels.entries"),
    "sift": "distance.kernels.inspection",
    "match": "matching.kernels.search",
    "space": "matching.kernels.spacings",
    "repeat": "matching.kernels.repeats",
    "walk": "search.pruning.kernels.walk",
}
KERNEL_SOURCES = ("native/*.py", "distance/*.py", "**/kernels/*.py", "**/records.py")
# A status, from places for the result and for an exception, and then the argument.
NUMBA_CONVENTION = ctypes.CFUNCTYPE(ctypes.c_int32, *[ctypes.POINTER(ctypes.c_void_p)] * 2, ctypes.c_int64)

_lock = threading.Lock()
_loaded: list["Kernels"] = []


def cpu() -> tuple[str, str]:
    """The name and the features to compile for, with numba's settings honoured."""
    llvm.initialize_native_target()
    name = os.environ.get("NUMBA_CPU_NAME") or llvm.get_host_cpu_name()
    try:
        found = "" if name == "generic" else llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM can't list them on every platform
        found = ""
    return name, os.environ.get("NUMBA_CPU_FEATURES", found)


def target_machine() -> llvm.TargetMachine:
    name, features = cpu()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(name, features, opt=2, reloc="pic", codemodel="small", jit=True)


def cache_name() -> str:
    digest = hashlib.sha256(repr((llvm.get_process_triple(), cpu(), llvmlite.__version__)).encode())
    for source in sorted({path for pattern in KERNEL_SOURCES for path in PACKAGE.glob(pattern)}):
        digest.update(source.read_bytes())
    return f"kernels-{digest.hexdigest()[:24]}.bin"


def output_of(step: str, failure: str, given: bytes = b"") -> bytes:
    """Runs a module in another process, which gives back its memory and can be interrupted."""
    search_path = os.pathsep.join([str(PACKAGE.parent), *filter(None, sys.path)])
    done = subprocess.run(
        [sys.executable, "-P", "-m", f"latdist_cli.{step}", str(os.getpid())],
        input=given,
        capture_output=True,
        env={**os.environ, "PYTHONPATH": search_path},
    )
    if done.returncode:
        causes = [done.stderr.decode(errors="replace").strip()[-500:]]
        if done.returncode < 0:
            causes.append(f"the process {cause_of_death(-done.returncode)}")
        raise NoKernels(f"{failure}: {'; '.join(filter(None, causes)) or f'exit status {done.returncode}'}")
    return done.stdout


def compile_kernels() -> bytes:
    code = output_of("native.compiler", "the kernels did not compile")
    failure = f"the kernels that llvmlite {llvmlite.__version__} built failed their check"
    output_of("distance.known_distance", failure, code)
    return code


class Kernels:
    """The ENTRIES. Each takes the address of a record that states its work; ctypes releases the GIL."""

    def __init__(self, code: bytes) -> None:
        self._code = code  # LLVM doesn't copy it
        # llvmlite's memory manager puts code and constants in one block. LLVM's own may put them over 2 GB apart,
        # out of the code's reach, in a process that holds a large array. See also `compiler.WRITABLE_PAGE`.
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine(), use_lmm=True)
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
        self._entries = {name: NUMBA_CONVENTION(engine.get_function_address(f"latdist_{name}")) for name in ENTRIES}
        engine.detach()  # never freed: a thread may be inside a kernel when Python exits

    def call(self, name: str, address: int) -> None:
        if self._entries[name](ctypes.c_void_p(), ctypes.c_void_p(), address):
            raise RuntimeError(f"the kernel {name} failed")


def machine_code(say: Callable[[str], None]) -> bytes:
    name = cache_name()
    distrusted: dict[Path, str] = {}
    code = cache.fetch(name, distrusted)
    for folder, reason in distrusted.items():
        if not code or os.path.lexists(folder / name):  # a folder that costs nothing and holds nothing is no news
            say(
                f"warning: not using the cache in {printable(str(folder))}, as {reason}; "
                "NUMBA_CACHE_DIR can name a folder that only you can write to"
            )
    if code:
        return code
    say("compiling the kernels for this CPU; this happens once and takes about half a minute")
    with cache.turn_to_compile(name):
        if code := cache.fetch(name, {}):
            return code
        code = compile_kernels()
        if not cache.keep(name, code):
            say("warning: no cache folder is both safe and writable, so every run compiles; set NUMBA_CACHE_DIR")
        return code


def warn_in_python(message: str) -> None:
    if message.startswith("warning: "):
        warnings.warn(message.removeprefix("warning: "), stacklevel=2)


def load_kernels(say: Callable[[str], None] | None = None, code: bytes | None = None) -> Kernels:
    """The first call loads them, from `code` if given. `say` gets notices, and lines that start with "warning: "."""
    with _lock:
        if not _loaded:
            _loaded.append(Kernels(machine_code(say or HEARER.get(warn_in_python)) if code is None else code))
        return _loaded[0]
