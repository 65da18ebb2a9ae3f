"""Columns that are no samples, and the options that narrow the samples and genes."""

import numpy as np
import pytest

from dfscreen.readers import find_column
from tests.readers.small_study import (
    GENES,
    SAMPLES,
    STATUS,
    VALUES,
    assert_clean,
    by_gene,
    by_sample,
    cells_of,
    read_saved,
    refused,
    sheet_rows,
    values_of,
    with_column,
)

layouts = pytest.mark.parametrize("layout", [by_sample, by_gene])
RANDOM = np.random.default_rng(3)
LOGGED = RANDOM.normal(8, 1, (30, 12)).round(2)
COUNTS = RANDOM.poisson(5000, (30, 12))
FRACTIONS = RANDOM.uniform(0, 1, 30).round(3)
FEW = RANDOM.integers(1, 40, 30)


def matrix(values, samples=SAMPLES):
    return [["gene", *samples], *([f"g{gene}", *row] for gene, row in enumerate(values.tolist()))]


def aside(dataset):
    return dataset.reading["annotation_columns_among_samples"]


@pytest.mark.parametrize("heading", ["{}.Detection Pval", "Detection Pval", "{}_b"])
@pytest.mark.parametrize("sheet", [None, sheet_rows()])
def test_p_values_after_each_sample(tmp_path, heading, sheet):
    rows = matrix(LOGGED)
    for place in range(12, 0, -1):
        rows = with_column(rows, place + 1, heading.format(SAMPLES[place - 1]), FRACTIONS)
    dataset = read_saved(tmp_path, rows, sheet, wanted=["g1"])
    assert (dataset.samples, aside(dataset)) == (SAMPLES, [heading.format(name) for name in SAMPLES])
    np.testing.assert_array_equal(values_of(dataset), LOGGED)


@pytest.mark.parametrize(
    ("values", "heading", "cells"),
    [
        (COUNTS, "N.Sequences", FEW),
        (LOGGED, "Spectra", FEW),
        (COUNTS, "Mappability", FRACTIONS),
        (LOGGED, "m/z", FEW * 30.1),
    ],
)
def test_a_measure_beside_the_samples(tmp_path, values, heading, cells):
    rows = with_column(matrix(values), 1, heading, cells)
    dataset = read_saved(tmp_path, rows, wanted=["g1"])
    assert (dataset.samples, aside(dataset)) == (SAMPLES, [heading])
    assert read_saved(tmp_path, rows, [*sheet_rows(), [heading, "case"]]).samples == [heading, *SAMPLES]


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("RT", LOGGED[:, 0]),
        ("Peptides_1", LOGGED[:, 0]),
        ("pool", LOGGED[:, 0]),
        ("S-00", FEW),
        ("S-00", FRACTIONS),
    ],
)
def test_an_odd_name_or_odd_values_alone_leave_a_sample_in(tmp_path, heading, cells):
    dataset = read_saved(tmp_path, with_column(matrix(LOGGED), 1, heading, cells), wanted=["g1"])
    assert (dataset.samples, aside(dataset)) == ([heading, *SAMPLES], [])


@layouts
def test_excluded_samples(tmp_path, layout):
    headings = [f"LFQ {name}" for name in SAMPLES]
    for matrix_ids, sheet, excluded in (
        (SAMPLES, None, ["S-01", "S-02"]),
        (headings, sheet_rows(), ["LFQ S-01", "S-02"]),
    ):
        rows = layout(matrix_ids, status=sheet is None)
        dataset = read_saved(tmp_path, rows, sheet, exclude_samples=excluded)
        assert (dataset.samples, cells_of(dataset)) == (SAMPLES[2:], STATUS[2:])
        np.testing.assert_array_equal(values_of(dataset), VALUES[:, 2:])
    with refused('no sample "S-1". Nearest names: S-1'):
        read_saved(tmp_path, layout(), exclude_samples=["S-1"])


@layouts
@pytest.mark.parametrize("memory", [10**8, 100])
def test_a_range_of_genes(tmp_path, layout, memory):
    dataset = read_saved(tmp_path, layout(), first_gene="NA", last_gene="7sk", memory=memory)
    assert_clean(dataset, genes=GENES[2:7], values=VALUES[2:7])
    for place in (0, 1, 7):
        column = find_column(dataset, GENES[place], "--covariate")
        assert column.gene is None
        np.testing.assert_array_equal(column.numbers(SAMPLES), VALUES[place])
    with refused("Swap"):
        read_saved(tmp_path, layout(), first_gene="MYC", last_gene="GC")
    with refused("--first-gene.*Nearest names: BRCA1"):
        read_saved(tmp_path, layout(), first_gene="BRCA")


def test_a_stray_word_outside_the_range_matters_only_when_used(tmp_path):
    rows = with_column(by_sample(), 2, "age", ["unknown", *range(50, 61)])
    dataset = read_saved(tmp_path, rows, first_gene="TP53")
    assert_clean(dataset)
    with refused('"unknown" is not a number'):
        find_column(dataset, "age", "--covariate")


@pytest.mark.parametrize("memory", [10**8, 100])
def test_zeros_are_gaps_among_genes_but_not_in_traits(tmp_path, memory):
    values = np.where(np.eye(30, 12), 0, COUNTS)
    traits = [["died", *[0, 1] * 6], ["cigarettes", *range(12)]]
    wanted = ["died", "cigarettes", "g3"]
    dataset = read_saved(tmp_path, matrix(values) + traits, wanted=wanted, zeros_missing=True, memory=memory)
    np.testing.assert_array_equal(values_of(dataset)[:30], np.where(values, values, np.nan))
    np.testing.assert_array_equal(dataset.values.read(30, 32), [row[1:] for row in traits])
