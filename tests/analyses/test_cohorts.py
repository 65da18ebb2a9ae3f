"""Training on several cohorts, each on a platform of its own."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import dfscreen as library
from tests.support import FAMILIES, frame_of, planted, plink, run_json, survival, table

NAMES = ("a", "b", "c")
DRIVERS = {"g1", "g4", "g7"}
OUT = Path("dfscreen_out")
QUICK = ("--response", "y", "--folds", 3, "--repeats", 1)
SELECT = (*QUICK, "--top", 3, "--splits", 0, "--no-evidence")


def cohorts_of(family="binomial", n=60, p=30):
    """They share a truth and their sample ids, and differ in each gene's level and scale."""
    frames = {}
    for seed, name in enumerate(NAMES):
        random = np.random.default_rng([seed, 9])
        if family == "cox":
            X, times, events = survival(n, p, seed)
            columns = {"y": times * (1 + seed / 2), "died": events}
        elif family == "multinomial":
            X, _ = planted(n, p, seed=seed)
            columns = {
                "y": np.array(["x", "y", "z"])[(2 * X[:, [1, 4, 7]] + random.gumbel(size=(n, 3))).argmax(1)]
            }
        else:
            X, y = planted(n, p, family, seed, strength=1.5)
            columns = {"y": y}
        frames[name] = frame_of(X * random.uniform(0.5, 3, p) + random.uniform(8, 16, p), **columns)
    return frames


def written(frames):
    for name, frame in frames.items():
        frame.to_csv(f"{name}.csv")
    return [f"{name}.csv" for name in frames]


def aligned(frames, genes):
    return pd.concat(
        {name: (each[genes] - each[genes].mean()) / each[genes].std(ddof=0) for name, each in frames.items()}
    )


@pytest.mark.parametrize("family", [*FAMILIES, "multinomial", "cox"])
def test_every_family_finds_the_drivers_and_beats_the_baseline_in_a_new_cohort(dfscreen, family):
    options = ("--event", "died") * (family == "cox")
    dfscreen("select", *written(cohorts_of(family)), *SELECT, "--family", family, *options, "--no-report")
    run, errors = run_json(OUT), table(OUT / "prediction_error.tsv").groupby("estimate").value.first()
    assert set(run["selected"]) >= DRIVERS
    assert errors["new_cohort"] < 0.9 * errors["new_cohort_null"]
    rows = table(OUT / "cohorts.tsv")
    assert list(rows) == ["cohort", "samples", "metric", "value", "lower", "upper", "null"]
    assert rows.groupby("cohort").value.first().mean() == pytest.approx(errors["new_cohort"])


@pytest.mark.parametrize(
    ("command", "family"), [("signature", "binomial"), ("signature", "cox"), ("select", "gaussian")]
)
def test_a_cohorts_row_equals_training_without_it_and_predicting_it(dfscreen, command, family):
    frames = cohorts_of(family)
    frames["c"] = frames["c"].drop(columns=["g20", "g21"])
    frames["c"].loc[:"s020", "g4"] = (
        np.nan
    )  # Too many gaps for this cohort, though not for all three together.
    frames["c"].loc[:"s003", "g1"] = np.nan
    for seed, frame in enumerate(frames.values()):
        frame.insert(0, "age", np.random.default_rng(seed).normal(50 + 5 * seed, 10, len(frame)))
    options = (*QUICK, "--covariate", "age", "--no-report", *("--event", "died") * (family == "cox"))
    options += ("--splits", 0, "--no-evidence") * (command == "select")
    files = written(frames)
    dfscreen(command, *files, *options)
    dfscreen(command, *files[:2], "--keep-genes", "c.csv", *options, "--out", "without")
    dfscreen("predict", "without/model.json", "c.csv", "--out", "new", "--no-report")
    assert run_json(OUT)["n_genes"] == run_json(Path("without"))["n_genes"] == 27
    row = table(OUT / "cohorts.tsv").query("cohort == 'c'").set_index("metric")
    new = table("new/prediction_error.tsv").set_index(["estimate", "metric"])
    figures = ["value", "lower", "upper"]
    pd.testing.assert_frame_equal(row[figures], new.loc["new_data"][figures], rtol=0.02)
    assert row.null.dropna().to_dict() == pytest.approx(new.loc["null"].value.to_dict())


