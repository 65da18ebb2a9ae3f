"""A signature's chances in new samples, and faults that only show in a fold."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit, logit
from statsmodels.duration.hazard_regression import PHReg

import dfscreen as api
from tests.support import saved, table

QUICK = {"folds": 2, "repeats": 1, "threads": 1}


def large_study(seed=0):
    random = np.random.default_rng(seed)
    X, age = random.standard_normal((3000, 20)), random.standard_normal(3000)
    return random, X, age, X[:, :3] @ [1, -0.8, 0.6] + age


@pytest.mark.parametrize("family", ["cox", "poisson", "binomial"])
def test_a_large_study_gets_the_coefficients_of_a_regression_on_the_true_genes(family):
    random, X, age, eta = large_study()
    terms, options = np.column_stack([X[:, :3], age]), {}
    if family == "cox":
        death, last_seen = random.exponential(np.exp(-eta)), random.exponential(4, len(eta))
        y, options = np.minimum(death, last_seen), {"event": death <= last_seen}
        expected = PHReg(y, terms, status=options["event"]).fit().params
    else:
        y = (
            random.poisson(np.exp(eta / 2))
            if family == "poisson"
            else 1 * (random.random(len(eta)) < expit(2 * eta - 3))
        )
        model = sm.Poisson if family == "poisson" else sm.Logit
        expected = model(y, sm.add_constant(terms)).fit(disp=False).params[1:]
    built = api.signature(X, y, size=3, family=family, covariate=age, **options, **QUICK)
    ours = [*built.coefficients[np.argsort(built.selected)], *built.covariate_coefficients.values()]
    assert ours == pytest.approx(expected, rel=0.1)
    assert built.metrics["calibration_slope"] == pytest.approx(1, abs=0.1)


def test_several_classes_are_not_left_timid_by_dividing_their_chances():
    random, X, _, _ = large_study()
    eta = 2 * np.column_stack([X[:, 0] - X[:, 1], X[:, 1], X[:, 2], 0 * X[:, 0]])
    y = (eta + random.gumbel(size=eta.shape)).argmax(axis=1)
    chances = api.signature(X, y, family="multinomial", **QUICK).predict(X)
    truth = np.exp(eta) / np.exp(eta).sum(axis=1, keepdims=True)
    assert np.polyfit(logit(chances).ravel(), logit(truth).ravel(), 1)[0] == pytest.approx(1, abs=0.1)


def test_a_small_separable_study_promises_no_more_than_it_can_show():
    X, y = np.random.default_rng(0).standard_normal((40, 50)), np.arange(40) % 2
    X[:, 0] += 12 * y
    chances = api.signature(X, y, **QUICK).predict(X)
    assert ((chances > 0.5) == y).all()
    assert 1e-5 < np.median(np.minimum(chances, 1 - chances)) < 0.05


def test_a_level_that_a_fold_lacks_does_no_harm():
    y, site = np.arange(90) % 2, np.repeat(["A", "B", "C"], 30)
    X = np.random.default_rng(3).standard_normal((90, 100))
    X[:, :3] += 1.2 * y[:, None]
    without, adjusted = (
        api.signature(X, y, fold_column=site, covariate=each).errors["cv"] for each in (None, site)
    )
    assert adjusted == pytest.approx(without, rel=0.05)


def test_held_out_responses_do_not_reach_their_fold_through_the_groups(dfscreen, tmp_path):
    random, patient = np.random.default_rng(0), np.arange(120) // 3
    X, is_held = random.standard_normal((120, 200)), patient % 4 == 0
    y = X[:, 0] + random.standard_normal(120) + random.standard_normal(40)[patient]
    changed = np.where(is_held, 4 * (np.bincount(patient, y) / 3)[patient], y)
    predicted = []
    for response in (y, changed):
        study = saved(tmp_path, X, y=response, patient=patient, fold=patient % 4)
        dfscreen(
            "signature",
            study,
            "--response",
            "y",
            "--group-column",
            "patient",
            "--fold-column",
            "fold",
            "--no-report",
        )
        predicted.append(table(tmp_path / "dfscreen_out/predictions.tsv").predicted)
    assert list(predicted[0][is_held]) == pytest.approx(list(predicted[1][is_held]), abs=1e-9)
    assert np.abs(predicted[0] - predicted[1])[~is_held].max() > 0.1


def rare_alleles():
    """Markers with one carrier each, which all have gaps in the same few samples of high response."""
    random = np.random.default_rng(0)
    X, y = np.eye(200)[:, :40], random.standard_normal(200)
    X[190:], y[190:] = np.nan, y[190:] + 3
    return X, y


def test_the_gaps_of_a_rare_marker_are_no_signal_in_a_fold():
    errors = api.select(*rare_alleles(), top=3, splits=10, repeats=1).errors
    assert max(errors["cv"], errors["split_half"]) < 1.2 * errors["null"]


def test_nor_are_they_beside_a_marker_with_the_same_carrier():
    """Else the two get huge opposite coefficients, and a new carrier of only one is wildly mispredicted."""
    X, y = rare_alleles()
    X[:, 1], y[0] = np.nan_to_num(X[:, 0]), 8
    assert np.abs(api.select(X, y, top=3, splits=0, repeats=1).coefficients).max() < 10
