"""How many cores a run may use."""

import contextlib
import math
import os
import re
from collections.abc import Iterator
from pathlib import Path

# With these, -j alone decides how many cores are used.
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def unescaped(field: str) -> Path:
    """The table of mounts writes a space as \\040."""
    return Path(re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), field))


def cpu_cgroups(process: Path) -> Iterator[Path]:
    """The folders of a process's cgroups and of all their ancestors that are mounted, in version 1 and version 2."""
    own = {}
    for line in os.fsdecode((process / "cgroup").read_bytes()).splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or "cpu" in controllers.split(","):
            own["cgroup" if controllers else "cgroup2"] = Path(path)
    for line in os.fsdecode((process / "mountinfo").read_bytes()).split("\n")[:-1]:
        mount, _, system = line.partition(" - ")
        kind, (root, point) = system.split(" ")[0], map(unescaped, mount.split(" ")[3:5])
        if kind in own and own[kind].is_relative_to(root):  # a container mounts only its own branch
            inside = own[kind].relative_to(root)
            yield from (point / group for group in (inside, *inside.parents))


def cpu_quotas(process: Path = Path("/proc/self")) -> Iterator[int]:
    """In whole cores. joblib reads the root cgroup alone, and so misses a user's quota on a login node."""
    with contextlib.suppress(OSError, ValueError):  # only Linux has cgroups
        for folder in cpu_cgroups(process):
            for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
                with contextlib.suppress(OSError, ValueError):  # no quota reads "max" or -1
                    quota, period = (int(word) for name in names for word in (folder / name).read_text().split())
                    if quota > 0 and period > 0:
                        yield math.ceil(quota / period)


def slurm_count(name: str) -> int:
    """This node's, where a variable lists the counts of all as "8(x2),4"; 0 if it is not set."""
    node, runs = os.environ.get("SLURM_NODEID", ""), re.findall(r"(\d+)(?:\(x(\d+)\))?", os.environ.get(name, ""))
    counts = [int(count) for count, times in runs for _ in range(int(times or 1))]
    return counts[min(int(node) if node.isdecimal() else 0, len(counts) - 1)] if counts else 0


def slurm_cores() -> int:
    """A task's own, or else its share of the job's on this node. A batch script is one task. 0 outside a job."""
    on_node = slurm_count("SLURM_CPUS_ON_NODE") or slurm_count("SLURM_JOB_CPUS_PER_NODE")
    share = on_node and max(on_node // (slurm_count("SLURM_STEP_TASKS_PER_NODE") or 1), 1)
    return slurm_count("SLURM_CPUS_PER_TASK") or share


def default_jobs() -> int:
    """The cores that affinity, the cgroups and Slurm leave to this process."""
    import joblib

    cores: int = min([joblib.cpu_count(), *cpu_quotas()])
    return min(cores, slurm_cores() or cores)
