"""SomaScan's and Olink's exports, written here by their layouts."""

import pytest

from tests.readers.small_study import (
    GENES,
    SAMPLES,
    STATUS,
    VALUES,
    as_text,
    assert_clean,
    cells_of,
    read,
    read_saved,
    refused,
    save,
    sheet_rows,
)

SEQ_IDS = [f"1000{number}-1" for number in range(8)]
ADAT = [
    ["^HEADER"],
    ["!Version", "1.2"],
    ["^COL_DATA"],
    ["!Name", "SeqId", "EntrezGeneSymbol"],
    ["^ROW_DATA"],
    ["!Name", "PlateId", "SampleId", "SampleType", "Age", "status"],
    ["^TABLE_BEGIN"],
    [*[""] * 5, "SeqId", *SEQ_IDS],
    [*[""] * 5, "EntrezGeneSymbol", *GENES],
    ["PlateId", "SampleId", "SampleType", "Age", "status", *[""] * 9],
    *[["P1", "170255", "Calibrator", "", "", "", *range(8)]] * 2,
    *(["P1", name, "Sample", 40 + row, STATUS[row], "", *VALUES[:, row]] for row, name in enumerate(SAMPLES)),
]
OLINK = [
    ["project", "Olink NPX Manager"],
    ["NPX data"],
    ["Panel", *["Olink INFLAMMATION"] * 10],
    ["Assay", *GENES, "Plate ID", "QC Deviation from median"],
    ["Uniprot ID", *(f"Q0000{number}" for number in range(8)), "", "Inc Ctrl"],
    ["OlinkID", *(f"OID0000{number}" for number in range(8)), "", ""],
    [],
    *([name, *VALUES[:, row], "plate1", row / 100] for row, name in enumerate(SAMPLES)),
    [],
    ["LOD", *[0.5] * 8, "", ""],
    ["Missing Data freq.", *["2%"] * 8, "", ""],
    ["Normalization", *["Intensity"] * 8, "", ""],
]


@pytest.mark.parametrize("delimiter", ["\t", ","])
def test_adat(tmp_path, delimiter):
    dataset = read_saved(tmp_path, as_text(ADAT, delimiter))
    assert_clean(dataset, genes=SEQ_IDS)
    assert dataset.gene_annotations == {"gene_name": GENES}
    assert cells_of(dataset, "Age")[-1] == "51"
    assert cells_of(dataset, "MYC") == list(map(str, VALUES[-1]))


@pytest.mark.parametrize("kept", [5, 9, 10])
def test_an_adat_that_is_cut_short(tmp_path, kept):
    with refused("cut short|no rows"):
        read_saved(tmp_path, as_text(ADAT[:kept], "\t"))


@pytest.mark.parametrize("delimiter", [";", ",", "xlsx"])
def test_olink(tmp_path, delimiter):
    if delimiter == "xlsx":
        workbook = pytest.importorskip("openpyxl").Workbook()
        for row in OLINK:
            workbook.active.append(row)
        workbook.save(path := tmp_path / "npx.xlsx")
    else:
        path = save(tmp_path, as_text(OLINK, delimiter))
    dataset = read(path, phenotypes=save(tmp_path, sheet_rows(), "sheet.csv"))
    assert_clean(dataset)
    assert dataset.reading["samples_only_in_matrix"] == []
    assert dataset.gene_annotations["OlinkID"][2] == "OID00002"
    assert cells_of(dataset, "QC Deviation from median")[-1] == "0.11"
