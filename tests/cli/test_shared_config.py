"""A config's key that release 0.2 left to another command must not stop a command that now takes it."""

from pathlib import Path

import numpy as np
import pytest

from tests.support import run_json, saved, survival, table

X, TIME, EVENT = survival(60, 12)
QUICK = ["--folds", 2, "--repeats", 1, "--threads", 1]
OUT = Path("dfscreen_out")


def config(text):
    Path("shared.yaml").write_text(text)
    return ["--config", "shared.yaml"]


@pytest.mark.parametrize("command", [["select", "--splits", 0, "--no-evidence"], ["signature", "--size", 2]])
def test_a_horizon_that_cannot_be_used_is_a_warning(dfscreen, tmp_path, command):
    start = [*command, saved(tmp_path, X, time=TIME, event=EVENT), "--response", "time", *QUICK]

    def times(*options):
        said = dfscreen(*start, "--event", "event", *options).stderr
        return said, [row["time"] for row in run_json(OUT)["time_auc"]]

    said, used = times(*config("horizon: [5, 365]"), "--no-report")
    assert used == [5]
    assert "config's horizon 365 must lie" in said
    assert times(*config("horizon: 365"))[1] == times("--no-report")[1]
    assert "config's horizon is for survival" in dfscreen(*start, *config("horizon: 5"), "--no-report").stderr
    assert "is for survival" in dfscreen(*start, *config("horizon: 5"), "--horizon", 5, status=2).stderr


@pytest.fixture
def predict(dfscreen, tmp_path):
    y = X[:, 1] + X[:, 2]
    dfscreen("signature", saved(tmp_path, X, y=y), "--response", "y", *QUICK, "--no-report", "--out", "model")

    def run(*options, status=0, **columns):
        new = saved(tmp_path, X[::-1] + 0.01 * X, "new.csv", y=y[::-1], **columns)
        said = dfscreen("predict", "model/model.json", new, "--no-report", *options, status=status).stderr
        return said, status or [
            table(OUT / name).to_csv() for name in ("predictions.tsv", "prediction_error.tsv")
        ]

    return run


def test_predict_keeps_the_models_transform(predict):
    said, tables = predict(*config("transform: log2"))
    assert "config's transform, log2, is left unused" in said
    assert tables == predict()[1]
    assert "applies that itself" in predict("--transform", "log2", status=2)[0]


def test_predict_uses_a_group_column_only_where_it_can(predict):
    shared, plain, families = config("group-column: family"), predict()[1], np.repeat(list("abcdefghij"), 6)
    for columns in ({}, {"family": ["a"] * 60}, {"family": [None, *families[1:]]}):
        said, tables = predict(*shared, **columns)
        assert "group-column is left unused" in said
        assert tables == plain
    assert (
        predict(*shared, family=families)[1]
        == predict("--group-column", "family", family=families)[1]
        != plain
    )
    predict("--group-column", "family", status=1)
