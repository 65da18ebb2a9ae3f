import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from tests import oracle
from tests.support import FAMILIES, ROOT, frame_of, planted, run_json, table

NEW = Path("new")


@pytest.fixture
def train(dfscreen):
    def run(frame, *options):
        frame.to_csv("train.csv")
        return dfscreen(
            "select", "train.csv", "--response", "y", "--no-report", "--splits", 0, "--top", 3, *options
        ).stdout.split()

    return run


@pytest.fixture
def predict(dfscreen):
    def run(frame, model="dfscreen_out/model.json", status=0):
        frame.to_csv("new.csv")
        result = dfscreen("predict", model, "new.csv", "--out", NEW, status=status)
        return result.stderr if status else table(NEW / "predictions.tsv")

    return run


@pytest.mark.parametrize("family", FAMILIES)
def test_predictions_equal_statsmodels_in_any_order_and_layout(train, predict, family):
    X, y = planted(130, 20, family)
    old, new = frame_of(X, y=y)[:100], frame_of(X, y=y)[100:].copy()
    genes = train(old, "--family", family)
    new.loc["s105", genes[0]] = np.nan
    filled = sm.add_constant(new[genes].fillna(old[genes].mean())).to_numpy()
    expected = oracle.refit(sm.add_constant(old[genes]).to_numpy(), y[:100], family)[1](filled)

    np.testing.assert_allclose(predict(new.iloc[:, ::-1]).predicted, expected, rtol=1e-7)
    assert run_json(NEW)["errors"]["mse"] == pytest.approx(np.mean((expected - y[100:]) ** 2))
    transposed = predict(new[genes[::-1]].T.rename_axis("gene"))
    assert list(transposed["sample"]) == list(new.index)
    np.testing.assert_allclose(transposed.predicted, expected, rtol=1e-7)
    assert predict(new[:1].drop(columns="y")).predicted.item() == pytest.approx(expected[0])


def test_classes_and_covariates(train, predict):
    X, y = planted(150, 12, "binomial")
    frame = frame_of(X, y=np.where(y, "tumour", "normal"), site=np.resize(["north", "south", "east"], 150))
    genes = train(frame, "--covariate", "site")
    design = sm.add_constant(pd.get_dummies(frame[["site", *genes]], drop_first=True).astype(float))
    expected = sm.Logit(y, design).fit(disp=0).predict()
    predictions = predict(frame.assign(site=frame.site.str.upper()))
    np.testing.assert_allclose(predictions.predicted, expected, rtol=1e-7)
    assert list(predictions.label) == list(np.where(expected > 0.5, "tumour", "normal"))
    assert '"west" for sample s000' in predict(frame.replace("north", "west"), status=1)
    assert "needs the covariate site" in predict(frame.drop(columns="site"), status=1)


def test_a_missing_or_ambiguous_gene_is_named(train, predict):
    X, y = planted(60, 12, strength=3)
    frame = frame_of(X, y=y)
    train(frame)
    assert "g4" in predict(frame.drop(columns="g4"), status=1)
    assert "g4" in predict(frame.assign(g4=np.nan), status=1)
    assert "g7" in predict(frame.rename(columns={"g0": "g7"}), status=1)
    train(frame.rename(columns={"g11": "g7"}))
    assert "g7 shared a name" in predict(frame, status=1)


def test_log_cpm_uses_the_whole_matrix_and_refuses_a_cut_one(train, predict):
    X, y = planted(60, 40, strength=2)
    counts = frame_of(np.round(100 * np.exp(X)), y=np.round(100 * np.exp(y / 3)))
    genes = train(counts, "--transform", "log-cpm")
    logged = np.log2(1 + counts.div(counts.sum(axis=1), axis=0) * 1e6)
    predictions = predict(counts)
    np.testing.assert_allclose(
        predictions.predicted, sm.OLS(logged.y, sm.add_constant(logged[genes])).fit().predict()
    )
    np.testing.assert_allclose(predictions.observed, logged.y)
    assert "wrong totals" in predict(counts[genes], status=1)
    predict(counts.iloc[:, :-3])
    assert "totals" in run_json(NEW)["warnings"][0]


def test_a_model_without_genes_predicts_the_mean(dfscreen, predict):
    X, y = planted(30, 10)
    frame_of(X, y=y).to_csv("train.csv")
    dfscreen("select", "train.csv", "--response", "y", "--c", "1e9", "--no-report")
    np.testing.assert_allclose(predict(frame_of(X)).predicted, y.mean())


def test_format_1_keeps_opening(predict):
    """The fixture is frozen. A new format gets a fixture of its own."""
    new = pd.DataFrame(
        {"A1": [7, None], "B2": [1, 3], "age": [50, None], "site": ["south", "north"]}, ["p1", "p2"]
    )
    predictions = predict(new.rename_axis("sample"), ROOT / "tests/fixtures/model_v1.json")
    eta = np.array([-1 + 0.5 * 3 - 2 * 1 + 0.02 * 50 + 0.7, -1 + 0.5 * 4 - 2 * 2 + 0.02 * 60])
    np.testing.assert_allclose(predictions.predicted, 1 / (1 + np.exp(-eta)))
    assert list(predictions.label) == ["case", "control"]


@pytest.mark.parametrize(
    ("change", "said"),
    [({"format_version": 4}, "Upgrade"), ({"format_version": None}, "format_version"),
     ({"intercept": "1"}, "intercept"),
     ({"family": "weibull"}, "family"), ({"genes": [{"name": "A1"}]}, "coefficient"), ({"labels": ["a"]}, "labels")],
)  # fmt: skip
def test_a_damaged_model_is_refused(predict, change, said):
    stored = json.loads((ROOT / "tests/fixtures/model_v1.json").read_text())
    Path("model.json").write_text(json.dumps(stored | change))
    assert said in predict(frame_of(planted(10, 10)[0]), "model.json", status=1)
