import os

import pytest

from dfscreen.matrix.resources import Resources

GIB = 2**30


@pytest.fixture
def detect(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)

    def run(files=(), environment=(), **given):
        for name, text in dict(files).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
        return Resources.detect(**given, environment=dict(environment), root=tmp_path)

    return run


def test_the_least_limit_wins_unless_a_flag_is_given(detect):
    assert (detect().threads, detect().threads_source) == (16, "CPU affinity")
    slurm = {"SLURM_CPUS_PER_TASK": "4", "OMP_NUM_THREADS": "6,2", "SLURM_MEM_PER_CPU": "100"}
    assert detect(environment=slurm) == Resources(4, "SLURM_CPUS_PER_TASK", 400 * 2**20, "SLURM_MEM_PER_CPU")
    assert detect(environment=slurm | {"OMP_NUM_THREADS": "2"}).threads_source == "OMP_NUM_THREADS"
    assert detect(environment=slurm, threads=32, memory=GIB) == Resources(32, "--threads", GIB, "--memory")
    unlimited = detect(environment={"SLURM_MEM_PER_NODE": "0", "OMP_NUM_THREADS": ""})
    assert (unlimited.threads, unlimited.memory_source) == (16, "free on this machine")


def test_cgroup_v2_with_the_limit_on_an_ancestor(detect):
    files = {
        "proc/self/cgroup": "0::/slurm/job_7/step_0",
        "sys/fs/cgroup/slurm/job_7/step_0/memory.max": "max",
        "sys/fs/cgroup/slurm/job_7/step_0/cpu.max": "max 100000",
        "sys/fs/cgroup/slurm/job_7/memory.max": GIB // 2,
        "sys/fs/cgroup/slurm/cpu.max": "350000 100000",
    }
    assert detect(files) == Resources(3, "the cgroup quota", GIB // 2, "the cgroup limit")


def test_cgroup_v1_as_a_container_sees_it(detect):
    files = {
        "proc/self/cgroup": "5:memory:/docker/abc\n3:cpu,cpuacct:/docker/abc\n1:name=systemd:/",
        "sys/fs/cgroup/memory/memory.limit_in_bytes": GIB // 2,
        "sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us": -1,
        "sys/fs/cgroup/cpu,cpuacct/docker/abc/cpu.cfs_quota_us": 50000,
        "sys/fs/cgroup/cpu,cpuacct/docker/abc/cpu.cfs_period_us": 100000,
    }
    assert detect(files) == Resources(1, "the cgroup quota", GIB // 2, "the cgroup limit")
