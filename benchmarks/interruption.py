"""The longest that Ctrl-C would have to wait, at any moment of a whole default command.

python benchmarks/interruption.py [CASE ...]

A timer sends a harmless signal all through the run. Python hears it exactly when it would hear Ctrl-C.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
from common import expression, measured, print_table
from pyarrow import parquet

LISTENING = """
import atexit, signal, time
from dfscreen.__main__ import main
last, longest = time.perf_counter(), (0, "")
def hear(_, frame):
    global last, longest
    while frame.f_back and "dfscreen" not in frame.f_globals.get("__name__", ""):
        frame = frame.f_back
    now = time.perf_counter()
    last, longest = now, max(longest, (now - last, f"{frame.f_globals['__name__']}.{frame.f_code.co_name}"))
signal.signal(signal.SIGALRM, hear)
signal.setitimer(signal.ITIMER_REAL, 0.05, 0.05)
atexit.register(lambda: (signal.setitimer(signal.ITIMER_REAL, 0), print(*longest)))
main()
"""
CASES = {
    "tall": (100_000, 2000, "select --response y --memory 2G"),
    "million": (1_000_000, 20, "select --response y"),
    "square": (4000, 6000, "select --response y --repeats 1 --memory 1G"),
    "classes": (50_000, 200, "select --response ill"),
    "survival": (20_000, 200, "select --response time --event ill"),
    "signature": (20_000, 2000, "signature --response y"),
}


def write(folder: Path, n: int, p: int) -> None:
    X, y = expression(n, p)
    samples = [f"s{sample}" for sample in range(n)]
    names = ["sample", *(f"g{gene}" for gene in range(p))]
    parquet.write_table(pa.table([samples, *X.T], names), folder / "matrix.parquet", use_dictionary=False)
    noise = np.random.default_rng(1).standard_normal(n)
    traits = {"sample": samples, "y": y, "ill": (y + noise > 0).astype(int), "time": np.exp(noise - y / 2)}
    parquet.write_table(pa.table(traits), folder / "sheet.parquet")


def main() -> None:
    rows = []
    for n, p, words in (CASES[name] for name in sys.argv[1:] or CASES):
        with tempfile.TemporaryDirectory() as scratch:
            write(folder := Path(scratch), n, p)
            files = (
                folder / "matrix.parquet",
                "--phenotypes",
                folder / "sheet.parquet",
                "--out",
                folder / "out",
            )
            run = measured(sys.executable, "-c", LISTENING, *words.split(), *files)
        wait, place = run.output.splitlines()[-1].split()
        rows.append([f"{n:,} x {p:,}", words, f"{run.seconds:.0f}", f"{float(wait):.1f}", place])
    print_table(["n x p", "command", "seconds", "longest wait, s", "ended in"], rows)


if __name__ == "__main__":
    main()
