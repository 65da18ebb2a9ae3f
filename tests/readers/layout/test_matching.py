"""Ids that differ in form, of samples and of genes."""

import pytest

from dfscreen.data.gene_names import GeneNames
from dfscreen.data.picked_values import ABSENT
from dfscreen.messages.errors import OptionError
from dfscreen.readers import find_column, has_column
from dfscreen.readers.cells.sample_pattern import SamplePattern
from dfscreen.readers.gene_matching import match_genes
from tests.readers.small_study import (
    GENES,
    SAMPLES,
    VALUES,
    assert_clean,
    by_gene,
    by_sample,
    read_saved,
    refused,
    sheet_rows,
    warnings_in,
    with_column,
)

layouts = pytest.mark.parametrize("layout", [by_sample, by_gene])
PATIENTS = [f"TCGA-{site}-{number:04}" for site in ("01", "A7") for number in range(98, 104)]


def two_blocks(first, second, ids=SAMPLES):
    rows = by_gene([first.format(name) for name in ids], status=False)
    for name in ids:
        rows = with_column(rows, 1, second.format(name), range(8))
    return rows


@layouts
@pytest.mark.parametrize(
    "heading", ["LFQ intensity {}", "{} Razor Intensity", "D:\\runs\\{}.raw", "[3] 2020_{}.d.PG.Quantity"]
)
def test_ids_inside_headings(tmp_path, caplog, layout, heading):
    headings = [heading.format(name) for name in SAMPLES]
    sheet = with_column(sheet_rows(), 0, "subject", range(1, 13))
    assert_clean(read_saved(tmp_path, layout(headings, status=False), sheet))
    assert f"the text around them, such as {headings[0]} and S-01" in warnings_in(caplog)


@layouts
@pytest.mark.parametrize(("ours", "theirs"), [(28, 12), (28, 15), (16, 12), (12, 15)])
@pytest.mark.parametrize("separator", "-.")
def test_barcodes_of_different_lengths(tmp_path, layout, ours, theirs, separator):
    barcodes = [f"{name}-01A-11R-A{place:03}-07" for place, name in enumerate(PATIENTS)]
    matrix = layout([name[:ours].replace("-", separator) for name in barcodes], status=False)
    ids = [name[:theirs] for name in barcodes]
    assert_clean(read_saved(tmp_path, matrix, sheet_rows(ids)), ids)


@pytest.mark.parametrize(
    ("first", "second", "ids", "pattern", "other"),
    [
        ("{}-01A-11R-A000-01", "{}-11A-01R-A000-01", PATIENTS, "{}-01*", "{}-11*"),
        ("LFQ intensity {}", "Intensity {}", SAMPLES, "LFQ intensity {}", "Intensity {}"),
        ("{} Intensity", "{} MaxLFQ Intensity", SAMPLES, "{} Intensity", "{} MaxLFQ Intensity"),
    ],
)
def test_several_blocks_need_a_pattern(tmp_path, first, second, ids, pattern, other):
    matrix = two_blocks(first, second, ids)
    with refused("one to one.*--sample-pattern") as error:
        read_saved(tmp_path, matrix, sheet_rows(ids))
    assert f'"{pattern}" (12)' in str(error.value)
    assert f'"{other}" (12)' in str(error.value)
    assert_clean(read_saved(tmp_path, matrix, sheet_rows(ids), sample_pattern=pattern), ids)
    assert read_saved(tmp_path, matrix, wanted=["MYC"], sample_pattern=pattern).samples == ids


@layouts
def test_a_pattern_finds_ids_that_are_numbers(tmp_path, layout):
    ids = [str(number) for number in range(101, 113)]
    matrix = layout([f"run_{name}.raw" for name in ids], status=False)
    with refused("No sample id.*--sample-pattern"):
        read_saved(tmp_path, matrix, sheet_rows(ids))
    assert_clean(read_saved(tmp_path, matrix, sheet_rows(ids), sample_pattern="*_{}.raw"), ids)
    with refused("fits no sample"):
        read_saved(tmp_path, matrix, wanted=["MYC"], sample_pattern="LFQ {}")
    assert SamplePattern("LFQ\xa0{}").ids_in(["LFQ S1", "iBAQ S1"]) == ["S1", ""]
    with pytest.raises(OptionError, match="once"):
        SamplePattern("LFQ *")


