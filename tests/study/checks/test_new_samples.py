from pathlib import Path

import numpy as np
import pytest

from tests.study.checks.studies import logged
from tests.support import run_json, saved, table

NEW = Path("new")
QUICK = ("--no-report", "--no-evidence", "--splits", 0, "--repeats", 1, "--threads", 1)
X, Y = logged(n=120)


@pytest.fixture
def doubts_about(dfscreen, tmp_path):
    """Train on the first half of the samples, and give a function that predicts others."""

    def train(values, *options, y=Y):
        data = saved(tmp_path, values[:60], y=y[:60])
        dfscreen("select", data, "--response", "y", *QUICK, *options)

        def predict(new, *options, status=0):
            data = saved(tmp_path, new, "new.csv")
            dfscreen("predict", "dfscreen_out/model.json", data, "--out", NEW, *options, status=status)
            return {check["code"]: check["message"] for check in run_json(NEW)["checks"]}

        return predict

    return train


@pytest.mark.parametrize(
    ("trained", "new"),
    [
        (2**X, X),
        (2 ** (X - 5), X - 5),
        (X, 2**X),
        (X, X - 9),
        (X - 9, 5 * (X - 9)),
        (X - 9, 1 / (1 + 2 ** (9 - X))),
    ],
    ids=["logged", "logged and near", "unlogged", "centred", "stretched", "beta values"],
)
def test_all_samples_on_another_scale(doubts_about, trained, new):
    predict = doubts_about(trained)
    assert list(predict(new[60:])) == ["other-scale"]
    assert not predict(trained[60:], "--strict")
    predict(new[60:], "--strict", status=1)
    assert not run_json(NEW)["checks"]


@pytest.mark.parametrize(("trained", "new"), [(X, 2**X), (2**X, X)], ids=["unlogged", "logged"])
def test_a_few_samples_on_another_scale_are_named(doubts_about, trained, new):
    (message,) = doubts_about(trained)(np.vstack([new[60:62], trained[62:]])).values()
    assert message.endswith("--exclude-sample s000 --exclude-sample s001.")


def test_widely_varying_genes_do_not_hide_another_scale(doubts_about):
    wide = np.maximum(9 + 4 * (X - X.mean(axis=0)), 0)
    assert "centred" in doubts_about(wide)((wide - wide[60:].mean(axis=0))[60:])["other-scale"]
    assert "end at about" in doubts_about(2**wide, "--top", 2)(wide[60:63])["other-scale"]


def test_a_sample_that_is_far_out_only_in_the_model_s_genes(doubts_about):
    new = X[60:].copy()
    new[5, 1] = 300
    assert "--exclude-sample s005." in doubts_about(X)(new)["far-samples"]


@pytest.mark.parametrize("values", [X, 2**X], ids=["logged", "skewed"])
def test_small_batches_raise_no_doubt(doubts_about, values):
    predict = doubts_about(values)
    for start, stop in ((60, 61), (61, 64), (64, 72), (72, 82), (82, 94)):
        assert not predict(values[start:stop])


def test_samples_of_one_class_are_alike_and_raise_no_doubt(doubts_about):
    is_case = np.arange(120) % 2
    values = X.copy()
    values[:, 50] += 12 * is_case
    assert not doubts_about(values, y=is_case)(values[60::2])


@pytest.mark.parametrize(("code", "option"), [(0, ["--zeros-missing"]), (-9, ["--na-value", "-9"])])
def test_a_model_remembers_what_marks_a_gap(doubts_about, code, option):
    gaps = np.random.default_rng(0).random(X.shape) < 0.04
    coded, blank = np.where(gaps, code, X), np.where(gaps, np.nan, X)
    predict = doubts_about(coded, *option)
    predict(blank[60:])
    expected = table(NEW / "predictions.tsv")
    assert not predict(coded[60:])
    assert run_json(NEW)["preparation"]["cells_imputed"] > 0
    assert table(NEW / "predictions.tsv").equals(expected)
    assert option[0] in "".join(doubts_about(blank)(coded[60:]).values())
