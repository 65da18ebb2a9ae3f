"""What becomes of a doubt in each command."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import dfscreen as package
from dfscreen.messages.check_codes import CAVEATS
from tests.study.checks.studies import logged, repeats
from tests.support import ROOT, frame_of, run_json, saved, table

OUT = Path("dfscreen_out")
QUICK = ("--no-report", "--repeats", 1, "--folds", 5, "--threads", 1)
COMMANDS = {
    "select": ("--response", "y", "--splits", 0, "--no-evidence"),
    "signature": ("--response", "y", "--size", 3),
    "infer": ("--response", "y", "--splits", 2),
    "compare": ("--response", "y", "--methods", "tdf,fr", "--splits", 0),
    "batch": ("--responses", "responses.txt"),
}


def codes(folder=OUT):
    return [check["code"] for check in run_json(folder)["checks"]]


@pytest.fixture
def flawed(tmp_path):
    X, y, subject = repeats()
    (tmp_path / "responses.txt").write_text("y\n", encoding="utf-8")
    return saved(tmp_path, X, y=y, patient=[f"P{each}" for each in subject])


@pytest.mark.parametrize("command", COMMANDS)
def test_a_doubt_warns_and_under_strict_stops(dfscreen, flawed, command):
    arguments = (command, flawed, *COMMANDS[command], *QUICK)
    said = dfscreen(*arguments).stderr
    assert codes() == ["repeated-subjects"]
    (check,) = run_json(OUT)["checks"]
    assert check["message"] in run_json(OUT)["warnings"]
    assert re.search(r"(do not rely|nor) on .*\[repeated-subjects\]", said)

    earlier = {path.name: path.read_bytes() for path in OUT.iterdir()}
    stopped = dfscreen(*arguments, "--strict", status=1)
    assert check["message"] in stopped.stderr
    assert not stopped.stdout
    assert {path.name: path.read_bytes() for path in OUT.iterdir()} == earlier

    said = dfscreen(*arguments, "--strict", "--group-column", "patient").stderr
    assert not codes()
    assert "since" not in said


def test_the_gain_is_never_printed_bare(dfscreen, flawed):
    said = dfscreen("select", flawed, *COMMANDS["select"], *QUICK).stderr
    assert re.search(r"\d+% lower.*; \w+ do not rely on this estimate, since samples of one subject", said)
    (row,) = json.loads((OUT / "dfscreen_mqc.json").read_text(encoding="utf-8"))["data"].values()
    assert (row["beats_baseline"], row["doubts"]) == ("yes, but in doubt", "repeated-subjects")


def test_strict_stops_before_any_fit(dfscreen, flawed, monkeypatch):
    def fit(*_, **__):
        pytest.fail("the long computation began")

    monkeypatch.setattr("dfscreen.analyses.select.select_in", fit)
    dfscreen("select", flawed, "--response", "y", "--strict", status=1)
    X, y = logged()
    monkeypatch.setattr("dfscreen.analyses.batch.select_in", fit)
    Path("responses.txt").write_text("g3\ny\n", encoding="utf-8")
    dfscreen("batch", saved(Path(), X, y=np.exp(y)), "--responses", "responses.txt", "--strict", status=1)


def test_strict_also_stops_at_what_only_the_fit_shows(dfscreen, tmp_path):
    X, y = logged()
    Path("responses.txt").write_text("g9\ny\n", encoding="utf-8")
    X[:, 50] = 9 + y / 4
    data = saved(tmp_path, X, y=y)
    for command in ("select", "batch"):
        said = dfscreen(command, data, *COMMANDS[command], *QUICK, "--strict", status=1).stderr
        assert "--exclude g50. [response-copy]" in said
        assert not list(OUT.glob("*"))


def test_a_batch_names_a_few_doubts_of_a_kind_and_notes_them_all(dfscreen, tmp_path):
    X, _ = logged()
    X[:, 40:45] = np.exp(3 * (X[:, 40:45] - 9))
    Path("responses.txt").write_text("".join(f"g{gene}\n" for gene in range(39, 45)), encoding="utf-8")
    said = dfscreen("batch", saved(tmp_path, X), *COMMANDS["batch"], *QUICK).stderr
    skewed = table(OUT / "responses.tsv").note.str.contains("of the variance", na=False)
    assert not skewed[0]
    assert skewed.sum() > 3
    assert f"{skewed.sum() - 3} more doubt" in said


def test_python_gets_the_same():
    X, y, subject = repeats()
    result = package.select(X, y, splits=0, repeats=1)
    assert [check["code"] for check in result.checks] == ["twin-samples"]
    assert result.checks[0]["message"] in result.warnings
    assert package.signature(X, y, size=2, repeats=1).checks == result.checks
    with pytest.raises(ValueError, match="twin-samples"):
        package.select(X, y, strict=True)
    assert not package.select(X, y, splits=0, repeats=1, strict=True, group_column=subject).checks


@pytest.mark.parametrize("flaw", ["unlogged", "zeros", "code", "traits"])
def test_the_flag_that_a_message_gives_mends_the_study(dfscreen, tmp_path, flaw):
    X, y = logged()
    gaps, traits = np.random.default_rng(0).random(X.shape) < 0.03, {}
    if flaw == "unlogged":
        X[7] = 2 ** X[7]
    elif flaw == "traits":
        traits = {"age": np.arange(60) + 20, "grade": np.arange(60) % 3, "survival time": y + X[:, 0] / 9}
    else:
        X[gaps] = 0 if flaw == "zeros" else -999
    arguments = ("select", saved(tmp_path, X, y=y, **traits), *COMMANDS["select"], *QUICK)
    dfscreen(*arguments)
    remedy = re.search(r"--[a-z-]+( [^\s,.]+)?", run_json(OUT)["checks"][0]["message"])[0]
    dfscreen(*arguments, *shlex.split(remedy), "--strict")
    assert {"g1", "g4"} <= set(run_json(OUT)["selected"])


def test_annotation_columns_are_set_aside_and_named(dfscreen):
    frame = frame_of(logged(n=30)[0]).T
    frame.to_csv("clean.tsv", sep="\t", index_label="gene")
    frame["Detection Pval"] = np.linspace(0, 1, 120)
    frame.to_csv("flawed.tsv", sep="\t", index_label="gene")
    for name, expected in (("clean.tsv", []), ("flawed.tsv", ["annotation-columns"])):
        dfscreen("select", name, "--response", "g9", "--splits", 0, "--no-evidence", *QUICK)
        assert (codes(), run_json(OUT)["n_samples"]) == (expected, 30)


def test_a_near_perfect_fit_is_not_wild_and_lies_in_its_interval(dfscreen, tmp_path):
    X, _ = logged()
    y = np.arange(60) % 2
    X[:, 50] += 8 * y
    dfscreen("select", saved(tmp_path, X, y=y), *COMMANDS["select"], *QUICK, "--strict")
    errors = table(OUT / "prediction_error.tsv").query("estimate == 'cv_corrected'")
    assert errors.value.iloc[0] < 0.01
    errors = errors[errors.metric != "calibration_slope"]  # Predictions that separate the classes have none.
    assert ((errors.lower <= errors.value) & (errors.value <= errors.upper)).all()


def test_dask_workers_and_the_disk_give_the_same_doubts(dfscreen, tmp_path, cluster):
    X, y, _ = repeats()
    X[7] = 2 ** X[7]
    data = saved(tmp_path, X, y=y)
    Path("responses.txt").write_text("y\n", encoding="utf-8")
    for command in ("select", "batch"):
        arguments = (command, data, *COMMANDS[command], *QUICK, "--out", command)
        dfscreen(*arguments)
        here = run_json(Path(command))["checks"]
        assert {"odd-sample", "twin-samples"} <= set(codes(Path(command)))
        dfscreen(*arguments, "--scheduler", cluster.address)
        assert run_json(Path(command))["checks"] == here
        assert (
            "[odd-sample]"
            in dfscreen(*arguments, "--scheduler", cluster.address, "--strict", status=1).stderr
        )


def test_the_manual_lists_every_code_that_the_checks_use():
    source = "".join(
        path.read_text(encoding="utf-8") for path in (ROOT / "dfscreen/study/checks").glob("*.py")
    )
    assert set(re.findall(r'(?:Doubt|excluding)\(\s*"([a-z-]+)"', source)) == set(CAVEATS)
    manual = (ROOT / "docs/checks.md").read_text(encoding="utf-8")
    listed = dict(re.findall(r"^\| `([a-z-]+)`( \\\*)? \|", manual, re.MULTILINE))
    assert {code: bool(mark) for code, mark in listed.items()} == {
        code: bool(why) for code, why in CAVEATS.items()
    }
