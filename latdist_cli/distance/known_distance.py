"""Tries the object file on standard input on one pair, before it is cached. Runs as a process of its own.

It loads the code as any later run will, without numba, and a crash here harms nobody.
"""

import sys
import warnings

from latdist_cli.distance.engine import distance_between
from latdist_cli.distance.method import Method
from latdist_cli.geometry.lattice import Lattice
from latdist_cli.native.machine_code import load_kernels
from latdist_cli.support.workers import follow_parent

CELLS = ((5, 6, 7, 80, 95, 105), (5.5, 6.5, 6.8, 100, 110, 97))  # triclinic, so that no symmetry spares the search
DISTANCES = {"d_H": 0.42772, "d_s": 0.14205}  # from the brute force of tests/oracle.py
MARGIN = 1e-4


def check_loaded_kernels() -> None:
    a, b = (Lattice.from_parameters(*cell) for cell in CELLS)
    for metric, known in DISTANCES.items():
        found = distance_between(a, b, metric, Method(tolerance=1e-5, work_limit=10_000_000))
        if not known - MARGIN < found.lower <= found.value < known + MARGIN:
            raise ArithmeticError(f"a known {metric} of {known} came out as {found.lower:.5f} to {found.value:.5f}")


if __name__ == "__main__":
    follow_parent(int(sys.argv[1]))
    warnings.simplefilter("ignore")  # NumPy's, over the numbers of a wrong build
    try:
        load_kernels(code=sys.stdin.buffer.read())
        check_loaded_kernels()
    except Exception as error:
        sys.exit(str(error) or repr(error))
