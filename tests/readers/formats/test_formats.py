"""Each format against the clean result."""

import bz2
import datetime
import gzip
import hashlib
import json
import lzma
import os
import pickle
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from dfscreen.readers.formats.parquet import opening, pieces
from tests.readers.small_study import (
    GENES,
    SAMPLES,
    STATUS,
    VALUES,
    as_text,
    assert_clean,
    by_gene,
    by_sample,
    cells_of,
    read,
    read_saved,
    refused,
    save,
    sheet_rows,
    values_of,
    warnings_in,
    with_column,
)

PACKERS = {"gzip": gzip.compress, "bzip2": bz2.compress, "xz": lzma.compress}
PACKERS["zstd"] = lambda content: pa.compress(content, "zstd", asbytes=True)


def frame():
    return pd.DataFrame(VALUES.T, index=SAMPLES, columns=GENES).assign(status=STATUS)


@pytest.mark.parametrize("compression", PACKERS)
def test_compressed_text(tmp_path, compression):
    text = as_text(by_gene()).encode()
    content = PACKERS[compression](text[:200]) + PACKERS[compression](text[200:])
    dataset = read_saved(tmp_path, content)
    assert_clean(pickle.loads(pickle.dumps(dataset)))
    assert json.loads(json.dumps(dataset.reading))["compression"] == compression
    assert (dataset.inputs[0].size, dataset.inputs[0].sha256) == (
        len(content),
        hashlib.sha256(content).hexdigest(),
    )
    with refused("cut short"):
        read_saved(tmp_path, content[:-5])


@pytest.mark.parametrize("kind", ["text", "parquet"])
def test_named_pipe(tmp_path, kind):
    content = gzip.compress(as_text(by_sample()).encode()) if kind == "text" else frame().to_parquet()
    os.mkfifo(tmp_path / "pipe")
    writer = threading.Thread(target=(tmp_path / "pipe").write_bytes, args=[content], daemon=True)
    writer.start()
    dataset = read(tmp_path / "pipe")
    assert_clean(dataset)
    assert dataset.inputs[0].sha256 == hashlib.sha256(content).hexdigest()


