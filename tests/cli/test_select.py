import hashlib
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from sklearn.metrics import roc_auc_score

import dfscreen as package
from tests.support import frame_of, planted, run_json, saved, table

OUT = Path("dfscreen_out")
COLUMNS = {
    "selected.tsv": "rank gene coefficient standardized_coefficient drss_drop fold_frequency proxies probability "
    "signal_probability alternatives",
    "drss_path.tsv": "step gene drss drss_drop threshold critical_c selected",
    "cv_curve.tsv": "c error standard_error mean_size chosen",
    "prediction_error.tsv": "estimate metric value lower upper note",
    "predictions.tsv": "sample repeat fold observed predicted",
    "split_half.tsv": "split error",
}


@pytest.fixture
def select(dfscreen, tmp_path):
    def run(X, y, *options, status=0, **columns):
        data = saved(tmp_path, X, y=y, **columns)
        return dfscreen(
            "select", data, "--response", "y", "--no-report", "--splits", 10, *options, status=status
        )

    return run


def errors():
    return table(OUT / "prediction_error.tsv").set_index(["estimate", "metric"]).value


def test_the_files_agree_with_one_another_and_with_the_data(select):
    X, y = planted(100, 60, strength=2)
    result = select(X, y)
    run, tables = run_json(OUT), {name: table(OUT / name) for name in COLUMNS}
    assert {name: " ".join(each.columns) for name, each in tables.items()} == COLUMNS
    genes, path, curve, _, predictions, halves = tables.values()
    assert sorted(run["selected"]) == ["g1", "g4", "g7"]
    assert result.stdout.split() == run["selected"] == list(genes.gene) == list(path.gene[path.selected])
    assert run["inputs"][0]["sha256"] == hashlib.sha256(Path("data.csv").read_bytes()).hexdigest()
    assert sorted(each.name for each in OUT.iterdir()) == sorted([*run["files"], "run.json"])

    chosen = frame_of(X)[genes.gene]
    np.testing.assert_allclose(
        genes.coefficient, sm.OLS(y, sm.add_constant(chosen)).fit().params[1:], rtol=1e-9
    )
    np.testing.assert_allclose(genes.standardized_coefficient, genes.coefficient * chosen.std(ddof=0).values)
    np.testing.assert_allclose(genes.drss_drop, path.drss_drop[1:4])
    assert list(path.drss_drop > path.threshold)[1:5] == [True, True, True, False]
    assert list(path.critical_c > run["c"]) == list(path.selected)
    assert curve.c[curve.chosen].item() == pytest.approx(run["c"])
    squares = (predictions.observed - predictions.predicted) ** 2
    assert errors()["cv", "mse"] == pytest.approx(squares.mean()) == pytest.approx(curve.error.min())
    assert curve.standard_error[curve.chosen].item() == pytest.approx(
        squares.groupby(predictions["sample"]).mean().sem()
    )
    assert errors()["split_half", "mse"] == pytest.approx(halves.error.mean())
    sums = predictions.groupby(["repeat", "fold"])["observed"]
    others_mean = (y.sum() - sums.transform("sum")) / (100 - sums.transform("size"))
    assert errors()["null", "mse"] == pytest.approx(((predictions.observed - others_mean) ** 2).mean())
    assert package.select(frame_of(X), y, splits=10).errors["cv_corrected"] == pytest.approx(
        run["errors"]["cv_corrected"]
    )


def test_classes_get_auc_and_accuracy(select):
    X, y = planted(80, 30, "binomial", strength=2)
    result = select(X, np.where(y, np.resize(["Yes", "YES", " yes"], 80), "no"))
    assert "counts as positive" in result.stderr
    assert run_json(OUT)["labels"][0] == "no"
    predictions = table(OUT / "predictions.tsv")
    assert list(predictions.observed[:80]) == list(y)
    aucs = [roc_auc_score(rows.observed, rows.predicted) for _, rows in predictions.groupby("repeat")]
    assert errors()["cv", "auc"] == pytest.approx(np.mean(aucs))
    assert errors()["cv", "accuracy"] == pytest.approx(
        ((predictions.predicted > 0.5) == predictions.observed).mean()
    )


