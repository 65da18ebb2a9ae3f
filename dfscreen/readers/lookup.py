"""Find the column or gene that an option or a saved model names."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dfscreen.column import Column
from dfscreen.dataset import Dataset
from dfscreen.errors import DataError, counted, some_of
from dfscreen.notices import inform
from dfscreen.readers.layout.names import names_genes, suggestion
from dfscreen.readers.text.tokens import complaint, is_infinite, is_number, quoted, resembles_number

# Folds, groups and excluded columns are labels, so "12", "13" and "13b" may stand together there.
_MEASURED_OPTIONS = ("--response", "--responses", "--covariate")
_MOST_NUMBERED_CLASSES = 5


def find_column(dataset: Dataset, name: str, option: str) -> Column:
    """The sample column or gene of this name: by id, else by symbol, else in another letter case."""
    columns, genes = _search(dataset, name)
    if not columns and not genes:
        raise DataError(_unknown(dataset, name, option))
    if len(genes) > 1:
        labels = [_label_that_settles(dataset, gene) for gene in genes]
        raise DataError(
            f"{dataset.source}: {option} {name} fits {len(genes)} genes.\n"
            f"Name one of them: {some_of(labels)}."
        )
    found = columns + [_gene_column(dataset, gene) for gene in genes]
    if not all(_same_cells(found[0], other) for other in found[1:]):
        places = " and ".join(f"{column.name} in {column.source}" for column in found)
        raise DataError(f"{option} {name} fits {places}, whose values differ.\nRename or remove one of them.")
    # The gene comes last and wins, so that a copy of the response in the matrix is never a candidate.
    column = found[-1]
    if column.name != name:
        inform(f"{option} {name} is taken to mean {column.name}.")
    if column.gene is None and not column.is_categorical and option in _MEASURED_OPTIONS:
        _refuse_stray_words(dataset, column)
    return column


def has_column(dataset: Dataset, name: str) -> bool:
    """Whether anything fits the name, be it ambiguous."""
    return any(_search(dataset, name))


def match_genes(dataset: Dataset, names: Sequence[str]) -> list[int]:
    """The places of a saved model's genes, by exact id or else by a unique symbol."""
    matches = {name: _by_id(dataset, name) or _by_symbol(dataset, name) for name in names}
    absent = [name for name, genes in matches.items() if not genes]
    ambiguous = [name for name, genes in matches.items() if len(genes) > 1]
    problems = []
    if absent:
        problems.append(f"lacks {counted(len(absent), 'gene')} of the model: {some_of(absent, 100)}")
    if ambiguous:
        problems.append(f"has more than one gene named {some_of(ambiguous, 100)}")
    if problems:
        raise DataError(
            f"{dataset.source} {'; and it '.join(problems)}.\n"
            "Give a matrix that has each of the model's genes once, under the same id."
        )
    return [matches[name][0] for name in names]


def _search(dataset: Dataset, name: str) -> tuple[list[Column], list[int]]:
    sample_columns = dataset.sample_columns
    # A second column of the same name is filed under another key, but keeps its name.
    columns = [column for key, column in sample_columns.items() if name in (key, column.name)]
    genes = _by_id(dataset, name)
    if columns or genes:
        return columns, genes
    if genes := _by_symbol(dataset, name):
        return [], genes
    folded = name.strip().casefold()
    columns = [column for column in sample_columns.values() if column.name.casefold() == folded]
    genes = [gene for label in _spellings(dataset.genes, folded) for gene in _by_id(dataset, label)]
    if columns or genes:
        return columns, genes
    symbols = {symbol for cells in _symbol_columns(dataset) for symbol in _spellings(cells, folded)}
    return [], sorted({gene for symbol in symbols for gene in _by_symbol(dataset, symbol)})


def _spellings(names: Sequence[str], folded: str) -> list[str]:
    return [name for name in names if name.casefold() == folded]


def _by_id(dataset: Dataset, name: str) -> list[int]:
    first_of_several = name.endswith("#1") and name[:-2] in dataset.repeated_genes
    try:
        place = dataset.genes.index(name[:-2] if first_of_several else name)
    except ValueError:
        return []
    if name not in dataset.repeated_genes:
        return [place]
    others = [label for label in dataset.repeated_genes if label.rpartition("#")[0] == name]
    return sorted([place, *map(dataset.genes.index, others)])


def _symbol_columns(dataset: Dataset) -> list[Sequence[str]]:
    # GCT files keep their symbols under Description.
    return [
        cells
        for heading, cells in dataset.gene_annotations.items()
        if names_genes(heading) or heading.lower() in ("name", "description")
    ]


def _by_symbol(dataset: Dataset, name: str) -> list[int]:
    for cells in _symbol_columns(dataset):
        if name and name in cells:
            return [gene for gene, cell in enumerate(cells) if cell == name]
    return []


def _label_that_settles(dataset: Dataset, gene: int) -> str:
    label = dataset.genes[gene]
    return f"{label}#1" if len(_by_id(dataset, label)) > 1 else label


def _gene_column(dataset: Dataset, gene: int) -> Column:
    return Column(
        dataset.genes[gene], dataset.values.read(gene, gene + 1)[0].astype(float), dataset.source, gene
    )


def _same_cells(first: Column, second: Column) -> bool:
    if isinstance(first.values, np.ndarray) and isinstance(second.values, np.ndarray):
        return np.array_equal(first.values, second.values, equal_nan=True)

    def meaning(cell: str | None) -> object:
        return float(cell) if cell is not None and is_number(cell) else cell

    return list(map(meaning, first.cells)) == list(map(meaning, second.cells))


def _refuse_stray_words(dataset: Dataset, column: Column) -> None:
    """Without this, ages with one "unknown" among them would pass for so many classes."""
    if isinstance(column.values, np.ndarray) and not np.isinf(column.values).any():
        return
    filled = [(sample, cell) for sample, cell in zip(dataset.samples, column.cells, strict=True) if cell]
    numbers = [cell for _, cell in filled if resembles_number(cell)]
    measured = 2 * len(numbers) > len(filled) and len(set(numbers)) > _MOST_NUMBERED_CLASSES
    for sample, cell in filled:
        if is_infinite(cell) or (measured and not is_number(cell)):
            raise DataError(f"{column.source}: {complaint(cell, f'column {column.name}, sample {sample}')}")


def _unknown(dataset: Dataset, name: str, option: str) -> str:
    headings = list(dataset.sample_columns)
    sources = dict.fromkeys([dataset.source, *(column.source for column in dataset.sample_columns.values())])
    message = f"{option}: no column or gene is named {quoted(name)} in {' or '.join(sources)}."
    if name in dataset.samples:
        return f"{message}\nIt is the id of a sample. If it should be a gene, check --genes-in."
    if name in dataset.gene_annotations:
        return f"{message}\nThat column describes the genes, and has no value for each sample."
    message += suggestion(name, headings, dataset.genes, *_symbol_columns(dataset))
    if headings:
        return f"{message}\nThe columns that describe the samples are {some_of(headings, 12)}."
    return f"{message}\nIf it is in a sample sheet, give that file with --phenotypes."
