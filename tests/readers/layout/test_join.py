"""Joining a matrix to its sample sheet."""

import numpy as np
import pytest

from dfscreen.readers import find_column
from tests.readers.small_study import (
    SAMPLES,
    STATUS,
    VALUES,
    as_text,
    assert_clean,
    by_gene,
    by_sample,
    cells_of,
    read_saved,
    refused,
    sheet_rows,
    values_of,
    warnings_in,
    with_column,
)

NUMBERED = [str(number) for number in range(1, 13)]
layouts = pytest.mark.parametrize("layout", [by_sample, by_gene])


@layouts
@pytest.mark.parametrize("memory", [10**8, 100])
def test_unmatched_samples_on_both_sides(tmp_path, caplog, layout, memory):
    sheet = [row for row in sheet_rows() if row[0] != "S-04"] + [["S-99", "case"]]
    dataset = read_saved(tmp_path, layout(status=False), sheet, memory=memory)
    assert dataset.samples == SAMPLES[:3] + SAMPLES[4:]
    assert cells_of(dataset) == STATUS[:3] + STATUS[4:]
    np.testing.assert_array_equal(values_of(dataset), np.delete(VALUES, 3, axis=1))
    assert dataset.reading["samples_only_in_matrix"] == ["S-04"]
    assert "S-99" in warnings_in(caplog)


@layouts
@pytest.mark.parametrize(
    ("ids", "rewrite"),
    [
        (SAMPLES, lambda name: name.replace("-", ".")),
        (NUMBERED, lambda name: f"X{name}"),
        (SAMPLES, lambda name: name.lower() if name < "S-03" else name),
        (SAMPLES, lambda name: f"/data/run/{name}.bam"),
        (SAMPLES, lambda name: f"star/{name}_Aligned.sortedByCoord.out.bam"),
        (SAMPLES, lambda name: f"{name}/accepted_hits.bam"),
        (SAMPLES, lambda name: f"X.data.{name}.bam".replace("-", ".")),
    ],
)
def test_rewritten_ids_on_either_side(tmp_path, caplog, layout, ids, rewrite):
    rewritten = [rewrite(name) for name in ids]
    assert_clean(read_saved(tmp_path, layout(rewritten, status=False), sheet_rows(ids)), ids)
    assert_clean(read_saved(tmp_path, layout(ids, status=False), sheet_rows(rewritten)), ids)
    assert "apart from" in warnings_in(caplog)


def test_rewritten_ids_must_match_one_to_one(tmp_path):
    with refused("one to one"):
        read_saved(tmp_path, by_gene(["A.1", *SAMPLES[1:]], False), sheet_rows(["A-1", "A 1", *SAMPLES[2:]]))


@layouts
def test_repeated_ids_are_refused(tmp_path, layout):
    with refused("S-12 is repeated in sample, on lines 2, 14"):
        read_saved(tmp_path, layout(status=False), [*sheet_rows(), ["S-12", "case"]])
    with refused("S-02 is repeated, in (lines|columns) 2, 3"):
        read_saved(tmp_path, layout(["S-02", *SAMPLES[1:]]))


@layouts
def test_no_match_shows_both_sides(tmp_path, layout):
    with refused("12, 11, 10.*--sample-column"):
        read_saved(tmp_path, layout(status=False), sheet_rows(NUMBERED))


def test_lost_leading_zeros_are_refused(tmp_path):
    with refused("01 where .* has 1: a spreadsheet"):
        read_saved(tmp_path, by_gene([name.zfill(2) for name in NUMBERED], False), sheet_rows(NUMBERED))


@layouts
@pytest.mark.parametrize(("place", "name"), [(0, ""), (0, "order"), (2, "age"), (0, "patient_id")])
def test_other_numbers_are_not_taken_for_ids(tmp_path, layout, place, name):
    sheet = with_column(sheet_rows(NUMBERED), place, name, NUMBERED)
    assert_clean(read_saved(tmp_path, layout(NUMBERED, status=False), sheet), NUMBERED)


def test_row_numbers_never_join(tmp_path):
    matrix = with_column(by_sample(status=False), 0, "", NUMBERED)
    sheet = with_column(sheet_rows(), 0, "", NUMBERED)
    assert_clean(read_saved(tmp_path, matrix, sheet))
    with refused("row numbers"):
        read_saved(tmp_path, matrix, [[row[0], row[2]] for row in sheet])


def test_two_columns_of_ids_need_the_flag(tmp_path):
    sheet = with_column(sheet_rows(), 2, "partner", SAMPLES)
    sheet[0][0] = "own"
    with refused("own and partner.*--sample-column"):
        read_saved(tmp_path, by_gene(status=False), sheet)
    assert_clean(read_saved(tmp_path, by_gene(status=False), sheet, sample_column="own"))
    with refused("Nearest names: own"):
        read_saved(tmp_path, by_gene(status=False), sheet, sample_column="onw")


def test_cbioportal_sheet(tmp_path):
    sheet = with_column(sheet_rows(), 0, "PATIENT_ID", [f"P{number // 2}" for number in range(12)])
    notes = [["#Patient", "Sample", "Status"], ["#STRING"] * 3, ["#1", "1", "1"]]
    assert_clean(read_saved(tmp_path, by_gene(status=False), as_text(notes + sheet, "\t")))


def test_a_name_in_both_files(tmp_path):
    same = with_column(sheet_rows(), 2, "MYC", VALUES[-1, ::-1])
    assert find_column(read_saved(tmp_path, by_gene(), same), "MYC", "--response").gene == 7
    with refused("whose values differ"):
        cells_of(read_saved(tmp_path, by_gene(), with_column(sheet_rows(), 2, "MYC", range(12))), "MYC")
    other = with_column(by_sample(status=False), 1, "status", STATUS[::-1])
    with refused("whose values differ"):
        cells_of(read_saved(tmp_path, other, sheet_rows()))


def test_unclear_numbers_in_a_sheet_matter_only_when_used(tmp_path):
    sheet = with_column(sheet_rows(), 2, "reads", [f"{number},500" for number in range(1, 13)])
    dataset = read_saved(tmp_path, by_gene(status=False), sheet)
    assert_clean(dataset)
    with refused("unclear decimal mark"):
        cells_of(dataset, "reads")


def test_two_plain_columns_of_numbers_need_the_flag(tmp_path):
    sheet = with_column(sheet_rows(NUMBERED), 0, "order", NUMBERED)
    sheet[0][1] = "plant"
    with refused("order and plant.*--sample-column"):
        read_saved(tmp_path, by_gene(NUMBERED, status=False), sheet)
    matrix = by_sample(NUMBERED, status=False)
    matrix[0][0] = "plant"
    assert_clean(read_saved(tmp_path, matrix, sheet), NUMBERED)


def test_qiime_sheet(tmp_path):
    sheet = [["#SampleID", "status"], ["#q2:types", "categorical"], *sheet_rows()[1:]]
    assert_clean(read_saved(tmp_path, by_gene(status=False), as_text(sheet, "\t")))


def test_ids_in_a_second_header_are_pointed_out(tmp_path):
    with refused("line 2: the sample ids .* below the header"):
        read_saved(tmp_path, [["group", *STATUS], *by_gene(status=False)], sheet_rows())
