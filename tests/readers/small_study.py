"""One small study, and the means to write it in many forms and compare what is read."""

from __future__ import annotations

import csv
import io
from pathlib import Path

import numpy as np
import pytest

from dfscreen.messages.errors import DataError
from dfscreen.readers import find_column, read_dataset

SAMPLES = [f"S-{number:02}" for number in range(1, 13)]
GENES = ["TP53", "BRCA1", "NA", "IDS", "GC", "HLA-A", "7SK", "MYC"]
STATUS = ["case", "control", "control"] * 4
VALUES = np.random.default_rng(5).normal(6, 4, (len(GENES), len(SAMPLES))).round(4)


def by_sample(samples=SAMPLES, status=True):
    """The study with one row for each sample, as cells of text."""
    rows = [["sample", "status", *GENES]]
    rows += [[sample, STATUS[place], *map(str, VALUES[:, place])] for place, sample in enumerate(samples)]
    return rows if status else [[row[0], *row[2:]] for row in rows]


def by_gene(samples=SAMPLES, status=True):
    rows = [list(row) for row in zip(*by_sample(samples, status), strict=True)]
    rows[0][0] = "gene"
    return rows


def sheet_rows(samples=SAMPLES):
    """In reverse order, so that a join by position would show."""
    return [["sample", "status"], *map(list, zip(samples[::-1], STATUS[::-1], strict=True))]


def with_column(rows, place, name, cells):
    return [[*row[:place], str(cell), *row[place:]] for row, cell in zip(rows, [name, *cells], strict=True)]


def as_text(rows, delimiter=",", **dialect):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n", **dialect).writerows(rows)
    return text.getvalue()


def save(folder: Path, content, name="matrix.txt"):
    """Write rows, text or bytes."""
    content = as_text(content) if isinstance(content, list) else content
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return str(folder / name)


def read(path, **options):
    return read_dataset(str(path), **{"wanted": ["status"], "memory": 10**8} | options)


def read_saved(folder, matrix, sheet=None, **options):
    phenotypes = None if sheet is None else save(folder, sheet, "sheet.txt")
    return read(save(folder, matrix), phenotypes=phenotypes, **options)


def values_of(dataset):
    return dataset.values.read(0, len(dataset.genes))


def cells_of(dataset, name="status", option="--response"):
    return list(find_column(dataset, name, option).cells)


def assert_clean(dataset, samples=SAMPLES, genes=GENES, values=VALUES, response="status"):
    assert list(dataset.samples) == samples
    assert list(dataset.genes) == genes
    np.testing.assert_array_equal(values_of(dataset), values)
    assert cells_of(dataset, response) == STATUS


def refused(pattern):
    return pytest.raises(DataError, match=f"(?s){pattern}")


def warnings_in(caplog):
    return "\n".join(record.getMessage() for record in caplog.records if record.levelname == "WARNING")
