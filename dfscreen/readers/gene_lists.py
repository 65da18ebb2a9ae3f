"""--keep-genes: which of a matrix's genes are in a list, or in another matrix."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from dfscreen.data.dataset import ArrayValues, Dataset, InputFile
from dfscreen.data.limits import MOST_MISSING
from dfscreen.messages.errors import DataError
from dfscreen.messages.notices import diverted, inform
from dfscreen.messages.plurals import counted, some_of
from dfscreen.readers.cells.tokens import is_number
from dfscreen.readers.gene_matching import match_genes, names_of
from dfscreen.readers.text.decoding import read_names

LONGEST_LIST = 50_000_000  # Bytes.
DELIMITERS = "\t,;"


def read_gene_list(path: str) -> tuple[Dataset, InputFile] | None:
    """A list of names as a matrix of one sample, or None if the file seems to be a matrix itself.

    A list may have further columns of text, such as symbols beside ids. Any of its cells may name a gene.
    """
    if Path(path).is_dir() or (Path(path).is_file() and Path(path).stat().st_size > LONGEST_LIST):
        return None
    try:
        lines, file = read_names(path)
    except DataError:  # It is no text, and the reader of matrices says what else is wrong.
        return None
    delimiter = max(DELIMITERS, key=lambda mark: sum(mark in line for line in lines[:100]))
    rows = [[cell.strip().strip('"') for cell in line.split(delimiter)] for line in lines]
    if any(is_number(cell) for row in rows[-100:] for cell in (row[1:] or row[0].split()[2:])):
        return None
    return list_of_genes(path, [cell for row in rows for cell in row if cell]), file


def list_of_genes(source: str, names: Sequence[str]) -> Dataset:
    names = list(dict.fromkeys(names))
    return Dataset(source, [""], names, ArrayValues(np.zeros((len(names), 1))))


def genes_not_in(others: Sequence[Dataset], dataset: Dataset) -> np.ndarray:
    """The places of the dataset's genes that any of the others lacks, or has many gaps in."""
    is_kept = np.array([name not in dataset.repeated_genes for name in dataset.genes], dtype=bool)
    for other in others:
        sought = np.flatnonzero(is_kept)
        with diverted():
            match = match_genes(other, names_of(dataset, sought))
        is_kept[sought] = False
        for genes, values in match.values.in_runs():
            is_kept[sought[genes]] = np.isnan(values).mean(axis=1) <= MOST_MISSING
        if (count := int(is_kept.sum())) < 2:
            raise DataError(
                f"--keep-genes {other.source} leaves {counted(count, 'gene')} of {dataset.source}, and at least 2 "
                f"are needed. It has {some_of(other.genes[:3]) or 'no names'}; the matrix has "
                f"{some_of(dataset.genes[:3])}.\nUse the same kind of id in both, or give --gene-map."
            )
        inform(f"--keep-genes {other.source} leaves {count:,} of the {len(dataset.genes):,} genes.")
    return np.flatnonzero(~is_kept)
