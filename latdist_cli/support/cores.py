"""How many cores a run may use."""

import os

# With these, -j alone decides how many cores are used.
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def default_jobs() -> int:
    """The cores that affinity, the cgroup and Slurm leave to this process."""
    import joblib

    cores: int = joblib.cpu_count()
    allotted = os.environ.get("SLURM_CPUS_PER_TASK", "").strip()
    return min(cores, int(allotted)) if allotted.isdecimal() and int(allotted) > 0 else cores
