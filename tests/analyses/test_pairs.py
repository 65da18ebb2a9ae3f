"""--pair-column: samples are compared within their pair or matched set."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import dfscreen as package
from dfscreen.matrix.plan import plan_blocks
from dfscreen.study import preparation
from tests.support import frame_of, run_json, saved, table

OUT = Path("dfscreen_out")
FLAGS = ["--folds", 5, "--repeats", 1, "--no-report"]
QUICK = {"splits": 0, "folds": 3, "repeats": 1}


def before_and_after(patients=25, p=150, seed=0):
    """Patients differ much, and genes 1 to 3 rise within each."""
    random = np.random.default_rng(seed)
    patient, after = np.divmod(np.arange(2 * patients), 2)
    X = 4 * random.standard_normal((patients, p))[patient] + random.standard_normal((2 * patients, p))
    X[:, 1:4] += 2 * after[:, None]
    return X, {"visit": np.where(after, "after", "before"), "patient": [f"P{each}" for each in patient]}


def said(result):
    return " ".join(result.stderr.split())


def test_pairs_find_what_groups_cannot_and_the_checks_lead_there(dfscreen, tmp_path):
    X, columns = before_and_after()
    command = ["select", saved(tmp_path, X, **columns), "--response", "visit", *FLAGS, "--splits", 10]
    assert "Add --pair-column patient. [repeated-subjects]" in said(dfscreen(*command))
    assert "give --pair-column patient in place" in said(dfscreen(*command, "--group-column", "patient"))
    assert [each["code"] for each in run_json(OUT)["checks"]] == ["paired-design"]
    assert table(OUT / "associations.tsv").q.min() > 0.05

    assert '"after" (25 samples) counts as positive' in said(dfscreen(*command, "--pair-column", "patient"))
    genes = table(OUT / "associations.tsv")
    assert (set(genes.gene[:3]), genes.q[2] < 1e-3, run_json(OUT)["checks"]) == ({"g1", "g2", "g3"}, True, [])
    assert set(table(OUT / "selected.tsv").gene[:2]) <= {"g1", "g2", "g3"}
    differences = pd.Series((X[1::2] - X[::2]).mean(axis=0), frame_of(X).columns)
    np.testing.assert_allclose(genes.effect, differences[genes.gene], rtol=1e-7)
    dfscreen(*command, "--pair-column", "patient", "--group-column", "patient", status=2)


def test_the_test_of_a_pair_is_the_paired_t_test():
    X, columns = before_and_after(p=60)
    X = (X - X.mean(axis=0)) / (X[1::2] - X[::2]).std(axis=0)
    X /= np.sqrt(np.square(X[1::2] - X[::2]).sum(axis=0))  # Equal variances leave nothing to moderate.
    found = package.select(X, columns["visit"], pair_column=columns["patient"], associations=True, **QUICK)
    paired = stats.ttest_rel(X[1::2], X[::2])
    np.testing.assert_allclose(found.associations.statistic, paired.statistic, rtol=1e-7)
    np.testing.assert_allclose(found.associations.p, paired.pvalue, rtol=1e-6)


@pytest.mark.parametrize("p", [20, 200])
def test_coefficients_are_those_of_a_model_with_an_intercept_for_each_set(p):
    random = np.random.default_rng(1)
    sets = np.repeat(np.arange(30), [2, 3, 4] * 10)
    X = random.standard_normal((90, p)) + 3 * random.standard_normal((30, p))[sets]
    dose, sex = random.standard_normal(90), (np.arange(30) % 2.0)[sets]
    y = X[:, 5] - X[:, 9] + dose + 10 * random.standard_normal(30)[sets] + random.normal(0, 0.5, 90)
    covariates = pd.DataFrame({"dose": dose, "sex": sex})
    found = package.select(X, y, pair_column=sets, covariate=covariates, top=2, evidence=True, **QUICK)
    fixed = sm.OLS(y, np.column_stack([X[:, found.selected], dose, np.eye(30)[sets]])).fit().params
    assert (set(found.selected), list(found.covariate_coefficients)) == ({5, 9}, ["dose"])
    np.testing.assert_allclose([*found.coefficients, found.covariate_coefficients["dose"]], fixed[:3])
    assert list(np.flatnonzero(found.probabilities > 0.5)) == [5, 9]


def test_sets_that_tell_nothing_are_left_out(dfscreen, tmp_path):
    X, columns = before_and_after()
    columns["visit"][:2], columns["patient"][2] = "before", "alone"
    command = ["--response", "visit", "--pair-column", "patient", *FLAGS]
    words = said(dfscreen("signature", saved(tmp_path, X, **columns), *command))
    assert ("Left out 3 sets of patient (4 samples)" in words, run_json(OUT)["n_samples"]) == (True, 46)
    columns["visit"] = np.repeat(["ill", "well"], [26, 24])
    assert "use --group-column" in said(
        dfscreen("signature", saved(tmp_path, X, **columns), *command, status=1)
    )


@pytest.mark.parametrize(
    ("command", "response"), [("select", "visit"), ("signature", "visit"), ("signature", "y")]
)
def test_new_pairs_are_predicted_whatever_their_patients_level(dfscreen, tmp_path, command, response):
    def study(seed, name, shift=0):
        X, columns = before_and_after(seed=seed)
        y = X[:, 1] + X[:, 2] + 50 * (np.arange(50) // 2)
        X = X + shift * np.repeat(np.random.default_rng(5).normal(size=(25, 150)), 2, axis=0)
        return saved(
            tmp_path, X, name, **{"patient": columns["patient"], response: {**columns, "y": y}[response]}
        )

    dfscreen(command, study(0, "a.csv"), "--response", response, "--pair-column", "patient", *FLAGS)
    assert json.loads((OUT / "model.json").read_text())["format_version"] == 3
    for name, shift in (("new", 0), ("moved", 1)):
        dfscreen("predict", OUT / "model.json", study(1, "b.csv", shift), "--out", name, "--quiet")
    new, moved = (table(Path(name, "predictions.tsv")) for name in ("new", "moved"))
    np.testing.assert_allclose(new.predicted, moved.predicted, atol=1e-8)
    assert np.square(new.predicted - new.observed).mean() < 0.4 * new.observed.var()

    frame = pd.read_csv("b.csv", index_col=0)
    frame[1:].to_csv("lone.csv")
    frame.drop(columns="patient").to_csv("unpaired.csv")
    for name, words in (("lone.csv", "s001 (P0) has no partner"), ("unpaired.csv", "--pair-column")):
        assert words in said(dfscreen("predict", OUT / "model.json", name, "--out", "new", status=1))


def test_python_predicts_pairs_as_the_coefficients_say():
    X, columns = before_and_after()
    built = package.signature(X, columns["visit"], pair_column=columns["patient"], folds=3, repeats=1)
    new = before_and_after(seed=1)[0]
    chances = built.predict(new, pair_column=columns["patient"])
    log_odds = np.log(chances / (1 - chances))
    expected = (new[1::2] - new[::2])[:, built.selected] @ built.coefficients
    np.testing.assert_allclose(log_odds[1::2] - log_odds[::2], expected, rtol=1e-6)
    with pytest.raises(ValueError, match="pair_column"):
        built.predict(new)


def test_disk_and_batch_give_the_same(dfscreen, tmp_path, monkeypatch):
    X, columns = before_and_after()
    options = [saved(tmp_path, X, **columns), "--pair-column", "patient", "--folds", 5, "--repeats", 1]
    dfscreen("select", *options, "--response", "visit", "--splits", 0, "--no-report")
    Path("names.txt").write_text("visit\n")
    dfscreen("batch", *options, "--responses", "names.txt", "--associations", "--evidence", "--out", "batch")
    monkeypatch.setattr(
        preparation,
        "plan_blocks",
        lambda *given, **named: plan_blocks(*given, **named | {"force_disk": True}),
    )
    dfscreen("select", *options, "--response", "visit", "--splits", 0, "--no-report", "--out", "mapped")
    for one, other in (("selected.tsv", "mapped/selected.tsv"), ("selected.tsv", "batch/edges.tsv")):
        numbers = ["coefficient", "probability"]
        np.testing.assert_allclose(table(OUT / one)[numbers], table(other)[numbers], rtol=1e-6, atol=0.02)
    for folder in ("mapped", "batch"):
        np.testing.assert_allclose(
            table(Path(folder, "associations.tsv")).p[:3], table(OUT / "associations.tsv").p[:3], rtol=1e-6
        )
