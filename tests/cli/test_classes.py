"""Three or more classes, through the commands and Python."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import balanced_accuracy_score

import dfscreen as package
from tests.support import ROOT, frame_of, run_json, saved, table

OUT = Path("dfscreen_out")
QUICK = ["--repeats", 1, "--max-steps", 4, "--splits", 4, "--no-report"]
MARKERS = {"basal": 1, "her2": 4, "luminal": 7}
CHANCES = [f"probability_{label}" for label in MARKERS]


def subtypes(n=120, p=30, seed=0, strength=2.5):
    random = np.random.default_rng(seed)
    y, X = random.choice(list(MARKERS), n, p=[0.2, 0.3, 0.5]), random.standard_normal((n, p))
    for label, gene in MARKERS.items():
        X[:, gene] += strength * (y == label)
    return X, y


def test_each_class_is_its_own_binomial_selection_and_the_chances_are_divided_by_their_sum(
    dfscreen, tmp_path
):
    X, y = subtypes()
    data, options = (
        saved(tmp_path, X, y=y, fold=np.arange(120) % 5),
        ["--response", "y", "--fold-column", "fold", *QUICK],
    )
    dfscreen("select", data, *options)
    genes, held_out = table(OUT / "selected.tsv"), table(OUT / "predictions.tsv")
    dfscreen("predict", OUT / "model.json", data, "--out", "new")
    alone, new = [], []
    for label, marker in MARKERS.items():
        own = saved(tmp_path, X, "own.csv", y=y == label, fold=np.arange(120) % 5)
        selected = dfscreen("select", own, *options, "--out", label).stdout.split()
        assert genes.gene[genes["class"] == label].tolist() == selected
        assert selected[0] == f"g{marker}"
        alone.append(table(Path(label, "predictions.tsv")).predicted)
        dfscreen("predict", Path(label, "model.json"), own, "--out", "own")
        new.append(table(Path("own/predictions.tsv")).predicted)
    np.testing.assert_allclose(held_out[CHANCES].T, alone / np.sum(alone, axis=0), rtol=1e-8)
    np.testing.assert_allclose(
        table(Path("new/predictions.tsv"))[CHANCES].T, new / np.sum(new, axis=0), rtol=1e-8
    )

    assert held_out.observed.tolist() == y.tolist()
    scores = table(OUT / "prediction_error.tsv").set_index(["estimate", "metric"]).value["cv"]
    assert scores["mse"] == pytest.approx(
        np.square(held_out[CHANCES].to_numpy() - pd.get_dummies(y).to_numpy()).sum() / 120
    )
    assert scores["accuracy"] == pytest.approx((held_out.predicted == y).mean())
    assert scores["balanced_accuracy"] == pytest.approx(balanced_accuracy_score(y, held_out.predicted))
    confusion = table(OUT / "confusion.tsv").pivot(index="observed", columns="predicted", values="samples")
    np.testing.assert_allclose(confusion, pd.crosstab(y, held_out.predicted))


def test_python_gives_a_column_for_each_class_and_row_order_changes_nothing():
    X, y = subtypes()
    frame = frame_of(X, y=y, patient=[f"p{row // 2}" for row in range(120)])
    options = {"group_column": "patient", "covariate": "g0", "repeats": 2, "max_steps": 4, "splits": 4}
    result, shuffled = (
        package.select(each, "y", **options) for each in (frame, frame.sample(frac=1, random_state=0))
    )
    assert result.labels == tuple(MARKERS)
    assert [genes[0] for genes in result.markers.values()] == ["g1", "g4", "g7"]
    assert result.coefficients[result.selected.index("g4")].argmax() == 1
    assert shuffled.markers == result.markers
    assert shuffled.errors == pytest.approx(result.errors, rel=1e-4)


def test_noise_is_not_flattered():
    results = [
        package.select(*subtypes(seed=seed, strength=0), repeats=1, max_steps=3, splits=0)
        for seed in range(8)
    ]
    assert 0.99 < np.mean([each.errors["cv_corrected"] / each.errors["null"] for each in results]) < 1.05


def test_batch_and_compare(dfscreen, tmp_path):
    X, y = subtypes()
    data = saved(tmp_path, X, y=y, size=X[:, 9] + X[:, 0] / 9)
    Path("names.txt").write_text("size\ny\n")
    dfscreen("batch", data, "--responses", "names.txt", *QUICK, "--out", "b")
    leaders = table(Path("b/edges.tsv")).query("rank == 1").fillna("")
    assert leaders[["class", "gene"]].to_numpy().tolist() == [
        ["", "g9"],
        ["basal", "g1"],
        ["her2", "g4"],
        ["luminal", "g7"],
    ]
    dfscreen(
        "compare", data, "--response", "y", "--methods", "tdf,fr,cfs", "--folds", 3, *QUICK, "--out", "c"
    )
    assert (table(Path("c/comparison.tsv")).balanced_accuracy > 0.8).all()
    assert "multinomial family" in dfscreen("infer", data, "--response", "y", status=2).stderr


def test_numeric_codes_stay_a_quantity_unless_told(dfscreen, tmp_path):
    X, y = subtypes()
    select = ["select", saved(tmp_path, X, y=np.unique(y, return_inverse=True)[1]), "--response", "y", *QUICK]
    assert "--family multinomial" in dfscreen(*select).stderr
    assert run_json(OUT)["family"] == "gaussian"
    dfscreen(*select, "--family", "multinomial")
    assert run_json(OUT)["labels"] == ["0", "1", "2"]


def test_a_small_class_is_named_and_can_be_left_out(dfscreen, tmp_path):
    X, y = subtypes()
    select = ["select", saved(tmp_path, X, y=["QC", "QC", *y[2:]]), "--response", "y", *QUICK]
    refusal = dfscreen(*select, status=1).stderr
    assert 'samples s000, s001 in class "QC"' in refusal and "--class" in refusal
    result = dfscreen(*select, "--class", "basal", "--class", "HER2")
    assert "Dropped" not in result.stderr
    assert (run_json(OUT)["labels"], run_json(OUT)["n_samples"]) == (
        ["basal", "her2"],
        (y[2:] != "luminal").sum(),
    )
    assert (
        '"normal" is not a class'
        in dfscreen(*select, "--class", "basal", "--class", "normal", status=2).stderr
    )
    saved(tmp_path, X, y=["QC"] * 4 + [*y[4:]])
    assert 'class "QC" allow' in dfscreen(*select).stderr


@pytest.mark.parametrize("distinct", [120, 40])
def test_ids_do_not_become_classes(dfscreen, tmp_path, distinct):
    data = saved(tmp_path, subtypes()[0], y=[f"patient{row % distinct}" for row in range(120)])
    assert "looks like ids" in dfscreen("select", data, "--response", "y", status=1).stderr


def test_format_2_keeps_opening(dfscreen):
    """The fixture is frozen. A new format gets a fixture of its own."""
    frame_of(np.array([[3.0, 0], [0, 2]])).to_csv("new.csv")
    dfscreen("predict", ROOT / "tests/fixtures/model_v2_multinomial.json", "new.csv")
    new, chances = table(OUT / "predictions.tsv"), 1 / (1 + np.exp(-np.array([[2, -5, -0.5], [-1, 2, -0.5]])))
    np.testing.assert_allclose(new[CHANCES], chances / chances.sum(axis=1, keepdims=True))
    assert new.predicted.tolist() == ["basal", "her2"]
