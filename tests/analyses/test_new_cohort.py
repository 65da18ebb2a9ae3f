"""Predicting a cohort from another platform, and validating a model there."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from sklearn.metrics import roc_auc_score

import dfscreen as library
from tests.support import frame_of, planted, plink, run_json, survival, table

MODEL, NEW = Path("model/model.json"), Path("new")
X, Y = planted(160, 80, "binomial", strength=2)
STUDY = frame_of(X + 10, y=Y)
TRAINING, SAME = STUDY[:100], STUDY[100:]
GENES = list(STUDY)[1:]
LEVELS, SCALES = np.random.default_rng(1).normal(0, 1, 80), np.random.default_rng(2).uniform(0.7, 1.4, 80)


def elsewhere(frame, levels=LEVELS, scales=SCALES):
    frame = frame.copy()
    frame[GENES] = (frame[GENES] - 10) * scales + 10 + levels
    return frame


@pytest.fixture
def train(dfscreen):
    def run(frame=TRAINING, *options):
        frame.to_csv("train.csv")
        quick = ("--size", 5, "--folds", 3, "--repeats", 1, "--no-report", "--out", "model")
        dfscreen("signature", "train.csv", "--response", "y", *quick, *options)
        return json.loads(MODEL.read_text())

    return run


@pytest.fixture
def predict(dfscreen):
    def run(frame, *options, model=MODEL, status=0, report=False):
        frame.to_csv("new.csv")
        options += ("--no-report",) * (not report)
        return dfscreen("predict", model, "new.csv", "--out", NEW, *options, status=status).stderr

    return run


def predicted():
    return table(NEW / "predictions.tsv").predicted.to_numpy()


def codes():
    return [each["code"] for each in run_json(NEW)["checks"]]


def as_of_an_earlier_release(model):
    later = ("training", "null_model", "alleles", "frequencies")
    MODEL.write_text(
        json.dumps({key: model[key] for key in model if key not in later} | {"format_version": 1})
    )


def test_aligning_undoes_a_platform_and_its_model_serves_single_samples(train, predict):
    model = train()
    terms = pd.DataFrame(model["genes"]).set_index("name")
    own = SAME[terms.index]
    eta = (
        model["intercept"]
        + ((own - own.mean()) / own.std(ddof=0) * terms.scale + terms["mean"]) @ terms.coefficient
    )
    assert "mix of patients" in predict(elsewhere(SAME), "--align")
    np.testing.assert_allclose(together := predicted(), 1 / (1 + np.exp(-eta)), atol=1e-9)
    signature = library.signature(TRAINING, "y", 5, folds=3, repeats=1)
    np.testing.assert_allclose(signature.predict(elsewhere(SAME), align=True), together, atol=1e-9)

    (NEW / "model.json").rename("aligned.json")
    predict(elsewhere(SAME)[3:4], "--strict", model="aligned.json")
    assert predicted() == pytest.approx(together[3:4])
    predict(SAME, model="aligned.json")
    assert codes() == ["cohort-shift"]
    said = predict(SAME[:6], "--align", status=1)
    assert "aligning needs at least 10" in said
    assert "serves single samples" in said


def test_prevalence_sets_the_mean_chance_and_keeps_the_ranking(train, predict):
    train()
    predict(SAME, "--align")
    before = predicted()
    predict(SAME, "--align", "--prevalence", 0.2)
    assert predicted().mean() == pytest.approx(0.2)
    assert np.ptp(np.log(before / (1 - before)) - np.log(predicted() / (1 - predicted()))) < 1e-5


@pytest.mark.parametrize("is_old", [False, True])
def test_a_shift_is_noticed_and_another_mix_of_patients_is_not(train, predict, is_old):
    model = train(TRAINING, "--size", 10)
    if is_old:
        as_of_an_earlier_release(model)
    assert "add --align" in predict(elsewhere(SAME))
    assert codes() == ["cohort-shift"]
    assert "add --align" in predict(elsewhere(SAME, 0, 0.05))
    for batch in (SAME[:10], SAME[:25], SAME[SAME.y == 1][:10], SAME[SAME.y == 0][:25]):
        predict(batch, "--strict")


def test_absent_genes_are_refused_with_both_remedies_or_take_their_means(train, predict):
    genes = pd.DataFrame(train()["genes"]).set_index("name")
    lost = genes.index[1]
    for lacking in (SAME.drop(columns=lost), SAME.assign(**{lost: np.nan}), SAME.drop(columns=genes.index)):
        said = predict(lacking, status=1)
        assert all(words in said for words in (lost, "--keep-genes", "--allow-absent"))
    predict(SAME.assign(**{lost: genes["mean"][lost]}))
    expected = predicted()
    assert "of its weight" in predict(SAME.drop(columns=lost), "--allow-absent")
    np.testing.assert_allclose(predicted(), expected)
    weights = (genes.coefficient * genes.scale).abs()
    shares = [each[lost] / each.sum() for each in (weights, weights**2)]
    assert run_json(NEW)["absent"] == {"genes": [lost], "weight": pytest.approx(max(shares))}


def test_genes_are_matched_by_a_map_and_by_symbols(dfscreen, train, predict):
    train()
    predict(SAME)
    expected, by_gene = predicted(), SAME[GENES].T
    probes = by_gene.rename(index="{}_at".format)
    Path("map.tsv").write_text("".join(f"{gene}_at\t{gene}\n" for gene in GENES))
    predict(probes, "--gene-map", "map.tsv")
    np.testing.assert_allclose(predicted(), expected)

    def with_symbols(frame, prefix):
        ids = pd.Index([f"{prefix}{place}" for place in range(len(GENES))], name="probe")
        return pd.concat([pd.Series(GENES, ids, name="gene_symbol"), frame[GENES].T.set_axis(ids)], axis=1)

    STUDY[["y"]].to_csv("sheet.csv")
    train(with_symbols(TRAINING, "A_"), "--phenotypes", "sheet.csv")
    assert "matched by symbol" in predict(with_symbols(SAME, "ILMN_").iloc[::-1])
    np.testing.assert_allclose(predicted(), expected)


def test_epic_v2_suffixes_match_and_replicates_are_averaged(train, predict):
    probes = STUDY.rename(columns={gene: f"cg{place:08d}" for place, gene in enumerate(GENES)})
    first = train(probes[:100])["genes"][0]["name"]
    predict(probes[100:])
    expected, later = predicted(), probes[100:].drop(columns="y").add_suffix("_TC21")
    later[f"{first}_TC22"] = later[f"{first}_TC21"] - 1
    later[f"{first}_TC21"] += 1
    assert "replicate probes" in predict(later.T)
    np.testing.assert_allclose(predicted(), expected)


def test_variants_are_matched_by_allele(dfscreen):
    pytest.importorskip("bed_reader")
    random = np.random.default_rng(0)
    counts = random.binomial(2, 0.5, (12, 120))
    y = counts[:5].T @ [1, -1, 1, -1, 1] + random.normal(0, 0.3, 120)
    variants = [
        ("rs1", 1, "A", "G"),
        ("rs2", 2, "A", "C"),
        (".", 3, "G", "A"),
        (".", 3, "T", "A"),
        ("rs5", 5, "C", "G"),
    ]
    variants += [(f"rs{place}", place, "A", "G") for place in range(6, 13)]
    options = (
        "--response",
        "phenotype",
        "--top",
        5,
        "--splits",
        0,
        "--no-report",
        "--no-evidence",
        "--out",
        "model",
    )
    dfscreen("select", plink("train", counts, variants, y), *options)

    def said(counts, changes, status=0):
        own = [changes.get(place, each) for place, each in enumerate(variants)]
        words = ("predict", MODEL, plink("new", counts, own, y), "--out", NEW, "--no-report")
        return dfscreen(*words, status=status).stderr

    said(counts, {})
    expected = predicted()
    assert np.corrcoef(expected, y)[0, 1] > 0.95
    swapped = np.where(np.isin(np.arange(12), [0, 1, 2])[:, None], 2 - counts, counts)
    message = said(swapped, {0: ("rs1", 1, "G", "A"), 1: ("rs2", 2, "G", "T"), 2: (".", 3, "A", "G")})
    np.testing.assert_allclose(predicted(), expected)
    assert "rs5" in message.partition("the strand is ambiguous")[2].splitlines()[0]
    assert "other alleles for rs1" in said(counts, {0: ("rs1", 1, "A", "C")}, status=1)
    as_of_an_earlier_release(json.loads(MODEL.read_text()))
    assert "does not say which allele" in said(counts, {})


def test_a_validation_has_intervals_a_baseline_and_the_training_cut_points(dfscreen, train, predict):
    train()
    predict(TRAINING)
    cuts = np.quantile(predicted(), [1 / 3, 2 / 3])
    said = predict(SAME.assign(y=SAME.y.where(np.arange(60) > 4)), report=True)
    y, chances = SAME.y[5:].to_numpy(), predicted()[5:]
    rows = table(NEW / "prediction_error.tsv").set_index(["estimate", "metric"])
    assert rows.value["new_data", "auc"] == pytest.approx(roc_auc_score(y, chances))
    assert rows.value["null", "mse"] == pytest.approx(np.mean((y - TRAINING.y.mean()) ** 2))
    margin = 1.96 * np.std((y - chances) ** 2) / np.sqrt(len(y))
    assert (rows.upper - rows.lower)["new_data", "mse"] == pytest.approx(2 * margin, rel=0.15)
    assert (rows.lower < rows.upper)["new_data"].all()
    groups = pd.Series(y).groupby(np.searchsorted(cuts, chances))
    assert [(each["samples"], each["observed"][0]) for each in run_json(NEW)["risk_groups"]] == [
        (len(own), pytest.approx(own.mean())) for _, own in groups
    ]
    assert "None of these samples" in said
    page = (NEW / "report.html").read_text(encoding="utf-8")
    assert all(
        words in page for words in ("plot-roc", "plot-calibration", "Risk groups", "plot-shift", "Methods")
    )
    assert "held out" not in page
    dfscreen("report", NEW)
    assert (NEW / "report.html").read_text(encoding="utf-8") == page

    predict(SAME.drop(columns="y"), report=True)
    assert not (NEW / "report.html").exists()
    assert "without a validation" in dfscreen("report", NEW, status=1).stderr


def test_trained_samples_are_recognised_without_their_ids(train, predict):
    train()
    assert "s007" not in MODEL.read_text()
    assert "4 of the 64 samples were in the training data" in predict(
        STUDY[96:].rename(index="new_{}".format)
    )
    assert table(NEW / "predictions.tsv").in_training.tolist() == [True] * 4 + [False] * 60


def test_survival_risk_groups_equal_statsmodels(train, predict):
    X, times, events = survival(200, 30)
    study = frame_of(X, y=times + np.linspace(0, 0.5, 200), died=events)
    train(study[:100], "--event", "died")
    predict(study[100:], "--horizon", 10, report=True)
    run, rows = run_json(NEW), table(NEW / "predictions.tsv")
    fit = sm.PHReg(
        rows.observed, pd.get_dummies(rows.risk_group, dtype=float)[["middle", "high"]], rows.event
    ).fit()
    assert [each["log_hazard_ratio"]["value"] for each in run["risk_groups"][1:]] == pytest.approx(
        fit.params, rel=1e-4
    )
    lowest = run["survival_calibration"][0]["groups"][0][0]
    assert lowest == pytest.approx(
        rows.survival_10[rows.survival_10 <= rows.survival_10.quantile(1 / 6)].mean()
    )
    assert "plot-survival" in (NEW / "report.html").read_text(encoding="utf-8")
    predict(study[100:][study.died[100:] == 0], report=True)
    assert "same outcome" in (NEW / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("batch", [SAME[SAME.y == 1], SAME[:1]], ids=["one class", "one sample"])
def test_a_report_says_what_few_outcomes_cannot_show(train, predict, batch):
    as_of_an_earlier_release(train())
    predict(batch, report=True)
    page = (NEW / "report.html").read_text(encoding="utf-8")
    assert "same outcome" in page
    assert "cannot tell whether it was trained" in page
