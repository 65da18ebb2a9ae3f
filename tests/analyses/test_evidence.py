"""Evidence in select, batch and Python."""

from pathlib import Path

import numpy as np
import pytest

import dfscreen as package
from tests.support import FAMILIES, planted, run_json, saved, table

OUT = Path("dfscreen_out")
QUICK = {"folds": 3, "repeats": 1, "splits": 0}
FLAGS = ["--folds", 3, "--repeats", 1, "--splits", 0, "--no-report"]
NEW_COLUMNS = ["probability", "signal_probability", "alternatives"]


def test_select_says_what_is_well_supported_and_changes_no_selection(dfscreen, tmp_path):
    X, y = planted(120, 150, strength=1.5)
    X[:, 99] = X[:, 4]
    command = ["select", saved(tmp_path, X, y=y), "--response", "y", "--top", 5, *FLAGS]
    said = " ".join(dfscreen(*command).stderr.split())
    selected, evidence = (
        table(OUT / "selected.tsv").set_index("gene"),
        table(OUT / "evidence.tsv").set_index("gene"),
    )
    assert list(selected.columns[-3:]) == NEW_COLUMNS
    assert list(selected.probability[["g1", "g7", "g4"]]) == pytest.approx([1, 1, 0.5], abs=0.05)
    assert (selected.alternatives["g4"], selected.signal_probability["g4"] > 0.95) == ("g99", True)
    assert list(evidence.columns[:4]) == ["probability", "effect", "signal", "selected"]
    assert (evidence.signal["g99"] == evidence.signal["g4"], evidence.selected["g99"]) == (True, False)
    assert list(evidence.effect[["g1", "g7"]]) == pytest.approx(
        [1.5, 1.2] * X[:, [1, 7]].std(axis=0), rel=0.2
    )
    supported, doubted = said.split("Well supported")[1].split("not well supported:")
    assert ("g1 (>0.99)" in supported, "one of g" in supported) == (True, True)
    assert all(f"{gene} (" in doubted for gene in set(selected.index) - {"g1", "g4", "g7"})
    assert 0 < run_json(OUT)["background_share"] < 0.97

    dfscreen(*command, "--no-evidence")
    assert table(OUT / "selected.tsv").set_index("gene").equals(selected.drop(columns=NEW_COLUMNS))
    assert not (OUT / "evidence.tsv").exists()


def test_a_likely_gene_that_was_passed_over_is_named(dfscreen, tmp_path):
    X, y = planted(120, 60, strength=1.5)
    (tmp_path / "off.yaml").write_text("evidence: false")
    command = [
        "select",
        saved(tmp_path, X, y=y),
        "--response",
        "y",
        "--top",
        2,
        *FLAGS,
        "--config",
        "off.yaml",
    ]
    assert "Well supported" not in dfscreen(*command).stderr
    result = dfscreen(*command, "--evidence")
    (missed,) = {"g1", "g4", "g7"} - set(result.stdout.split())
    assert f"Likely, but not selected: {missed} (>0.99)" in result.stderr


@pytest.mark.parametrize("family", FAMILIES)
def test_planted_genes_are_sure_in_every_family(family):
    X, y = planted(250, 80, family, strength=1.5)
    probabilities = package.select(X, y, family, evidence=True, **QUICK).probabilities
    assert np.flatnonzero(probabilities > 0.9).tolist() == [1, 4, 7]


def test_survival_and_classes(dfscreen, tmp_path):
    X, risk = planted(200, 60, strength=1.5)
    random = np.random.default_rng(1)
    ends, censored = random.exponential(np.exp(-risk / 2)), random.exponential(3 * np.exp(X[:, 20]))
    classes = np.array(["a", "b", "c"])[(3 * X[:, 10:13] + random.standard_normal((200, 3))).argmax(axis=1)]
    data = saved(tmp_path, X, time=np.minimum(ends, censored), dead=1 * (ends < censored))
    assert (
        "dfscreen signature"
        in dfscreen("select", data, "--response", "time", "--event", "dead", *FLAGS).stderr
    )
    assert set(table(OUT / "evidence.tsv").query("probability > 0.9").gene) == {"g1", "g4", "g7"}
    probabilities = package.select(X, classes, evidence=True, **QUICK).probabilities
    assert probabilities.shape == (60, 3)
    assert probabilities[10:13].diagonal().min() > 0.9 > np.delete(probabilities, [10, 11, 12], axis=0).max()


