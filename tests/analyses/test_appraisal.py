"""What the reports give a reviewer: who took part, the covariates, the equation, and the checks on survival."""

import html
from pathlib import Path

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit
from sklearn.metrics import roc_auc_score
from statsmodels.duration.hazard_regression import PHReg
from statsmodels.duration.survfunc import SurvfuncRight

import dfscreen as api
from dfscreen.core.target import Target
from dfscreen.core.validation.adjusted import ranking_gain
from dfscreen.core.validation.survival import trends_in_time
from dfscreen.families.classes import Binomial
from dfscreen.families.cox import Cox
from tests.support import frame_of, planted, run_json, saved, survival, table

OUT = Path("dfscreen_out")
FOLDS = ["--folds", 3, "--repeats", 1]
QUICK = [*FOLDS, "--top", 3, "--splits", 0, "--no-evidence", "--no-associations"]


def clinic(n):
    random = np.random.default_rng(1)
    return {"age": random.normal(60, 10, n).round(), "stage": random.choice(["I", "II", "III"], n)}


def clinical_terms(columns):
    return np.column_stack([columns["age"], columns["stage"] == "II", columns["stage"] == "III"])


def test_each_sample_that_was_left_out_has_its_reason(dfscreen, tmp_path):
    X, y = planted(60, 12, "binomial")
    sheet = frame_of(X[:, :0], y=np.where(y, "ill", "well"), **clinic(60))
    sheet.loc[["s001", "s002"], "y"], sheet.loc["s003", "y"], sheet.loc["s004", "age"] = None, "QC", np.nan
    sheet.rename(index={"s005": "stranger"}).to_csv("sheet.csv")
    options = ["--class", "ill", "--class", "well", "--covariate", "age", "--missing", "drop"]
    dfscreen(
        "signature", saved(tmp_path, X), "--phenotypes", "sheet.csv", "--response", "y", *options, *FOLDS,
        "--exclude-sample", "s000",
    )  # fmt: skip
    facts, kept = run_json(OUT)["participants"], sheet[6:]
    assert {each["reason"]: each["first"] for each in facts["left_out"]} == {
        "were excluded on request": ["s000"],
        "had no y": ["s001", "s002"],
        "were of a class that was not kept": ["s003"],
        "had no age": ["s004"],
        "were not in the sample sheet": ["s005"],
        "were not in the matrix": ["stranger"],
    }
    for group, quartiles in zip(facts["groups"], facts["traits"][0]["quartiles"], strict=True):
        own = kept if group["class"] is None else kept[kept.y == group["class"]]
        assert (group["samples"], quartiles) == (len(own), list(own.age.quantile([0.25, 0.5, 0.75])))
    page = (OUT / "report.html").read_text()
    assert "Of 61 samples in the files, 54 took part" in page and "2 had no y: s001, s002" in page


def test_the_effects_are_those_of_a_regression_on_a_score_that_never_saw_its_sample(dfscreen, tmp_path):
    (X, y), columns, fold = planted(300, 12, "binomial", strength=1.5), clinic(300), np.arange(300) % 3
    study, terms = saved(tmp_path, X, y=y, fold=fold, **columns), clinical_terms(columns)
    options = ["--covariate", "age", "--covariate", "stage", "--fold-column", "fold", "--no-report"]
    dfscreen("select", study, "--response", "y", *options, *QUICK[len(FOLDS) :])
    design, score = sm.add_constant(np.column_stack([terms, X[:, [1, 4, 7]]])), np.zeros(300)
    for held in (fold == each for each in range(3)):
        slopes = sm.Logit(y[~held], design[~held]).fit(disp=False).params[-3:]
        score[held] = (design[held, -3:] - design[:, -3:].mean(axis=0)) @ slopes
    fit = sm.Logit(y, sm.add_constant(np.column_stack([terms, score / score.std()]))).fit(disp=False)
    effects = run_json(OUT)["effects"]
    ours = [[row["together"][key] for key in ("lower", "upper")] for row in effects]
    assert np.array(ours) == pytest.approx(fit.conf_int()[1:], abs=1e-4)
    assert effects[-1]["together"]["p"] is None  # Only a signature's would hold its level.
    alone = sm.Logit(y, sm.add_constant(terms[:, 1:])).fit(disp=False)
    assert [row["alone"]["p"] for row in effects[1:3]] == pytest.approx(alone.pvalues[1:], rel=1e-4)


