import os
import resource
import sys

import numpy as np
import psutil
import pytest

from dfscreen.system.resources import Resources
from tests.support import in_process_of_its_own, run_json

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


@pytest.mark.parametrize(
    ("slurm", "threads"),
    [
        ({"SLURM_CPUS_ON_NODE": "1", "SLURM_JOB_CPUS_PER_NODE": "8,1"}, 1),
        ({"SLURM_JOB_CPUS_PER_NODE": "3(x2),1"}, 3),
        ({"SLURM_CPUS_ON_NODE": "8", "SLURM_CPUS_PER_TASK": "2"}, 2),
    ],
)
def test_a_slurm_job_keeps_to_its_cpus_however_it_asked_for_them(detect, slurm, threads):
    found = detect(environment=slurm | {"SLURM_MEM_PER_CPU": "100"})
    assert (found.threads, found.memory) == (threads, threads * 100 * 2**20)


@pytest.mark.parametrize(
    ("group", "folder", "limit", "used", "counts"),
    [
        (
            "0::/job/step",
            "job",
            "memory.max",
            "memory.current",
            "file {3}\nactive_file {1}\ninactive_file {1}",
        ),
        (
            "4:memory:/job/step",
            "memory/job",
            "memory.limit_in_bytes",
            "memory.usage_in_bytes",
            "active_file 0\ninactive_file 0\ntotal_cache {3}\ntotal_active_file {1}\ntotal_inactive_file {1}",
        ),
    ],
    ids=["v2", "v1"],
)
def test_what_others_hold_in_the_cgroup_is_not_free(detect, group, folder, limit, used, counts):
    """Of 64 GiB, others hold all but half of one. That includes 1 GiB on a tmpfs, and not 2 GiB of cache."""
    ours = psutil.Process().memory_info()
    files = {
        limit: 64 * GIB,
        used: 63 * GIB + GIB // 2 + 2 * GIB + ours.rss - getattr(ours, "shared", 0),
        "memory.stat": counts.format(*range(0, 4 * GIB, GIB)),
    }
    found = detect({"proc/self/cgroup": group} | {f"sys/fs/cgroup/{folder}/{k}": v for k, v in files.items()})
    assert found.memory == pytest.approx(GIB // 2, rel=0.02)
    assert "cgroup" in found.memory_source


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces it")
def test_under_ulimit_v_a_large_matrix_goes_to_disk(tmp_path):
    import pyarrow as pa
    from pyarrow import feather

    X = np.random.default_rng(0).standard_normal((600, 45_000), dtype=np.float32)  # 216 MB as float64.
    X[:, 0] = X[:, 1] - X[:, 2] + X[:, 0] / 2
    columns = {"gene": ["y", *(f"g{gene}" for gene in range(1, X.shape[1]))]}
    columns |= {f"s{sample}": values for sample, values in enumerate(X)}
    feather.write_feather(pa.table(columns), tmp_path / "data.feather", compression="uncompressed")
    done = in_process_of_its_own(
        *(
            "select",
            "data.feather",
            "--response",
            "y",
            "--max-steps",
            3,
            "--top",
            2,
            "--folds",
            2,
            "--splits",
            0,
            "--no-report",
        ),
        cwd=tmp_path,
        env=os.environ | {"OMP_NUM_THREADS": "1"},  # What BLAS reserves at import grows with the cores.
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (900 * 2**20, 900 * 2**20)),
    )
    (tmp_path / "data.feather").unlink()
    assert done.returncode == 0, done.stderr
    run = run_json(tmp_path / "dfscreen_out")
    assert (set(run["selected"]), run["resources"]["memory_source"]) == ({"g1", "g2"}, "ulimit -v")
    assert not run["reading"]["in_memory"]
