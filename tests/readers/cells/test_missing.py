"""Placeholders, further codes for missing, and percentages."""

import numpy as np
import pytest

from dfscreen.readers import find_column
from tests.readers.small_study import (
    SAMPLES,
    VALUES,
    assert_clean,
    by_gene,
    by_sample,
    cells_of,
    read_saved,
    refused,
    sheet_rows,
    with_column,
)

layouts = pytest.mark.parametrize("layout", [by_sample, by_gene])


def with_gaps(layout, cell):
    """The first gene lacks most samples."""
    marked = set(map(str, VALUES[0, :9]))
    values = VALUES.copy()
    values[0, :9] = np.nan
    return [[cell if each in marked else each for each in row] for row in layout()], values


@layouts
@pytest.mark.parametrize(
    ("cell", "codes"),
    [("Filtered", []), ("'--", []), (".", []), ("[Not Evaluated]", []), ("n.d.", ["N.D."]), ("-9.0", ["-9"])],
)
def test_gaps_in_a_matrix_and_a_sheet(tmp_path, layout, cell, codes):
    rows, values = with_gaps(layout, cell)
    sheet = with_column(sheet_rows(), 2, "age", [*range(50, 61), cell])
    dataset = read_saved(tmp_path, rows, sheet, na_values=codes)
    assert_clean(dataset, values=values)
    assert cells_of(dataset, "age")[:2] == [None, "60"]


@layouts
def test_a_placeholder_among_words_is_a_label(tmp_path, layout):
    labels = {"case": "Raw", "control": "Filtered"}
    dataset = read_saved(tmp_path, [[labels.get(cell, cell) for cell in row] for row in layout()])
    assert cells_of(dataset)[:3] == ["Raw", "Filtered", "Filtered"]


def test_a_label_like_a_placeholder_is_kept_across_chunks(tmp_path):
    water = ["Filtered"] * 9000 + ["Raw"] * 5
    rows = [["sample", "g", "status"], *([f"s{row}", "1.5", cell] for row, cell in enumerate(water))]
    assert cells_of(read_saved(tmp_path, rows)) == water


def test_the_gdcs_placeholder_is_no_class(tmp_path):
    sheet = with_column(sheet_rows(), 2, "relapse", ["Yes", "'--"] * 6)
    assert cells_of(read_saved(tmp_path, by_gene(), sheet), "relapse")[:2] == [None, "Yes"]


@layouts
def test_a_code_may_be_the_id_of_a_sample(tmp_path, layout):
    ids = [str(number) for number in range(90, 102)]
    assert_clean(read_saved(tmp_path, layout(ids, status=False), sheet_rows(ids), na_values=["99"]), ids)


@layouts
def test_a_value_below_the_limit_is_not_called_missing(tmp_path, layout):
    with refused("half the limit") as error:
        read_saved(tmp_path, with_gaps(layout, "< LOD")[0])
    assert "write NA" not in str(error.value)


def test_percentages(tmp_path):
    sheet = with_column(sheet_rows(), 2, "purity", [f"{number}.4%" for number in range(40, 52)])
    sheet = with_column(sheet, 2, "serum", ["0%", "10%"] * 6)
    rows = by_gene(status=False)
    rows[1:] = [[row[0], *(f"{cell}%" for cell in row[1:])] for row in rows[1:]]
    dataset = read_saved(tmp_path, rows, sheet)
    assert_clean(dataset)
    assert find_column(dataset, "purity", "--response").numbers(SAMPLES)[:2].tolist() == [51.4, 50.4]
    assert cells_of(dataset, "serum")[:2] == ["10%", "0%"]


@pytest.mark.parametrize(("cell", "is_offered"), [("n.d.", True), ("#DIV/0!", True), ("(7.5)", False)])
def test_a_code_for_missing_is_offered_only_for_words(tmp_path, cell, is_offered):
    with refused("is not a number") as error:
        read_saved(tmp_path, [*by_gene(), ["A", cell, *range(11)]])
    assert (f'--na-value "{cell}"' in str(error.value)) == is_offered
