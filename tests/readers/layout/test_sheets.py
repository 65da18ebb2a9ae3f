"""Several sheets for one matrix, and sheets that are not as they seem."""

import pytest

from tests.readers.small_study import (
    SAMPLES,
    VALUES,
    assert_clean,
    by_gene,
    by_sample,
    cells_of,
    read,
    refused,
    save,
    sheet_rows,
    values_of,
    warnings_in,
    with_column,
)

AGES = [str(age) for age in range(40, 52)]


def with_sheets(folder, *sheets, matrix=by_gene, **options):
    paths = [save(folder, rows, f"sheet{number}.txt") for number, rows in enumerate(sheets)]
    return read(save(folder, matrix(status=False)), phenotypes=paths, **options)


def ages(ids=SAMPLES, heading="id"):
    rows = list(map(list, zip(ids, AGES, strict=False)))
    return [[heading, "age"], *rows[5:], *rows[:5]]


@pytest.mark.parametrize("matrix", [by_gene, by_sample])
@pytest.mark.parametrize("options", [{}, {"sample_column": "id"}, {"sample_column": "sample"}])
def test_two_sheets_are_joined_by_id(tmp_path, matrix, options):
    dataset = with_sheets(tmp_path, ages(), sheet_rows(), matrix=matrix, **options)
    assert_clean(dataset)
    assert cells_of(dataset, "age") == AGES
    assert len(dataset.inputs) == 3


def test_a_later_sheet_may_be_keyed_by_a_column_of_an_earlier_one(tmp_path):
    patients = [f"P{letter}" for letter in "abcdefghijkl"]
    first = with_column(sheet_rows(), 1, "patient", patients[::-1])
    dataset = with_sheets(tmp_path, first, ages(patients, "case_id"))
    assert_clean(dataset)
    assert cells_of(dataset, "age") == AGES


def test_a_sample_must_be_in_every_sheet(tmp_path, caplog):
    dataset = with_sheets(tmp_path, sheet_rows(), ages(SAMPLES[:10]), exclude_samples=["S-01", "S-12"])
    assert list(dataset.samples) == SAMPLES[1:10]
    assert (values_of(dataset) == VALUES[:, 1:10]).all()
    assert "sheet1.txt: S-11." in warnings_in(caplog)
    with refused("No sample id in .*sheet1.txt is found in .* as joined so far"):
        with_sheets(tmp_path, sheet_rows()[:7], ages(SAMPLES[:6]))


def test_a_column_in_two_sheets_must_agree(tmp_path):
    assert_clean(with_sheets(tmp_path, sheet_rows(), sheet_rows()))
    other = [["sample", "status"], *([sample, "case"] for sample in SAMPLES)]
    with refused("whose values differ"):
        cells_of(with_sheets(tmp_path, sheet_rows(), other))


@pytest.mark.parametrize("matrix", [by_gene, by_sample])
@pytest.mark.parametrize("order", [(0, 1, 2), (1, 2, 0)])
def test_a_sheet_with_its_traits_in_rows(tmp_path, matrix, order):
    rows = list(map(list, zip(*with_column(sheet_rows(), 2, "age", AGES[::-1]), strict=True)))
    dataset = with_sheets(tmp_path, [rows[row] for row in order], matrix=matrix)
    assert_clean(dataset)
    assert cells_of(dataset, "age") == AGES
    with refused("in its header.*its rows are status, age"):
        with_sheets(tmp_path, rows, wanted=["stauts"])


def test_what_cannot_be_seen_makes_no_difference(tmp_path):
    rows = with_column(sheet_rows(), 2, "age", AGES)
    rows[1] = ["S-12\u200e", "con\xadtrol\u2060", "40\u202c"]
    dataset = with_sheets(tmp_path, rows)
    assert len(dataset.samples) == 12
    assert dataset.sample_columns["status"].labels() == ["case", "control"]
    assert cells_of(dataset, "age")[-1] == "40"


@pytest.mark.parametrize(
    ("delimiter", "days", "weight", "meant", "notice"),
    [
        (";", "2.495", "71,5", 2495, "read as 2495"),
        (";", "2.495", "71", 2.495, "If 2495 is meant"),
        (";", "2,495", "71", 2.495, "If 2495 is meant"),
        ("\t", "2.495", "71,5", 2.495, "If 2495 is meant"),
        (";", "2,495", "71,5", 2.495, None),
        (";", "2.495", "71.5", 2.495, None),
        (",", "2.495", "71", 2.495, None),
    ],
)
def test_a_point_that_may_mark_thousands(tmp_path, caplog, delimiter, days, weight, meant, notice):
    rows = [["id", "days", "weight"], *zip(SAMPLES, [days, "415"] * 6, [weight] * 12, strict=True)]
    dataset = with_sheets(tmp_path, "".join(delimiter.join(row) + "\n" for row in rows), wanted=["days"])
    assert list(map(float, cells_of(dataset, "days"))) == [meant, 415] * 6
    assert notice in caplog.text if notice else "2495" not in caplog.text
