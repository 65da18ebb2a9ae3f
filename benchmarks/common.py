"""What the benchmarks share: a work folder, running the command, and printing tables."""

import os
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
WORK = Path(os.environ.get("DFSCREEN_WORK", HERE / "work"))
DFSCREEN = [sys.executable, "-m", "dfscreen"]


@dataclass(frozen=True)
class Run:
    seconds: float
    peak: int  # Resident bytes.
    output: str


def measured(*command: object, patience: float | None = None) -> Run:
    """Run a command under a small launcher, since a child inherits its parent's peak memory at the fork."""
    launcher = (
        "import resource, subprocess, sys, time; began = time.perf_counter();"
        f"subprocess.run(sys.argv[1:], check=True, timeout={patience});"
        "print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    done = subprocess.run(
        [sys.executable, "-c", launcher, *map(str, command)], capture_output=True, text=True, check=False
    )
    if done.returncode and "subprocess.TimeoutExpired" in done.stderr:
        raise TimeoutError
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stderr}")
    *output, last = done.stdout.splitlines()
    seconds, peak = last.split()
    return Run(float(seconds), int(peak) * (1 if sys.platform == "darwin" else 1024), "\n".join(output))


def fastest(rounds: int, *command: object) -> Run:
    return min((measured(*command) for _ in range(rounds)), key=lambda run: run.seconds)


def best_time(function, rounds: int = 3) -> float:
    seconds = []
    for _ in range(rounds):
        began = time.perf_counter()
        function()
        seconds.append(time.perf_counter() - began)
    return min(seconds)


def result_of(name: str, *arguments: object) -> Path:
    """The result folder of a long dfscreen command, which is run only if it has not finished before."""
    folder = WORK / name
    if not (folder / "run.json").exists():
        command = [*DFSCREEN, *map(str, arguments), "--out", str(folder), "--quiet"]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return folder


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|")
    print(flush=True)


TRUE_EFFECTS = np.array([1.0, -1.0, 0.8, -0.8, 0.6])  # Of the first genes.


def expression(n: int, p: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """Samples x genes that share ten factors, and a response that the first five genes drive."""
    random = np.random.default_rng(seed)
    X = random.standard_normal((n, p))
    X += random.standard_normal((n, 10)) @ random.normal(0, 0.2, (10, p))
    return X, X[:, : len(TRUE_EFFECTS)] @ TRUE_EFFECTS + 0.5 * random.standard_normal(n)
