"""The signature command and function, and their models in predict and compare."""

import json
from pathlib import Path

import numpy as np
import pytest

import dfscreen as package
from dfscreen.outputs import signature_files
from tests.support import FAMILIES, frame_of, planted, run_json, saved, table

OUT = Path("dfscreen_out")
QUICK = {"folds": 2, "repeats": 1}
FLAGS = ["--folds", 2, "--repeats", 1, "--no-report"]


def test_the_files_and_their_model_in_predict(dfscreen, tmp_path):
    X, y = planted(160, 120)
    age = np.random.default_rng(1).standard_normal(160)
    y += 2 * age
    data = saved(tmp_path, X[:100], y=y[:100], age=age[:100])
    result = dfscreen("signature", data, "--response", "y", "--covariate", "age", "--size", 4, *FLAGS)
    genes, curve = table(OUT / "signature.tsv"), table(OUT / "size_curve.tsv").set_index("size")
    assert list(genes.columns) == [
        "rank",
        "gene",
        "coefficient",
        "standardized_coefficient",
        "fold_frequency",
    ]
    assert result.stdout.split() == list(genes.gene)
    assert len(genes) <= 4
    assert set(genes.gene[:3]) == {"g1", "g4", "g7"}
    assert list(curve.index) == ["0", "1", "2", "3", "4", "5", "10", "20", "50", "all"]
    errors, held_out = table(OUT / "prediction_error.tsv"), table(OUT / "predictions.tsv")
    assert list(errors.estimate) == ["null", "cv", "cv", "gain"]
    assert list(errors.value[:2]) == pytest.approx(list(curve.error[["0", "4"]]))
    assert curve.error["4"] == pytest.approx(np.mean((held_out.observed - held_out.predicted) ** 2))

    dfscreen(
        "predict", OUT / "model.json", saved(tmp_path, X[100:], "new.csv", age=age[100:]), "--out", "new"
    )
    predicted = table("new/predictions.tsv").predicted
    assert np.mean((predicted - y[100:]) ** 2) < 0.3 * y.var()
    fitted = package.signature(frame_of(X[:100], age=age[:100]), y[:100], 4, covariate="age", **QUICK)
    assert fitted.predict(frame_of(X[100:], age=age[100:], note="x").iloc[:, ::-1]) == pytest.approx(
        predicted
    )


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_a_fold_never_sees_its_held_out_responses(dfscreen, tmp_path, family):
    X, y = planted(60, 250, family)
    fold, predicted = np.arange(60) % 2, []
    for response in (y, np.where(fold, y, np.roll(y, 2))):
        data = saved(tmp_path, X, y=response, fold=fold)
        dfscreen(
            "signature", data, "--response", "y", "--fold-column", "fold", "--family", family, "--no-report"
        )
        predicted.append(table(OUT / "predictions.tsv").predicted.to_numpy())
    assert predicted[0][fold == 0] == pytest.approx(predicted[1][fold == 0])
    assert predicted[0][fold == 1] != pytest.approx(predicted[1][fold == 1], abs=0.01)


@pytest.mark.parametrize("family", FAMILIES)
def test_every_family_predicts_new_samples_without_bias(family):
    X, y = planted(2200, 40, family)
    fitted = package.signature(X[:200], y[:200], family=family, **QUICK)
    predicted = fitted.predict(X[200:])
    assert set(fitted.selected[:3]) == {1, 4, 7}
    assert abs(predicted.mean() - y[200:].mean()) < 0.15 * y.std()
    weights = predicted**-0.5 if "poisson" in family else None  # Else a few huge counts decide the slope.
    assert np.polyfit(predicted, y[200:], 1, w=weights)[0] == pytest.approx(1, abs=0.25)


def test_survival_and_several_classes():
    X, risk = planted(900, 40)
    random = np.random.default_rng(1)
    ends, censored = random.exponential(np.exp(-risk / 2)), random.exponential(3, 900)
    fitted = package.signature(
        X[:200], np.minimum(ends, censored)[:200], event=(ends < censored)[:200], **QUICK
    )
    assert np.polyfit(fitted.predict(X[200:]), risk[200:] / 2, 1)[0] == pytest.approx(1.2, abs=0.4)
    assert fitted.metrics["c_index"] > 0.6

    classes = np.array(["a", "b", "c"])[(3 * X[:, 10:13] + random.standard_normal((900, 3))).argmax(axis=1)]
    fitted = package.signature(X[:200], classes[:200], **QUICK)
    chances = fitted.predict(X[200:])
    assert (set(fitted.selected[:3]), fitted.coefficients.shape[1]) == ({10, 11, 12}, 3)
    assert chances.sum(axis=1) == pytest.approx(1)
    assert np.mean(np.array(fitted.labels)[chances.argmax(axis=1)] == classes[200:]) > 0.75


