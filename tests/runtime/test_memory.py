"""The memory that is left under control groups and ulimit."""

import sys
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

from alpframe import load, save
from alpframe.runtime import memory

MB = 10**6
UNLIMITED = 9223372036854771712


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Lay out the kernel's files for a process on a machine with 64 GB free."""
    monkeypatch.setattr(memory, "_PROCESS", tmp_path)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=64_000 * MB))

    def lay_out(membership, kind, files, root="/"):
        (tmp_path / "cgroup").write_text(membership)
        (tmp_path / "mountinfo").write_text(
            "22 1 8:1 / / rw shared:1 - ext4 /dev/sda1 rw\n"
            f"30 22 0:26 {root} {tmp_path / 'groups'} rw,nosuid shared:4 - {kind} cgroup rw\n"
        )
        for name, content in files.items():
            (path := tmp_path / "groups" / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_text(f"{content}\n")

    return lay_out


def test_a_slurm_job_s_limit_counts_less_what_its_other_tasks_hold(machine):
    files = {
        "slurm/job_7/memory.max": 4000 * MB,
        "slurm/job_7/memory.current": 3500 * MB,
        "slurm/job_7/memory.stat": f"anon 1\nactive_file {200 * MB}\ninactive_file {300 * MB}",
        "slurm/job_7/step_0/task_0/memory.max": "max",
        "slurm/job_8/memory.max": 1 * MB,
    }
    machine("0::/slurm/job_7/step_0/task_0\n", "cgroup2", files)
    assert memory.available_bytes() == 1000 * MB


def test_the_tightest_ancestor_decides_in_version_1(machine):
    files = {
        "memory.limit_in_bytes": UNLIMITED,
        "uid_5/memory.limit_in_bytes": 8000 * MB,
        "uid_5/memory.usage_in_bytes": 7900 * MB,
        "uid_5/memory.stat": f"inactive_file 0\ntotal_inactive_file {400 * MB}",
        "uid_5/job_7/memory.limit_in_bytes": 2000 * MB,
        "uid_5/job_7/memory.usage_in_bytes": 100 * MB,
    }
    machine("5:cpu,cpuacct:/other\n4:memory:/uid_5/job_7\n0::/\n", "cgroup", files)
    assert memory.available_bytes() == 500 * MB


@pytest.mark.parametrize(("group", "root"), [("/", "/"), ("/docker/a", "/docker/a"), ("/..", "/")])
def test_a_container_sees_its_own_group_at_the_top(machine, group, root):
    machine(f"0::{group}\n", "cgroup2", {"memory.max": 900 * MB, "memory.current": 200 * MB}, root)
    assert memory.available_bytes() == 700 * MB


def test_without_control_groups_the_machine_decides(machine):
    assert memory.available_bytes() == 64_000 * MB


def test_a_model_beyond_the_group_s_limit_is_refused(machine, tmp_path):
    save(np.zeros(MB), tmp_path / "model.npz")
    machine("0::/\n", "cgroup2", {"memory.high": 900 * MB, "memory.current": 899 * MB})
    with pytest.raises(MemoryError, match="unpacks to"):
        load(tmp_path / "model.npz")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces ulimit -v")
def test_ulimit_leaves_what_is_not_yet_mapped(machine):
    process = psutil.Process()
    before = process.rlimit(psutil.RLIMIT_AS)
    process.rlimit(psutil.RLIMIT_AS, (process.memory_info().vms + 500 * MB, before[1]))
    try:
        assert memory.available_bytes() == pytest.approx(500 * MB, rel=0.1)
        with pytest.raises(MemoryError, match=r"needs 0\.8 GB, but 0\.5 GB are free"):
            memory.require_floats(100 * MB, "It", "")
    finally:
        process.rlimit(psutil.RLIMIT_AS, before)
