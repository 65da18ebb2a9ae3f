"""PLINK files, packed here by the format's own description."""

import numpy as np
import pytest

from tests.readers.small_study import SAMPLES, cells_of, read, refused, save, sheet_rows, values_of

pytest.importorskip("bed_reader")

CODES = np.random.default_rng(1).integers(0, 4, (5, 12))
COUNTS = np.array([2, np.nan, 1, 0])[CODES]  # Of the first allele.


@pytest.fixture
def bed(tmp_path):
    packed = (CODES.reshape(5, 3, 4) << [0, 2, 4, 6]).sum(axis=2).astype(np.uint8)
    status = ["2", "1", "0", "-9"] * 3
    save(
        tmp_path,
        "".join(f"F {name} 0 0 1 {code}\n" for name, code in zip(SAMPLES, status, strict=True)),
        "a.1.fam",
    )
    names = ["rs1", "rs2", ".", "rs4", "rs5"]
    save(
        tmp_path,
        "".join(f"X\t{name}\t0\t{100 + place}\tA\tG\n" for place, name in enumerate(names)),
        "a.1.bim",
    )
    return save(tmp_path, b"\x6c\x1b\x01" + packed.tobytes(), "a.1.bed")


@pytest.mark.parametrize("memory", [10**8, 100])
def test_genotypes_traits_and_positions(tmp_path, bed, memory):
    dataset = read(bed, wanted=["phenotype"], memory=memory, tmp_dir=tmp_path / "never needed")
    assert (dataset.samples, dataset.genes[1:3]) == (SAMPLES, ["rs2", "X:102"])
    assert dataset.values.in_memory == (memory > 100)
    np.testing.assert_array_equal(dataset.values.read(1, 4), COUNTS[1:4])
    assert cells_of(dataset, "phenotype")[:4] == ["2", "1", None, None]
    assert (dataset.gene_annotations["chromosome"][4], dataset.gene_annotations["position"][4]) == (
        "X",
        "104",
    )
    assert [file.path[-3:] for file in dataset.inputs] == ["bed", "fam", "bim"]
    joined = read(bed, phenotypes=save(tmp_path, sheet_rows()[:-2]), memory=memory)
    np.testing.assert_array_equal(values_of(joined), COUNTS[:, 2:])


def test_files_that_do_not_go_together(tmp_path, bed):
    with refused("Give the .bed"):
        read(tmp_path / "a.1.bim")
    save(tmp_path, "X rs1 0 1 A G\n", "a.1.bim")
    with refused("not that of 12 samples and 1 variants"):
        read(bed)
    (tmp_path / "a.1.fam").unlink()
    with refused("a.1.fam is missing"):
        read(bed)


def with_fam(tmp_path, ids, phenotypes=("-9",) * 12):
    save(
        tmp_path,
        "".join(f"{pair} 0 0 1 {code}\n" for pair, code in zip(ids, phenotypes, strict=True)),
        "a.1.fam",
    )


def phenotype_file(tmp_path, ids, cells, name="trait"):
    rows = [f"{pair} {cell}\n" for pair, cell in zip(ids, cells, strict=True)]
    return save(tmp_path, f"#FID IID {name}\n" + "".join(reversed(rows)), f"{name}.txt")


@pytest.mark.parametrize("sample_column", [None, "IID"])
@pytest.mark.parametrize(
    ("ids", "samples"),
    [
        ([f"F{row // 3} {row % 3}" for row in range(12)], [f"F{row // 3}_{row % 3}" for row in range(12)]),
        ([f"{row // 3} {row % 3}" for row in range(12)], [f"{row // 3}_{row % 3}" for row in range(12)]),
        ([f"F{row} {name}" for row, name in enumerate(SAMPLES)], SAMPLES),
    ],
)
def test_samples_are_joined_by_family_and_individual(tmp_path, bed, ids, samples, sample_column):
    with_fam(tmp_path, ids)
    traits = [str(number) for number in range(20, 32)]
    stranger = f"other {ids[0].split()[1]}"
    sheets = [phenotype_file(tmp_path, [*ids, stranger], [*traits, 99], name) for name in ("trait", "PC1")]
    options = {"sample_column": sample_column, "exclude_samples": samples[-1:]}
    dataset = read(bed, phenotypes=sheets, wanted=["trait", "PC1"], **options)
    assert list(dataset.samples) == samples[:-1]
    assert cells_of(dataset, "trait") == cells_of(dataset, "PC1") == traits[:-1]
    np.testing.assert_array_equal(values_of(dataset), COUNTS[:, :-1])


def test_pairs_in_a_sheet_that_plink_did_not_write(tmp_path, bed):
    with_fam(tmp_path, [f"F{row // 3} {row % 3}" for row in range(12)])
    rows = [["trait", "iid", "fid"], *([20 + row, row % 3, f"F{row // 3}"] for row in range(11, -1, -1))]
    dataset = read(bed, phenotypes=save(tmp_path, rows, "sheet.csv"), wanted=["trait"])
    assert cells_of(dataset, "trait") == [str(number) for number in range(20, 32)]
    others = phenotype_file(tmp_path, [f"F{row // 3} m{row % 3}x" for row in range(12)], range(20, 32))
    with refused("No sample id"):
        read(bed, phenotypes=others, wanted=["trait"])


def test_individuals_are_joined_where_the_families_are_written_otherwise(tmp_path, bed):
    sheet = phenotype_file(tmp_path, [f"{name} {name}" for name in SAMPLES], range(20, 32))
    assert list(read(bed, phenotypes=sheet, wanted=["trait"]).samples) == SAMPLES


@pytest.mark.parametrize(
    ("codes", "meaning"),
    [
        *((["1", "2", "0", gap], ["1", "2", None, None]) for gap in ("NA", "na", "nan", "-9.0", ".", "x")),
        (["1", "3", "0", "-9"], ["1", "3", "0", None]),
        (["1.0", "2.0", "0.0", "-9.0"], ["1.0", "2.0", "0.0", None]),
        (["1", "0", "0", "-9"], ["1", "0", "0", None]),
        (["case", "control", "case", "-9"], ["case", "control", "case", None]),
    ],
)
def test_phenotype_codes(tmp_path, bed, codes, meaning):
    ids = [f"F {name}" for name in SAMPLES]
    with_fam(tmp_path, ids, codes * 3)
    sheets = [
        phenotype_file(tmp_path, ids, codes * 3),
        phenotype_file(tmp_path, ids, [0, 1, 2, -9] * 3, "dose"),
    ]
    dataset = read(bed, phenotypes=sheets, wanted=["trait", "dose"])
    assert cells_of(dataset, "phenotype") == cells_of(dataset, "trait") == meaning * 3
    assert cells_of(dataset, "dose") == ["0", "1", "2", None] * 3
