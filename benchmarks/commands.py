"""Whole commands, from start to exit, against a pandas and OMP-CV script.

python benchmarks/commands.py
"""

import json
import sys
import tempfile
from pathlib import Path

import pandas as pd
from common import DFSCREEN, expression, fastest, print_table

SCRIPT = """
import sys, pandas as pd
from sklearn.linear_model import OrthogonalMatchingPursuitCV
data = pd.read_csv(sys.argv[1], index_col=0) if sys.argv[1].endswith("csv") else pd.read_parquet(sys.argv[1])
y = data.pop("y")
print(*data.columns[OrthogonalMatchingPursuitCV(cv=10, max_iter=30).fit(data.to_numpy(), y).coef_ != 0])
"""
RACE = ("--max-steps", 30, "--repeats", 1, "--splits", 0, "--no-report", "--no-evidence", "--no-associations")


def against_the_script(folder: Path) -> None:
    rows = []
    for name in ("wide.csv", "wide.parquet", "long.csv"):
        ours = fastest(
            3, *DFSCREEN, "select", folder / name, "--response", "y", *RACE, "--out", folder / "out"
        )
        reading = json.loads((folder / "out/run.json").read_text())["timings"]["read"]
        rows.append([name, f"{ours.seconds:.2f}", f"{reading:.2f}", "", ""])
        if name.startswith("wide"):
            theirs = fastest(1, sys.executable, "-c", SCRIPT, folder / name).seconds
            rows[-1][3:] = f"{theirs:.2f}", f"{theirs / ours.seconds:.1f}x"
    print_table(["500 x 20,000", "dfscreen, s", "of which reading", "script, s", "ratio"], rows)


def main() -> None:
    print(f"--version: {fastest(10, *DFSCREEN, '--version').seconds:.3f} s\n")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        X, y = expression(500, 20_000)
        data = pd.DataFrame(X, [f"s{row}" for row in range(500)]).add_prefix("g").assign(y=y).round(4)
        data.rename_axis("sample").to_csv(folder / "wide.csv")
        data.rename_axis("sample").to_parquet(folder / "wide.parquet")
        data.T.rename_axis("gene").to_csv(folder / "long.csv")
        against_the_script(folder)


if __name__ == "__main__":
    main()
