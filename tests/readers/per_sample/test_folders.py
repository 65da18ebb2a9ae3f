"""A folder with a file for each sample, as each quantifier writes it, against the counts that were planted."""

import gzip
import hashlib
import re
import uuid

import numpy as np
import pandas as pd
import pytest

from tests.readers.small_study import (
    SAMPLES,
    STATUS,
    as_text,
    assert_clean,
    cells_of,
    read,
    refused,
    save,
    sheet_rows,
    values_of,
    warnings_in,
)
from tests.support import run_json, shared

GENES = [f"ENSG{number:011}.1" for number in range(30)]
COUNTS = 4 * np.random.default_rng(0).poisson(40, (len(GENES), len(SAMPLES)))
COUNTS[3] += 400 * (np.array(STATUS) == "case")
SPLIT = (0.25, 0.75)  # Of each gene's reads, between its two transcripts.
TRANSCRIPTS = {f"ENST{2 * gene + part:011}.3": (gene, SPLIT[part]) for part in (0, 1) for gene in range(30)}
STAR_SUMMARY = ("N_unmapped", "N_multimapping", "N_noFeature", "N_ambiguous")


def salmon(counts, name=lambda transcript, gene: transcript):
    rows = [
        [name(tx, gene), 900, 750.5, 1.5, counts[gene] * share] for tx, (gene, share) in TRANSCRIPTS.items()
    ]
    return [["Name", "Length", "EffectiveLength", "TPM", "NumReads"], *rows]


def gencode(counts):
    return salmon(counts, lambda tx, gene: f"{tx}|{GENES[gene]}|-|-|G{gene}-201|G{gene}|900|protein_coding|")


def kallisto(counts):
    rows = [[*row[:3], row[4], row[3]] for row in salmon(counts)[1:]]
    return [["target_id", "length", "eff_length", "est_counts", "tpm"], *rows]


def rsem(counts):
    rows = [
        [gene, "a,b", 900.5, 750.5, f"{count}.00", count / 8, 2.5]
        for gene, count in zip(GENES, counts, strict=True)
    ]
    return [
        ["gene_id", "transcript_id(s)", "length", "effective_length", "expected_count", "TPM", "FPKM"],
        *rows,
    ]


def rsem_isoforms(counts):
    rows = [
        [tx, GENES[gene], 900, 750.5, counts[gene] * share, 1.5] for tx, (gene, share) in TRANSCRIPTS.items()
    ]
    return [["transcript_id", "gene_id", "length", "effective_length", "expected_count", "TPM"], *rows]