def test_a_covariate_takes_the_evidence_from_a_gene_that_only_follows_it():
    X, y = planted(120, 60, strength=1.5)
    age = np.random.default_rng(2).standard_normal(120)
    X[:, 30], y = age + 0.3 * X[:, 30], y + 3 * age
    assert package.select(X, y, evidence=True, **QUICK).probabilities[30] > 0.9
    assert package.select(X, y, evidence=True, covariate=age, **QUICK).probabilities[30] < 0.2
    assert package.select(X, y, **QUICK).probabilities is None


def test_one_extreme_sample_makes_no_gene_sure_and_a_spike_is_named(dfscreen, tmp_path):
    random = np.random.default_rng(3)
    X, y = random.standard_normal((60, 100)), random.standard_normal(60)
    y[17], X[17, 9], X[17, 5] = 40, 50, 6
    result = dfscreen("select", saved(tmp_path, X, y=y), "--response", "y", "--top", 1, *FLAGS)
    assert "g9 has no probability, because over half of its variance lies in sample s017" in " ".join(
        result.stderr.split()
    )
    assert table(OUT / "selected.tsv")[NEW_COLUMNS].isna().all(axis=None)
    assert (table(OUT / "evidence.tsv").probability < 0.5).all()


@pytest.mark.parametrize("members", [6, 30])
def test_a_rare_class_gets_a_warning(members):
    X, y = planted(100, 50, strength=2)
    warnings = package.select(X, y >= np.sort(y)[-members], evidence=True, **QUICK).warnings
    assert any(f"rest on the {members} samples" in each for each in warnings) == (members == 6)


def test_batch_gives_the_evidence_of_select_only_when_asked(dfscreen, tmp_path):
    X, y = planted(50, 40)
    data = saved(tmp_path, X, y=y)
    (tmp_path / "list.txt").write_text("y\ng3\n")
    dfscreen("batch", data, "--responses", "list.txt", "--top", 3, *FLAGS)
    assert "probability" not in table(OUT / "edges.tsv")
    dfscreen("batch", data, "--responses", "list.txt", "--top", 3, *FLAGS, "--evidence")
    dfscreen("select", data, "--response", "g3", "--top", 3, *FLAGS, "--out", "one")
    edges, selected = table(OUT / "edges.tsv").query("response == 'g3'"), table("one/selected.tsv")
    assert list(edges.columns[-3:]) == NEW_COLUMNS
    assert list(edges.probability) == pytest.approx(list(selected.probability))


@pytest.mark.parametrize(("genes", "spread_within"), [(300, 0), (300, 0.7), (30, 0)])
def test_repeated_samples_of_a_patient_count_once(genes, spread_within):
    """A planted gene is still found, and a signature of noise is not taken in by the repeats."""
    random, patient = np.random.default_rng(0), np.arange(120) % 40
    X = random.standard_normal((40, genes))[patient] + 0.2 * random.standard_normal((120, genes))
    y = random.standard_normal(40)[patient] + spread_within * random.standard_normal(120)
    options = {"group_column": patient, "folds": 3, "repeats": 1}
    assert package.select(X, y, evidence=True, splits=0, **options).probabilities.max() < 0.5
    assert package.select(X, y + 2 * X[patient, 3], evidence=True, splits=0, **options).probabilities[3] > 0.9
    curve = package.signature(X, y, **options).size_curve
    assert max(curve.values()) < 1.15 * curve[0]


def test_a_gene_that_is_extreme_in_a_few_of_a_rare_class_is_not_sure():
    X, y = np.random.default_rng(0).standard_normal((120, 200)), np.arange(120) < 8
    X[:3, 5] = 5.5
    assert abs(np.corrcoef(X[:, 5], y)[0, 1]) > 0.36  # Sure by the normal theory, at p = 0.00005.
    assert package.select(X, y, evidence=True, **QUICK).probabilities[5] < 0.2
    X[:8, 5] = 4
    assert package.select(X, y, evidence=True, **QUICK).probabilities[5] > 0.9
