"""The roles in a table with one row for each gene."""

from __future__ import annotations

from collections import Counter

import numpy as np

from dfscreen.messages.errors import DataError
from dfscreen.messages.notices import inform, warn
from dfscreen.messages.plurals import counted, some_of
from dfscreen.readers.cells.missing import is_missing
from dfscreen.readers.cells.names import (
    counts_rows,
    names_gene_annotation,
    names_genes,
    names_ids,
    names_row_labels,
    names_symbols,
)
from dfscreen.readers.cells.tokens import is_text, is_whole, resembles_number
from dfscreen.readers.layout.matching import Leeway, pair_samples
from dfscreen.readers.layout.sheet import Sheet
from dfscreen.readers.raw_table import RawTable, TableRoles

_MOST_STRAY_ROWS = 200  # One is enough for a refusal, so there is no need to look at a million.


def roles_with_genes_in_rows(table: RawTable, listed: set[int]) -> TableRoles:
    blank = {column for column, name in enumerate(table.names) if not name and table.is_blank(column)}
    id_column, row_numbers = _id_column(table, listed)
    annotations = sorted(_annotation_columns(table, listed) - {id_column, row_numbers} - blank)
    others = {id_column, row_numbers, *annotations, *blank}
    samples = [column for column in range(len(table.names)) if column not in others]
    if unnamed := [column for column in samples if not table.names[column]]:
        raise DataError(
            f"{table.source}: column {unnamed[0] + 1} has values but no name.\nName or remove it."
        )
    for column in samples:
        if column in table.texts:
            table.parse_text_column(column)
    ids = table.column_cells(id_column)
    traits = _trait_rows(table, samples, ids)
    places = np.delete(np.arange(table.row_count), list(traits))
    details = {table.heading(column): table.column_cells(column) for column in annotations}
    if annotations:
        inform(f"Columns that describe the genes, and are not samples: {some_of(list(details), 12)}.")
    if traits:
        inform(
            f"Rows that describe the samples, and are not genes: {some_of([ids[row] for row in traits], 12)}."
        )
        ids_of_genes = [ids[row] for row in places.tolist()]
        details = {name: [cells[row] for row in places.tolist()] for name, cells in details.items()}
    else:
        ids_of_genes = ids
    table.request.reading["id_column"] = table.heading(id_column)
    columns = [table.describing(ids[row], cells) for row, cells in traits.items()]
    return TableRoles(
        genes=_with_names_for_all(table, ids_of_genes, places, details),
        gene_places=places,
        samples=[table.names[column] for column in samples],
        sample_places=np.array(samples, dtype=np.int64),
        sample_columns=table.sample_columns + columns,
        gene_annotations=details,
    )


def listed_columns(table: RawTable, sheet: Sheet | None) -> set[int]:
    """The columns that the sheet lists are samples, whatever they are called and whatever they hold."""
    if sheet is None or sheet.in_matrix_order is not None or table.all_labels_declared:
        return set()
    candidates = sheet.id_candidates(table.request)
    ids = table.request.sample_ids(table.names)
    pairings = [pair_samples(ids, sheet.cells[column], Leeway.RESPELLED).pairs for column in candidates]
    listed = max(pairings, key=len, default={})
    return {column for column, name in enumerate(ids) if name in listed}


