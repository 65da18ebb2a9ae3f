"""Every method on the paper's two studies, and on the riboflavin data.

python benchmarks/real_studies.py FOLDER

FOLDER holds arabidopsis.csv.gz, vantveer.csv.gz and riboflavin.csv.gz: samples in rows, an id column,
the response, then the genes. docs/reproduction.md says where they are published.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from common import WORK, print_table, result_of

METHODS = "tdf,lasso,scad,mcp,isis,farm,cfs,fr,holp"
# Model sizes from the paper's two real-data tables.
ARABIDOPSIS = {"tdf": 5, "lasso": 12, "fr": 1, "scad": 4, "isis": 1, "cfs": 9, "holp": 1, "farm": 7}
BREAST_CANCER = {"tdf": 8, "lasso": 1, "scad": 1, "isis": 5, "cfs": 22, "farm": 6}


def compare(title: str, path: Path, response: str, paper: dict[str, int], *, logged: bool = False) -> None:
    data = pd.read_csv(path, index_col=0)
    data = np.log2(data + 1) if logged else data
    if data[response].nunique() > 2:
        data[response] = (data[response] - data[response].mean()) / data[response].std(ddof=0)
    name = title.replace(" ", "-")
    data.to_parquet(WORK / f"{name}.parquet")
    folder = result_of(
        name,
        "compare",
        WORK / f"{name}.parquet",
        "--response",
        response,
        "--methods",
        METHODS,
        "--repeats",
        2,
    )
    ranking = pd.read_csv(folder / "comparison.tsv", sep="\t")
    rows = [
        [
            row.method,
            row.n_selected,
            paper.get(row.method, ""),
            f"{row.nested_error:.3f} ({row.nested_se:.3f})",
            f"{row.split_half_error:.3f}",
        ]
        for row in ranking.itertuples()
    ]
    rows.append(["no genes", 0, "", f"{ranking.null_error[0]:.3f}", ""])
    print_table([title, "genes", "paper", "nested error (SE)", "split-half (optimistic)"], rows)


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    WORK.mkdir(exist_ok=True)
    compare("Arabidopsis", folder / "arabidopsis.csv.gz", "GGPPS11", ARABIDOPSIS)
    compare("log Arabidopsis", folder / "arabidopsis.csv.gz", "GGPPS11", {}, logged=True)
    compare("riboflavin", folder / "riboflavin.csv.gz", "q_RIBFLV", {})
    compare("breast cancer", folder / "vantveer.csv.gz", "metastasis", BREAST_CANCER)