@pytest.mark.parametrize(
    ("labels", "options", "expected"),
    [(("case", "control"), [], ["control", "case"]), (("b", "a"), [], ["a", "b"]), ((10, 2), [], ["2", "10"]),
     (("a", "b"), ["--positive", "A"], ["b", "a"])],
)  # fmt: skip
def test_the_positive_class(select, labels, options, expected):
    select(planted(30, 10)[0], np.resize(labels, 30), *options)
    assert run_json(OUT)["labels"] == expected


def test_an_empty_selection_writes_every_file_and_says_so(select):
    result = select(*planted(60, 30), "--c", "1e9")
    assert result.stdout == ""
    assert "does not beat" in result.stderr
    assert {name: " ".join(table(OUT / name).columns) for name in COLUMNS} == COLUMNS
    assert json.loads((OUT / "model.json").read_text())["genes"] == []


def test_genes_that_predict_worse_than_none_are_called_out(select):
    assert "do not rely on these genes" in select(*planted(60, 200, strength=0), "--top", 8).stderr
    assert len(run_json(OUT)["selected"]) == 8


def test_the_first_copy_wins_and_proxies_list_exact_copies_first(select):
    X, y = planted(80, 40, strength=2)
    X[:, 20] = X[:, 1] + 0.2 * X[:, 39]
    X[:, 21], X[:, 25:38] = -X[:, 1], X[:, [4]]
    X[:, 22] = X[:, 1]
    select(X, y, "--top", 3)
    proxies = table(OUT / "selected.tsv").set_index("gene").proxies
    assert proxies["g1"] == "g22,g21,g20"
    assert proxies["g4"] == ",".join(f"g{gene}" for gene in range(25, 35))


def test_perfect_separation_is_finite_and_recorded(select):
    X, y = planted(40, 30, "binomial")
    X[:, 9] += 20 * y
    assert "separation" in select(X, y).stderr
    assert (run_json(OUT)["selected"], run_json(OUT)["ridge"]) == (["g9"], 0.01)
    assert 0 < table(OUT / "selected.tsv").standardized_coefficient[0] < 20


@pytest.mark.parametrize("n", [10, 15])
@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_tiny_studies(select, n, family):
    select(*planted(n, 40, family), "--family", family)
    assert run_json(OUT)["u"] > 0
    assert len(run_json(OUT)["selected"]) <= 5
    assert np.isfinite(errors().xs("mse", level="metric")).all()


def test_a_small_class_gets_fewer_folds_and_a_full_path_gets_a_warning(select):
    X, y = planted(60, 20, strength=3)
    assert "Using 3 folds" in select(X, np.arange(60) < 3).stderr
    assert "--max-steps" in select(X, y, "--max-steps", 2).stderr
    assert "--max-steps" in run_json(OUT)["warnings"][0]


def test_gaps_and_constants_are_handled_and_counted(select):
    X, y = planted(50, 20, strength=2)
    X[:11, 10], X[:10, 4], X[:, 11], X[30, 12:18], X[3, 11], y[49] = (
        np.nan,
        np.nan,
        0.1,
        np.nan,
        np.nan,
        np.nan,
    )
    X[9, 4] = 0
    result = select(X, y)
    assert run_json(OUT)["preparation"] == {
        "samples_dropped": 1, "genes_missing": 1, "genes_undetected": 0, "genes_constant": 1, "cells_imputed": 15,
    }  # fmt: skip
    assert "s030 (33%)" in result.stderr
    clean = frame_of(X).iloc[:49].drop(columns=["g10", "g11"])
    np.testing.assert_allclose(
        table(OUT / "drss_path.tsv").drss, package.select(clean.fillna(clean.mean()), y[:49]).drss
    )
    select(X, y, "--missing", "drop")
    assert run_json(OUT)["n_genes"] == 11
    assert "gene g4, sample s000" in select(X, y, "--missing", "error", status=1).stderr