def _id_column(table: RawTable, listed: set[int]) -> tuple[int, int | None]:
    """The column of gene ids, and the column of row numbers that R or pandas may have put before it."""
    first = table.first_column() if table.id_column is None else table.id_column
    if table.all_labels_declared:
        return first, None
    cells, name = table.column_cells(first), table.names[first]
    numbered = all(map(is_whole, cells)) and (names_row_labels(name) or _numbers_groups(table, name, cells))
    if not numbered and first not in listed and not _holds_values(name, cells[:200]):
        return first, None
    others = sorted({*table.texts, *table.words} - listed - {first})
    named = [
        column for column in others if names_genes(table.names[column]) or names_ids(table.names[column])
    ]
    texts = [column for column in others if is_text(table.column_cells(column))]
    if numbered:
        # Numbers with gaps are row numbers left by a filter, or else numeric ids with a symbol beside each.
        fitting = (
            named + texts
            if counts_rows(cells)
            else [column for column in named if not _is_symbol(table, column)]
        )
        return (fitting[0], first) if fitting else (first, None)
    if named or texts:
        return (named + texts)[0], None
    raise DataError(
        f"{table.source}: the first column, {table.heading(first)}, holds values, and none names genes.\n"
        "Add a first column that names the genes, or check --genes-in."
    )


def _numbers_groups(table: RawTable, name: str, cells: list[str]) -> bool:
    """A search engine numbers its groups anew in every run, so they are no ids, unless a model or option says so."""
    return name.lower().endswith("group") and table.request.folded_names().isdisjoint(cells)


def _holds_values(name: str, cells: list[str]) -> bool:
    if names_genes(name) or names_ids(name) or names_row_labels(name):
        return False
    fractions = sum(resembles_number(cell) and not is_whole(cell) for cell in cells)
    counts = all(map(is_whole, cells)) and len(set(cells)) < 0.8 * len(cells)
    return counts or 2 * fractions > len(cells)


def _is_symbol(table: RawTable, column: int) -> bool:
    return names_symbols(table.names[column]) and table.names[column].lower() != "gene"


def _annotation_columns(table: RawTable, listed: set[int]) -> set[int]:
    if table.all_labels_declared:
        return table.label_columns
    # Rows of text say nothing about a column, and in a short table they could outvote its numbers.
    numeric = [column for column in range(len(table.names)) if column not in table.texts]
    in_row = Counter(row for column in numeric for row in table.words.get(column, ()))
    wordy = {row for row, count in in_row.items() if 2 * count > len(numeric) > 2}
    columns = set()
    for column in {*table.texts, *table.words} - listed:
        name, cells = (
            table.names[column],
            table.request.missing_codes.without_words(table.column_cells(column)),
        )
        named = names_gene_annotation(name) or name.lower() in ("id", "name") or name.lower().endswith("_id")
        numbering = names_row_labels(name) and counts_rows(cells)
        if named or numbering or is_text(cell for row, cell in enumerate(cells) if row not in wordy):
            columns.add(column)
    return columns


def _trait_rows(table: RawTable, samples: list[int], ids: list[str]) -> dict[int, list[str]]:
    """Rows of text, such as a phenotype under the header."""
    wanted = {name.casefold() for name in table.request.wanted}
    counts = Counter(row for column in samples for row in table.words.get(column, ()))
    traits = {}
    strays = 0
    for row in sorted(counts):
        cells = table.row_cells(row, samples)
        if cells == [table.names[column] for column in samples]:
            raise DataError(f"{table.place(row)}: the header is repeated.\nRemove that line.")
        if ids[row].casefold() in wanted or is_text(cells):
            traits[row] = cells
        elif (strays := strays + 1) > _MOST_STRAY_ROWS:
            break
    return traits


def _with_names_for_all(
    table: RawTable, ids: list[str], places: np.ndarray, details: dict[str, list[str]]
) -> list[str]:
    """cBioPortal leaves the symbol empty where a gene has only a number."""
    if all(ids):
        return ids
    spares = [cells for name, cells in details.items() if names_genes(name)]
    ids = list(ids)
    nameless = [gene for gene, name in enumerate(ids) if not name]
    for gene in nameless:
        known = (cells[gene] for cells in spares if not is_missing(cells[gene]))
        ids[gene] = next(known, f"row{places[gene] + 1}")
    warn(
        f"{table.source}: found {counted(len(nameless), 'gene')} without a name, now called "
        f"{some_of([ids[gene] for gene in nameless])}."
    )
    return ids
