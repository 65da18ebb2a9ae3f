"""Survival times, through the commands."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.support import ROOT, frame_of, run_json, saved, survival, table

OUT = Path("dfscreen_out")
OUTCOME = ["--response", "months", "--event", "status"]
QUICK = ["--repeats", 1, "--max-steps", 5, "--splits", 4, "--no-report"]
PLANTED = {"g1", "g4", "g7"}


@pytest.fixture
def study(tmp_path):
    X, time, event = survival(200, 40, strength=1.2)
    return saved(tmp_path, X, months=time, status=np.where(event, "1:DECEASED", "0:LIVING"))


def test_select_and_predict(dfscreen, study):
    result = dfscreen("select", study, *OUTCOME, *QUICK)
    deaths = (pd.read_csv(study).status == "1:DECEASED").sum()
    assert set(result.stdout.split()[:3]) == PLANTED
    assert f'"1:DECEASED" ({deaths} samples) counts as the event' in result.stderr
    held_out = table(OUT / "predictions.tsv")
    assert list(held_out.columns) == ["sample", "repeat", "fold", "observed", "predicted", "event"]
    assert np.ptp(held_out.groupby("fold").event.sum()) <= 1
    assert set(table(OUT / "prediction_error.tsv").metric) == {"ibs", "c_index", "calibration_slope"}
    assert json.loads((OUT / "model.json").read_text())["format_version"] == 2

    dfscreen("predict", OUT / "model.json", study, "--horizon", 5, "--out", "new")
    new = table(Path("new/predictions.tsv"))
    assert new.predicted.mean() == pytest.approx(0, abs=1e-9)
    times = new.observed[new.event == 1]
    kaplan_meier = np.prod(
        [1 - (times == t).sum() / (new.observed >= t).sum() for t in set(times[times <= 5])]
    )
    assert new.survival_5.mean() == pytest.approx(kaplan_meier, abs=0.05)
    assert run_json(Path("new"))["errors"]["c_index"] > 0.75
    assert (
        "last follow-up"
        in dfscreen("predict", OUT / "model.json", study, "--horizon", 1e4, "--out", "new", status=2).stderr
    )


def test_a_numeric_event_beside_the_genes_is_no_gene_and_no_time_is_transformed(dfscreen, tmp_path):
    X, time, event = survival(80, 20)
    data = saved(tmp_path, 2**X, months=time, status=event + 1)
    dfscreen("select", data, *OUTCOME, *QUICK, "--transform", "log2")
    assert run_json(OUT)["n_genes"] == 20
    held_out = table(OUT / "predictions.tsv")
    assert (held_out.observed.tolist(), held_out.event.tolist()) == (time.tolist(), event.tolist())


def test_infer_batch_and_compare_with_covariates_and_groups(dfscreen, tmp_path):
    X, time, event = survival(240, 30, strength=1.2)
    data = saved(tmp_path, X, months=time, status=event, pair=[f"p{row // 2}" for row in range(240)])
    options = [*QUICK, "--folds", 4, "--covariate", "g7", "--group-column", "pair"]
    assert set(dfscreen("infer", data, *OUTCOME, *options, "--out", "i").stdout.split()) == {"g1", "g4"}
    Path("names.txt").write_text("months\n")
    dfscreen("batch", data, "--responses", "names.txt", "--event", "status", *options, "--out", "b")
    assert set(table(Path("b/edges.tsv")).gene[:2]) == {"g1", "g4"}
    dfscreen("compare", data, *OUTCOME, *options, "--methods", "tdf,fr,sis", "--out", "c")
    ranking = table(Path("c/comparison.tsv"))
    assert (ranking.nested_error < 0.8 * ranking.null_error).all()
    assert (ranking.c_index > 0.75).all()


@pytest.mark.parametrize(
    ("time", "event", "said"),
    [([-1, *range(29)], [0, 1], "negative for s000 (-1)"), (range(30), [0], "no events"),
     (range(30), [1] * 3 + [0] * 27, "has 3 events"), (range(30), ["A", "B"], "--positive"),
     ([0, 1], [0, 1, 1], "no survival time")],
)  # fmt: skip
def test_unusable_outcomes_are_refused(dfscreen, tmp_path, time, event, said):
    data = saved(tmp_path, survival(30, 10)[0], months=np.resize(time, 30), status=np.resize(event, 30))
    assert said in dfscreen("select", data, *OUTCOME, status=1).stderr


@pytest.mark.parametrize(
    ("options", "said"),
    [("--event status --family poisson", "poisson family cannot"), ("--family cox", "--event"),
     ("--event status --method cfs", "cfs cannot fit the cox family"), ("--event months", "both the response")],
)  # fmt: skip
def test_other_combinations_are_refused_by_name(dfscreen, study, options, said):
    assert said in dfscreen("select", study, "--response", "months", *options.split(), status=2).stderr


def test_simulate_has_no_survival_design(dfscreen):
    assert "cox family" in dfscreen("simulate", "--family", "cox", status=2).stderr


def test_format_2_keeps_opening(dfscreen):
    """The fixture is frozen. A new format gets a fixture of its own."""
    frame_of(np.array([[7.0, 1], [4, 2]]), age=[50, 60]).to_csv("new.csv")
    horizons = ["--horizon", 1, "--horizon", 6, "--horizon", 11.5]
    dfscreen("predict", ROOT / "tests/fixtures/model_v2_cox.json", "new.csv", *horizons)
    new, eta = table(OUT / "predictions.tsv"), np.array([-3.2 + 0.5 * 7 + 0.02 * 50, 0])
    np.testing.assert_allclose(new.predicted, eta, atol=1e-12)
    expected = np.exp(-np.outer(np.exp(eta), [0, 0.25, 0.25]))
    np.testing.assert_allclose(new[["survival_1", "survival_6", "survival_11.5"]], expected)