@pytest.mark.parametrize("transform", ["log2", "log-cpm"])
@pytest.mark.parametrize("response", ["gene", "sheet", "count"])
def test_transforms(dfscreen, transform, response):
    random = np.random.default_rng(0)
    counts = frame_of(random.poisson(40 * np.exp(planted(40, 30)[0])))
    counts["g20"] *= np.arange(40) < 15
    counts.assign(age=random.normal(size=40)).to_csv("counts.csv")
    pd.DataFrame({"trait": counts.g0}).to_csv("sheet.csv")
    genes = counts.drop(columns="g0") if response == "count" else counts
    logged = np.log2(1 + (genes.div(genes.sum(axis=1), axis=0) * 1e6 if transform == "log-cpm" else genes))
    options = {
        "gene": ["g0"],
        "sheet": ["trait", "--phenotypes", "sheet.csv"],
        "count": ["g0", "--family", "poisson"],
    }
    shared = [
        "--transform",
        transform,
        "--min-detected",
        0.4,
        "--exclude",
        "age",
        "--no-report",
        "--splits",
        0,
    ]
    dfscreen("select", "counts.csv", "--response", *options[response], *shared)
    y = logged.pop("g0") if response == "gene" else counts.g0
    expected = package.select(
        logged.drop(columns="g20"), y, "poisson" if response == "count" else "auto", splits=0
    )
    np.testing.assert_allclose(table(OUT / "drss_path.tsv").drss, expected.drss, rtol=1e-8)


def test_raw_counts_get_a_warning_and_other_values_do_not(select):
    X, y = planted(30, 20)
    assert "raw counts" in select(np.round(50 * np.exp(X)), y).stderr
    assert "raw counts" not in select(50 * np.exp(X), y).stderr
    assert "raw counts" not in select(np.digitize(X, [0, 1]), y).stderr
    assert "is negative (y, sample s" in select(X, y, "--transform", "log2", status=1).stderr


@pytest.mark.parametrize(
    ("values", "options", "said"),
    [
        ([1, 2, 3, 2.5], "--family poisson", "2.5 for sample s003"),
        ([1, 2, -3], "--family quasipoisson", "sample s002"),
        ([0.1, 0.2, 1.5], "--family quasibinomial", "sample s002"),
        ([0, 1, 0, 1, 2], "--family binomial", "Sample s004"),
        (["a", "b", "a", "b", "c"], "--family binomial", "3 classes"),
        (["a", "b"], "--family gaussian", "sample s000"),
        ([7], "", "for every sample"),
        (["a"] * 29 + ["b"], "", "only sample s029"),
        ([1, 2, 3, 4, 5] + [np.nan] * 25, "", "found 5 samples"),
        ([1, 2, 3e200], "", "Rescale"),
    ],
)
def test_an_unsuitable_response_is_refused_with_its_place(select, values, options, said):
    assert said in select(planted(30, 10)[0], np.resize(values, 30), *options.split(), status=1).stderr
    assert not (OUT / "run.json").exists()


def test_an_unknown_response_gets_the_nearest_names(dfscreen, tmp_path):
    X, y = planted(20, 10)
    assert (
        "GGPPS11"
        in dfscreen("select", saved(tmp_path, X, GGPPS11=y), "--response", "GGPS11", status=1).stderr
    )


def test_a_gene_that_only_tracks_the_batch_is_no_longer_selected(select):
    X, y = planted(120, 40, strength=1.5)
    batch, age = np.resize(["a", "b", "c"], 120), np.linspace(20, 80, 120)
    X[:, 30] += 6 * (batch == "b")
    y = y + 6 * (batch == "b") + age / 20
    assert "g30" in select(X, y, "--exclude", "age", batch=batch, age=age).stdout.split()
    unadjusted = errors()["null", "mse"]
    gappy, columns = (
        np.where(np.arange(120) == 5, np.nan, age),
        {"batch": batch, "site": np.char.add("s", batch)},
    )
    result = select(
        X, y, *("--covariate", "age", "--covariate", "batch", "--covariate", "site"), age=gappy, **columns
    )
    assert sorted(result.stdout.split()) == ["g1", "g4", "g7"]
    assert "site is constant or repeats" in result.stderr
    assert "age is missing for 1 sample (s005)" in result.stderr
    assert errors()["null", "mse"] < 0.7 * unadjusted

    model = json.loads((OUT / "model.json").read_text())
    terms = [term for each in model["covariates"] for term in each["terms"]] + model["genes"]
    filled = np.where(np.isnan(gappy), np.nanmean(gappy), gappy)
    design = np.column_stack(
        [np.ones(120), filled, batch == "b", batch == "c", frame_of(X)[result.stdout.split()]]
    )
    fitted = [model["intercept"], *(term["coefficient"] for term in terms)]
    np.testing.assert_allclose(fitted, sm.OLS(y, design).fit().params, rtol=1e-7)
    select(X, y, "--covariate", "age", "--missing", "drop", age=gappy)
    assert run_json(OUT)["n_samples"] == 119