def test_the_model_is_the_regression_with_an_intercept_for_each_cohort(dfscreen):
    frames = cohorts_of()
    frames["b"] = frames["b"].drop(frames["b"].index[frames["b"].y == 0][:15])
    dfscreen("select", *written(frames), *SELECT, "--no-report")
    model = json.loads((OUT / "model.json").read_text())
    genes, y = [each["name"] for each in model["genes"]], pd.concat(frames).y
    Z = aligned(frames, genes)
    design = np.column_stack([Z, pd.get_dummies(Z.index.get_level_values(0), dtype=float)])
    slopes = sm.Logit(y.to_numpy(), design).fit(disp=0).params[:3]
    assert [each["coefficient"] for each in model["genes"]] == pytest.approx(slopes, rel=1e-5)
    assert np.mean(1 / (1 + np.exp(-model["intercept"] - Z @ slopes))) == pytest.approx(y.mean())
    assert (model["format_version"], model["must_align"], model["covariates"]) == (3, True, [])

    said = dfscreen("predict", OUT / "model.json", "b.csv", "--out", "new", "--no-report").stderr
    expected = 1 / (1 + np.exp(-model["intercept"] - Z.loc["b"] @ slopes))
    np.testing.assert_allclose(table("new/predictions.tsv").predicted, expected, atol=1e-5)
    assert "45 of the 45 samples were in the training data" in said


def test_effects_by_cohort_equal_each_cohorts_own_regression(dfscreen):
    frames = cohorts_of("gaussian")
    frames["c"]["g1"] *= -1
    dfscreen("select", *written(frames), *SELECT, "--no-report")
    found, Z = table(OUT / "associations.tsv").set_index("gene"), aligned(frames, ["g1", "g4"])
    for name, frame in frames.items():
        fit = sm.OLS(Z.loc[name].g4, sm.add_constant(frame.y)).fit()
        assert found.loc["g4", f"effect_{name}"] == pytest.approx(fit.params["y"])
        assert found.loc["g4", f"standard_error_{name}"] == pytest.approx(
            fit.bse["y"], rel=0.25
        )  # Moderated.
    effects, errors = (
        found.loc["g1", [f"{kind}_{name}" for name in NAMES]].astype(float)
        for kind in ("effect", "standard_error")
    )
    pooled = sm.stats.combine_effects(effects.to_numpy(), errors.to_numpy() ** 2)
    assert found.loc["g1", "i_squared"] == pytest.approx(pooled.i2)
    assert found.loc["g1", "p_heterogeneity"] == pytest.approx(pooled.test_homogeneity().pvalue)
    assert found.p_heterogeneity.idxmin() == "g1"


def test_a_cohorts_share_of_cases_is_no_signal(dfscreen):
    random = np.random.default_rng(0)
    frames = {
        name: frame_of(random.normal(3 * share, 1, (50, 30)), y=1 * (np.arange(50) < 50 * share))
        for name, share in zip(NAMES, (0.1, 0.5, 0.9), strict=True)
    }
    said = dfscreen("signature", *written(frames), *QUICK, "--no-report").stderr
    run = run_json(OUT)
    assert run["errors"]["cv"] > 0.95 * run["errors"]["null"]
    assert run["new_cohort"]["errors"]["auc"] < 0.62
    assert "with the cohorts in the model" in said


def test_files_a_column_and_python_agree(dfscreen):
    frames = cohorts_of()
    dfscreen("select", *written(frames), *SELECT, "--no-report")
    whole = pd.concat(frames, names=["site", "sample"]).reset_index("site")
    whole.index = pd.Index(whole.site + ":" + whole.index, name="sample")
    whole.to_csv("whole.csv")
    dfscreen("select", "whole.csv", "--cohort-column", "site", *SELECT, "--no-report", "--out", "column")
    for name in ("selected.tsv", "cohorts.tsv", "predictions.tsv"):
        pd.testing.assert_frame_equal(table(OUT / name), table(Path("column", name)))
    result = library.select(
        whole, "y", cohort_column="site", top=3, folds=3, repeats=1, splits=0, block_size=7
    )
    assert result.coefficients == pytest.approx(table(OUT / "selected.tsv").coefficient.to_numpy())
    assert result.cohorts["b"]["mse"] == pytest.approx(
        table(OUT / "cohorts.tsv").query("cohort == 'b'").value.iloc[0]
    )
    assert result.errors["new_cohort"] == pytest.approx(run_json(OUT)["new_cohort"]["errors"]["mse"])


