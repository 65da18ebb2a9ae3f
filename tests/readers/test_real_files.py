"""Published files, which are kept outside the repository."""

from pathlib import Path

import numpy as np
import pytest

from tests.readers.small_study import cells_of, read, values_of

DATA = Path(__file__).parents[3] / "shared" / "data"

pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="the real files in ../shared/data are absent")


@pytest.mark.parametrize(
    ("matrix", "sheet", "response", "samples", "genes"),
    [
        # A numeric response inside a matrix is counted among its genes here.
        ("arabidopsis.csv.gz", None, "GGPPS11", 118, 834),
        ("vantveer.csv.gz", None, "metastasis", 97, 24_482),
        ("riboflavin.csv.gz", None, "q_RIBFLV", 71, 4089),
        ("pickrell.csv.gz", None, "gender", 69, 52_580),
        ("leukemia_expression.tsv.gz", "leukemia_samples.csv", "mol_biol", 79, 3000),
        ("formats/salmon.merged.gene_counts.tsv.gz", "formats/salmon_samples.csv", "DNB_AUDPS_raw", 96, 7989),
        ("formats/Leukemia_hgu95av2.gct.gz", "formats/Leukemia.cls", "class", 48, 12_564),
        ("formats/test_p100.gct", None, "pert_dose", 96, 96),
        ("formats/GSE51280_series_matrix.txt.gz", None, "clinicalbenefit", 24, 123),
        ("formats/data_expression_median.txt", "formats/data_clinical_samples.txt", "SUBTYPE", 526, 6),
        ("formats/featureCounts.txt.gz", None, "SLC25A18", 6, 1378),
        ("formats/pbmc_raw.txt", None, "MS4A1", 80, 230),
        ("formats/pbmc68k_reduced.h5ad", None, "bulk_labels", 700, 765),
    ],
)
def test_shape_and_response(matrix, sheet, response, samples, genes):
    if matrix.endswith(".h5ad"):
        pytest.importorskip("anndata")
    dataset = read(DATA / matrix, phenotypes=sheet and str(DATA / sheet), wanted=[response])
    assert values_of(dataset).shape == (genes, samples)
    assert len(set(cells_of(dataset, response))) > 1


def test_missing_cells_of_vantveer():
    gaps = np.isnan(values_of(read(DATA / "vantveer.csv.gz", wanted=["metastasis"])))
    empty = gaps.all(axis=1)
    assert (empty.sum(), gaps[~empty].sum(), gaps[~empty, 53].sum()) == (293, 13_605, 10_603)
