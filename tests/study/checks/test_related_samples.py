import numpy as np
import pytest

from tests.study.checks.studies import counts, doubts, logged, only, repeats


@pytest.mark.parametrize(
    "heading", ["patient_id", "Subject", "donorID", "Mouse no.", "case_submitter_id", "USUBJID"]
)
def test_a_column_of_subjects_that_repeats_is_named_with_its_flag(heading):
    X, y = logged()
    sheet = {heading: [f"P{sample // 2}" for sample in range(60)]}
    message = only(doubts(X, y, sheet), "repeated-subjects")
    assert "30 subjects" in message
    assert (f"--group-column '{heading}'" if " " in heading else f"--group-column {heading}") in message
    assert not doubts(X, y, sheet, group_column=heading)


@pytest.mark.parametrize(
    "sheet",
    [
        {"patient_id": [f"P{sample}" for sample in range(60)]},
        {"patient_id": [None] * 10 + [f"P{sample}" for sample in range(50)]},
        {"patient_age": np.arange(60) // 3 + 40},
        {"patient": ["yes", "no"] * 30},
        {"mouse": ["WT", "HET", "KO"] * 20},
        {"batch": [f"b{sample // 3}" for sample in range(60)]},
    ],
)
def test_other_columns_may_repeat(sheet):
    assert not doubts(*logged(), sheet)


def test_one_subject_who_repeats_is_no_reason_to_distrust_the_error():
    sheet = {"patient": np.maximum(np.arange(60), 1)}
    assert "from 1. Add --group-column patient" in only(doubts(*logged(), sheet), "duplicate-samples")


def test_folds_or_groups_mend_it_only_if_they_keep_subjects_together():
    X, y, subject = repeats()
    sheet = {"donor": subject, "whole": subject % 4, "across": np.arange(len(y)) % 4}
    for option in ("fold_column", "group_column"):
        assert not doubts(X, y, sheet, **{option: "whole"})
        only(doubts(X, y, sheet, **{option: "across"}), "repeated-subjects")


@pytest.mark.parametrize(
    ("subjects", "each", "noise", "p"),
    [(24, 3, 0.2, 120), (30, 2, 0.0, 40), (30, 2, 0.8, 500), (15, 8, 0.5, 200), (2000, 2, 0.2, 50)],
)
@pytest.mark.parametrize("is_binary", [False, True])
def test_twins_show_in_the_values_alone(subjects, each, noise, p, is_binary):
    X, y, subject = repeats(subjects, each, noise, p)
    y = y > 0 if is_binary else y
    message = only(doubts(X, y), "twin-samples")
    one, _, other = message.partition(": ")[2].split(",")[0].split()
    assert subject[int(one[1:])] == subject[int(other[1:])]
    assert not doubts(X, y, {"tube": subject}, group_column="tube")


@pytest.mark.parametrize("noise", [0.2, 1.6])
def test_the_column_that_explains_the_twins_is_found_under_any_heading(noise):
    X, y, subject = repeats(noise=noise, p=400)
    sheet = {"sex": subject % 2, "Proband_Kennung": [f"K{each}" for each in subject]}
    assert "--group-column Proband_Kennung" in only(doubts(X, y > 0, sheet), "twin-samples")


def test_one_duplicate_is_named_but_is_no_reason_to_distrust_the_error():
    X, y = logged()
    X[41] = X[7] + 0.05 * np.random.default_rng(0).standard_normal(120)
    message = only(doubts(X, y), "duplicate-samples")
    assert "s007 with s041" in message
    assert "--exclude-sample s041" in message


@pytest.mark.parametrize(("types", "each"), [(2, 30), (4, 4), (6, 10), (12, 5), (10, 40)])
@pytest.mark.parametrize("noise", [0.1, 0.7])
def test_classes_and_cell_types_are_no_twins(types, each, noise):
    X, _, kind = repeats(types, each, noise)
    labels = [f"type {each}" for each in kind]
    assert not doubts(X, labels)
    marker = X[:, 0] + 0.5 * np.random.default_rng(0).standard_normal(len(X))
    if each > 4:
        assert not doubts(X, marker, {"cell_type": labels})


@pytest.mark.parametrize("rank", [1, 2, 3, 5])
@pytest.mark.parametrize("noise", [0.01, 0.2])
def test_samples_that_vary_in_few_directions_are_no_twins(rank, noise):
    random = np.random.default_rng(rank)
    for n in (30, 200):
        factors = random.standard_normal((n, rank))
        X = factors @ random.standard_normal((rank, 80)) + random.normal(0, noise, (n, 80))
        assert not doubts(X, factors[:, 0])


def test_distant_repeats_show_through_a_response_that_they_share_exactly():
    X, y, _ = repeats(noise=1.6, p=400)
    only(doubts(X, y), "twin-samples")
    assert not doubts(X, np.random.default_rng(0).permutation(y))


def test_chance_neighbours_are_no_twins():
    random = np.random.default_rng(3)
    assert not doubts(random.integers(0, 3, (300, 6)), random.standard_normal(300))
    assert not doubts(*counts(300, 60, depth=0.001, spread=0.5), transform="log2")
