"""The recipes of docs/architecture.md work, and the layering check can fail. Both are tried on a copy."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.support import ROOT, in_process_of_its_own, planted, saved, table


@pytest.fixture
def package(tmp_path):
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    return Path(shutil.copytree(ROOT / "dfscreen", tmp_path / "dfscreen"))


def beside(package):
    return {"cwd": package.parent, "env": os.environ | {"PYTHONPATH": str(package.parent)}}


def test_a_new_family_and_a_new_method_are_one_module_and_one_line_each(package, tmp_path):
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    recipes = re.findall(r"```python\n# (\S+)\n(.*?)```\n\nThen add `(.*?)` to `(\w+)`", page, re.DOTALL)
    assert len(recipes) == 2
    for path, source, line, registry in recipes:
        (package / path).write_text(source)
        index = (package / path).with_name("__init__.py")
        index.write_text(index.read_text().replace(f"\n{registry} = {{", f"\n{registry} = {{{line},"))
    X, y = planted(100, 20, strength=2)
    data = [saved(tmp_path, X, y=np.exp(y / 10)), "--response", "y"]
    for arguments in (
        ["select", *data, "--family", "lognormal", "--repeats", 1, "--splits", 4],
        ["predict", "dfscreen_out/model.json", *data, "--out", "new"],
        ["compare", *data, "--family", "lognormal", "--methods", "strongest", "--out", "both", "--no-report"],
    ):
        done = in_process_of_its_own(*arguments, **beside(package))
        assert done.returncode == 0, done.stderr
    genes = table(tmp_path / "dfscreen_out/selected.tsv").set_index("gene")
    assert list(genes.coefficient[["g1", "g4", "g7"]]) == pytest.approx([0.2, -0.2, 0.16], abs=0.03)
    new = table(tmp_path / "new/predictions.tsv")
    assert np.std(np.log(new.predicted / new.observed)) < 0.12
    strongest = np.argsort(-np.abs(np.corrcoef(y, X.T)[0, 1:]))[:3]
    assert list(table(tmp_path / "both/genes.tsv").gene) == [f"g{gene}" for gene in strongest]


@pytest.mark.parametrize("line", ["import dfscreen.cli.app", "from dfscreen import outputs"])
def test_the_layering_check_sees_any_form_of_import(package, line):
    (package / "core/mixed/stray.py").write_text(line)
    command = [Path(sys.executable).with_name("lint-imports"), "--no-cache"]
    done = subprocess.run(command, capture_output=True, text=True, check=False, **beside(package))
    assert done.returncode == 1
    assert "dfscreen.core.mixed.stray ->" in done.stdout


def test_the_layering_check_sees_a_circle_within_a_room(package):
    module = package / "core/forward/metric.py"
    module.write_text(module.read_text() + "import dfscreen.core.forward.wide\n")
    command = [Path(sys.executable).with_name("lint-imports"), "--no-cache"]
    done = subprocess.run(command, capture_output=True, text=True, check=False, **beside(package))
    assert done.returncode == 1
    assert "No cycles are allowed in dfscreen.core.forward" in done.stdout