def test_a_sample_trait_taken_for_a_gene_is_pointed_out(select):
    X, y = planted(40, 10)
    assert "Age was selected as a gene" in select(X, y, Age=50 + y + X[:, 0] / 10).stderr


def test_a_level_of_one_sample_leaves_every_prediction_sensible(select):
    X, y = planted(60, 20, "binomial", strength=2)
    result = select(X, y, "--covariate", "batch", batch=["a"] + ["b"] * 30 + ["c"] * 28 + ["d"])
    assert '"a" (sample s000), "d" (sample s059)' in result.stderr
    assert errors()["cv", "mse"] < errors()["null", "mse"] < 0.3


def test_groups_stop_a_leak_between_replicates(select):
    X, y = planted(30, 200, strength=0)
    patient = np.repeat(np.arange(30), 3)
    X, y = X[patient] + 0.05 * np.random.default_rng(0).standard_normal((90, 200)), y[patient]
    select(X, y)
    assert errors()["cv_corrected", "mse"] < 0.5 * errors()["null", "mse"]
    select(X, y, "--group-column", "patient", patient=patient)
    assert errors()["cv_corrected", "mse"] > 0.9 * errors()["null", "mse"]
    predictions = table(OUT / "predictions.tsv").assign(patient=np.tile(patient, 5))
    assert predictions.groupby(["repeat", "patient"]).fold.nunique().max() == 1
    both = ("--group-column", "patient", "--fold-column", "fold")
    assert (
        "in different folds" in select(X, y, *both, patient=patient, fold=np.arange(90) % 5, status=1).stderr
    )


def test_a_beam_run_lists_its_sets(select):
    result = select(*planted(60, 30, strength=2), "--beam", 4)
    path = table(OUT / "drss_path.tsv")
    assert path.genes[path.selected].iloc[-1].split(",") == result.stdout.split()
    assert [len(genes.split(",")) for genes in path.genes[1:]] == list(path.step[1:])


def test_ids_stay_text_and_formulas_are_defused(dfscreen):
    X, y = planted(60, 12, strength=3)
    names = {"g1": "=SUM(A1)", "g4": 'tab\tand "quote"', "g7": "0042"}
    frame_of(X, y=y).rename(columns=names, index={"s000": "-1"}).to_parquet("odd.parquet")
    result = dfscreen("select", "odd.parquet", "--response", "y", "--no-report", "--top", 3, "--prefix", "p")
    assert set(result.stdout.splitlines()) == set(names.values())
    assert set(json.loads((OUT / "p.run.json").read_text())["selected"]) == set(names.values())
    assert set(table(OUT / "p.selected.tsv").gene) == {"'=SUM(A1)", 'tab\tand "quote"', "0042"}
    assert table(OUT / "p.predictions.tsv")["sample"][0] == "'-1"


def test_annotations_are_carried_without_hiding_our_columns(dfscreen):
    X, y = planted(40, 12, strength=3)
    rows = frame_of(X, y=y).T.rename_axis("gene_id")
    rows.insert(0, "gene_name", rows.index.str.upper() + "X")
    rows.insert(1, "gene", "coding")
    rows.to_csv("rows.tsv", sep="\t")
    dfscreen("select", "rows.tsv", "--response", "YX", "--no-report")
    genes = table(OUT / "selected.tsv")
    assert set(genes.gene_name) >= {"G1X", "G4X", "G7X"}
    assert list(genes.gene_name) == list(genes.gene.str.upper() + "X")
    assert set(genes.annotation_gene) == {"coding"}


@pytest.mark.parametrize("in_sheet", [False, True])
def test_a_parquet_category_is_categorical_though_it_looks_like_numbers(dfscreen, in_sheet):
    X, y = planted(60, 10)
    traits = frame_of(X[:, :0], y=y, unit=pd.Categorical(np.resize(list("12345678"), 60)))
    traits.to_parquet("sheet.parquet")
    (frame_of(X) if in_sheet else traits.join(frame_of(X))).to_parquet("data.parquet")
    options = ["--phenotypes", "sheet.parquet"] * in_sheet + ["--covariate", "unit", "--no-report"]
    assert "with 8 levels" in dfscreen("select", "data.parquet", "--response", "y", *options).stderr
