"""How many threads and how much memory this process may take, and who said so."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import psutil

from dfscreen.system.ulimit import address_limits

MEBIBYTE = 2**20
# Addresses that a thread reserves and hardly fills: its stack, its malloc arena and its BLAS buffers.
ADDRESSES_PER_THREAD = 128 * MEBIBYTE
NO_CGROUP_LIMIT = 2**62  # Version 1 writes a number above this where version 2 writes "max".
# SLURM sets the first only if it was asked for, and not the second in the shell of an salloc.
SLURM_CPUS = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "SLURM_JOB_CPUS_PER_NODE")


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
        if memory:
            return cls(*most_threads, memory, "--memory")
        size, source = min(_memory_limits(environment, root, most_threads[0]))
        return cls(*most_threads, max(size, 0), source)

    def free_memory(self) -> int:
        return self.memory - resident_memory()

    @property
    def remedy(self) -> str:
        """How to get more memory. --memory cannot lift a limit that the system enforces."""
        if self.memory_source.startswith("ulimit"):
            return f"Raise {self.memory_source} by the difference"
        return "Raise --memory" if self.memory_source == "--memory" else "Give the job more memory"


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
    for names in (SLURM_CPUS, ["OMP_NUM_THREADS"]):
        if limit := _first_count(environment, names):
            yield limit
    for room, source in _addresses_left():
        yield max(1, room // (4 * ADDRESSES_PER_THREAD)), source
    for folder in _cgroup_folders(root, "cpu"):
        quota, _, period = _read(folder / "cpu.max").partition(" ")
        allowed = _positive(quota or _read(folder / "cpu.cfs_quota_us"))
        if allowed and (length := _positive(period or _read(folder / "cpu.cfs_period_us"))):
            yield max(1, allowed // length), "the cgroup quota"


def _memory_limits(environment: Mapping[str, str], root: Path, threads: int) -> Iterator[tuple[int, str]]:
    yield psutil.virtual_memory().available + resident_memory(), "free on this machine"
    if size := _positive(environment.get("SLURM_MEM_PER_NODE", "")):
        yield size * MEBIBYTE, "SLURM_MEM_PER_NODE"
    if size := _positive(environment.get("SLURM_MEM_PER_CPU", "")):
        cpus, _ = _first_count(environment, SLURM_CPUS) or (1, "")
        yield size * cpus * MEBIBYTE, "SLURM_MEM_PER_CPU"
    for folder in _cgroup_folders(root, "memory"):
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            if 0 < (size := _positive(_read(folder / name))) < NO_CGROUP_LIMIT:
                held = _held_by_others(folder)
                yield size - held, "left under the cgroup limit" if held else "the cgroup limit"
    for room, source in _addresses_left():
        yield resident_memory() + room - (threads + 1) * ADDRESSES_PER_THREAD, source


def _held_by_others(cgroup: Path) -> int:
    """What counts against a cgroup's limit, less the cache that the kernel can drop and our own memory."""
    used = _positive(_read(cgroup / "memory.current") or _read(cgroup / "memory.usage_in_bytes"))
    counts = dict(re.findall(r"(\w+) (\d+)", _read(cgroup / "memory.stat")))
    # Not "file" or "cache", which include tmpfs. In version 1 only the totals cover the groups below.
    cache = sum(
        int(counts.get(f"total_{name}", counts.get(name, 0)))
        for name in ("active_file", "inactive_file", "slab_reclaimable")
    )
    ours = psutil.Process().memory_info()
    return max(0, used - cache - (ours.rss - getattr(ours, "shared", 0)))


def _addresses_left() -> Iterator[tuple[int, str]]:
    """A ulimit counts what is reserved, which for Python and its libraries is far more than they use."""
    for source, (limit, counted) in address_limits().items():
        yield limit - getattr(psutil.Process().memory_info(), counted), source


def _first_count(environment: Mapping[str, str], names: Sequence[str]) -> tuple[int, str] | None:
    """The first of these variables that is set, to a number or to a list such as "6,2" or "4(x2),1"."""
    for name in names:
        if count := _positive(re.split(r"[,(]", environment.get(name, ""))[0]):
            return count, name
    return None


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
