"""What a reader is told and shown, for each kind of response. The folders are frozen, like those of format 1."""

import html
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from dfscreen.outputs.folder import Folder
from dfscreen.outputs.report import PAGES, certainty
from dfscreen.outputs.report.drawing import house_style
from dfscreen.outputs.report.page import Grid
from dfscreen.outputs.report.results import Results
from tests.support import ROOT, frame_of, planted, table

FROZEN = ROOT / "tests/fixtures/results_0.2"
OUT = Path("dfscreen_out")


def text_of(page):
    """What a reader sees above the command line, which is theirs."""
    body = page[page.index("<body>") : page.index("<pre>")]
    return " ".join(html.unescape(re.sub(r"<style.*?</style>|<[^>]*>", " ", body, flags=re.DOTALL)).split())


def plots_of(prefix):
    folder = Folder(FROZEN, prefix)
    with house_style():
        page = PAGES[folder.read_run()["command"]](Results(folder.read_run(), folder.read))
    return {plot.name: plot.figure for section in page.sections for plot in section.plots}


@pytest.mark.parametrize(
    ("prefix", "at_the_top", "plots"),
    [
        (
            "two",
            ['The positive class is "case"', "AUC 0.", "Well supported"],
            "genes heat_map probabilities roc",
        ),
        (
            "several",
            ["The 3 classes", "balanced accuracy 0."],
            "genes heat_map confusion drss_drops cv_curve",
        ),
        ("survival", ['dead is "1"', "C-index 0."], "genes heat_map survival effects"),
        ("empty", ["No gene selected"], "predictions cv_curve"),
        ("panel", ["A signature of", "AUC 0."], "genes roc calibration size_curve"),
        ("risk", ["A signature of all", "C-index 0."], "genes survival calibration size_curve"),
        ("compare", ["least error", "C-index 0."], "fold_errors overlap"),
        ("infer", ['dead is "1"'], "selection_frequency"),
    ],
)
def test_frozen_folders_rebuild_in_words(dfscreen, prefix, at_the_top, plots):
    folder = Path(shutil.copytree(FROZEN, "results"))
    dfscreen("report", folder, "--prefix", prefix)
    page = (folder / f"{prefix}.report.html").read_text(encoding="utf-8")
    text = text_of(page)
    top = text[: text.index("Which genes")]
    assert [each for each in at_the_top if each not in top] == []
    assert set(plots.split()) <= set(re.findall(r'id="plot-(\w+)"', page))
    assert not re.findall(
        r"\b(?:cv_corrected|null|mse|ibs|c_index|auc|balanced_accuracy|nan|None|c k u)\b|`", text
    )
    methods, references = page[page.index('id="methods"') :].split('<ul class="references">')
    cited = set(re.findall(r"\((\w+)(?: et al\.| and \w+)? (\d{4})\)", methods))
    assert cited == set(re.findall(r"<li>(\w+) [^(]*\((\d{4})\)", references)) != set()


def test_the_numbers_at_risk_are_those_of_the_held_out_thirds():
    (axes,) = plots_of("survival")["survival"].axes
    held_out = table(FROZEN / "survival.predictions.tsv").query("repeat == 1")
    high = held_out.observed[held_out.predicted > held_out.predicted.quantile(2 / 3)]
    names = [text.get_text() for text in axes.texts]
    written = {
        text.get_position()[0]: int(text.get_text()) for text in axes.texts[names.index("High risk") + 1 :]
    }
    assert len(written) > 2
    assert written == {time: (high >= time).sum() for time in written}


def test_the_confusion_matrix_has_the_true_classes_in_its_rows():
    (axes,) = plots_of("several")["confusion"].axes
    held_out, labels = (
        table(FROZEN / "several.predictions.tsv").query("repeat == 1"),
        [each.get_text() for each in axes.get_yticklabels()],
    )
    counts = held_out.groupby(["observed", "predicted"]).size()
    written = {
        (labels[each.get_position()[1]], labels[each.get_position()[0]]): float(each.get_text())
        for each in axes.texts
    }
    assert {pair: count for pair, count in written.items() if count} == counts.to_dict()