def test_standard_input_and_parquet_do_without_pandas(tmp_path):
    frame().assign(day=pd.Timestamp("2020-01-02"), gap=pd.array([None] + [1] * 11)).to_parquet(tmp_path / "m")
    script = (
        "import sys; from dfscreen.readers import read_dataset\n"
        "for path in sys.argv[1:]: print(len(read_dataset(path, wanted=['status'], memory=10**8).genes))\n"
        "print('pandas' in sys.modules)"
    )
    command = [sys.executable, "-c", script, "-", str(tmp_path / "m")]
    done = subprocess.run(command, input=as_text(by_gene()), capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["8", "9", "False"]


@pytest.fixture(params=["parquet", "parquet in parts", "feather"])
def write_frame(request, tmp_path, monkeypatch):
    if request.param == "parquet in parts":
        monkeypatch.setattr(opening, "_WIDE_FOOTER_BYTES", 0)
        monkeypatch.setattr(pieces, "_MOST_COLUMNS_AT_ONCE", 3)

    def write(content, name="matrix"):
        table = pa.Table.from_pandas(content) if isinstance(content, pd.DataFrame) else content
        if request.param == "feather":
            with pa.ipc.new_file(str(tmp_path / name), table.schema) as file:
                file.write_table(table, max_chunksize=5)
        else:
            pq.write_table(table, tmp_path / name, row_group_size=5)
        return str(tmp_path / name)

    return write


@pytest.mark.parametrize("memory", [10**8, 100])
def test_columnar_layouts(write_frame, memory):
    sheet = write_frame(frame()[["status"]].iloc[::-1], "sheet")
    by_rows = frame()[GENES].T
    assert_clean(read(write_frame(frame()), memory=memory))
    assert_clean(read(write_frame(frame().reset_index(names="sample")), memory=memory))
    assert_clean(read(write_frame(frame().astype({"status": "category"})), memory=memory))
    assert_clean(read(write_frame(frame().astype(str).T), memory=memory))
    assert_clean(read(write_frame(by_rows), phenotypes=sheet, memory=memory))
    assert_clean(read(write_frame(by_rows.reset_index(names="gene")), phenotypes=sheet, memory=memory))


def test_pandas_indexes_of_numbers(write_frame):
    assert_clean(read(write_frame(frame().reset_index(drop=True))), [f"row{row:02}" for row in range(1, 13)])
    assert_clean(read(write_frame(frame().set_axis(pd.RangeIndex(101, 113)))), [*map(str, range(101, 113))])
    left_by_a_filter = [number**2 for number in range(12)]
    assert_clean(read(write_frame(frame().reset_index(names="sample").set_axis(left_by_a_filter))))
    by_rows = frame()[GENES].T.reset_index(names="gene").set_axis(left_by_a_filter[:8])
    assert read(write_frame(by_rows), wanted=["MYC"]).genes == GENES


def test_arrow_types(write_frame):
    columns = {"sample": ["a", "b"], "status": [True, None], "A": pa.array([1, None], pa.int8())}
    columns |= {"B.1": pa.array([0.5, np.nan], pa.float32()), "day": [datetime.date(2020, 1, 2)] * 2}
    path = write_frame(pa.table(columns))
    dataset = read(path)
    assert (dataset.genes, cells_of(dataset)) == (["A", "B.1"], ["True", None])
    np.testing.assert_array_equal(values_of(dataset), [[1, np.nan], [0.5, np.nan]])
    assert dataset.inputs[0].sha256 == hashlib.sha256(Path(path).read_bytes()).hexdigest()
    with refused('row 2: "-inf" is infinite .gene C, sample b'):
        read(write_frame(pa.table(columns | {"C": [1, -np.inf]})))
    with refused("one value in each cell"):
        read(write_frame(pa.table(columns | {"C": [[1], [2]]})))


def test_typed_numbers_of_a_sheet_stay_numbers(write_frame):
    tubes = [7] * 11 + [2**53 + 1]
    sheet = write_frame(frame()[["status"]].assign(age=VALUES[0] / 3, tube=tubes).iloc[::-1], "sheet")
    columns = read(write_frame(frame()[GENES]), phenotypes=sheet).sample_columns
    assert isinstance(columns["age"].values, np.ndarray)
    np.testing.assert_array_equal(columns["age"].values, VALUES[0] / 3)
    assert columns["tube"].cells == [str(tube) for tube in tubes]


def test_truncated_columnar_file(tmp_path, write_frame):
    with refused("cut short"):
        read_saved(tmp_path, Path(write_frame(frame())).read_bytes()[:-30])


def gct():
    return "#1.2\n8\t12\n" + as_text(with_column(by_gene(status=False), 1, "Description", range(8)), "\t")


@pytest.mark.parametrize("labels", [STATUS, ["0", "1", "1"] * 4, ["x", "y", "y"] * 4])
def test_gct_and_cls(tmp_path, labels):
    classes = f"12 2 1\n# case control\n{' '.join(labels)}\n"
    assert_clean(read_saved(tmp_path, gct(), classes, wanted=["class"]), response="class")


def test_cls_forms_and_faults(tmp_path, caplog):
    assert_clean(read_saved(tmp_path, gct(), "12 2 1\n#control case\n" + "1 0 0 " * 4), response="class")
    assert "0 = control, 1 = case" in warnings_in(caplog)
    assert cells_of(read_saved(tmp_path, gct(), "#numeric\n#dose\n" + "0.5 2 " * 6), "class")[:2] == [
        "0.5",
        "2",
    ]
    with refused("has 2 labels, but .* 12 samples"):
        read_saved(tmp_path, gct(), "2 2 1\n# a b\na b\n")
    with refused("8 genes are declared, but the table has 7"):
        read_saved(tmp_path, "".join(gct().splitlines(keepends=True)[:-1]), sheet_rows())


def test_gct_with_sample_annotations(tmp_path):
    rows = with_column(by_gene(), 1, "weight", ["na", *range(8)])
    rows.insert(1, ["dose", "na", "-666", *["2"] * 11])
    dataset = read_saved(tmp_path, "#1.3\n8\t12\t1\t2\n" + as_text(rows, "\t"))
    assert_clean(dataset)
    assert cells_of(dataset, "dose")[:2] == [None, "2"]


def test_series_matrix(tmp_path):
    first = ["status: case", *["age: 50"] * 11]
    second = ["", *(f"status: {status}" for status in STATUS[1:])]
    titles = [f"liver {number}" for number in range(12)]
    rows = [["!Series_title", "A study"], [], ["!Sample_title", *titles], ["!Sample_geo_accession", *SAMPLES]]
    rows += [["!Sample_characteristics_ch1", *first], ["!Sample_characteristics_ch1", *second]]
    rows += [["!series_matrix_table_begin"], *by_gene(status=False), ["!series_matrix_table_end"]]
    dataset = read_saved(tmp_path, as_text(rows, "\t"))
    assert_clean(dataset)
    assert cells_of(dataset, "age")[:2] == [None, "50"]
    assert_clean(read_saved(tmp_path, as_text(rows, "\t"), sheet_rows(titles)))
    with refused("cut short"):
        read_saved(tmp_path, as_text(rows[:-2], "\t"))
    with refused("holds no values"):
        read_saved(tmp_path, as_text(rows[:8] + rows[-1:], "\t"))


def series(table, **lines):
    """As GEO writes it: every cell in quotes, and nothing escaped."""
    lines |= {"geo_accession": SAMPLES, "characteristics_ch1": [f"status: {status}" for status in STATUS]}
    text = "".join(f'!Sample_{tag}\t"' + '"\t"'.join(cells) + '"\n' for tag, cells in lines.items())
    return text + "!series_matrix_table_begin\n" + as_text(table, "\t") + "!series_matrix_table_end\n"


@pytest.mark.parametrize("cell", ["a file\r", "two\r\rlines", "5'11\"", 'the "best', '"'])
def test_a_series_with_odd_cells(tmp_path, cell):
    dataset = read_saved(tmp_path, series(by_gene(status=False), description=[cell] * 12))
    assert_clean(dataset)
    assert cells_of(dataset, "description")[11].split() == cell.split()


def test_a_series_without_values_is_a_sheet(tmp_path):
    titles = [f"liver_{number}" for number in range(12)]
    sheet = series(by_gene()[:1], title=titles)
    assert_clean(read_saved(tmp_path, by_gene(status=False), sheet))
    assert_clean(read_saved(tmp_path, by_gene(titles, status=False), sheet), titles)
    with refused("this file with --phenotypes"):
        read_saved(tmp_path, sheet)


@pytest.mark.filterwarnings("ignore")
def test_h5ad_with_numbered_members(tmp_path):
    anndata, h5py = pytest.importorskip("anndata"), pytest.importorskip("h5py")

    def write(group, **members):
        for name, member in members.items():
            anndata.io.write_elem(group, name, np.array(member, dtype=None if name == "item_1" else object))

    with h5py.File(tmp_path / "m.h5ad", "w") as file:
        obs, var, layers = map(file.create_group, ("obs", "var", "layers"))
        for group in (obs, var):
            group.attrs.update({"encoding-type": "dataframe", "encoding-version": "0.3.0", "df:index": 0})
        layers.attrs.update({"encoding-type": "dict", "encoding-version": "0.2.0"})
        write(obs, columns=["", "a/b"], column_0=SAMPLES, column_1=STATUS)
        write(var, columns=[""], column_0=GENES)
        write(layers, keys=["log/cpm", "counts"], item_1=VALUES.T)
        layers["item_0"] = 0 * VALUES.T
    assert_clean(read(tmp_path / "m.h5ad", layer="counts"), response="a/b")
    with refused("one of: log/cpm, counts"):
        read(tmp_path / "m.h5ad")
    with h5py.File(tmp_path / "m.h5ad", "a") as file:
        file["obs/column_1"].attrs["encoding-version"] = "9.0.0"
    with refused("newer anndata"):
        read(tmp_path / "m.h5ad", layer="counts")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("storage", ["dense", "csr", "csc"])
def test_h5ad(tmp_path, storage):
    anndata = pytest.importorskip("anndata")
    from scipy import sparse

    pack = {"dense": np.array, "csr": sparse.csr_matrix, "csc": sparse.csc_matrix}[storage]
    symbols = pd.DataFrame({"symbol": [gene.lower() for gene in GENES]}, index=GENES)
    data = anndata.AnnData(pack(VALUES.T), frame()[["status"]].assign(depth=3.5), symbols)
    data.layers["doubled"] = pack(2 * VALUES.T)
    data.raw = data
    data[:, :5].copy().write_h5ad(tmp_path / "m.h5ad")
    assert_clean(read(tmp_path / "m.h5ad", layer="raw", memory=1000))
    dataset = read(tmp_path / "m.h5ad", layer="doubled")
    assert_clean(dataset, genes=GENES[:5], values=2 * VALUES[:5])
    assert (dataset.gene_annotations["symbol"][0], cells_of(dataset, "depth")[0]) == ("tp53", "3.5")
    with refused("X, raw, doubled"):
        read(tmp_path / "m.h5ad", layer="counts")
    with refused("cut short"):
        read_saved(tmp_path, (tmp_path / "m.h5ad").read_bytes()[:3000])


def test_workbook(tmp_path, caplog):
    openpyxl = pytest.importorskip("openpyxl")
    ids = [f"{number:04}" for number in range(12)]
    workbook = openpyxl.Workbook()
    for row in [["Samples"], [], *sheet_rows(ids)]:
        workbook.active.append(row)
    values = workbook.create_sheet("values")
    values.append(["sample", *GENES])
    for number, row in enumerate(VALUES.T.tolist()):
        values.append([number, *row])
        values.cell(number + 2, 1).number_format = "0000"
    workbook.save(path := tmp_path / "study.xlsx")
    assert_clean(read(path, phenotypes=str(path), layer="values"), ids)
    assert "only Sheet was read" in warnings_in(caplog)
    with refused("cut short"):
        read_saved(tmp_path, path.read_bytes()[:-100])


def test_a_missing_extra_gives_its_install_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    with refused("pip install"):
        read(save(tmp_path, b"\x89HDF\r\n\x1a\n"))