def star(counts, kind="reverse"):
    stray = counts // 20
    columns = {
        "reverse": (counts + stray, stray, counts),
        "forward": (counts + stray, counts, stray),
        "unstranded": (counts, counts // 2, counts // 2),
    }[kind]
    # The summaries lean the other way, and must not be counted.
    return [*([name, 9, 10**6, 9] for name in STAR_SUMMARY), *map(list, zip(GENES, *columns, strict=True))]


def htseq(counts):
    return [*map(list, zip(GENES, counts, strict=True)), ["__no_feature", 900], ["__ambiguous", 70]]


def htseq_with_names(counts):
    return [["", "", "x.bam"], *([row[0], "G" * (row[0] in GENES), row[1]] for row in htseq(counts))]


def feature_counts(counts):
    rows = [
        [gene, "chr1;chr1", "1;90", "50;200", "+;+", 161, count]
        for gene, count in zip(GENES, counts, strict=True)
    ]
    return [
        ["# Program:featureCounts v2.0.6"],
        ["Geneid", "Chr", "Start", "End", "Strand", "Length", "a.bam"],
        *rows,
    ]


def gdc(counts):
    header = [
        "gene_id",
        "gene_name",
        "gene_type",
        "unstranded",
        "stranded_first",
        "stranded_second",
        "tpm_unstranded",
    ]
    rows = [[GENES[gene], f"G{gene}", "lncRNA", count, 1, 2, count / 8] for gene, count in enumerate(counts)]
    return [
        ["# gene-model: GENCODE v36"],
        header,
        *([name, "", "", 5, 5, 5, ""] for name in STAR_SUMMARY),
        *rows,
    ]


def written(tmp_path, tool, name, encode=lambda rows: as_text(rows, "\t"), samples=SAMPLES):
    for sample in samples:
        path = tmp_path / "quants" / name.format(sample)
        path.parent.mkdir(parents=True, exist_ok=True)
        save(path.parent, encode(tool(COUNTS[:, SAMPLES.index(sample)])), path.name)
    return tmp_path / "quants"


def merged(tmp_path, **options):
    return read(tmp_path / "quants", **{"phenotypes": save(tmp_path, sheet_rows(), "sheet.csv")} | options)


def transcript_map(tmp_path):
    return save(
        tmp_path, [[tx.removesuffix(".3"), GENES[gene]] for tx, (gene, _) in TRANSCRIPTS.items()], "map.csv"
    )


def assert_counts(dataset, values=COUNTS):
    assert_clean(dataset, genes=GENES, values=values)


@pytest.mark.parametrize(
    ("tool", "name"),
    [
        (gencode, "{}/quant.sf"),
        (gencode, "{}_quant/salmon/quant.sf"),
        (rsem, "{}.genes.results"),
        (rsem, "{}/rsem/out.genes.results"),
        (rsem_isoforms, "{}.isoforms.results"),
        (star, "{}_ReadsPerGene.out.tab"),
        (star, "{}ReadsPerGene.out.tab"),
        (htseq, "{}.txt"),
        (htseq_with_names, "{}.htseq.counts"),
        (feature_counts, "{}.featureCounts.txt"),
        (gdc, "{}.tsv"),
    ],
)
def test_each_tool_among_other_files(tmp_path, caplog, tool, name):
    folder = written(tmp_path, tool, name)
    save(folder, "Counts for the paper.", "README.txt")
    save(folder, as_text([[sample, 1] for sample in SAMPLES], "\t"), "depth.txt")
    save(folder, as_text([["gene", "a", "b"], [GENES[0], 1, 2]], "\t"), "merged.tsv")
    save(folder, "Status\ta.bam\nAssigned\t12\n", "a.featureCounts.txt.summary")
    save(folder, b"\0\1\2", "index")
    (folder / "loop").symlink_to(folder)
    assert_counts(merged(tmp_path))
    assert not warnings_in(caplog)


@pytest.mark.parametrize(("tool", "name"), [(salmon, "{}/quant.sf"), (kallisto, "{}/abundance.tsv")])
@pytest.mark.parametrize(("memory", "threads"), [(10**9, 2), (10**4, 1)])
def test_transcripts_are_summed_by_a_map(tmp_path, caplog, tool, name, memory, threads):
    written(tmp_path, tool, name)
    assert_counts(merged(tmp_path, gene_map=transcript_map(tmp_path), memory=memory, threads=threads))
    assert list(merged(tmp_path).genes) == list(TRANSCRIPTS)
    assert "To sum them, add --gene-map" in warnings_in(caplog)


def test_gencode_gives_symbols_and_a_map_may_start_from_either_id(tmp_path):
    written(tmp_path, gencode, "{}/quant.sf")
    assert merged(tmp_path).gene_annotations["gene_name"][7] == "G7"
    assert_counts(merged(tmp_path, gene_map=transcript_map(tmp_path)))
    halves = merged(
        tmp_path, gene_map=save(tmp_path, [[gene, "AB"[place % 2]] for place, gene in enumerate(GENES)])
    )
    np.testing.assert_array_equal(values_of(halves), [COUNTS[::2].sum(axis=0), COUNTS[1::2].sum(axis=0)])


def test_genes_are_taken_where_a_tool_writes_both_levels(tmp_path):
    written(tmp_path, rsem, "{}.genes.results")
    folder = written(tmp_path, rsem_isoforms, "{}.isoforms.results")
    assert_counts(merged(tmp_path, layer="tpm"), COUNTS / 8)
    with refused("no column of abundances named length.*expected_count, TPM, FPKM"):
        merged(tmp_path, layer="length")
    (folder / "S-02.genes.results").unlink()
    (folder / "S-03.isoforms.results").unlink()
    with refused("S-02.isoforms.results has transcripts"):
        merged(tmp_path)


@pytest.mark.parametrize("kind", ["unstranded", "forward", "reverse"])
def test_the_strandedness_is_told_from_the_counts(tmp_path, caplog, kind):
    written(tmp_path, lambda counts: star(counts, kind), "{}/ReadsPerGene.out.tab")
    with caplog.at_level("INFO", "dfscreen"):
        assert_counts(merged(tmp_path))
    assert f"The libraries look {kind}" in caplog.text


def test_libraries_of_two_kinds_get_the_unstranded_counts(tmp_path, caplog):
    written(tmp_path, star, "{}.tab")
    assert_counts(merged(tmp_path, layer="forward"), COUNTS // 20)
    assert "as --layer says, but the libraries look reverse" in warnings_in(caplog)
    written(tmp_path, lambda counts: star(counts, "forward"), "{}.tab", samples=["S-09"])
    assert_counts(merged(tmp_path), COUNTS + COUNTS // 20)
    assert "they look forward in S-09" in warnings_in(caplog)


@pytest.mark.parametrize("tool", [gencode, rsem, star, htseq, feature_counts, gdc])
@pytest.mark.parametrize(
    "encode",
    [
        lambda rows: gzip.compress(as_text(rows, "\t").encode()),
        lambda rows: as_text(rows, "\t").replace("\n", "\r\n").encode("utf-8-sig"),
        lambda rows: as_text(rows, "\t").encode("utf-16"),
        lambda rows: as_text(rows, ",", quoting=1) + ",,,\n",
        lambda rows: as_text([[re.sub(r"^(\d+)\.", r"\1,", str(cell)) for cell in row] for row in rows], ";"),
        lambda rows: as_text([*rows[:6], *rows[:5:-1]], "\t"),
    ],
)
def test_files_that_were_saved_anew(tmp_path, tool, encode):
    written(tmp_path, tool, "{}.txt")
    written(tmp_path, tool, "{}.txt", encode, SAMPLES[4:7])
    assert_counts(merged(tmp_path))


@pytest.mark.parametrize("sample", ["S-01", "S-08"])
@pytest.mark.parametrize("tool", [gencode, star, htseq, feature_counts])
def test_a_file_cut_anywhere_is_named(tmp_path, tool, sample):
    path = written(tmp_path, tool, "{}.counts.txt") / f"{sample}.counts.txt"
    whole = path.read_bytes()
    line_end = whole.index(b"\n", len(whole) // 2) + 1
    for content in (
        b"",
        whole[:3],
        whole[:line_end],
        whole[: line_end + 9],
        whole[:-2],
        gzip.compress(whole)[:-20],
    ):
        path.write_bytes(content)
        with refused(f"^[^ ]*{sample}.counts.txt.*(cut short|empty)"):
            merged(tmp_path)
    path.write_bytes(whole[:line_end])
    assert sample not in merged(tmp_path, exclude_samples=[sample]).samples


@pytest.mark.parametrize("tool", [star, htseq, feature_counts])
def test_points_that_mark_thousands_are_no_fractions(tmp_path, tool):
    written(tmp_path, tool, "{}.txt")
    text = re.sub(r"\t(\d+)(\d{3})\b", r"\t\1.\2", as_text(tool(7 * COUNTS[:, 4]), "\t"))
    save(tmp_path / "quants", text, f"{SAMPLES[4]}.txt")
    with refused(f"{SAMPLES[4]}.txt.*thousands separator"):
        merged(tmp_path)


@pytest.mark.parametrize("tool", [salmon, htseq])
def test_a_file_of_the_series_is_not_passed_over_in_silence(tmp_path, caplog, tool):
    path = written(tmp_path, tool, "{}.txt") / f"{SAMPLES[4]}.txt"
    path.write_text("Counts of run 2\n" + path.read_text())
    assert SAMPLES[4] not in merged(tmp_path).samples
    assert f"Passed over {path}" in caplog.text


def test_other_genes_two_files_and_two_tools(tmp_path):
    folder = written(tmp_path, htseq, "{}.txt")
    path = folder / "S-01.txt"
    whole = path.read_text()
    path.write_text(whole.replace(GENES[0], "XIST"))
    with refused(f"S-01.txt has other genes than .*S-02.txt: it lacks {GENES[0]}; it adds XIST"):
        merged(tmp_path)
    path.write_text(whole)
    copy = save(folder, gzip.compress(whole.encode()), "S-01.txt.gz")
    with refused("S-01.txt and .*S-01.txt.gz are both of the sample S-01"):
        merged(tmp_path)
    assert_counts(merged(tmp_path, exclude_samples=[copy]))
    written(tmp_path, star, "{}.txt", samples=["S-05"])
    with refused("S-05.txt is from STAR, but .* has 12 files from HTSeq"):
        merged(tmp_path)


def test_a_sheet_may_list_the_files(tmp_path):
    written(tmp_path, htseq, "run_{}_a.txt")
    assert_counts(merged(tmp_path))
    rows = [["file", "status"], *([f"run_{sample}_a.txt", status] for sample, status in sheet_rows()[1:])]
    assert cells_of(merged(tmp_path, phenotypes=save(tmp_path, rows))) == STATUS


@pytest.mark.parametrize("is_inside", [True, False])
def test_a_gdc_download_with_its_sheets(tmp_path, is_inside):
    sheet = [["File ID", "File Name", "Data Type", "Case ID", "Sample ID", "Sample Type"]]
    cases = [f"TCGA-AB-{number:04}" for number in range(12)]
    for place, sample in enumerate(SAMPLES):
        key, name = (
            str(uuid.UUID(f"{place:032}")),
            f"{uuid.UUID(int=99 - place)}.rna_seq.augmented_star_gene_counts.tsv",
        )
        folder = written(tmp_path, gdc, f"{key}/{name}", samples=[sample])
        sheet.insert(
            1, [key, name, "Gene Expression Quantification", cases[place], f"{cases[place]}-01A", "Tumor"]
        )
    clinical = save(
        tmp_path, [["case_submitter_id", "status"], *zip(cases, STATUS, strict=True)], "clinical.csv"
    )
    path = save(folder if is_inside else tmp_path, as_text(sheet, "\t"), "gdc_sample_sheet.tsv")
    dataset = merged(tmp_path, phenotypes=[clinical] if is_inside else [clinical, path])
    assert_clean(dataset, [f"{case}-01A" for case in cases], GENES, COUNTS)
    assert cells_of(dataset, "Sample Type") == ["Tumor"] * 12
    assert dataset.gene_annotations["gene_name"][3] == "G3"


def test_the_command_records_each_file(dfscreen, tmp_path):
    folder = written(tmp_path, gencode, "{}/quant.sf")
    data = [folder, "--phenotypes", save(tmp_path, sheet_rows(), "sheet.csv"), "--response", "status"]
    dfscreen(
        "select",
        *data,
        "--transform",
        "log-cpm",
        "--top",
        1,
        "--folds",
        3,
        "--splits",
        0,
        "--no-evidence",
        "--no-report",
    )
    run = run_json(tmp_path / "dfscreen_out")
    assert run["selected"] == [GENES[3]]
    content = (folder / "S-12/quant.sf").read_bytes()
    assert run["reading"]["sample_files"][-1] == {
        "sample": "S-12",
        "path": str(folder / "S-12/quant.sf"),
        "size": len(content),
        "sha256": hashlib.sha256(content).hexdigest(),
    }
    dfscreen("predict", "dfscreen_out/model.json", folder, "--out", "new")


def test_real_files_of_salmon():
    folder = shared("formats/per_sample/salmon")
    frames = [pd.read_csv(path, sep="\t") for path in sorted(folder.iterdir())]
    sums = [frame.groupby(frame.Name.str.split("|").str[1], sort=False).NumReads.sum() for frame in frames]
    dataset = read(folder)
    assert list(dataset.samples) == ["Sample_1", "Sample_2", "Sample_3"]
    assert list(dataset.genes) == list(sums[0].index)
    np.testing.assert_allclose(values_of(dataset).T, sums)
