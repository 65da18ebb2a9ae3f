"""Find the column or gene that an option or a saved model names."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import compress, count

import numpy as np

from dfscreen.data.column import Column
from dfscreen.data.dataset import Dataset
from dfscreen.data.picked_values import ABSENT
from dfscreen.messages.errors import DataError
from dfscreen.messages.notices import inform, warn
from dfscreen.messages.plurals import some_of
from dfscreen.readers.cells.names import names_genes, suggestion
from dfscreen.readers.cells.tokens import (
    complaint,
    is_bracketed,
    is_infinite,
    is_number,
    quoted,
    resembles_number,
)
from dfscreen.readers.layout.matching import TEXT_AROUND, Leeway, are_replicate_probes, pair_genes
from dfscreen.readers.traits import MOST_NUMBERED_CLASSES

# Folds, groups and excluded columns are labels, so "12", "13" and "13b" may stand together there.
_MEASURED_OPTIONS = ("--response", "--responses", "--covariate")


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


def genes_that_fit(dataset: Dataset, names: Sequence[str]) -> tuple[np.ndarray, dict[int, list[int]]]:
    """Seek genes by id, else in a column of symbols, else by an id that differs in form.

    Returns each name's place, which is ABSENT unless exactly one gene fits, and the places of those that several fit.
    """
    # Nearly all of a million names are plain ids, and only the others need a list of the genes that fit.
    by_id = dict(zip(dataset.genes, count(), strict=False))
    for label in dataset.repeated_genes:
        del by_id[label]
    places = np.array([by_id.get(name, ABSENT) for name in names], dtype=np.intp)
    others, several = np.flatnonzero(places == ABSENT).tolist(), {}
    taken = set(places.tolist()) - {ABSENT} if others else set()
    matches = _matches(dataset, [names[gene] for gene in others], taken) if others else {}
    for gene in others:
        if len(fitting := matches.get(names[gene], [ABSENT])) == 1:
            places[gene] = fitting[0]
        else:
            several[gene] = fitting
    return places, several


def _matches(dataset: Dataset, names: Sequence[str], taken: set[int]) -> dict[str, list[int]]:
    """The genes that fit each name, in one pass over the matrix's ids for each way of fitting."""
    matches = _by_ids(dataset, set(names))
    for cells in _symbol_columns(dataset):
        matches |= _places(cells, set(names) - matches.keys() - {""})
    if not (unmatched := [name for name in names if name not in matches]):
        return matches
    free = [label for gene, label in enumerate(dataset.genes) if gene not in taken]
    pairing = pair_genes(free, unmatched, Leeway.RESPELLED if taken else Leeway.EMBEDDED)
    for notice in pairing.notices("gene id"):
        warn(notice)
    fits = {name: [ours] for ours, name in pairing.pairs.items()}
    sought = set(unmatched)
    for clash in pairing.clashes:
        if len(theirs := sought.intersection(clash)) == 1 or are_replicate_probes(theirs):
            fits |= {their: [name for name in clash if name not in sought] for their in theirs}
    places = _by_ids(dataset, {label for labels in fits.values() for label in labels})
    return matches | {
        name: [gene for label in labels for gene in places[label]] for name, labels in fits.items()
    }


def _places(cells: Sequence[str], names: set[str]) -> dict[str, list[int]]:
    places: dict[str, list[int]] = {}
    for place in compress(count(), map(names.__contains__, cells)) if names else ():
        places.setdefault(cells[place], []).append(place)
    return places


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
    if symbols:
        return [], sorted({gene for symbol in symbols for gene in _by_symbol(dataset, symbol)})
    pairing = pair_genes(dataset.genes, [name])
    # A heading may say more than the name does, but "CRP (serum)" is not the gene CRP.
    if TEXT_AROUND in pairing.inexact and not pairing.embeddings:
        return [], []
    labels = [*pairing.pairs, *(label for clash in pairing.clashes for label in clash if label != name)]
    return [], [gene for label in labels for gene in _by_id(dataset, label)]


def _spellings(names: Sequence[str], folded: str) -> list[str]:
    return [name for name in names if name.casefold() == folded]


def _by_ids(dataset: Dataset, names: set[str]) -> dict[str, list[int]]:
    """A repeated NAME fits all its genes, and NAME#1 only the first."""
    shared = dataset.repeated_genes
    places = _places(dataset.genes, names | shared)
    found = {name: list(places[name]) for name in names & places.keys()}
    for label in shared:
        if f"{label}#1" in names:
            found[f"{label}#1"] = places[label]
        if (name := label.rpartition("#")[0]) in shared and name in found:
            found[name] = sorted(found[name] + places[label])
    return found


def _by_id(dataset: Dataset, name: str) -> list[int]:
    return _by_ids(dataset, {name}).get(name, [])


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
    numbers = [cell for _, cell in filled if resembles_number(cell) or is_bracketed(cell)]
    measured = 2 * len(numbers) > len(filled) and len(set(numbers)) > MOST_NUMBERED_CLASSES
    measured &= not all(
        is_bracketed(cell) and cell[1:-1].isdigit() for cell in numbers
    )  # Labels such as (1).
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
