"""Odd samples, missing values in disguise, and the wrong transform."""

import tracemalloc

import numpy as np
import pytest

from tests.study.checks.studies import counts, doubts, logged, only

FLAWS = {
    "not logged": lambda row: 2**row,
    "log10": lambda row: row * np.log10(2),
    "natural log": lambda row: row * np.log(2),
    "centred": lambda row: row - row.mean(),
    "all zero": lambda row: 0 * row,
    "p-values": lambda row: np.linspace(0, 1, len(row)),
}


@pytest.mark.parametrize("flaw", FLAWS)
def test_an_odd_sample_is_named(flaw):
    X, y = logged()
    X[13] = FLAWS[flaw](X[13])
    assert only(doubts(X, y), "odd-sample").endswith("add --exclude-sample s013.")


def test_a_tall_study_is_checked_sample_by_sample_in_little_memory():
    X, y = logged(n=30_000, p=25)
    X[23_456] = 2 ** X[23_456]
    tracemalloc.start()
    found = doubts(X, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert only(found, "odd-sample").endswith("--exclude-sample s23456.")
    assert peak < 15 * X.nbytes  # Samples x samples would be 1,200 times the matrix.


def test_many_samples_on_another_scale():
    X, y = logged()
    X[35:] = 2 ** X[35:]
    assert "s035, s036, s037, s038, s039 and 20 more" in only(doubts(X, y), "odd-sample")


def test_a_logged_sample_among_intensities():
    X, y = logged()
    X[1:] = 2 ** X[1:]
    for transform in ("none", "log2"):
        (message,) = doubts(X, y, transform=transform).values()
        assert message.endswith("--exclude-sample s000.")


def test_an_unlogged_sample_among_genes_with_many_zeros():
    X, y = counts(depth=0.003)
    X[1:] = np.log2(1 + 50.3 * X[1:])
    X[0] *= 50.3
    assert "s000" in only(doubts(X, y), "odd-sample")


def test_classes_that_differ_in_every_gene_are_not_odd():
    X, _ = logged()
    for size in (4, 30):
        is_case = np.arange(60) < size
        assert not doubts(X + 6 * is_case[:, None], is_case)


@pytest.mark.parametrize("transform", ["log-cpm", "log2"])
def test_a_failed_library_is_named_and_a_shallow_one_is_not(transform):
    X, y = counts()
    X[5] = np.random.default_rng(0).binomial(X[5].astype(int), 0.3)
    assert not doubts(X, y, transform=transform)
    X[20] = np.random.default_rng(0).binomial(X[20].astype(int), 0.001)
    assert only(doubts(X, y, transform=transform), "failed-library").endswith("--exclude-sample s020.")


def test_depths_may_vary_widely():
    assert not doubts(*counts(200, depth=0.1, spread=1.2), transform="log-cpm")


def with_gaps(X, code, share=0.06):
    return np.where(np.random.default_rng(4).random(X.shape) < share, code, X)


@pytest.mark.parametrize(("is_linear", "transform"), [(True, "log2"), (True, "none"), (False, "none")])
@pytest.mark.parametrize("share", [0.005, 0.3])
def test_zeros_far_below_all_other_values(is_linear, transform, share):
    X, y = logged()
    X = with_gaps(2 ** (X + 8) if is_linear else X, 0, share)
    assert "--zeros-missing" in only(doubts(X, y, transform=transform), "zeros-missing")


@pytest.mark.parametrize("code", [-9, -999, 9999, -99.9])
def test_a_code_among_the_genes(code):
    X, y = logged()
    assert f"--na-value {code}." in only(doubts(with_gaps(X - 9, code), y), "missing-code")


def test_a_code_among_genotypes_or_counts():
    X, y = counts()
    genotypes = np.random.default_rng(0).binomial(2, 0.2, X.shape)
    assert not doubts(genotypes, y)
    assert not doubts(genotypes - 1, y)
    assert "--na-value -9" in doubts(with_gaps(genotypes, -9), y)["missing-code"]
    assert "--na-value -1" in doubts(with_gaps(X, -1), y)["missing-code"]


@pytest.mark.parametrize("depth", [0.001, 0.01, 0.05])
def test_true_zeros_and_detection_limits_are_values(depth):
    X, y = counts(depth=depth)
    assert not doubts(X, y, transform="log-cpm")
    assert not doubts(np.log2(X + 1), y)
    assert not doubts(np.log2(1 + 1e6 * X / X.sum(axis=1, keepdims=True)), y)
    assert not doubts(np.log1p(1e4 * X / X.sum(axis=1, keepdims=True)), y)
    assert not doubts(np.maximum(logged()[0], 8), y)


def test_a_code_in_the_response_or_a_covariate():
    X, y = logged()
    age = np.linspace(18, 99, 60).round()
    assert not doubts(X, y, {"age": age}, covariate="age")
    assert not doubts(X, np.arange(60) % 5 - 1)
    age[[3, 8]] = -9
    assert "age is -9 for s003, s008" in only(doubts(X, y, {"age": age}, covariate="age"), "missing-code")
    y[2] = 999
    assert "--na-value 999" in only(doubts(X, y), "missing-code")


def test_a_patchy_sample_is_one_that_lacks_more_than_the_others():
    X, y = logged()
    X = with_gaps(X, np.nan, 0.09)
    assert not doubts(X, y)
    X[9, :60] = np.nan
    assert only(doubts(X, y), "patchy-samples").endswith("--exclude-sample s009.")


@pytest.mark.parametrize("transform", ["log2", "log-cpm"])
def test_values_logged_twice(transform):
    X, y = logged()
    for values in (X, X + 18, np.log2(counts(depth=0.01)[0] + 1)):
        assert "--transform none" in only(doubts(values, y, transform=transform), "logged-twice")
    shares = 2**X / (2**X).sum(axis=1, keepdims=True)
    for values in (2**X, 2 ** (X - 9), shares, 100 * shares, counts(depth=0.003)[0]):
        assert not doubts(values, y, transform=transform)


def test_raw_counts():
    assert "--transform log-cpm" in only(doubts(*counts()), "raw-counts")
    assert not doubts(*counts(), transform="log-cpm")


@pytest.mark.parametrize("logged_values", [False, True])
def test_zeros_in_most_cells_of_intensities(logged_values):
    X, y = logged(20, 300)
    intensities = X + 14 if logged_values else np.rint(2 ** (X + 14))
    # The faint proteins are hardly ever seen.
    zeros = np.random.default_rng(1).random(X.shape) < np.where(np.arange(300) % 3, 0.93, 0.1)
    assert "--zeros-missing" in only(doubts(np.where(zeros, 0, intensities), y), "zeros-missing")


@pytest.mark.parametrize(
    "coding", [(0, 1, 2), (-1, 0, 1), (1, 2, 3), (0, 0.5, 1), (0, 2, 2), (-1, 1, 1), (1, 2, 2)]
)
def test_genotypes_raise_no_alarm_but_their_code_for_missing_does(coding):
    random = np.random.default_rng(0)
    X = np.array(coding, float)[random.binomial(2, random.uniform(0.1, 0.5, 40), (300, 40))]
    y, gaps = random.standard_normal(300), random.random(X.shape) < 0.03
    gaps[:, 0] = False
    for filling in (X, X.mean(axis=0), np.nan):
        assert not doubts(np.where(gaps, filling, X), y)
    assert "--na-value -9" in only(doubts(np.where(gaps, -9, X), y), "missing-code")


@pytest.mark.parametrize("name", ["survival_pct", "Survival (%)", "5-year survival rate"])
def test_a_share_that_survives_is_no_time(name):
    X, y = logged()
    sheet = {"relapse": np.arange(60) % 2}
    assert not doubts(X, y + 50, sheet, response=name)
    assert "censored-time" in doubts(X, y + 50, sheet, response="survival")
