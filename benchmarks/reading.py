"""How long a matrix takes to read, checksum included, beside Arrow's own reader of the same file.

python benchmarks/reading.py [FOLDER in which to keep the files between runs]
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd
from common import expression, measured, print_table

TIMED = """
import sys, time, pyarrow, pyarrow.csv, pyarrow.parquet
from dfscreen.readers import read_dataset
path, threads = sys.argv[1], int(sys.argv[2])
pyarrow.set_cpu_count(threads)
began = time.perf_counter()
{}
print(time.perf_counter() - began)
"""
OURS = TIMED.format("read_dataset(path, wanted=['y'], memory=2 * 10**9, threads=threads)")
ARROW = TIMED.format(
    "pyarrow.csv.read_csv(path, pyarrow.csv.ReadOptions(block_size=2**24)) if path.endswith('csv') "
    "else pyarrow.parquet.ParquetFile(path).read()"
)
FILES = ("columns.csv", "rows.csv", "columns.parquet", "rows.parquet")
ROUNDS = 2


def write(folder: Path) -> None:
    X, y = expression(500, 20_000)
    data = pd.DataFrame(X, [f"s{row}" for row in range(500)]).add_prefix("g").assign(y=y).round(4)
    for genes_in, table in (("columns", data.rename_axis("sample")), ("rows", data.T.rename_axis("gene"))):
        table.to_csv(folder / f"{genes_in}.csv")
        table.to_parquet(folder / f"{genes_in}.parquet")


def seconds(script: str, path: Path, threads: int) -> str:
    runs = (measured(sys.executable, "-c", script, path, threads) for _ in range(ROUNDS))
    return f"{min(float(run.output) for run in runs):.2f}"


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(sys.argv[1] if sys.argv[1:] else scratch)
        if not all((folder / name).exists() for name in FILES):
            write(folder)
        contestants = ((OURS, 1), (OURS, 2), (ARROW, 2))
        rows = [
            [name, *(seconds(script, folder / name, threads) for script, threads in contestants)]
            for name in FILES
        ]
    print_table(["500 x 20,000, genes in", "1 thread, s", "2 threads, s", "Arrow alone, 2 threads, s"], rows)


if __name__ == "__main__":
    main()
