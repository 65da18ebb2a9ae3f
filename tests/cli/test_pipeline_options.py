"""What keeps a pipeline honest and running: dismissed checks, lists of samples, and options given twice."""

import re
import shlex

import numpy as np
import pytest

import dfscreen as package
from tests.study.checks.studies import logged
from tests.support import frame_of, run_json, saved

QUICK = ["--repeats", 1, "--folds", 3, "--splits", 0, "--no-evidence", "--threads", 1]
X, Y = logged(60, 40)


def codes(folder, key):
    return [each["code"] for each in run_json(folder / "dfscreen_out")[key]]


def test_a_dismissed_doubt_is_recorded_and_stops_nothing(dfscreen, tmp_path):
    data = saved(tmp_path, X, months=Y + 20, relapse=np.tile(["yes", "no"], 30))
    command = ["select", data, "--response", "months", "--strict", *QUICK]
    assert "--ignore-check" in dfscreen(*command, "--ignore-check", "raw-counts", status=1).stderr
    assert "censored-time" in dfscreen(*command, "--ignore-check", "censored", status=2).stderr
    said = dfscreen(*command, "--ignore-check", "censored-time").stderr
    assert "warning" not in said
    assert "do not rely" not in said
    assert (codes(tmp_path, "checks"), codes(tmp_path, "dismissed_checks")) == ([], ["censored-time"])
    assert "Doubts were raised, and dismissed" in (tmp_path / "dfscreen_out/report.html").read_text("utf-8")

    (tmp_path / "responses.txt").write_text("months\n")
    batch = ["batch", data, "--responses", "responses.txt", "--out", "batch/dfscreen_out", "--strict", *QUICK]
    dfscreen(*batch, "--ignore-check", "censored-time")
    assert codes(tmp_path / "batch", "dismissed_checks") == ["censored-time"]


def test_python_dismisses_too():
    options = {"strict": True, "repeats": 1, "splits": 0, "threads": 1}
    with pytest.raises(ValueError, match="raw-counts"):
        package.select(np.rint(2**X), Y, **options)
    assert package.select(np.rint(2**X), Y, ignore_check="raw-counts", **options).checks == []


@pytest.mark.parametrize("is_strict", [False, True])
def test_many_samples_to_leave_out_come_as_a_file(dfscreen, tmp_path, is_strict):
    frame = frame_of(np.vstack([2 ** X[:5], X[5:]]), y=Y).rename({"s001": "#1", "s002": "a b"})
    frame.to_csv(tmp_path / "data.csv", quoting=2)
    command = ["select", "data.csv", "--response", "y", "--no-report", *QUICK]
    said = dfscreen(*command, *["--strict"] * is_strict, status=int(is_strict)).stderr
    remedy = shlex.split(re.search(r"--exclude-samples \S+txt", said)[0])
    for _ in range(2):  # A run into the same folder leaves the list in place.
        dfscreen(*command, *remedy, "--strict")
    assert run_json(tmp_path / "dfscreen_out")["reading"]["samples_excluded"] == sorted(frame.index[:5])


def test_an_option_given_two_values(dfscreen, tmp_path):
    data = saved(tmp_path, X, y=Y, status=np.where(Y > 0, "up", "down"))
    twice = ["--response", "y", "--response", "status", "--positive", "up", "--positive", "down"]
    dfscreen("select", data, *twice, "--seed", "1", "--seed", "1.0", "--top", 1, "--no-report", *QUICK)
    run = run_json(tmp_path / "dfscreen_out")
    assert "--seed" not in str(run["warnings"])
    assert (run["response"], run["labels"]) == ("status", ["up", "down"])
    assert [warning.partition(". ")[0] for warning in run["warnings"][:2]] == [
        "--response takes one value, but was given y, status",
        "--positive takes one class, but was given up, down",
    ]


def test_a_warning_is_given_once_for_all_its_classes():
    classes = np.arange(64) % 8
    genes = np.random.default_rng(0).standard_normal((64, 30)) + 3 * (classes[:, None] == np.arange(30))
    options = {"max_steps": 1, "folds": 2, "repeats": 1, "splits": 0, "threads": 1}
    warnings = package.select(genes, classes, "multinomial", evidence=True, **options).warnings
    for words in ("step limit", "read them as a ranking"):
        (warning,) = [each for each in warnings if words in each]
        assert re.search(r'classes "\d", .* and \d more', warning)
