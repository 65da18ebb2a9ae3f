"""Wide files, and values that do not fit in memory."""

import gzip
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from dfscreen.readers import raw_table
from dfscreen.readers.layout import vetting
from tests.readers.small_study import read, read_saved, refused, save, values_of, warnings_in


def write(folder, values, kind, genes_in):
    genes = [f"g{number}" for number in range(values.shape[0])]
    samples = [f"s{number}" for number in range(values.shape[1])]
    header, ids, body = (samples, genes, values) if genes_in == "rows" else (genes, samples, values.T)
    if kind == "text":
        rows = ([name, *row] for name, row in zip(ids, body.tolist(), strict=True))
        return save(folder, [["id", *header], *rows])
    pq.write_table(pa.table([ids, *body.T], names=["id", *header]), folder / "matrix", row_group_size=200)
    return folder / "matrix"


@pytest.mark.parametrize("genes_in", ["rows", "columns"])
@pytest.mark.parametrize("kind", ["text", "parquet"])
def test_on_disk_equals_in_memory(tmp_path, kind, genes_in):
    values = np.random.default_rng(0).integers(0, 999, (1500, 300)) / 8
    path = write(tmp_path, values, kind, genes_in)
    reports = []
    held = read(path, wanted=["g1"], progress=lambda *report: reports.append(report))
    stored = read(path, wanted=["g1"], memory=2 * 10**6, tmp_dir=tmp_path)
    assert (held.values.in_memory, stored.values.in_memory, bool(reports)) == (True, False, True)
    assert len(list(tmp_path.iterdir())) == 1
    np.testing.assert_array_equal(values_of(held), values)
    with ThreadPoolExecutor(3) as pool:
        blocks = pool.map(lambda start: stored.values.read(start, start + 130), range(0, 1500, 130))
    np.testing.assert_array_equal(np.vstack(list(blocks)), values)
    stored.values.close()


def test_lines_over_a_mebibyte(tmp_path):
    header = "sample," + ",".join(f"g{number}" for number in range(60_000))
    rows = [f"s{number}" + ",0.123456789012345678" * 60_000 for number in range(5)]
    dataset = read_saved(tmp_path, "\n".join(["A title", header, *rows, ""]), wanted=["g7"])
    np.testing.assert_array_equal(values_of(dataset), np.full((60_000, 5), 0.123456789012345678))


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak resident memory from /proc")
def test_reading_stays_within_its_memory(tmp_path):
    header = "gene," + ",".join(f"s{number}" for number in range(1000)) + "\n"
    path = save(tmp_path, header + "".join(f"g{number}{',1.5' * 1000}\n" for number in range(10_000)))
    script = (
        "import re, sys, pyarrow.csv; from dfscreen.readers import read_dataset\n"
        "peak = lambda: int(re.search(r'VmHWM:\\s*(\\d+)', open('/proc/self/status').read())[1]) * 1024\n"
        "before = peak(); read_dataset(sys.argv[1], memory=50_000_000); print(peak() - before)"
    )
    done = subprocess.run([sys.executable, "-c", script, path], capture_output=True, text=True, check=True)
    assert int(done.stdout) < 50_000_000


@pytest.mark.parametrize("kind", ["text", "parquet", "packed parquet"])
def test_threads_change_nothing(tmp_path, kind):
    values = np.random.default_rng(0).integers(0, 999, (1500, 300)) / 8
    path = write(tmp_path, values, kind, "columns")
    if kind == "packed parquet":
        path.write_bytes(gzip.compress(path.read_bytes(), 0))
    dataset = read(path, wanted=["g1"], threads=3, memory=10**9)
    np.testing.assert_array_equal(values_of(dataset), values)


def test_what_a_late_line_shows_holds_on_all_threads(tmp_path):
    """The decimal mark and a column of notes both turn up after other chunks have been handed out."""
    rows = [f"g{row};{row};2{',5' * (row > 30_000)};{'note' * (row > 60_000)}\n" for row in range(100_000)]
    dataset = read_saved(tmp_path, "gene;a;b;c\n" + "".join(rows), wanted=["g1"], threads=3, memory=10**9)
    numbers = np.arange(100_000)
    np.testing.assert_array_equal(values_of(dataset).T, [numbers, np.where(numbers > 30_000, 2.5, 2)])
    assert dataset.gene_annotations["c"] == [""] * 60_001 + ["note"] * 39_999


@pytest.fixture
def many_samples(monkeypatch):
    for module in (raw_table, vetting):
        monkeypatch.setattr(module, "MAX_SAMPLES", 1_000_000)


@pytest.mark.usefixtures("many_samples")
def test_a_tall_table_is_joined(tmp_path):
    ids = range(70_000)
    matrix = "cell,A,B\n" + "".join(f"c.{number},{number},1\n" for number in ids)
    sheet = "barcode,status\n" + "".join(f"c-{number},{number}\n" for number in reversed(ids))
    dataset = read_saved(tmp_path, matrix, sheet)
    np.testing.assert_array_equal(values_of(dataset)[0], ids)
    np.testing.assert_array_equal(dataset.sample_columns["status"].numbers(dataset.samples), ids)


@pytest.mark.usefixtures("many_samples")
@pytest.mark.parametrize(("heading", "name"), [("gene_id", "g{}"), ("", "ENSG{:011}")])
def test_a_matrix_the_wrong_way_round_is_caught(tmp_path, caplog, heading, name):
    matrix = f"{heading},S1,S2\n" + "".join(f"{name.format(number)},1,2\n" for number in range(31_000))
    with refused("31,000 samples and 2 genes.*named like genes.*--genes-in columns"):
        read_saved(tmp_path, matrix, wanted=["S1"])
    read_saved(tmp_path, matrix, wanted=["S1"], genes_in="columns")
    assert "right way round" in warnings_in(caplog)
