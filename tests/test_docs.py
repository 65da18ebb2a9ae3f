"""The manual's commands run, and what it says of the project is so."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from dfscreen.settings import OPTIONS, key_of
from tests.support import EXAMPLES, ROOT, run_json, table

PAGES = [ROOT / "README.md", EXAMPLES / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
DRIVERS = {"SIM02_07", "SIM05_31", "SIM11_12", "SIM16_40"}


def blocks(page, language):
    return "\n".join(
        re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)
    )


def run_in(folder, *command):
    if not (folder / "example_data").exists():
        (folder / "example_data").symlink_to(EXAMPLES)
    environment = os.environ | {
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    }
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert "Traceback" not in done.stderr
    return done.stdout


def test_the_readme(tmp_path):
    """The installing is left out: that is how these tests came to run."""
    script = re.sub(r"^python3 -m venv .*&& ", "", blocks("README.md", "sh"), flags=re.MULTILINE)
    script = re.sub(r"^.*pytest.*$", "", script, flags=re.MULTILINE).replace(".venv/bin/", "")
    genes = run_in(tmp_path, "bash", "-euc", script).split()
    assert (set(genes[:4]), genes[4]) == (DRIVERS, "1636_g_at")


def test_the_tutorial(tmp_path):
    run_in(tmp_path, "bash", "-euc", blocks("docs/tutorial.md", "sh"))
    for folder in ("first", "adjusted", "beam", "inference"):
        assert set(run_json(tmp_path / folder)["selected"]) >= DRIVERS
    assert set(table(tmp_path / "network/edges.tsv").gene) >= DRIVERS
    printed = run_in(tmp_path, sys.executable, "-c", blocks("docs/tutorial.md", "python"))
    assert all(gene in printed for gene in DRIVERS)


def test_every_option_is_documented():
    documented = set(re.findall(r"--([a-z-]+)", (ROOT / "docs/commands.md").read_text(encoding="utf-8")))
    assert set(map(key_of, OPTIONS)) <= documented


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
