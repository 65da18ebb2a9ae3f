"""Survival strata and baselines, against R's survival 3.5.3 on the same planted study."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dfscreen as api
from tests.support import run_json, saved, survival, table

OUTCOME = ["--response", "time", "--event", "event", "--top", 3, "--splits", 0, "--repeats", 1]
QUICK = ["--no-evidence", "--no-associations", "--no-report"]
# coxph(Surv(time, event) ~ g1 + g4 + g7 + strata(site)), and survfit at time 4 for the first three samples.
COEFFICIENTS = {"g1": 0.9916983902, "g4": -0.8104963321, "g7": 0.8163201032}
CONCORDANCE = 0.8401142041
SURVIVAL = [0.131569549720, 0.001584705665, 0.794460415486]
SURVIVAL_WITHOUT_STRATA = [0.08467502621, 0.01318193615, 0.7698080316]


def sites():
    X, time, event = survival(150, 12)
    site = np.array(["A", "B", "C"])[np.arange(150) % 3]
    return X, {"time": np.floor(time * np.where(site == "B", 0.4, 1)), "event": event, "site": site}


@pytest.fixture
def study(tmp_path):
    X, columns = sites()
    return saved(tmp_path, X, **columns)


@pytest.fixture
def predict(dfscreen, study):
    dfscreen("select", study, *OUTCOME, *QUICK, "--strata-column", "site", "--out", "model")

    def run(change=lambda frame: frame, *options, status=0):
        change(pd.read_csv(study)).to_csv("new.csv", index=False)
        said = dfscreen(
            "predict", "model/model.json", "new.csv", *options, "--out", "new", status=status
        ).stderr
        return said, None if status else table(Path("new/predictions.tsv"))

    return run


def test_strata_are_those_of_coxph(predict):
    model = json.loads(Path("model/model.json").read_text())
    assert {gene["name"]: gene["coefficient"] for gene in model["genes"]} == pytest.approx(COEFFICIENTS)
    assert model["format_version"] == 3
    said, new = predict(lambda frame: frame, "--horizon", 4)
    assert list(new.survival_4[:3]) == pytest.approx(SURVIVAL)
    errors = run_json(Path("new"))["errors"]
    assert (errors["c_index"], errors["calibration_slope"]) == pytest.approx((CONCORDANCE, 1))
    assert "log relative hazard" in said and "Predicted time" not in said and "units" not in said


def test_tied_times_get_the_baseline_of_survfit(dfscreen, study):
    dfscreen("select", study, *OUTCOME, *QUICK, "--out", "model")
    dfscreen("predict", "model/model.json", study, "--horizon", 4, "--out", "new")
    assert list(table(Path("new/predictions.tsv")).survival_4[:3]) == pytest.approx(SURVIVAL_WITHOUT_STRATA)


def test_new_samples_of_no_known_stratum(predict):
    assert (
        "a stratum that the model has not seen" in predict(lambda frame: frame.assign(site="D"), status=1)[0]
    )
    said, pooled = predict(lambda frame: frame.drop(columns="site"), "--horizon", 4)
    assert "all strata together" in said
    _, one_gap = predict(lambda frame: frame.assign(site=[None, *frame.site[1:]]), "--horizon", 4)
    assert list(one_gap.survival_4[:3]) == pytest.approx([pooled.survival_4[0], *SURVIVAL[1:]])
    _, renamed = predict(
        lambda frame: frame.rename(columns={"site": "ward"}), "--horizon", 4, "--strata-column", "ward"
    )
    assert list(renamed.survival_4[:3]) == pytest.approx(SURVIVAL)


def test_a_horizon_beyond_one_stratum_leaves_its_samples_without_a_chance(predict):
    said, new = predict(lambda frame: frame, "--horizon", 20)
    assert list(new.survival_20.isna()) == list(new.stratum == "B") and 'site is "B"' in said


def test_times_in_other_units_are_noticed(predict):
    assert "other units" in predict(lambda frame: frame.assign(time=frame.time * 30))[0]


def test_a_fold_without_a_stratum_takes_the_baseline_of_the_others():
    X, columns = sites()
    options = {"event": columns["event"], "fold_column": columns["site"], "top": 3, "splits": 0}
    time = survival(150, 12)[1]  # Here the sites make no difference.
    plain, stratified = (
        api.select(X, time, strata_column=each, **options) for each in (None, columns["site"])
    )
    assert stratified.errors["cv"] == pytest.approx(plain.errors["cv"], rel=0.1)


def test_a_covariate_that_only_tells_the_strata_apart_is_left_out():
    X, columns = sites()
    options = {"event": columns["event"], "strata_column": columns["site"], "top": 3, "splits": 0}
    result = api.select(X, columns["time"], covariate=columns["site"] == "B", **options)
    assert not result.covariate_coefficients and "or the strata" in result.warnings[0]
    assert sorted(result.coefficients) == pytest.approx(sorted(COEFFICIENTS.values()))


@pytest.mark.parametrize(
    ("options", "status", "said"),
    [
        (["--response", "time", "--strata-column", "site"], 2, "--covariate site"),
        ([*OUTCOME, "--strata-column", "g2"], 1, "too many"),
        ([*OUTCOME, "--strata-column", "event"], 2, "part of the response"),
        ([*OUTCOME, "--strata-column", "site", "--covariate", "site"], 2, "both the stratum and a covariate"),
    ],
)
def test_strata_that_make_no_sense_are_refused(dfscreen, study, options, status, said):
    assert said in dfscreen("select", study, *options, status=status).stderr
