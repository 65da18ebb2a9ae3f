"""The section as MultiQC itself reads it."""

import json
import subprocess
from pathlib import Path

import pandas as pd
import pytest

from tests.support import TOOLS, planted, run_json, saved

pytestmark = pytest.mark.skipif(not (TOOLS / "multiqc").exists(), reason="needs multiqc in .venv-workflows")
QUICK = ["--no-report", "--splits", 0, "--top", 2, "--folds", 2]


def multiqc_rows():
    command = [TOOLS / "multiqc", "--no-version-check", "--strict", "--outdir", "summary", "."]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    rows = pd.read_csv("summary/multiqc_data/multiqc_dfscreen_table.txt", sep="\t")
    assert Path("summary/multiqc_report.html").read_text("utf-8").count('class="rowheader" data-') == len(
        rows
    )
    return rows


def test_every_run_keeps_its_row(dfscreen, tmp_path):
    X, y = planted(40, 12, strength=2)
    names = ["IL6", "IL6.log", "IL6_counts", "CD4/CD8", "CD3/CD8", "Hccs", "H", "bmi"]
    saved(tmp_path, X, **dict.fromkeys(names, y))
    saved(tmp_path, X[:35], "other.csv", bmi=y[:35])
    for number, name in enumerate(names):
        dfscreen("select", "data.csv", "--response", name, "--out", number, *QUICK)
    dfscreen("select", "other.csv", "--response", "bmi", "--out", "participants2", *QUICK)
    for prefix in ("a.trim", "a.sorted"):
        dfscreen("select", "data.csv", "--response", "bmi", "--prefix", prefix, *QUICK)
    rows = multiqc_rows()
    assert sorted(rows["response"]) == sorted([*names, "bmi", "bmi", "bmi"])
    assert rows.set_index("results").loc["participants2", ["inputs", "samples"]].tolist() == ["other.csv", 35]


def test_signatures_share_the_table_however_long_it_is(dfscreen, tmp_path):
    from dfscreen.outputs.multiqc import multiqc_section

    X, y = planted(40, 12, strength=2)
    dfscreen("select", saved(tmp_path, X, y=y), "--response", "y", *QUICK)
    run = run_json(Path("dfscreen_out"))
    for number in range(510):
        signature = run | {"command": "signature", "errors": {"null": 100, "cv": number}}
        signature["settings"] = run["settings"] | {"out": str(number)}
        Path(f"{number}_mqc.json").write_text(json.dumps(multiqc_section(signature)))
    rows = multiqc_rows()
    assert rows["cv_corrected"].dropna().tolist() == pytest.approx([run["errors"]["cv_corrected"]])
    signatures = rows[rows["command"] == "signature"].sort_values("cv")
    assert signatures["beats_baseline"].tolist() == ["yes"] * 100 + ["no"] * 410