def test_tumours_and_normals_of_different_patients_are_pointed_out(tmp_path, caplog):
    barcodes = [f"{name}-{'11' if place < 2 else '01'}A" for place, name in enumerate(PATIENTS)]
    read_saved(tmp_path, by_gene(barcodes, status=False), sheet_rows(PATIENTS))
    assert '"{}-01*" (10), "{}-11*" (2)' in warnings_in(caplog)


def test_one_id_inside_another_is_no_match(tmp_path):
    redone = ["S-01_redo", *SAMPLES[1:]]
    assert read_saved(tmp_path, by_gene(redone, status=False), sheet_rows()).samples == SAMPLES[1:]
    framed = [f"LFQ {name}" for name in redone]
    assert read_saved(tmp_path, by_gene(framed, status=False), sheet_rows()).samples == SAMPLES[1:]


@layouts
def test_repeated_rows_that_agree_are_one(tmp_path, layout):
    sheet = with_column(sheet_rows() + sheet_rows()[1:], 2, "treatment", ["drug"] * 12 + ["radiation"] * 12)
    dataset = read_saved(tmp_path, layout(status=False), sheet)
    assert_clean(dataset)
    assert "treatment" not in dataset.sample_columns
    with refused("S-01 is repeated in sample, on lines 13, 25, which differ in treatment"):
        read_saved(tmp_path, layout(status=False), sheet, wanted=["status", "treatment"])


def renamed(layout, names):
    new = dict(zip(GENES, names, strict=True))
    return [[new.get(cell, cell) for cell in row] for row in layout(status=False)]


@layouts
@pytest.mark.parametrize(
    ("ours", "model"),
    [
        ("ENSG0000000000{}.7", "ENSG0000000000{}.5"),
        ("ENSG0000000000{}", "ENSG0000000000{}.5"),
        ("HLA-{} (310)", "HLA-{}"),
        ("ENSG1|HLA-{}", "HLA-{}"),
        ("HLA-{}", "HLA-{} (310)"),
        ("HLA.{}", "HLA-{}"),
        ("cg0000000{}_TC21", "cg0000000{}"),
        ("cg0000000{}", "cg0000000{}_BO11"),
    ],
)
def test_genes_of_a_model(tmp_path, caplog, layout, ours, model):
    genes = [model.format(5), model.format(2)]
    dataset = read_saved(tmp_path, renamed(layout, map(ours.format, range(8))), wanted=[], known_genes=genes)
    assert places_of(dataset, genes) == [5, 2]
    assert "Matched 2 gene ids apart from" in warnings_in(caplog)


def places_of(dataset, names):
    return match_genes(dataset, GeneNames(names)).values.places.tolist()


def test_other_genes_are_not_taken_for_the_models(tmp_path):
    names = [
        "TP53-AS1",
        "NKX2.1",
        "Bacteroides fragilis",
        "ENSG00000000001.1",
        "ENSG00000000001.2",
        "A",
        "B",
        "B",
    ]
    dataset = read_saved(tmp_path, renamed(by_gene, names), wanted=["A"])
    for name in ("TP53", "NKX2", "Bacteroides", "ENSG00000000001.3", "B"):
        assert places_of(dataset, [name]) == [ABSENT]
    assert places_of(dataset, ["C", "A", "B#2"]) == [ABSENT, 5, 7]
    assert match_genes(dataset, GeneNames(["ENSG00000000001.3"])).repeated.all()
    assert not has_column(dataset, "A (serum)")


@layouts
def test_an_option_finds_a_symbol_inside_a_heading(tmp_path, layout):
    dataset = read_saved(tmp_path, renamed(layout, [f"{name} (7157)" for name in GENES]), wanted=["MYC"])
    assert find_column(dataset, "MYC", "--response").values.tolist() == VALUES[-1].tolist()


def test_a_model_of_very_many_genes(tmp_path):
    genes = [f"cg{number}" for number in range(100_000)]
    dataset = read_saved(tmp_path, "gene,a\n" + "".join(f"{gene},1\n" for gene in genes), wanted=[])
    assert places_of(dataset, [*genes[::-1], "x"]) == [*range(99_999, -1, -1), ABSENT]
