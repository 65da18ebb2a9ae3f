"""Matrices larger than --memory: time, peak memory, and whether the result is the one found in memory.

python benchmarks/large.py [small] [tall] [methylation]

The methylation-sized case needs about 21 GB of disk, under the work folder and TMPDIR, and the tall one 5 GB.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
from common import DFSCREEN, TRUE_EFFECTS, WORK, expression, measured, print_table
from pyarrow import csv, parquet

GENES_AT_ONCE = 10_000
CASES = {
    "small": [(400, 100_000, "parquet", "300M"), (400, 100_000, "csv", "300M")],
    "tall": [(100_000, 2000, "parquet", "2G")],
    "methylation": [(1000, 850_000, "parquet", "2G")],
}


def write(path: Path, n: int, p: int) -> None:
    """Genes in rows, a strip at a time, and the response in a sheet."""
    random = np.random.default_rng(0)
    samples, factors = [f"s{sample}" for sample in range(n)], random.standard_normal((10, n))
    schema = pa.schema([("probe", pa.string()), *((sample, pa.float64()) for sample in samples)])
    is_text = path.suffix == ".csv"
    with (
        csv.CSVWriter(path, schema)
        if is_text
        else parquet.ParquetWriter(path, schema, use_dictionary=False) as writer
    ):
        for start in range(0, p, GENES_AT_ONCE):
            values = random.standard_normal((n, GENES_AT_ONCE)) + factors.T @ random.normal(
                0, 0.2, (10, GENES_AT_ONCE)
            )
            if start == 0:
                y = values[:, : len(TRUE_EFFECTS)] @ TRUE_EFFECTS + 0.5 * random.standard_normal(n)
            names = [f"cg{gene:07d}" for gene in range(start, start + GENES_AT_ONCE)]
            writer.write_table(pa.table([names, *values.round(4)], schema=schema))
    csv.write_csv(pa.table({"sample": samples, "y": y}), f"{path}.sheet")


def write_tall(path: Path, n: int, p: int) -> None:
    """Genes in columns."""
    X, y = expression(n, p)
    samples, genes = [f"s{sample}" for sample in range(n)], [f"cg{gene:07d}" for gene in range(p)]
    parquet.write_table(pa.table([samples, *X.T.round(4)], ["sample", *genes]), path, use_dictionary=False)
    csv.write_csv(pa.table({"sample": samples, "y": y}), f"{path}.sheet")


def select(path: Path, *options: object) -> tuple[list[object], list[str], np.ndarray]:
    out = WORK / "large"
    run = measured(
        *DFSCREEN, "select", path, "--phenotypes", f"{path}.sheet", "--response", "y", "--out", out, *options
    )
    timings = json.loads((out / "run.json").read_text())["timings"]
    stages = " / ".join(f"{timings[stage]:.0f}" for stage in ("read", "prepare", "analyse"))
    errors = np.loadtxt(out / "cv_curve.tsv", skiprows=1, usecols=(0, 1))
    return [f"{run.seconds:.0f} ({stages})", f"{run.peak / 2**20:,.0f}"], run.output.split(), errors


def main() -> None:
    WORK.mkdir(exist_ok=True)
    rows = []
    for n, p, suffix, limit in (case for name in sys.argv[1:] or CASES for case in CASES[name]):
        path = WORK / f"{n}x{p}.{suffix}"
        if not Path(f"{path}.sheet").exists():
            (write_tall if n > p else write)(path, n, p)
        cost, genes, errors = select(path, "--memory", limit)
        true = sum(int(gene[2:]) < len(TRUE_EFFECTS) for gene in genes)
        same = "not run"
        if limit == "300M":
            _, expected_genes, expected = select(path)
            same = "yes" if genes == expected_genes and np.allclose(errors, expected, rtol=1e-8) else "NO"
        rows.append([f"{n:,} x {p:,}, {suffix}", limit, *cost, f"{true} / {len(genes) - true}", same])
    print_table(
        [
            "matrix",
            "--memory",
            "seconds (read / prepare / analyse)",
            "peak MiB",
            "true / false",
            "as in memory",
        ],
        rows,
    )


if __name__ == "__main__":
    main()
