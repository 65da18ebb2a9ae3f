"""What is not read is named, with the way forward."""

import pytest

from tests.readers.small_study import (
    GENES,
    SAMPLES,
    STATUS,
    VALUES,
    assert_clean,
    by_gene,
    by_sample,
    cells_of,
    read,
    read_saved,
    refused,
    save,
    sheet_rows,
    with_column,
)


def long_rows(*headings):
    cells = [
        [sample, gene, VALUES[row, column], row]
        for column, sample in enumerate(SAMPLES)
        for row, gene in enumerate(GENES)
    ]
    return [[*headings, "level", "limit"], *cells]


def test_a_long_table(tmp_path):
    numbered = with_column(long_rows("R.FileName", "Assay"), 0, "", range(96))
    with refused("long table.*R.FileName and Assay.*pivot"):
        read_saved(tmp_path, numbered, wanted=["level"])
    for sheet, response in ((sheet_rows(), "status"), (None, "MYC_")):
        with refused("long table.*who and what"):
            read_saved(tmp_path, long_rows("who", "what"), sheet, wanted=[response])
    with refused("long table"):
        read_saved(tmp_path, long_rows("sample", "gene"), wanted=["MYC"])


def test_a_crossed_design_is_no_long_table(tmp_path):
    assert len(read_saved(tmp_path, long_rows("strain", "diet"), wanted=["level"]).samples) == 96
    sites = long_rows("protein", "cluster_id")
    assert read_saved(tmp_path, sites, wanted=[], genes_in="rows").samples == ["level", "limit"]
    screen = with_column(long_rows("donor", "gene"), 0, "barcode", [f"c{cell}" for cell in range(96)])
    assert len(read_saved(tmp_path, screen, wanted=["level"]).samples) == 96


@pytest.mark.parametrize("genes_in", ["auto", "columns"])
def test_lines_of_types_and_roles_under_the_header(tmp_path, genes_in):
    header, *rows = [row[1:] for row in by_sample()]
    orange = [header, ["discrete", *["continuous"] * 8], ["status", *[""] * 8], *rows]
    with refused('line 2: the whole line is text, such as "continuous"'):
        read_saved(tmp_path, orange, genes_in=genes_in)


@pytest.mark.parametrize("genes_in", ["auto", "rows"])
@pytest.mark.parametrize("heading", ["sample_id", "subject"])
def test_traits_above_the_line_of_ids(tmp_path, genes_in, heading):
    _, *genes = by_gene(status=False)
    rows = [["status", *STATUS], ["age", *range(40, 52)], [heading, *SAMPLES], *genes]
    dataset = read_saved(tmp_path, rows, genes_in=genes_in)
    assert_clean(dataset)
    assert cells_of(dataset, "age")[-1] == "51"
    with refused('line 2: the whole line is text, such as "S-0'):
        read_saved(tmp_path, [rows[0], ["gene", *SAMPLES], *genes], genes_in=genes_in)


def test_a_second_header_is_not_left_out_as_a_sample(tmp_path):
    with refused("line 2: the whole line is text"):
        read_saved(
            tmp_path,
            [["Panel", *["blood"] * 8], ["Assay", *"abcdefgh"], *by_sample(status=False)[1:]],
            sheet_rows(),
        )


def test_a_long_report_with_more_measures_than_proteins(tmp_path):
    header = ["R.FileName", "PG.ProteinGroups", *(f"score{number}" for number in range(20))]
    rows = [["run1", f"P{row // 9}", *range(row, row + 20)] for row in range(36)]
    with refused("long table.*R.FileName and PG.ProteinGroups"):
        read_saved(tmp_path, [header, *rows], wanted=["score0"])
    assert len(read_saved(tmp_path, [["donor", "gene", *header[2:]], *rows], wanted=["score0"]).samples) == 36


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("^DATABASE = GeoMiame\n!Database_name = GEO\n", "SOFT.*series matrix"),
        ("% Golub\n\n@RELATION leukemia\n", "ARFF.*CSV"),
        ("##fileformat=VCFv4.2\n", "VCF.*--make-bed"),
        (b"GSM1.txt".ljust(257, b"\0") + b"ustar\0", "tar archive"),
    ],
)
def test_formats_that_are_not_read(tmp_path, content, message):
    with refused(message):
        read_saved(tmp_path, content)
    with refused(message):
        read_saved(tmp_path, by_gene(), content)


def test_folders_that_are_no_table(tmp_path):
    for sample in SAMPLES:
        save(tmp_path, "probe\tsignal\tcall\nTP53\t1.5\tP\n", f"{sample}.counts")
    with refused("a folder of 12 items .S-01.counts.*merge others"):
        read(tmp_path)
    save(tmp_path, "", "matrix.mtx.gz")
    with refused("10x.*h5ad"):
        read(tmp_path)
