"""dfscreen beside its peers, in memory: 10-fold CV, one repeat, 30 steps, no split-half, no evidence.

python benchmarks/speed.py [wide] [tall] [growth]

abess and adelie run in environments of their own, named by ABESS_PYTHON and ADELIE_PYTHON.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from common import HERE, TRUE_EFFECTS, expression, measured, print_table

from dfscreen.system.resources import Resources

SIZES = {"wide": [(100, 24_000), (500, 20_000), (1000, 50_000)], "tall": [(8000, 200), (50_000, 2000)]}
GROWTH = [((500, 20_000), (500, 200_000)), ((8000, 200), (80_000, 200))]
THREADS = Resources.detect().threads
ROUNDS = 7  # In one process.
TURNS = 3  # Processes, taken in turn, so that a busy spell on the machine falls on nobody alone.
PATIENCE = 40  # Seconds, after which a peer is stopped.
LOADING = 10  # Seconds more, for it to start and to read the matrix.
OURS = [sys.executable, HERE / "contestant.py", "dfscreen"]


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


def race(command: list[object], folder: str, response: str = "y") -> dict | None:
    try:
        run = measured(*command, folder, response, THREADS, ROUNDS, patience=PATIENCE + LOADING)
    except TimeoutError:
        return None
    return json.loads(run.output.splitlines()[-1]) | {"peak": run.peak}


def in_turns(commands: dict[str, tuple], folder: str) -> dict[str, dict | None]:
    """Each one's best race. A peer that takes over twice as long as another gets no further turn."""
    best = {name: race(command, folder, response) for name, (command, response) in commands.items()}
    seconds = {name: result["seconds"] for name, result in best.items() if result}
    limit = 2 * min((each for name, each in seconds.items() if commands[name][0] != OURS), default=0)
    again = [name for name, each in seconds.items() if each <= limit or commands[name][0] == OURS]
    for name in again * (TURNS - 1):
        command, response = commands[name]
        if (result := race(command, folder, response)) and result["seconds"] < best[name]["seconds"]:
            best[name] = result
    return best


def save(folder: str, n: int, p: int) -> None:
    X, y = expression(n, p)
    for name, values in {"X": X, "y": y, "classes": (y > 0).astype(float)}.items():
        values.tofile(Path(folder, f"{name}.bin"))


def against_peers(folder: str, sizes: list[tuple[int, int]]) -> None:
    commands = {"dfscreen": (OURS, "y"), "dfscreen, two classes": (OURS, "classes")}
    commands |= {name: (command, "y") for name, command in peers().items()}
    rows = []
    for n, p in sizes:
        save(folder, n, p)
        results = in_turns(commands, folder)
        ours = results["dfscreen"]
        for name, result in results.items():
            if result is None:
                rows.append([f"{n:,} x {p:,}", name, f"over {PATIENCE}", "", "", ""])
                continue
            true = sum(gene < len(TRUE_EFFECTS) for gene in result["genes"])
            cost = f"{result['seconds']:.3g}", f"{result['seconds'] / ours['seconds']:.1f}"
            found = f"{true} / {len(result['genes']) - true}"
            rows.append([f"{n:,} x {p:,}", name, *cost, f"{result['peak'] / 2**20:,.0f}", found])
    print_table(["n x p", "selector", "seconds", "times dfscreen's", "peak MiB", "true / false genes"], rows)


def growth(folder: str) -> None:
    rows = []
    for pair in GROWTH:
        seconds = []
        for n, p in pair:
            save(folder, n, p)
            seconds.append(race(OURS, folder)["seconds"])
        sizes = (f"{n:,} x {p:,}" for n, p in pair)
        rows.append(
            [*sizes, " and ".join(f"{each:.2f}" for each in seconds), f"{seconds[1] / seconds[0]:.1f}"]
        )
    print_table(["from", "to", "seconds", "ratio"], rows)


def main() -> None:
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = str(THREADS)
    print(f"{THREADS} threads.\n")
    with tempfile.TemporaryDirectory() as folder:
        for part in sys.argv[1:] or [*SIZES, "growth"]:
            growth(folder) if part == "growth" else against_peers(folder, SIZES[part])


if __name__ == "__main__":
    main()
