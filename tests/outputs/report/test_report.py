import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest

from tests.support import ROOT, frame_of, planted, run_json, saved

OUT = Path("dfscreen_out")
NAMES = {"g1": "<script>x</script>", "g4": "a&b $x^2$", "g7": "=遺伝子", "y": "<b>$\\frac$"}


@pytest.fixture
def odd_names(dfscreen):
    X, y = planted(60, 20, strength=3)
    frame_of(X, y=y).rename(columns=NAMES).to_csv("data.csv")
    dfscreen("select", "data.csv", "--response", NAMES["y"], "--top", 3, "--splits", 20)
    return (OUT / "report.html").read_text(encoding="utf-8")


def test_the_report_is_one_small_offline_file_that_the_folder_alone_rebuilds(dfscreen, odd_names):
    assert len(odd_names.encode()) < 3_000_000
    assert not re.search(r"https?:|<script|<link|<b>", odd_names)
    assert run_json(OUT)["inputs"][0]["sha256"] in odd_names
    assert "optimistic" in odd_names
    Path("data.csv").unlink()
    (OUT / "report.html").unlink()
    dfscreen("report", OUT.rename("moved"), "--figures", "svg")
    assert Path("moved/report.html").read_text(encoding="utf-8") == odd_names
    assert len(list(Path("moved").glob("figure_*.svg"))) == 13
    for name in ("effects", "genes", "heat_map", "probabilities"):
        labels = set(ElementTree.parse(f"moved/figure_{name}.svg").getroot().itertext())
        assert labels >= {NAMES[gene] for gene in ("g1", "g4", "g7")}
    assert "<b>" not in Path("moved/dfscreen_mqc.json").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("options", "kind", "start"), [("--c 1e9", "png", b"\x89PNG"), ("--beam 2", "pdf", b"%PDF")]
)
def test_figures_of_a_prefixed_run_without_a_report(dfscreen, tmp_path, options, kind, start):
    X, y = planted(50, 12, "binomial", strength=2)
    dfscreen(
        "select", saved(tmp_path, X, y=y), "--response", "y", *options.split(), "--no-report", "--prefix", "a"
    )
    assert not (OUT / "a.report.html").exists()
    dfscreen("report", OUT, "--figures", kind)
    assert (OUT / f"a.figure_roc.{kind}").read_bytes().startswith(start)


def test_a_released_folder_keeps_the_names_of_its_figures(dfscreen):
    folder = Path(shutil.copytree(ROOT / "tests/fixtures/results_v1", "results"))
    dfscreen("report", folder, "--prefix", "select", "--figures", "svg")
    names = (
        "effects drss_path drss_drops cv_curve predictions split_half correlation_before correlation_after"
    )
    assert {path.name for path in folder.glob("*.svg")} == {
        f"select.figure_{name}.svg" for name in names.split()
    }


@pytest.mark.parametrize("command", ["select", "infer", "compare", "simulate"])
def test_format_1_folders_keep_opening(dfscreen, command):
    """The fixtures are frozen. A new format gets fixtures of its own."""
    folder = Path(shutil.copytree(ROOT / "tests/fixtures/results_v1", "results"))
    dfscreen("report", folder, "--prefix", command)
    page, run = (
        (folder / f"{command}.report.html").read_text(),
        json.loads((folder / f"{command}.run.json").read_text()),
    )
    assert html.escape(run["command_line"]) in page
    assert "<svg" in page
    assert all(f"<li>{gene}</li>" in page for gene in run.get("selected", []))


def test_an_unusable_folder_is_explained(dfscreen):
    assert "run.json cannot be read" in dfscreen("report", "absent", status=1).stderr
    folder = Path(shutil.copytree(ROOT / "tests/fixtures/results_v1", "results"))
    assert "--prefix" in dfscreen("report", folder, status=1).stderr
    (folder / "select.drss_path.tsv").write_text("step\n1\n")
    assert "not as dfscreen wrote it" in dfscreen("report", folder, "--prefix", "select", status=1).stderr


def test_a_browser_shows_names_as_typed_and_nothing_overflows_a_phone(odd_names, tmp_path):
    browser = shutil.which("chromium") or pytest.skip("chromium is not installed")
    probe = """<iframe style="width: 375px" srcdoc="%s" onload="const page = this.contentDocument;
        const texts = selector => [...page.querySelectorAll(selector)].map(each => each.textContent);
        document.body.textContent = JSON.stringify({genes: texts('.genes li'), labels: texts('svg text'),
            title: texts('h1')[0], overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
            widths: [...page.querySelectorAll('figure > svg')].map(each => each.getBoundingClientRect().width)})">
        </iframe>"""
    (tmp_path / "probe.html").write_text(
        '<meta charset="utf-8">' + probe % html.escape(odd_names), encoding="utf-8"
    )
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --dump-dom" + " --no-sandbox" * (os.geteuid() == 0)
    command = [
        browser,
        *flags.split(),
        f"--user-data-dir={tmp_path / 'profile'}",
        (tmp_path / "probe.html").as_uri(),
    ]
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", check=True, timeout=120).stdout
    seen = json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom, re.DOTALL)[1]))
    assert set(seen["genes"]) == {NAMES[gene] for gene in ("g1", "g4", "g7")} <= set(seen["labels"])
    assert NAMES["y"] in seen["title"]
    assert f"Observed {NAMES['y']}" in seen["labels"]
    assert seen["overflow"] == 0
    assert len(seen["widths"]) == 13
    assert min(seen["widths"]) > 300
