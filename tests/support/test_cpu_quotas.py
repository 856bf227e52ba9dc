"""CPU quotas, in trees laid out as Linux lays out /proc and its cgroups."""

import joblib
import pytest

from latdist_cli.support import cores


def quotas(tmp_path, cgroup, mounts, files):
    (tmp_path / "cgroup").write_text(cgroup)
    lines = ["22 1 8:1 / / rw - ext4 /dev/sda1 rw\n"]
    lines += [f"30 22 0:26 {root} {tmp_path}/{point} rw shared:4 - {kind}\n" for root, point, kind in mounts]
    (tmp_path / "mountinfo").write_text("".join(lines))
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content + "\n")
    return sorted(cores.cpu_quotas(tmp_path))


def test_version_2_counts_every_ancestor_and_no_neighbour(tmp_path):
    files = {
        "my fs/users/cpu.max": "800000 100000",
        "my fs/users/me/cpu.max": "125000 50000",
        "my fs/users/me/a:b/cpu.max": "max 100000",
        "my fs/users/you/cpu.max": "100000 100000",
    }
    assert quotas(tmp_path, "0::/users/me/a:b\n", [("/", r"my\040fs", "cgroup2 cgroup2 rw")], files) == [3, 8]


def test_version_1_follows_the_cpu_controller(tmp_path):
    files = {}
    for group, quota in (("me/shell", 20000), ("me", 400000), (".", -1), ("pinned", 700000)):
        files |= {f"cpu/{group}/cpu.cfs_quota_us": str(quota), f"cpu/{group}/cpu.cfs_period_us": "100000"}
    mounts = [("/", "cpu", "cgroup cgroup rw,cpu,cpuacct"), ("/", "unified", "cgroup2 cgroup2 rw")]
    assert quotas(tmp_path, "4:cpu,cpuacct:/me/shell\n3:cpuset:/pinned\n0::/\n", mounts, files) == [1, 4]


def test_a_container_mounts_only_its_own_branch(tmp_path):
    mounts = [("/pods/a", "fs", "cgroup2 cgroup2 rw"), ("/pods/b", "other", "cgroup2 cgroup2 rw")]
    files = {"fs/job/cpu.max": "200000 100000", "other/cpu.max": "100000 100000"}
    assert quotas(tmp_path, "0::/pods/a/job\n", mounts, files) == [2]


@pytest.mark.parametrize("content", ["", "nonsense", "100000 0"])
def test_what_cannot_be_read_sets_no_quota(tmp_path, content):
    assert list(cores.cpu_quotas(tmp_path)) == []
    assert quotas(tmp_path, "0::/\n", [("/", "fs", "cgroup2 cgroup2 rw")], {"fs/cpu.max": content}) == []


@pytest.mark.parametrize(("found", "jobs"), [([], 64), ([8, 3], 3), ([100], 64)])
def test_the_default_is_the_tightest_limit(monkeypatch, found, jobs):
    monkeypatch.delenv("SLURM_CPUS_PER_TASK", raising=False)
    monkeypatch.setattr(joblib, "cpu_count", lambda: 64)
    monkeypatch.setattr(cores, "cpu_quotas", lambda: found)
    assert cores.default_jobs() == jobs


@pytest.mark.parametrize(
    ("variables", "share"),
    [
        ({}, 0),
        ({"CPUS_ON_NODE": "1"}, 1),
        ({"CPUS_ON_NODE": "8", "TASKS_PER_NODE": "8"}, 8),
        ({"CPUS_ON_NODE": "8", "CPUS_PER_TASK": "2"}, 2),
        ({"CPUS_ON_NODE": "8", "STEP_TASKS_PER_NODE": "8(x2),2", "NODEID": "1"}, 1),
        ({"CPUS_ON_NODE": "8", "STEP_TASKS_PER_NODE": "8(x2),2", "NODEID": "2"}, 4),
        ({"JOB_CPUS_PER_NODE": "6(x2),3"}, 6),
    ],
)
def test_a_slurm_job_takes_its_share(monkeypatch, variables, share):
    monkeypatch.setattr(cores.os, "environ", {f"SLURM_{name}": value for name, value in variables.items()})
    monkeypatch.setattr(joblib, "cpu_count", lambda: 64)
    monkeypatch.setattr(cores, "cpu_quotas", list)
    assert cores.default_jobs() == (share or 64)