def test_cohorts_may_differ_in_format_genes_ids_and_transform(dfscreen):
    frames = cohorts_of()
    dfscreen("select", *written(frames), *SELECT, "--exclude", "g29", "--no-report", "--out", "plain")
    for name, frame in frames.items():
        frame[["y"]].to_csv(f"{name}_sheet.csv")
    genes = {name: frame.drop(columns="y") for name, frame in frames.items()}
    genes["a"].iloc[::-1].to_parquet("a.parquet")
    (2 ** genes["b"].drop(columns="g29") - 1).T.to_csv("b.tsv.gz", sep="\t")
    genes["c"].add_prefix("probe_").T.iloc[::-1].to_csv("c.csv")
    Path("map.csv").write_text("".join(f"probe_{gene},{gene}\n" for gene in genes["c"]))
    options = {
        "phenotypes": [f"{name}_sheet.csv" for name in NAMES],
        "transform": ["none", "log2", "none"],
        "gene-map": ["", "", "map.csv"],
    }
    flags = [word for key, values in options.items() for value in values for word in (f"--{key}", value)]
    matrices = ("a.parquet", "b.tsv.gz", "c.csv")
    said = dfscreen("select", *matrices, *flags, *SELECT).stderr
    assert "29 genes in common: a loses 1, c loses 1" in said
    dfscreen("select", *matrices, "--config", OUT / "run.json", "--out", "again", "--no-report")
    for folder in (OUT, Path("again")):
        pd.testing.assert_frame_equal(table(folder / "cohorts.tsv"), table("plain/cohorts.tsv"))
    assert "log2(x + 1) in b" in (OUT / "report.html").read_text(encoding="utf-8")
    assert (
        "Give --transform"
        in dfscreen("predict", OUT / "model.json", "b.tsv.gz", "--out", "new", status=2).stderr
    )
    assert "given 2 times for 3" in dfscreen("select", *matrices, *flags[:4], *SELECT, status=2).stderr


def test_groups_that_reuse_their_names_stay_apart_and_whole(dfscreen):
    frames = cohorts_of()
    for frame in frames.values():
        frame.insert(0, "family", [f"f{row // 2}" for row in range(len(frame))])
    said = dfscreen("signature", *written(frames), *QUICK, "--group-column", "family", "--no-report").stderr
    folds = table(OUT / "predictions.tsv").fold.to_numpy()
    assert "90 groups" in said
    assert (folds[::2] == folds[1::2]).all()


def test_the_same_samples_in_two_cohorts_get_a_doubt(dfscreen):
    frames = cohorts_of(p=150)
    options = (*SELECT, "--no-report", "--no-associations", "--strict")
    dfscreen("select", *written(frames), *options)
    a, c = (frames[name].drop(columns="y") for name in "ac")
    frames["c"].iloc[:2, 1:] = ((a.iloc[5:7] - a.mean()) / a.std() * c.std() + c.mean()).to_numpy()
    said = dfscreen("select", *written(frames), *options, status=1).stderr
    assert all(words in said for words in ("[shared-samples]", "a:s005", "--exclude-sample c:s000"))
    dfscreen("select", *written(frames), *options, "--exclude-sample", "c:s000", "--exclude-sample", "c:s001")
    assert run_json(OUT)["n_samples"] == 178


