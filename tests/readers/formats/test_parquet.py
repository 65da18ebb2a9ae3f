"""Parquet's types at any width, and folders of parts."""

import datetime
import decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from dfscreen.readers.formats.parquet import opening
from dfscreen.readers.request import Request
from dfscreen.readers.source import open_source
from tests.readers.small_study import (
    GENES,
    SAMPLES,
    STATUS,
    VALUES,
    assert_clean,
    cells_of,
    read,
    refused,
    values_of,
)

KINDS = [
    (pa.float64(), [0.5, -1e300]),
    (pa.float32(), [0.25, 3]),
    (pa.int8(), [1, -7]),
    (pa.uint64(), [0, 2**63]),
    (pa.bool_(), [True, False]),
    (pa.string(), ["a", "é" * 40]),
    (pa.large_string(), ["1", "2"]),
    (pa.dictionary(pa.int8(), pa.string()), ["1", "2"]),
    (pa.dictionary(pa.uint32(), pa.large_string(), ordered=True), ["low", "high"]),
    (pa.dictionary(pa.int8(), pa.int64()), [1, 2]),
    (pa.duration("s"), [datetime.timedelta(days=3)]),
    (pa.timestamp("ms", "+02:00"), [datetime.datetime(2020, 1, 2, tzinfo=datetime.UTC)]),
    (pa.date32(), [datetime.date(2020, 1, 2)]),
    (pa.decimal128(5, 2), [decimal.Decimal("1.50")]),
    (pa.null(), [None]),
]


def random_column(random, rows):
    kind, choices = KINDS[random.integers(len(KINDS))]
    cells = [[*choices, None][place] for place in random.integers(len(choices) + 1, size=rows)]
    if pa.types.is_dictionary(kind):
        return pa.array(cells, kind.value_type).dictionary_encode().cast(kind)
    return pa.array(cells, kind)


@pytest.mark.parametrize("seed", range(25))
def test_a_split_footer_gives_the_types_and_values_of_the_whole(tmp_path, monkeypatch, seed):
    random = np.random.default_rng(seed)
    rows, width, step = random.integers(1, 40, 3).tolist()
    table = pa.table({f"c.{column}": random_column(random, rows) for column in range(width)})
    options = {"row_group_size": int(random.integers(3, 40)), "store_schema": seed % 5 > 0}
    pq.write_table(table, tmp_path / "m", compression=random.choice(["snappy", "zstd", "none"]), **options)
    whole = pq.ParquetFile(tmp_path / "m").read()
    monkeypatch.setattr(opening, "_WIDE_FOOTER_BYTES", 0)
    monkeypatch.setattr(opening, "_COLUMNS_AT_ONCE", int(random.integers(1, 20)))
    with open_source(str(tmp_path / "m"), Request(10**8)) as source:
        file = opening.ParquetColumns(source, "auto")
        for first in range(0, width, step):
            end = min(first + step, width)
            part, expected = (
                pa.Table.from_batches(file.batches(first, end, 7)),
                whole.select(range(first, end)),
            )
            assert part.schema.types == expected.schema.types
            assert part.to_pydict() == expected.to_pydict()
    labels = [
        pa.types.is_boolean(kind) or (pa.types.is_dictionary(kind) and options["store_schema"])
        for kind in table.schema.types
    ]
    assert file.kinds.categorical == set(np.flatnonzero(labels))


def frame():
    return pd.DataFrame(VALUES.T, pd.Index(SAMPLES, name="sample"), GENES).assign(status=STATUS)


@pytest.mark.parametrize("levels", [[1, 2, 3], ["1", "2", "3"]])
@pytest.mark.parametrize("marked_by", ["both", "arrow", "pandas"])
@pytest.mark.parametrize("footer_bytes", [0, 2**18])
def test_categories_are_labels(tmp_path, monkeypatch, levels, marked_by, footer_bytes):
    monkeypatch.setattr(opening, "_WIDE_FOOTER_BYTES", footer_bytes)
    table = pa.Table.from_pandas(frame().assign(batch=pd.Categorical(levels * 4)).reset_index())
    table = table.replace_schema_metadata() if marked_by == "arrow" else table
    with pq.ParquetWriter(tmp_path / "m", table.schema, store_schema=marked_by != "pandas") as writer:
        writer.write_table(table)
        writer.add_key_value_metadata(table.schema.metadata or {})
    frame()[GENES].to_csv(tmp_path / "genes.csv")
    for dataset in (read(tmp_path / "m"), read(tmp_path / "genes.csv", phenotypes=str(tmp_path / "m"))):
        assert dataset.genes == GENES
        assert dataset.sample_columns["batch"].is_categorical
        assert cells_of(dataset, "batch") == ["1", "2", "3"] * 4


def test_genotypes_stored_as_categories_stay_genes(tmp_path):
    counts = np.random.default_rng(0).integers(0, 3, (12, 250))
    genotypes = pd.DataFrame(counts, SAMPLES).add_prefix("rs").astype("category")
    genotypes.assign(status=STATUS).to_parquet(tmp_path / "m")
    np.testing.assert_array_equal(values_of(read(tmp_path / "m")), counts.T)


@pytest.mark.parametrize("memory", [10**8, 100])
def test_a_folder_of_parts(tmp_path, memory):
    (tmp_path / "_SUCCESS").touch()
    for row in range(12):
        frame().assign(note=[None] * 11 + ["redone"]).iloc[[row]].to_parquet(tmp_path / f"part.{row}.parquet")
    dataset = read(tmp_path, memory=memory)
    assert_clean(dataset)
    assert cells_of(dataset, "note") == [None] * 11 + ["redone"]
    assert dataset.inputs[0].size == sum(part.stat().st_size for part in tmp_path.iterdir())
    frame().drop(columns="MYC").to_parquet(tmp_path / "part.12.parquet")
    with refused("part.12.parquet and .* differ in the columns MYC, note"):
        read(tmp_path)


def test_a_partitioned_folder_as_a_sheet(tmp_path):
    frame()[["status"]].assign(age=range(12)).to_parquet(tmp_path / "sheet", partition_cols=["status"])
    frame()[GENES].to_csv(tmp_path / "genes.csv")
    dataset = read(tmp_path / "genes.csv", phenotypes=str(tmp_path / "sheet"))
    assert_clean(dataset)
    assert dataset.sample_columns["age"].numbers(SAMPLES).tolist() == list(range(12))
