"""Which rows and columns are genes, samples, ids and annotations."""

import numpy as np
import pytest

from dfscreen.data.gene_names import GeneNames
from dfscreen.data.picked_values import ABSENT
from dfscreen.readers import find_column, has_column
from dfscreen.readers.gene_matching import match_genes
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
    warnings_in,
    with_column,
)

ROWS = [f"row{number:02}" for number in range(1, 13)]
NUMBERED = [str(number) for number in range(1, 13)]


@pytest.mark.parametrize("layout", [by_sample, by_gene])
@pytest.mark.parametrize("ids", [NUMBERED, ["0042", "42", "2E3", "2000", "NA", "1.10", "1.1", *"abcde"]])
def test_ids_stay_text(tmp_path, layout, ids):
    assert_clean(read_saved(tmp_path, layout(ids)), ids)
    assert_clean(read_saved(tmp_path, layout(ids, status=False), sheet_rows(ids)), ids)


def test_numbers_of_protein_groups_are_no_ids_unless_a_model_knows_them(tmp_path):
    groups = [str(679 + 2 * place) for place in range(len(GENES))]
    rows = with_column(by_gene(status=False), 0, "Protein Group", groups)
    assert_clean(read_saved(tmp_path, rows, sheet_rows()))
    assert list(read_saved(tmp_path, rows, sheet_rows(), known_genes=["681"]).genes) == groups


def test_no_id_column(tmp_path):
    rows = [row[1:] for row in by_sample()]
    assert_clean(read_saved(tmp_path, rows), ROWS)
    assert_clean(read_saved(tmp_path, [[*row[1:], row[0]] for row in rows]), ROWS)
    assert_clean(read_saved(tmp_path, with_column(rows, 0, "tissue", ["gut", "lung"] * 6)), ROWS)
    dataset = read_saved(tmp_path, with_column(rows, 0, "days", range(12)), wanted=["days"])
    assert (dataset.samples, cells_of(dataset, "days")[:2]) == (ROWS, ["0", "1"])


def test_numeric_ids_under_any_heading(tmp_path, caplog):
    ids = [str(number) for number in (907, 311, 45, 46, 800, 12, 77, 5, 650, 31, 32, 9)]
    rows = by_sample(ids)
    rows[0][0] = "plant"
    assert_clean(read_saved(tmp_path, rows), ids)
    assert "read as sample ids" in warnings_in(caplog)
    counts = [
        ["plant", "status", "A"],
        *([name, status, "7"] for name, status in zip(ids, STATUS, strict=True)),
    ]
    assert read_saved(tmp_path, counts).genes == ["plant", "A"]
    assert "--sample-column" in warnings_in(caplog)
    assert read_saved(tmp_path, counts, sample_column="plant").genes == ["A"]


def test_ids_in_a_later_column(tmp_path):
    ids = [f"{number:03}" for number in range(12)]
    assert_clean(read_saved(tmp_path, [[row[1], row[0], *row[2:]] for row in by_sample(ids)]), ids)
    assert_clean(read_saved(tmp_path, with_column(by_sample(), 0, "patient", [1, 2, 3] * 4)))


def test_labels_beside_genes(tmp_path):
    rows = with_column(by_sample(), 5, "treated", ["TRUE", "FALSE"] * 6)
    rows = with_column(rows, 7, "donor_id", [7, 8] * 6)
    rows = with_column(rows, 3, "taken", ["01.02.2024"] * 12)
    rows = with_column(rows, len(rows[0]), "note", [""] * 11 + ["redone"])
    dataset = read_saved(tmp_path, rows)
    assert_clean(dataset)
    assert cells_of(dataset, "note") == [None] * 11 + ["redone"]


def test_a_named_column_may_mix_numbers_and_words(tmp_path):
    cages = [*NUMBERED[:11], "11b"]
    dataset = read_saved(tmp_path, with_column(by_sample(), 2, "cage", cages), wanted=["status", "cage"])
    assert cells_of(dataset, "cage", "--group-column") == cages
    with refused('"11b" is not a number .column cage, sample S-12'):
        find_column(dataset, "cage", "--covariate")


@pytest.mark.parametrize("name", ["Length", "Description", "type", "case", "index"])
@pytest.mark.parametrize("layout", [by_sample, by_gene])
def test_a_response_named_like_an_annotation(tmp_path, layout, name):
    rows = [[name if cell == "status" else cell for cell in row] for row in layout()]
    assert_clean(read_saved(tmp_path, rows, wanted=[name]), response=name)


def test_a_zero_one_response_among_the_rows(tmp_path):
    dataset = read_saved(tmp_path, [*by_gene(status=False), ["status", *["0", "1.0"] * 6]])
    column = find_column(dataset, "STATUS", "--response")
    assert (column.name, column.gene, column.cells) == ("status", len(GENES), ["0", "1"] * 6)


def annotated():
    rows = with_column(
        by_gene(status=False), 1, "gene_name", [f"Sym{number}" for number in (1, 1, *range(2, 8))]
    )
    rows = with_column(rows, 2, "Entrez_Gene_Id", range(7150, 7158))
    rows = with_column(rows, 3, "Chr", [1, 2, 3, 4, 5, 6, 7, "X"])
    rows = with_column(rows, 4, "Length", range(800, 808))
    return with_column(rows, len(rows[0]), "pathway", ["repair"] * 8)