def test_cohorts_that_cannot_serve_are_named(dfscreen):
    def said(change, *options, status=1):
        frames = cohorts_of()
        frames["b"] = change(frames["b"])
        return dfscreen("select", *written(frames), *SELECT, "--no-report", *options, status=status).stderr

    assert 'In cohort "b", y has one class alone' in said(lambda b: b[b.y == 1], status=0)
    assert not (OUT / "cohorts.tsv").exists()
    assert "in the same way in every cohort" in said(lambda b: b.assign(y=b.y + 1))
    assert 'Cohort "b" has 9 samples' in said(lambda b: b[:9])
    assert "--gene-map" in said(lambda b: b.rename(columns=lambda name: name.replace("g", "p")))
    assert "--pair-column cannot" in said(lambda b: b, "--pair-column", "g0", status=2)
    refused = dfscreen("select", *written(cohorts_of()), *QUICK, "--method", "cfs", status=2)
    assert "its own intercept" in refused.stderr
    assert "several cohorts have" in said(lambda b: b, "--exclude-sample", "s001")


def test_keep_genes_takes_a_list_or_a_matrix_and_leaves_the_totals_whole(dfscreen):
    X, y = planted(60, 30, strength=2)
    counts = frame_of(np.random.default_rng(0).poisson(np.exp(5 + X / 2)), y=y)
    counts[["y"]].to_csv("sheet.csv")
    counts.drop(columns="y").to_csv("counts.csv")
    counts.drop(columns=["y", "g4"]).T.to_csv("other.tsv", sep="\t")
    Path("list.txt").write_text("g1\ng4\ng7\ng9\nunknown\n")
    options = ("counts.csv", "--phenotypes", "sheet.csv", "--transform", "log-cpm", *SELECT, "--no-report")
    dfscreen("select", *options, "--keep-genes", "list.txt", "--keep-genes", "other.tsv")
    genes = counts.drop(columns="y")
    fit = sm.OLS(
        y, sm.add_constant(np.log2(1 + 1e6 * genes.div(genes.sum(axis=1), axis=0))[["g1", "g7", "g9"]])
    ).fit()
    found = table(OUT / "selected.tsv").set_index("gene").coefficient
    assert found.to_dict() == pytest.approx(fit.params.drop("const").to_dict())
    assert set(library.select(genes, y, keep_genes=["g1", "g7", "g9"], top=3, splits=0).selected) == set(
        found.index
    )
    Path("list.txt").write_text("TP53\nMYC\n")
    assert "leaves 0 genes" in dfscreen("select", *options, "--keep-genes", "list.txt", status=1).stderr


@pytest.mark.parametrize("family", ["multinomial", "cox"])
def test_the_report_has_both_forest_plots_and_keeps_names_as_text(dfscreen, family):
    frames = cohorts_of(family)
    frames["<b>$x$"] = frames.pop("c")
    dfscreen("signature", *written(frames), *QUICK, "--size", 3, *("--event", "died") * (family == "cox"))
    page = (OUT / "report.html").read_text(encoding="utf-8")
    assert all(words in page for words in ('id="plot-cohorts_', 'id="plot-cohort_effects', "&lt;b&gt;$x$"))
    assert "<b>" not in page
    assert page.index("In a new cohort, as judged") < page.index("Within these cohorts")
    dfscreen("report", OUT)
    assert (OUT / "report.html").read_text(encoding="utf-8") == page


def test_cohorts_of_genotypes_may_count_different_alleles(dfscreen):
    pytest.importorskip("bed_reader")
    random, variants = np.random.default_rng(0), [(f"rs{place}", place, "A", "G") for place in range(1, 21)]
    counts = random.binomial(2, 0.3, (2, 20, 60))
    y = counts[:, 0] - counts[:, 1] + random.normal(0, 0.3, (2, 60))
    swapped = [(name, place, other, counted) for name, place, counted, other in variants]
    files = plink("a", counts[0], variants, y[0]), plink("b", 2 - counts[1], swapped, y[1])
    dfscreen("select", *files, *SELECT[2:], "--response", "phenotype", "--no-report")
    model, found = (
        json.loads((OUT / "model.json").read_text()),
        table(OUT / "associations.tsv").set_index("gene"),
    )
    assert min(found.effect_a["rs1"], found.effect_b["rs1"]) > 0.5
    assert model["frequencies"]["rs1"] == pytest.approx(counts[:, 0].mean() / 2)
    assert run_json(OUT)["associations"][0]["test"] == "mixed"
