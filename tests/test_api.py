import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

import dfscreen
from tests.support import frame_of, planted


def test_arrays_give_numbers_and_frames_give_labels_and_neither_is_changed():
    X, y = planted(60, 30, strength=2)
    before = X.copy()
    result = dfscreen.select(X, list(y))
    assert sorted(result.selected) == [1, 4, 7]
    np.testing.assert_array_equal(X, before)
    assert dfscreen.select(frame_of(X), y).selected == [f"g{gene}" for gene in result.selected]
    assert dfscreen.select(np.asfortranarray(X, dtype=np.float32), y[:, None]).selected == result.selected


def test_a_series_is_matched_by_its_index():
    X, y = planted(60, 30, strength=2)
    frame = frame_of(X)
    series = pd.Series(y, frame.index)
    assert dfscreen.select(frame, series[::-1]).c == dfscreen.select(frame, y).c
    with pytest.raises(ValueError, match="index of y"):
        dfscreen.select(frame, series.rename({"s000": "other"}))


def test_columns_by_name_or_by_value():
    X, y = planted(60, 30, strength=2)
    sheet = {"age": np.linspace(1, 9, 60), "site": np.resize(["a", "b"], 60), "patient": np.arange(60) // 3}
    by_name = dfscreen.select(
        frame_of(X, y=y, **sheet), "y", covariate=["age", "site"], group_column="patient"
    )
    covariates = pd.DataFrame(sheet)[["age", "site"]]
    by_value = dfscreen.select(frame_of(X), y, covariate=covariates, group_column=sheet["patient"])
    assert by_name.selected == by_value.selected != []
    assert by_name.errors == pytest.approx(by_value.errors)
    assert list(by_name.covariate_coefficients) == ["age", "site=b"]


@pytest.mark.parametrize(
    ("change", "error", "said"),
    [
        ({"max_step": 3}, TypeError, "max_steps"),
        ({"lambda_": -1}, ValueError, "above 0"),
        ({"lambda_": 1e-14}, ValueError, "too small"),
        ({"exclude": np.arange(10) > 4}, ValueError, "not a mask"),
        ({"y": np.ones(5)}, ValueError, "has shape"),
        ({"X": np.ones(20)}, ValueError, "samples x genes"),
        ({"X": np.ones((20, 5))}, ValueError, "0 of 5 genes"),
        ({"X": np.where(np.eye(20), np.inf, 1)}, ValueError, "gene 0, sample 0"),
        ({"X": frame_of(np.eye(20), note="text")}, ValueError, "note"),
    ],
)
def test_bad_arguments(change, error, said):
    X, y = planted(20, 10)
    with pytest.raises(error, match=said):
        dfscreen.select(**{"X": X, "y": y, **change})


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning", "ignore:No features were selected")
def test_the_selector_passes_check_estimator():
    results = check_estimator(dfscreen.DecorrelatedForwardSelector())
    assert sum(result["status"] == "passed" for result in results) > 40


def test_the_selector_works_in_a_pipeline():
    X, y = planted(100, 200, strength=2)
    pipeline = make_pipeline(dfscreen.DecorrelatedForwardSelector(repeats=1), LinearRegression())
    assert cross_val_score(pipeline, X, y, cv=3).min() > 0.8
    assert list(pipeline.fit(frame_of(X), y)[0].get_feature_names_out()) == ["g1", "g4", "g7"]


def test_the_response_is_no_candidate_for_itself():
    frame = frame_of(planted(40, 10)[0])
    assert "g0" not in dfscreen.select(frame, frame.g0, top=2).selected
    assert "g0 is a copy of the response" in dfscreen.select(frame, 2 * frame.g0.to_numpy()).warnings[0]


def test_categories_stay_categories_whatever_their_labels():
    X, y = planted(60, 10)
    sheet = pd.DataFrame({"plate": pd.Categorical([1, 2, 3] * 20), "drug": ["None", "A"] * 29 + [None, "A"]})
    result = dfscreen.select(X, y, covariate=sheet)
    assert list(result.covariate_coefficients) == ["plate=2", "plate=3", "drug=None"]
    assert "missing for 1 sample" in result.warnings[0]