def test_a_score_of_noise_adds_nothing_to_a_strong_covariate(dfscreen, tmp_path):
    random = np.random.default_rng(0)
    X, age = random.standard_normal((120, 300)), random.standard_normal(120)
    study = saved(tmp_path, X, y=3 * age + random.standard_normal(120), age=age)
    dfscreen(
        "signature", study, "--response", "y", "--covariate", "age", "--size", "all", *FOLDS, "--no-report"
    )
    of_age, of_score = (row["together"] for row in run_json(OUT)["effects"])
    assert of_age["lower"] < 3 < of_age["upper"] and of_score["lower"] < 0


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson", "multinomial", "cox"])
def test_the_worked_example_adds_up_to_what_predict_says(dfscreen, tmp_path, family):
    X, time, event = survival(90, 12)
    y = {"cox": time, "multinomial": X[:, [1, 4, 7]].argmax(axis=1)}.get(family)
    columns = clinic(90) | {"y": planted(90, 12, family)[1] if y is None else y}
    horizon = ["--horizon", 5] * (family == "cox")
    options = ["--event", "event", "--strata-column", "site"] * (family == "cox")
    study = saved(tmp_path, 2**X, **columns, event=event, site=np.resize(["A", "B"], 90))
    dfscreen(
        "signature", study, "--response", "y", "--family", family, "--transform", "log2", *options, *horizon,
        "--covariate", "age", "--covariate", "stage", "--first-gene", "g0", "--last-gene", "g11", *FOLDS, "--no-report",
    )  # fmt: skip
    dfscreen("predict", OUT / "model.json", study, *horizon, "--out", "new")
    equation = run_json(OUT)["equation"]
    row = table(Path("new/predictions.tsv")).set_index("sample").loc[equation["sample"]]
    sums = equation["intercepts"] + sum(np.multiply(t["coefficients"], t["value"]) for t in equation["terms"])
    assert len(equation["terms"]) > 3 and equation["sums"] == pytest.approx(sums)
    if family == "multinomial":
        assert list(row.filter(like="probability_")) == pytest.approx(expit(sums) / expit(sums).sum())
    else:
        assert row.predicted == pytest.approx(
            {"binomial": expit, "poisson": np.exp}.get(family, np.sum)(sums)
        )
    if family == "cox":
        (own,) = (each["survival"][0] for each in equation["baselines"] if each["stratum"] == row.stratum)
        assert [own ** np.exp(sums[0]), *equation["survival"]] == pytest.approx([row.survival_5] * 2)


