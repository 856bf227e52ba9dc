"""The compiler's process, the check of what it builds, and the loader."""

import ctypes
import os
import signal
import struct
import subprocess
import sys
from pathlib import Path

import llvmlite.binding as llvm
import oracle
import pytest
from helpers import LATDIST, SAMPLES, run
from processes import cpu_limit, has_ended, linux_only, wait_for

from latdist_cli import LatdistError, Lattice
from latdist_cli.distance import known_distance
from latdist_cli.native import cache, compiler, machine_code
from latdist_cli.native.machine_code import ENTRIES

PAIR = ("pair", SAMPLES / "T2_beta.cif", SAMPLES / "T2_delta.cif")
DECLARATIONS = "declare void @llvm.memset.p0.i64(ptr, i8, i64, i1)\ndeclare double @cbrt(double)\n"
# Zeroes as many bytes as the first number says, and then stores the cube root of the second.
LIBRARY_CALLS = """
    %numbers = inttoptr i64 %address to ptr
    %second = getelementptr double, ptr %numbers, i64 1
    %length = load i64, ptr %numbers
    %cube = load double, ptr %second
    call void @llvm.memset.p0.i64(ptr %numbers, i8 0, i64 %length, i1 false)
    %root = call double @cbrt(double %cube)
    store double %root, ptr %second
"""
# Leaves only small gaps on one side of 5 GB, which is mapped but never touched.
BESIDE_A_LARGE_ARRAY = """
import mmap
from latdist_cli.distance import known_distance
from latdist_cli.native import machine_code
code = machine_code.machine_code(print)
machine_code.target_machine()
filling, gaps = ([mmap.mmap(-1, size) for _ in range(count)] for size, count in ((4096, 3000), (65536, 100)))
array = mmap.mmap(-1, (5 << 30) + 4096, mmap.MAP_PRIVATE, mmap.PROT_READ)  # a round size would get a gap beside it
del gaps[::2]
machine_code.load_kernels(code=code)
known_distance.check_loaded_kernels()
"""
# One pass of numba serves both. Optimising would double the time, and an instruction that ARM lacks fails without it.
CROSS_COMPILE = """
import sys, llvmlite.binding as llvm
from latdist_cli.native import compiler
compiler.gc.disable()
module = compiler.kernels_as_ir()
llvm.initialize_all_targets(), llvm.initialize_all_asmprinters()
for triple, cpu in (("aarch64-unknown-linux-gnu", "neoverse-n1"), ("arm64-apple-darwin", "apple-m1")):
    machine = llvm.Target.from_triple(triple).create_target_machine(cpu, opt=0, reloc="pic", codemodel="small")
    module.triple, module.data_layout = triple, str(machine.target_data)
    open(cpu, "wb").write(machine.emit_object(module.clone()))
"""


def object_with(body):
    head = "define i32 @latdist_{}(ptr %result, ptr %error, i64 %address) {{"
    module = llvm.parse_assembly(DECLARATIONS + "".join(f"{head.format(x)} {body} ret i32 0 }}\n" for x in ENTRIES))
    machine = machine_code.target_machine()
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    return compiler.object_file(module)


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    for name in ("NUMBA_CACHE_DIR", "TMPDIR"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setattr(cache.tempfile, "tempdir", str(tmp_path))
    return tmp_path


def test_code_that_calls_the_c_library_and_has_no_data_of_its_own_loads():
    numbers = ctypes.create_string_buffer(struct.pack("qdq", 24, 27, 5), 24)
    machine_code.Kernels(object_with(LIBRARY_CALLS)).call("measure", ctypes.addressof(numbers))
    assert struct.unpack("qdq", numbers.raw) == (0, pytest.approx(3), 0)


def test_the_kernels_load_in_a_process_that_holds_a_large_array():
    subprocess.run([sys.executable, "-c", BESIDE_A_LARGE_ARRAY], check=True)


def test_the_known_distances_are_those_of_brute_force():
    cells = [oracle.Cell(Lattice.from_parameters(*cell).basis) for cell in known_distance.CELLS]
    for metric, known in known_distance.DISTANCES.items():
        assert oracle.distance(*cells, metric) == pytest.approx(known, abs=1e-5)


@pytest.mark.parametrize(("body", "cause"), [("", "a known d_H of"), ("call void @llvm.trap()", "the process died")])
def test_a_build_that_is_wrong_or_crashes_is_not_cached(empty_cache, monkeypatch, body, cause):
    real = machine_code.output_of
    monkeypatch.setattr(machine_code, "output_of", lambda x, *y: object_with(body) if "compiler" in x else real(x, *y))
    monkeypatch.chdir(empty_cache)  # where a core dump would go
    with pytest.raises(LatdistError, match=f"failed their check: .*{cause}"):
        machine_code.machine_code(print)
    assert not list(empty_cache.rglob("*.bin"))


def test_a_compiler_that_reaches_the_limit_on_cpu_time_says_so(empty_cache):
    message = run(*PAIR, status=1, preexec_fn=cpu_limit(2, 2)).stderr
    assert "did not compile: the process reached its limit of CPU time" in message and "memory" not in message


@linux_only
@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGKILL])
def test_a_killed_run_leaves_no_compiler(empty_cache, stop):
    """A compiler that went on to its end would keep the test waiting, so its CPU time tells."""
    with subprocess.Popen([LATDIST, *PAIR], stderr=subprocess.DEVNULL) as process:
        child = int(wait_for(Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text))
        wait_for(lambda: "compiler" in Path(f"/proc/{child}/cmdline").read_text())
        process.send_signal(stop)
    wait_for(lambda: has_ended(child, within_cpu_seconds=3))


def test_the_kernels_compile_for_arm_linux_and_apple_silicon(tmp_path):
    plain = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    done = subprocess.run([sys.executable, "-c", CROSS_COMPILE], cwd=tmp_path, env=plain, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
    linux, apple = (tmp_path / "neoverse-n1").read_bytes(), (tmp_path / "apple-m1").read_bytes()
    assert (linux[:4], linux[18]) == (b"\x7fELF", 183)  # EM_AARCH64
    assert struct.unpack_from("<II", apple) == (0xFEEDFACF, 0x0100000C)  # 64-bit Mach-O, CPU_TYPE_ARM64
    for name in ENTRIES:
        assert f"latdist_{name}\0".encode() in linux and f"_latdist_{name}\0".encode() in apple
