"""How many threads and how much memory this process may take, and who said so."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import psutil

MEBIBYTE = 2**20


@dataclass(frozen=True)
class Resources:
    threads: int
    threads_source: str
    memory: int
    memory_source: str

    @classmethod
    def detect(
        cls,
        threads: int | None = None,
        memory: int | None = None,
        environment: Mapping[str, str] = os.environ,
        root: Path = Path("/"),
    ) -> Resources:
        """Take what was asked for, or else the tightest limit that applies."""
        most_threads = (threads, "--threads") if threads else min(_thread_limits(environment, root))
        most_memory = (memory, "--memory") if memory else min(_memory_limits(environment, root))
        return cls(*most_threads, *most_memory)

    def free_memory(self) -> int:
        return self.memory - resident_memory()


def resident_memory() -> int:
    return int(psutil.Process().memory_info().rss)


def readable_size(size: float) -> str:
    """A size that --memory accepts, rounded up."""
    return f"{math.ceil(size / 2**30 * 10) / 10:g}G" if size >= 2**30 else f"{math.ceil(size / MEBIBYTE)}M"


def _thread_limits(environment: Mapping[str, str], root: Path) -> Iterator[tuple[int, str]]:
    if hasattr(os, "sched_getaffinity"):
        yield len(os.sched_getaffinity(0)), "CPU affinity"
    else:
        yield os.cpu_count() or 1, "this machine"
    for name in ("SLURM_CPUS_PER_TASK", "OMP_NUM_THREADS"):
        if count := _positive(environment.get(name, "").split(",")[0]):
            yield count, name
    for folder in _cgroup_folders(root, "cpu"):
        quota, _, period = _read(folder / "cpu.max").partition(" ")
        allowed = _positive(quota or _read(folder / "cpu.cfs_quota_us"))
        if allowed and (length := _positive(period or _read(folder / "cpu.cfs_period_us"))):
            yield max(1, allowed // length), "the cgroup quota"


def _memory_limits(environment: Mapping[str, str], root: Path) -> Iterator[tuple[int, str]]:
    yield psutil.virtual_memory().available + resident_memory(), "free on this machine"
    if size := _positive(environment.get("SLURM_MEM_PER_NODE", "")):
        yield size * MEBIBYTE, "SLURM_MEM_PER_NODE"
    if size := _positive(environment.get("SLURM_MEM_PER_CPU", "")):
        cpus = _positive(environment.get("SLURM_CPUS_PER_TASK") or environment.get("SLURM_CPUS_ON_NODE", ""))
        yield size * (cpus or 1) * MEBIBYTE, "SLURM_MEM_PER_CPU"
    for folder in _cgroup_folders(root, "memory"):
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            if size := _positive(_read(folder / name)):
                yield size, "the cgroup limit"


def _cgroup_folders(root: Path, controller: str) -> Iterator[Path]:
    """This process's cgroup and all its ancestors, in version 1 and version 2."""
    for line in _read(root / "proc/self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers and controller not in controllers.split(","):
            continue
        parts = Path(group).parts[1:]
        for mount in {controllers, controller if controllers else ""}:
            for depth in range(len(parts) + 1):
                yield root.joinpath("sys/fs/cgroup", mount, *parts[:depth])


def _read(path: Path) -> str:
    try:
        return path.read_text().strip()
    except OSError:
        return ""


def _positive(text: str) -> int:
    """The number, or 0 for anything that means no limit ("max", "-1", nothing)."""
    return int(text) if text.strip().isdecimal() else 0
