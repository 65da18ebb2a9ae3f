"""Flaws in how a study was put together: batches that track the response, and genes that it chose."""

import numpy as np
import pytest
from scipy import stats

from dfscreen.study.checks.explained import Explained
from dfscreen.study.checks.headings import names_a_batch
from tests.study.checks.studies import doubts, logged, only

X, Y = logged(80)
STATUS = np.repeat(["case", "control"], 40)
TRACKING = np.array(["run1"] * 37 + ["run2"] * 40 + ["run1"] * 3)


def test_a_batch_that_tracks_the_response():
    message = only(doubts(X, STATUS, {"batch": TRACKING}), "confounded-batch")
    share = np.corrcoef(STATUS == "case", TRACKING == "run1")[0, 1] ** 2
    assert f"batch accounts for {share:.0%}" in message
    assert "Add --covariate batch." in message
    assert "No adjustment" in only(
        doubts(X, STATUS, {"Plate ID": np.repeat([1, 2, 3, 4], 20)}), "confounded-batch"
    )
    assert "written as words" in only(doubts(X, Y, {"run": Y.argsort().argsort() // 20}), "confounded-batch")


def test_batches_that_do_no_harm():
    assert not doubts(X, STATUS, {"batch": np.tile(["a", "b"], 40), "run": np.arange(80)})
    assert not doubts(X, STATUS, {"batch": TRACKING, "site": TRACKING}, covariate="batch")
    plates = np.repeat(list("abcdefghij"), 8)
    assert not doubts(X, STATUS, {"plate": plates}, group_column="plate", folds=5)


def test_headings_of_batches():
    assert all(
        map(names_a_batch, ["Batch", "seq_run", "plate_id", "scan date", "Sentrix_ID", "tissue_source_site"])
    )
    assert not any(map(names_a_batch, ["tumor_site", "primary site", "RUNX1", "platelets", "label", "date"]))


@pytest.mark.parametrize(("terms", "freedom"), [(1, 18), (1, 300), (4, 40)])
def test_the_deviate_is_that_of_the_f_test(terms, freedom):
    ratio = stats.f.isf([0.05, 0.001], terms, freedom) * terms / freedom
    deviates = Explained(ratio / (1 + ratio), terms, freedom).deviate
    assert deviates == pytest.approx(stats.norm.isf([0.05, 0.001]), abs=0.12)


@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize("kept", [20, 200])
def test_noise_that_was_chosen_by_the_response(classes, kept):
    noise, y = np.random.default_rng(0).standard_normal((60, 5000)), np.arange(60) % classes
    chances = stats.f_oneway(*(noise[y == code] for code in range(classes))).pvalue
    labels = np.array(list("abc"))[y]
    assert "Were they chosen by it" in only(
        doubts(noise[:, chances.argsort()[:kept]], labels), "preselected-genes"
    )
    assert not doubts(noise[:, :kept], labels)


def test_genes_that_all_go_with_the_response_of_themselves():
    random = np.random.default_rng(0)
    factor, noise = random.standard_normal((80, 1)), random.standard_normal((80, 100))
    assert not doubts(noise + 2 * factor, factor[:, 0] + random.standard_normal(80))
    assert not doubts(noise + (STATUS == "case")[:, None] * random.choice([-3, 3], 100), STATUS)
