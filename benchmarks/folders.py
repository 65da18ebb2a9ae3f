"""How long a folder with a file for each sample takes to read, beside a loop over the files with pandas.

python benchmarks/folders.py [FOLDER in which to keep the files between runs] [FILES]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import DFSCREEN, measured, print_table

GENES, DISTINCT = 60_000, 20
TIMED = """
import pathlib, sys, time, pandas
from dfscreen.readers import read_dataset
folder = pathlib.Path(sys.argv[1])
wall, cpu = time.perf_counter(), time.process_time()
{}
print("%.1f (%.1f)" % (time.perf_counter() - wall, time.process_time() - cpu))
"""
OURS = TIMED.format("read_dataset(str(folder), memory=800 * 2**20)")
LOOP = (
    "pandas.concat([pandas.read_csv(path, sep='\\t', index_col=0, {}) for path in folder.iterdir()], axis=1)"
)
TOOLS = {
    "STAR": ("_ReadsPerGene.out.tab", "header=None, usecols=[0, 3]"),
    "RSEM": (".genes.results", "usecols=['gene_id', 'expected_count']"),
}


def text_of(tool: str, counts: np.ndarray) -> str:
    genes = pd.Index([f"ENSG{gene:011}.5" for gene in range(GENES)], name="gene_id")
    if tool == "STAR":
        summary = "".join(
            f"N_{kind}\t900\t900\t900\n" for kind in ("unmapped", "multimapping", "noFeature", "ambiguous")
        )
        columns = np.column_stack([counts, counts // 20, counts])
        return summary + pd.DataFrame(columns, genes).to_csv(sep="\t", header=False)
    lengths = {
        "transcript_id(s)": "ENST00000373020.8,ENST00000494424.1",
        "length": 1749.4,
        "effective_length": 1574.16,
    }
    values = {"expected_count": counts * 1.01, "TPM": counts / 31, "FPKM": counts / 43}
    return pd.DataFrame(lengths | values, genes).to_csv(sep="\t", float_format="%.2f")


def write(folder: Path, tool: str, count: int) -> None:
    """Formatting takes longer than reading, so a few distinct files are repeated."""
    random = np.random.default_rng(0)
    means = random.lognormal(2, 2.5, GENES)
    texts = [text_of(tool, random.negative_binomial(5, 5 / (5 + means))) for _ in range(DISTINCT)]
    folder.mkdir(parents=True)
    for sample in range(count):
        (folder / f"S{sample}{TOOLS[tool][0]}").write_text(texts[sample % DISTINCT])


def compare(folder: Path, tool: str, count: int) -> list[str]:
    if not (files := folder / tool).exists():
        write(files, tool, count)
    runs = [
        measured(sys.executable, "-c", script, files)
        for script in (OURS, TIMED.format(LOOP.format(TOOLS[tool][1])))
    ]
    response = ["--response", f"ENSG{0:011}.5", "--transform", "log-cpm", "--min-detected", 0.9, "--top", 1]
    quick = ["--folds", 2, "--splits", 0, "--no-evidence", "--no-associations", "--no-report", "--threads", 1]
    whole = measured(*DFSCREEN, "select", files, *response, *quick, "--memory", "1G", "--out", folder / "out")
    return [
        tool,
        *(run.output for run in runs),
        *(f"{run.peak / 2**20:,.0f}" for run in (whole, runs[1])),
    ]


def main(folder: str = "", count: str = "1000") -> None:
    with tempfile.TemporaryDirectory() as scratch:
        rows = [compare(Path(folder or scratch), tool, int(count)) for tool in TOOLS]
    header = [
        "dfscreen, s (CPU s)",
        "pandas, s (CPU s)",
        "peak of select --memory 1G, MiB",
        "peak of pandas, MiB",
    ]
    print_table([f"{int(count):,} files of {GENES:,} genes", *header], rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
