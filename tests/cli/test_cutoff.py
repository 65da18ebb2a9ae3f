"""The cut-off between two classes, the scores that depend on it, and the gain."""

import json
from pathlib import Path

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import logit
from sklearn.metrics import recall_score

from tests.support import run_json, saved, table

OUT = Path("dfscreen_out")
QUICK = ["--response", "y", "--repeats", 1, "--folds", 5, "--no-report"]


@pytest.fixture
def study(tmp_path):
    X, is_case = np.random.default_rng(0).standard_normal((240, 20)), np.arange(240) < 24
    X[:, :2] += 1.2 * is_case[:, None]
    return saved(tmp_path, X, y=np.where(is_case, "case", "control"))


@pytest.mark.parametrize(("given", "cutoff", "version"), [([], 0.5, 1), (["--cutoff", "balanced"], 0.1, 3)])
def test_scores_follow_the_cutoff_which_the_model_remembers(dfscreen, study, given, cutoff, version):
    said = dfscreen("signature", study, *QUICK, *given).stderr
    assert '(0.90 by calling every sample "control")' in said
    held_out, metrics = table(OUT / "predictions.tsv"), run_json(OUT)["metrics"]
    recalls = recall_score(held_out.observed, held_out.predicted > cutoff, average=None)
    assert [metrics["specificity"], metrics["sensitivity"]] == pytest.approx(recalls)
    assert metrics["balanced_accuracy"] == pytest.approx(recalls.mean())
    assert json.loads((OUT / "model.json").read_text())["format_version"] == version
    for options, expected in (([], cutoff), (["--cutoff", 0.3], 0.3), (["--cutoff", "balanced"], 0.1)):
        said = dfscreen("predict", OUT / "model.json", study, *options, "--out", "new").stderr
        new = table(Path("new/predictions.tsv"))
        assert list(new.label == "case") == list(new.predicted > expected)
        assert f"sensitivity is {recall_score(new.observed, new.predicted > expected):.2f}" in said


def test_the_slope_and_the_gain_follow_the_older_rows(dfscreen, study):
    dfscreen("signature", study, *QUICK)
    rows, held_out = table(OUT / "prediction_error.tsv"), table(OUT / "predictions.tsv")
    assert list(rows.metric[:6]) == ["mse", "mse", "auc", "auc", "accuracy", "accuracy"]
    (_, slope), (_, gain) = rows[-2:].iterrows()
    fit = sm.Logit(held_out.observed, sm.add_constant(logit(held_out.predicted))).fit(disp=False)
    assert slope.value == pytest.approx(fit.params.iloc[1], rel=1e-5)
    assert slope.upper - slope.value == pytest.approx(1.96 * fit.bse.iloc[1], rel=0.15)
    assert gain.estimate == "gain" and gain.value == pytest.approx(1 - rows.value[1] / rows.value[0])
    assert gain.lower < gain.value < gain.upper < 1


def test_a_cutoff_needs_two_classes_and_a_chance(dfscreen, study):
    assert (
        "divides two classes"
        in dfscreen("select", study, "--response", "g1", "--cutoff", 0.2, status=2).stderr
    )
    assert '"balanced"' in dfscreen("select", study, *QUICK, "--cutoff", 1, status=2).stderr