def test_all_genes_predict_what_no_short_list_can():
    random = np.random.default_rng(0)
    X = random.standard_normal((400, 150))
    y = X @ random.normal(0, 0.15, 150) + random.standard_normal(400)
    fitted = package.signature(X, y, "all", **QUICK)
    assert len(fitted.selected) == 150
    assert fitted.size_curve["all"] < 0.7 * fitted.size_curve[5]
    assert fitted.predict(X) == pytest.approx(fitted.intercept + X[:, fitted.selected] @ fitted.coefficients)


def test_all_genes_lose_nothing_where_a_few_are_the_whole_story():
    X = np.random.default_rng(0).standard_normal((1150, 1000))
    y = X[:, :5] @ [1, -1, 0.8, -0.5, 0.3] + 0.3 * np.random.default_rng(1).standard_normal(1150)
    predicted = package.signature(X[:150], y[:150], "all", **QUICK).predict(X[150:])
    assert np.mean((predicted - y[150:]) ** 2) < 1.25 * 0.3**2


def test_an_all_genes_model_can_spare_a_few_genes(dfscreen, tmp_path, monkeypatch):
    monkeypatch.setattr(signature_files, "GENES_AT_ONCE", 128)
    X, y = planted(50, 400, strength=2)
    dfscreen("signature", saved(tmp_path, X, y=y), "--response", "y", "--size", "all", *FLAGS)
    model, genes = json.loads((OUT / "model.json").read_text()), table(OUT / "signature.tsv")
    assert list(genes["rank"]) == list(range(1, 401))
    assert list(genes.coefficient) == pytest.approx([gene["coefficient"] for gene in model["genes"]])

    new, spared = frame_of(X), list(genes.gene[[150, 250, 399]])
    new.loc["s003", genes.gene[300]], new[spared[0]] = np.nan, np.nan
    new.drop(columns=spared[1:]).iloc[:, ::-1].to_csv("new.csv")
    assert "lacks 3 genes" in dfscreen("predict", OUT / "model.json", "new.csv", "--out", "new").stderr
    filled = new.assign(**dict.fromkeys(spared, np.nan)).fillna(frame_of(X).mean())
    expected = model["intercept"] + filled[genes.gene].to_numpy() @ genes.coefficient.to_numpy()
    assert list(table("new/predictions.tsv").predicted) == pytest.approx(expected)
    for lost in (genes.gene[:1], genes.gene[100:]):
        frame_of(X).drop(columns=lost).to_csv("new.csv")
        assert (
            "can spare only 5%"
            in dfscreen("predict", OUT / "model.json", "new.csv", "--out", "new", status=1).stderr
        )


def test_noise_separation_and_fifteen_samples(dfscreen, tmp_path):
    random = np.random.default_rng(0)
    X, y = random.standard_normal((15, 300)), np.arange(15) % 2
    said = dfscreen("signature", saved(tmp_path, X, y=y), "--response", "y", *FLAGS).stderr
    assert run_json(OUT)["errors"]["cv"] > 0.95 * run_json(OUT)["errors"]["null"]
    assert "do not rely on it" in " ".join(said.split())
    X[:, 7] = X[:, 200] = y + 0.05 * X[:, 7]
    fitted = package.signature(X, y, folds=5, repeats=1)
    assert (fitted.selected[0], 200 in fitted.selected) == (7, False)
    assert fitted.predict(X) == pytest.approx(y, abs=0.05)


def test_disk_threads_and_dask_give_the_same(cluster):
    X, y = planted(40, 300)
    order = np.random.default_rng(0).permutation(40)
    frame = frame_of(X, y=y)

    def results(frame, **options):
        fitted = package.signature(frame, "y", "all", **QUICK, **options)
        chances = package.select(frame, "y", evidence=True, splits=0, **QUICK, **options).probabilities
        return np.concatenate([fitted.coefficients, list(fitted.size_curve.values()), chances])

    expected = results(frame, threads=1)
    assert results(frame.iloc[order], threads=2, block_size=70) == pytest.approx(expected, abs=1e-8)
    assert results(frame, scheduler=cluster.address, block_size=70) == pytest.approx(expected, abs=1e-8)


def test_compare_takes_the_signature(dfscreen, tmp_path):
    X, y = planted(60, 80)
    data = saved(tmp_path, X, y=y)
    dfscreen("compare", data, "--response", "y", "--methods", "signature,sis", "--size", "all", *FLAGS)
    dfscreen("signature", data, "--response", "y", "--size", "all", *FLAGS, "--out", "alone")
    row = table(OUT / "comparison.tsv").set_index("method").loc["signature"]
    assert (row.nested_error, row.n_selected) == pytest.approx((run_json(Path("alone"))["errors"]["cv"], 80))


def test_bad_sizes_and_new_samples_are_refused():
    X, y = planted(30, 12)
    with pytest.raises(ValueError, match='or "all"'):
        package.signature(X, y, size=0)
    fitted = package.signature(X, y, covariate=X[:, 0] ** 2, **QUICK)
    with pytest.raises(ValueError, match="had 12 in training"):
        fitted.predict(X[:, 1:], covariate=X[:, 0] ** 2)
    with pytest.raises(ValueError, match="has 1 covariate, and was given 0"):
        fitted.predict(X)