def test_each_marker_stands_under_its_class_with_its_own_effect():
    (axes,) = plots_of("several")["effects"].axes
    sizes = {round(bar.get_y() + bar.get_height() / 2): bar.get_width() for bar in axes.patches}
    drawn, of_class = {}, None
    for text in sorted(axes.texts, key=lambda text: text.get_position()[1]):
        if text.get_weight() == "bold":
            of_class = text.get_text()
        elif text.get_text():
            drawn[of_class, text.get_text()] = sizes[text.get_position()[1]]
    expected = table(FROZEN / "several.selected.tsv").set_index(["class", "gene"]).standardized_coefficient
    assert len({of_class for of_class, _ in drawn}) > 1
    assert drawn == pytest.approx(expected[list(drawn)].to_dict())


def test_a_genes_panel_shows_each_class_under_its_own_name():
    axes, values = plots_of("two")["genes"].axes[0], table(FROZEN / "two.gene_values.tsv")
    assert [each.get_text() for each in axes.get_xticklabels()] == ["control", "case"]
    for code, dots in enumerate(line for line in axes.lines if line.get_marker() == "o"):
        assert round(dots.get_xdata().mean()) == code
        assert sorted(dots.get_ydata()) == sorted(values[axes.get_title()][values.observed == code])


def test_symbols_name_the_genes_and_separated_effects_are_not_shown(dfscreen):
    X, _ = planted(60, 12)
    X[:, 1] += np.sign(X[:, 1])
    X[:, 2] = X[:, 1] + 0.02 * X[:, 2]
    genes = frame_of(X).T.rename_axis("probe")
    genes.insert(0, "Gene Symbol", ["---", "ABL1", "ABL1", *(f"SYM{number}" for number in range(9))])
    genes.to_csv("matrix.csv")
    frame_of(X[:, :0], kind=np.where(X[:, 1] > 0, "_case", "control")).to_csv("sheet.csv")
    dfscreen(
        "select", "matrix.csv", "--phenotypes", "sheet.csv", "--response", "kind", "--top", 1, "--splits", 0
    )
    page = (OUT / "report.html").read_text(encoding="utf-8")
    assert re.search(r"Well supported.*one of ABL1 \(g[12]\), ABL1 \(g[12]\)", text_of(page))
    assert "_case" in page[page.index('id="plot-heat_map"') :].partition("</svg>")[0]
    chances = table(OUT / "evidence.tsv").query("selected").probability.item()
    assert re.search(rf"Proxies ABL1 \(g[12]\) {chances:.2f} >0.99 ABL1 \(g[12]\) \d+% ABL1", text_of(page))
    assert "only the direction is given" in page
    assert "plot-effects" not in page
    assert "Effect per" not in page


def test_a_doubt_stands_beside_the_estimate_and_in_the_methods(dfscreen):
    X, y = planted(60, 30, strength=2)
    twins = frame_of(
        X.repeat(2, axis=0)[:60] + 0.05 * X,
        y=y.repeat(2)[:60],
        patient_id=[f"p{row // 2}" for row in range(60)],
    )
    twins.to_csv("data.csv")
    dfscreen("select", "data.csv", "--response", "y", "--repeats", 1, "--splits", 0, "--no-evidence")
    text = text_of((OUT / "report.html").read_text(encoding="utf-8"))
    top = text[: text.index("Which genes")]
    assert "do not rely on" in top
    assert "--group-column patient_id" in top
    assert "These results are in doubt, since samples of one subject" in text[text.rindex("Methods") :]


def test_a_signal_with_two_probabilities_is_explained():
    folder = Folder(FROZEN, "two")
    run, selected = folder.read_run(), table(FROZEN / "two.selected.tsv")
    listed = table(FROZEN / "two.evidence.tsv").set_index("gene").signal_probability
    selected["signal_probability"] = listed.reindex(selected.gene).fillna(0).to_numpy()

    def said():
        texts = {"selected.tsv": selected.to_csv(sep="\t", index=False, na_rep="NA")}
        with house_style():
            section = certainty.section(Results(run, lambda name: texts.get(name) or folder.read(name)))
        return " ".join(block for block in section.blocks if isinstance(block, str))

    assert "here and" not in said()
    selected.loc[0, "signal_probability"] = 0.17
    assert f"that of {selected.gene[0]} has 0.17 here and " in said()


def test_only_a_table_too_wide_for_a_phone_is_stacked():
    classes = ["liposarcoma", "myxofibrosarcoma", "synovial sarcoma", "fibrosarcoma"]
    assert Grid(["Gene", *classes], [["g1", *["0.25"] * 4]]).is_wide
    assert not Grid(["Gene", *classes[:2]], [["g1", "0.25", "0.25"]]).is_wide