def test_a_survival_report(dfscreen, tmp_path):
    (X, time, event), columns = survival(150, 12), clinic(150)
    time = time + np.linspace(0, 0.9, 150)  # Without ties, the weights for censoring have one definition.
    study, outcome = (
        saved(tmp_path, X, time=time, event=event, **columns),
        ["--response", "time", "--event", "event"],
    )
    said = dfscreen(
        "select", study, *outcome, "--covariate", "age", "--covariate", "stage", *QUICK, "--horizon", 8
    )
    run, risks = run_json(OUT), table(OUT / "predictions.tsv").predicted.to_numpy()
    uncensored = SurvfuncRight(time, 1 - event)
    assert run["follow_up"]["median"] == pytest.approx(uncensored.quantile(0.5))
    is_case = (time <= 8) & (event == 1)
    weights = 1 / np.append(1, uncensored.surv_prob)[uncensored.surv_times.searchsorted(time[is_case])]
    expected = np.average((risks[is_case, None] > risks[time > 8]).mean(axis=1), weights=weights)
    (auc,) = run["time_auc"]
    assert auc["value"] == pytest.approx(expected) and auc["null"] < auc["lower"] < expected < auc["upper"]
    assert f"by time 8, the held-out AUC is {expected:.2f}" in said.stderr
    assert f"({run['null_metrics']['c_index']:.2f} with the covariates alone)" in said.stderr
    gain, estimates = (
        run["ranking_gain"],
        table(OUT / "prediction_error.tsv").set_index(["estimate", "metric"]).value,
    )
    assert gain["value"] == pytest.approx(estimates["cv", "c_index"] - estimates["null", "c_index"])
    stages = PHReg(time, clinical_terms(columns)[:, 1:], status=event).fit()
    assert [row["alone"]["upper"] for row in run["effects"][1:3]] == pytest.approx(
        stages.conf_int()[:, 1], abs=1e-4
    )
    page = html.unescape((OUT / "report.html").read_text())
    for item in (
        "Median follow-up",
        "Brier score covers",
        "Gene score, held out",
        "trend in time",
        "baseline's chance",
    ):
        assert item in page
    covariate = frame_of(X[:, :0], **columns).reset_index(drop=True)
    options = {"folds": 3, "repeats": 1, "top": 3, "splits": 0, "horizon": 8}
    result = api.select(
        frame_of(X), time, event=event, covariate=covariate.set_index(frame_of(X).index), **options
    )
    assert result.metrics["auc_8"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("is_stratified", "expected"), [(False, [0.190772183, 0.852997559]), (True, [0.184257533, 0.914451444])]
)
def test_proportional_hazards_are_tested_as_by_cox_zph(is_stratified, expected):
    """R's survival 3.5.3: cox.zph(coxph(Surv(time, event) ~ g1 + cbind(g4, g7))), then with strata(site)."""
    X, time, event = survival(150, 12)
    y = np.column_stack([time, event, *[np.arange(150) % 3] * is_stratified])
    design = np.vstack([np.ones(150), X[:, [1, 4, 7]].T])
    p_values = trends_in_time(Target.plain(Cox(), y), design, [np.array([1]), np.array([2, 3])])
    assert p_values == pytest.approx(expected, rel=1e-5)


def test_a_horizon_needs_survival_and_a_time_within_the_study(dfscreen, tmp_path):
    X, time, event = survival(60, 12)
    start = ["signature", saved(tmp_path, X, time=time, event=event), "--response", "time", "--horizon", 365]
    assert "is for survival" in dfscreen(*start, status=2).stderr
    assert "units of the response" in dfscreen(*start, "--event", "event", status=2).stderr


@pytest.mark.parametrize(("top", "is_too_bold"), [(3, False), (20, True)])
def test_chances_that_are_too_extreme_are_warned_of_again_in_predict(dfscreen, tmp_path, top, is_too_bold):
    X, y = planted(200, 200, "binomial", strength=1.5)
    study = saved(tmp_path, X, y=y)
    said = dfscreen("select", study, "--response", "y", *QUICK, "--top", top, "--no-report").stderr
    again = dfscreen("predict", OUT / "model.json", saved(tmp_path, X, "new.csv"), "--out", "new").stderr
    assert ["do not quote a single sample's chance" in each for each in (said, again)] == [is_too_bold] * 2


def test_the_interval_of_a_gain_in_auc_is_as_wide_as_a_paired_bootstraps():
    random = np.random.default_rng(0)
    old, new = random.standard_normal((2, 300))
    y = 1.0 * (old + new + random.logistic(size=300) > 0)
    ours = ranking_gain(Target.plain(Binomial(), y), expit(old + new)[None], expit(old)[None], seed=0)
    draws = random.integers(300, size=(300, 300))
    gains = [roc_auc_score(y[each], (old + new)[each]) - roc_auc_score(y[each], old[each]) for each in draws]
    assert [ours.lower, ours.upper] == pytest.approx(np.quantile(gains, [0.025, 0.975]), abs=0.015)


def test_a_panel_that_rests_on_two_samples_or_a_control_probe_says_so_at_the_top(dfscreen):
    X, y = planted(80, 12)
    X[:, 0], y[:2] = np.arange(80) < 2, y[:2] + 8
    frame_of(X, y=y).rename(columns={"g1": "AFFX-BioB-3_at"}).to_csv("study.csv")
    said = dfscreen("signature", "study.csv", "--response", "y", "--size", 4, *FOLDS).stderr
    page = (OUT / "report.html").read_text()
    for text in (said, top := page[: page.index("<nav>")]):
        assert "over half of its variance: g0 (s000, s001)." in text
    assert "spike-in, by its name: AFFX-BioB-3_at" in top
    assert table(OUT / "signature.tsv").set_index("gene").fold_frequency["g4"] == 1