def test_annotations_are_not_samples(tmp_path):
    dataset = read_saved(tmp_path, annotated(), wanted=["Sym2"])
    assert (dataset.samples, dataset.genes) == (SAMPLES, GENES)
    np.testing.assert_array_equal(values_of(dataset), VALUES)
    assert list(dataset.gene_annotations) == ["gene_name", "Entrez_Gene_Id", "Chr", "Length", "pathway"]
    assert [find_column(dataset, name, "--response").gene for name in ("Sym2", "SYM2", "7152")] == [2, 2, 2]
    with refused("fits 2 genes.*TP53, BRCA1"):
        find_column(dataset, "Sym1", "--response")


def test_the_sheet_shows_a_sample_named_like_an_annotation(tmp_path):
    ids = ["start", *SAMPLES[1:-1], "end"]
    assert_clean(read_saved(tmp_path, by_gene(ids, status=False), sheet_rows(ids)), ids)


def test_numbered_probes_and_numbered_samples(tmp_path):
    probes = [str(number) for number in range(1, 41)]
    rows = [["", *NUMBERED], *([probe, *map(str, VALUES[0])] for probe in probes)]
    dataset = read_saved(tmp_path, rows, sheet_rows(NUMBERED))
    assert_clean(dataset, NUMBERED, probes, np.tile(VALUES[0], (40, 1)))
    with refused("--genes-in"):
        read_saved(tmp_path, rows[:13], sheet_rows(NUMBERED))


def test_unclear_orientation_names_the_flag(tmp_path):
    rows = [["", "A", "B"], ["A", "1", "2"], ["B", "3", "4"]]
    for wanted in (["A"], []):
        with refused("--genes-in rows"):
            read_saved(tmp_path, rows, wanted=wanted)
    assert values_of(read_saved(tmp_path, rows, genes_in="rows")).tolist() == [[1, 2], [3, 4]]
    assert values_of(read_saved(tmp_path, rows, genes_in="columns")).tolist() == [[1, 3], [2, 4]]


@pytest.mark.parametrize("layout", [by_sample, by_gene])
def test_one_new_sample_for_a_model(tmp_path, layout):
    dataset = read_saved(tmp_path, layout(SAMPLES[:1], status=False), wanted=[], known_genes=["MYC", "GC"])
    assert dataset.samples == SAMPLES[:1]
    np.testing.assert_array_equal(values_of(dataset), VALUES[:, :1])
    found = match_genes(dataset, GeneNames(["MYC", "GC", "myc", "KRAS"]))
    assert found.values.places.tolist() == [7, 4, ABSENT, ABSENT]


def test_summaries_are_dropped(tmp_path, caplog):
    summaries = [[name, *["9"] * 12] for name in ("__no_feature", "N_unmapped", "Total")]
    assert_clean(read_saved(tmp_path, by_gene() + summaries))
    assert_clean(read_saved(tmp_path, [*by_sample(), ["Mean", "", *["9"] * 8]]))
    assert "Left out Mean" in warnings_in(caplog)


def test_repeated_gene_names(tmp_path, caplog):
    rows = by_sample()
    rows[0][3] = "TP53"
    dataset = read_saved(tmp_path, rows)
    assert_clean(dataset, genes=["TP53", "TP53#2", *GENES[2:]])
    assert dataset.repeated_genes == {"TP53", "TP53#2"}
    assert "repeats 1 gene name: TP53" in warnings_in(caplog)
    assert [find_column(dataset, name, "--response").gene for name in ("TP53#1", "TP53#2")] == [0, 1]
    with refused("TP53#1, TP53#2"):
        find_column(dataset, "TP53", "--response")
    assert match_genes(dataset, GeneNames(["TP53"])).repeated.all()


def test_dates_and_nameless_genes_get_warnings(tmp_path, caplog):
    rows = with_column(by_gene(status=False), 1, "Entrez_Gene_Id", range(100, 108))
    rows[1][0], rows[2][0], rows[3][0] = "2-Sep", "", "SEPT2"
    assert read_saved(tmp_path, rows, sheet_rows()).genes[:3] == ["2-Sep", "101", "SEPT2"]
    assert "into dates: 2-Sep." in warnings_in(caplog)
    assert "1 gene without a name" in warnings_in(caplog)


def test_unknown_names_get_suggestions(tmp_path):
    with refused('no column or row named "statsu". Nearest names: status'):
        read_saved(tmp_path, by_gene(), wanted=["statsu"])
    genes = [f"cg{number:06}" for number in range(5000)]
    dataset = read_saved(tmp_path, [["gene", "a", "b"], *([gene, "1", "2"] for gene in genes)], wanted=[])
    assert has_column(dataset, "CG004321")
    assert not has_column(dataset, "cg0o4321")
    with refused("Nearest names: cg004321"):
        find_column(dataset, "cg0o4321", "--response")
