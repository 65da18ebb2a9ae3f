"""The manual's commands run, and what it says of the project is so."""

import os
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
import yaml

import dfscreen
from dfscreen.options.settings import OPTIONS, key_of
from dfscreen.outputs.report.references import WORKS
from tests.support import EXAMPLES, ROOT, run_json, table

PAGES = [ROOT / "README.md", EXAMPLES / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
DRIVERS = {"SIM02_07", "SIM05_31", "SIM11_12", "SIM16_40"}


def blocks(page, language):
    return "\n".join(
        re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)
    )


def prepared(folder):
    """Give the folder the example data, and return an environment that has this dfscreen."""
    if not (folder / "example_data").exists():
        (folder / "example_data").symlink_to(EXAMPLES)
    return os.environ | {"PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])}


def run_in(folder, *command):
    environment = prepared(folder)
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert "Traceback" not in done.stderr
    return done.stdout


def test_the_readme(tmp_path):
    """The installing is left out: that is how these tests came to run."""
    script = re.sub(r"^python3 -m venv .*&& ", "", blocks("README.md", "sh"), flags=re.MULTILINE)
    script = re.sub(r"^.*pytest.*$", "", script, flags=re.MULTILINE).replace(".venv/bin/", "")
    run_in(tmp_path, "bash", "-euc", script)
    assert set(run_json(tmp_path / "dfscreen_out")["selected"]) == DRIVERS
    assert set(run_json(tmp_path / "panel")["selected"]) >= DRIVERS
    assert run_json(tmp_path / "leukemia")["selected"][0] == "1636_g_at"


def on_a_terminal(folder, script):
    """All that a person would see."""
    pty = pytest.importorskip("pty")
    ours, theirs = pty.openpty()
    command = ["bash", "-euc", script]
    environment = prepared(folder) | {"TERM": "dumb", "COLUMNS": "100"}
    with subprocess.Popen(command, cwd=folder, env=environment, stdout=theirs, stderr=theirs) as process:
        os.close(theirs)
        seen = b""
        with suppress(OSError):  # Linux's way of saying that the other end has closed.
            while piece := os.read(ours, 4096):
                seen += piece
    os.close(ours)
    assert process.returncode == 0, seen.decode()
    return seen.decode()


def is_quoted_from(quotation, printed):
    """Word for word, with "..." for what is left out. A figure may be a little off, as on another processor."""
    figure = r"\d+\.\d+|\d+(?=%)"

    def pattern(passage):
        pieces = re.split(figure, " ".join(passage.split()))
        return r"([\d.]+)".join(map(re.escape, pieces))

    found = re.search(".*?".join(map(pattern, quotation.split("...\n"))), " ".join(printed.split()))
    quoted = list(map(float, re.findall(figure, quotation)))
    return bool(found) and list(map(float, found.groups())) == pytest.approx(quoted, rel=0.1, abs=0.02)


def test_the_tutorial_prints_what_it_says(tmp_path):
    page = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    steps = re.findall(r"```sh\n(.*?)```(?:\s*```text\n(.*?)```)?", page, re.DOTALL)
    printed = on_a_terminal(tmp_path, "echo @@\n".join(script for script, _ in steps)).split("@@")
    assert sum(bool(quotation) for _, quotation in steps) == page.count("```text") > 3
    for (_, quotation), output in zip(steps, printed, strict=True):
        assert is_quoted_from(quotation, output), output
    assert not is_quoted_from("That is 20% lower.", printed[1])
    assert (tmp_path / "tutorial/genes/figure_genes.pdf").exists()


def test_the_recipes(tmp_path):
    run_in(tmp_path, "bash", "-euc", blocks("docs/recipes.md", "sh"))
    for folder in ("adjusted", "beam"):
        assert set(run_json(tmp_path / folder)["selected"]) >= DRIVERS
    assert set(table(tmp_path / "network/edges.tsv").gene) >= DRIVERS
    printed = run_in(tmp_path, sys.executable, "-c", blocks("docs/recipes.md", "python"))
    assert all(gene in printed for gene in DRIVERS)


def test_the_citation_names_this_version_and_the_reports_paper():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert citation["version"] == dfscreen.__version__
    assert WORKS["tdf"][2].startswith(citation["preferred-citation"]["title"])


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [page.name for page in (ROOT / "docs").glob("*.md") if f"(docs/{page.name})" not in readme] == []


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
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]
