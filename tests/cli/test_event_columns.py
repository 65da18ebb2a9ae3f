"""Survival as clinical tables hold it: times in two columns, several labels of the event, and dates."""

import json

import numpy as np
import pytest

import dfscreen as package
from tests.support import frame_of, run_json, saved, survival, table

X, TIME, EVENT = survival(90, 12)
STATUS = np.where(EVENT, np.where(np.arange(90) % 3, "Died of Disease", "Died of Other Causes"), "Living")
DEATHS = ["--positive", "Died of Disease", "--positive", "Died of Other Causes"]
QUICK = ["--repeats", 1, "--folds", 3, "--no-report", "--threads", 1]
OPTIONS = {"repeats": 1, "folds": 3, "splits": 0, "threads": 1}
TO_DEATH, TO_LAST = (
    np.where(EVENT, TIME, np.nan),
    np.where(EVENT & (np.arange(90) % 4 > 0), np.nan, TIME - EVENT),
)


@pytest.fixture
def data(tmp_path):
    traits = {"days_to_death": TO_DEATH, "days_to_last_follow_up": TO_LAST.clip(0), "time": TIME}
    frame_of(X[:, :0], **traits, event=EVENT, status=STATUS).to_csv(tmp_path / "sheet.csv")
    return [saved(tmp_path, X), "--phenotypes", "sheet.csv"]


@pytest.mark.parametrize(
    ("options", "model_format"),
    [
        (["--response", "days_to_death", "--follow-up", "days_to_last_follow_up", "--event", "event"], 3),
        (["--response", "time", "--event", "status", *DEATHS], 2),
    ],
)
def test_the_result_is_that_of_a_tidy_sheet(dfscreen, tmp_path, data, options, model_format):
    for name, response in (("tidy", ["--response", "time", "--event", "event"]), ("ours", options)):
        dfscreen("signature", *data, *response, *QUICK, "--strict", "--out", name)
        dfscreen("predict", f"{name}/model.json", *data, "--out", f"{name}_new")
    for file in ("{}/signature.tsv", "{}/predictions.tsv", "{}_new/prediction_error.tsv"):
        assert table(tmp_path / file.format("ours")).equals(table(tmp_path / file.format("tidy")))
    assert json.loads((tmp_path / "ours/model.json").read_text())["format_version"] == model_format


def test_times_that_are_missing_by_the_event(dfscreen, tmp_path, data):
    for response, remedy in (
        ("days_to_death", "add --follow-up days_to_last_follow_up."),
        ("days_to_last_follow_up", "give --response days_to_death --follow-up days_to_last_follow_up."),
    ):
        said = dfscreen(
            "signature", *data, "--response", response, "--event", "event", "--strict", status=1
        ).stderr
        assert f"{remedy} [time-missing-by-event]" in said
    dfscreen("signature", *data, "--response", "time", "--event", "event", *QUICK)
    dfscreen(
        "predict",
        "dfscreen_out/model.json",
        *data,
        "--response",
        "days_to_death",
        "--out",
        "new",
    )
    assert [each["code"] for each in run_json(tmp_path / "new")["checks"]] == ["time-missing-by-event"]


def test_python_takes_both():
    tidy = package.select(X, TIME, event=EVENT, **OPTIONS)
    ours = package.select(X, TO_DEATH, follow_up=TO_LAST, event=STATUS, positive=DEATHS[1::2], **OPTIONS)
    assert (ours.selected, ours.errors) == (tidy.selected, tidy.errors)
    with pytest.raises(ValueError, match="--event"):
        package.select(X, TO_DEATH, follow_up=TO_LAST)


def test_an_outcome_that_everyone_has_is_not_rare():
    result = package.select(X, TIME, event=np.ones(90), evidence=True, **OPTIONS)
    assert result.selected
    assert not [warning for warning in result.warnings if "ranking" in warning]


def test_dates_that_are_written_as_numbers():
    with pytest.raises(ValueError, match="holds dates"):
        package.select(X, 20100101 + 10_000 * (TIME % 9), event=EVENT)
    assert "spreadsheet's dates" in package.select(X, 42_000 + TIME, event=EVENT, **OPTIONS).warnings[0]
