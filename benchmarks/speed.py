"""dfscreen beside its peers, in memory: 10-fold CV, one repeat, 30 steps, no split-half.

abess and adelie run in environments of their own, named by ABESS_PYTHON and ADELIE_PYTHON.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from common import HERE, TRUE_EFFECTS, best_time, expression, measured, print_table
from contestant import FOLDS, STEPS

from dfscreen.matrix.resources import Resources
from dfscreen.matrix.threads import blas_threads

SIZES = [(100, 24_000), (500, 20_000), (1000, 50_000)]
THREADS = Resources.detect().threads
ROUNDS = 7


def peers() -> dict[str, list[object]]:
    found: dict[str, list[object]] = {}
    for name, module in (("omp", "sklearn"), ("abess", "abess"), ("adelie", "adelie")):
        python = os.environ.get(f"{name.upper()}_PYTHON", sys.executable)
        if succeeds(python, "-c", f"import {module}"):
            found[name] = [python, HERE / "contestant.py", name]
    if shutil.which("Rscript") and succeeds("Rscript", "-e", "library(glmnet)"):
        found["glmnet"] = ["Rscript", HERE / "glmnet.R"]
    for name in sorted({"omp", "abess", "adelie", "glmnet"} - found.keys()):
        print(f"SKIPPED: {name} is not installed.\n")
    return found


def succeeds(*command: str) -> bool:
    return subprocess.run(command, capture_output=True, check=False).returncode == 0


def race(command: list[object], folder: str, response: str = "y") -> dict:
    run = measured(*command, folder, response, THREADS, ROUNDS)
    return json.loads(run.output.splitlines()[-1]) | {"peak": run.peak}


def save(folder: str, n: int, p: int) -> None:
    X, y = expression(n, p)
    for name, values in {"X": X, "y": y, "classes": (y > 0).astype(float)}.items():
        values.tofile(Path(folder, f"{name}.bin"))


def gemm_rate() -> float:
    square = np.random.default_rng(0).random((2000, 2000))
    with blas_threads(THREADS):
        return 2 * 2000**3 / best_time(partial(np.matmul, square, square), 5)


def flops(n: int, p: int) -> float:
    """X X' as a symmetric product, M X, the folds' norms, and one product for each step of all paths."""
    return p * (n**2 + 2 * n**2 + 2 * n**2 / FOLDS + 2 * n * (FOLDS + 1) * STEPS)


def main() -> None:
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = str(THREADS)
    ours, others = [sys.executable, HERE / "contestant.py", "dfscreen"], peers()
    rows, ratios = [], []
    with tempfile.TemporaryDirectory() as folder:
        for n, p in SIZES:
            save(folder, n, p)
            rate = gemm_rate()
            binomial = race(ours, folder, "classes")
            results = {name: race(command, folder) for name, command in {"dfscreen": ours, **others}.items()}
            for name, result in results.items():
                true = sum(gene < len(TRUE_EFFECTS) for gene in result["genes"])
                cost = f"{result['seconds']:.2f}", f"{result['peak'] / 2**20:,.0f}"
                rows.append([f"{n:,} x {p:,}", name, *cost, true, len(result["genes"]) - true])
            seconds, floor = results.pop("dfscreen")["seconds"], flops(n, p) / rate
            lead = min((result["seconds"] for result in results.values()), default=np.nan) / seconds
            over = (f"{each:.2f}x" for each in (seconds / floor, binomial["seconds"] / seconds))
            ratios.append([f"{n:,} x {p:,}", f"{lead:.1f}x", f"{rate / 1e9:.0f}", f"{floor:.3f}", *over])
        scaling = []
        for p in (20_000, 200_000):
            save(folder, 500, p)
            scaling.append(race(ours, folder)["seconds"])
    print_table(["n x p", "selector", "seconds", "peak MiB", "true genes of 5", "false genes"], rows)
    header = [
        "n x p",
        "over the fastest peer",
        "GEMM GFLOP/s",
        "floor, s",
        "time over floor",
        "binomial over gaussian",
    ]
    print_table(header, ratios)
    print(
        f"500 x 200,000 takes {scaling[1]:.2f} s, {scaling[1] / scaling[0]:.1f} times 500 x 20,000; {THREADS} threads."
    )


if __name__ == "__main__":
    main()
