"""The roles in a table with one row for each gene."""

from __future__ import annotations

import logging
from collections import Counter

import numpy as np

from dfscreen.errors import DataError, counted, some_of
from dfscreen.readers.cells import is_missing, is_number, is_text, is_whole
from dfscreen.readers.matching import pair_ids
from dfscreen.readers.names import (
    names_gene_annotation,
    names_genes,
    names_ids,
    names_row_labels,
    names_symbols,
)
from dfscreen.readers.sheet import Sheet
from dfscreen.readers.table import Roles, Table, sample_column

logger = logging.getLogger(__name__)


def roles_with_genes_in_rows(table: Table, sheet: Sheet | None) -> Roles:
    listed = _listed_columns(table, sheet)
    blank = {column for column, name in enumerate(table.names) if not name and table.is_blank(column)}
    id_column, row_numbers = _id_column(table, listed)
    annotations = [
        column
        for column in range(len(table.names))
        if column not in {id_column, row_numbers}
        and column not in blank
        and _is_annotation(table, column, listed)
    ]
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
        logger.info("Columns that describe the genes, and are not samples: %s.", some_of(list(details), 12))
    if traits:
        logger.info(
            "Rows that describe the samples, and are not genes: %s.",
            some_of([ids[row] for row in traits], 12),
        )
        ids_of_genes = [ids[row] for row in places.tolist()]
        details = {name: [cells[row] for row in places.tolist()] for name, cells in details.items()}
    else:
        ids_of_genes = ids
    table.request.reading["id_column"] = table.heading(id_column)
    columns = [sample_column(ids[row], cells, table.source) for row, cells in traits.items()]
    return Roles(
        genes=_with_names_for_all(table, ids_of_genes, places, details),
        gene_places=places,
        samples=[table.names[column] for column in samples],
        sample_places=np.array(samples, dtype=np.int64),
        sample_columns=table.sample_columns + columns,
        gene_annotations=details,
    )


def _listed_columns(table: Table, sheet: Sheet | None) -> set[int]:
    """The columns that the sheet lists are samples, whatever they are called and whatever they hold."""
    if sheet is None or sheet.in_matrix_order is not None or table.all_labels_declared:
        return set()
    pairings = [
        pair_ids(table.names, sheet.cells[column]).pairs for column in sheet.id_candidates(table.request)
    ]
    listed = max(pairings, key=len, default={})
    return {column for column, name in enumerate(table.names) if name in listed}


def _id_column(table: Table, listed: set[int]) -> tuple[int, int | None]:
    """The column of gene ids, and the column of row numbers that R or pandas may have put before it."""
    first = table.first_column() if table.id_column is None else table.id_column
    if table.all_labels_declared:
        return first, None
    cells, name = table.column_cells(first), table.names[first]
    numbered = names_row_labels(name) and all(map(is_whole, cells))
    measured = first in listed or (
        not names_genes(name)
        and 2 * sum(is_number(cell) and not is_whole(cell) for cell in cells[:200]) > len(cells[:200])
        and not names_ids(name)
        and not names_row_labels(name)
    )
    if not numbered and not measured:
        return first, None
    others = [
        column for column in sorted({*table.texts, *table.words}) if column != first and column not in listed
    ]
    named = [
        column for column in others if names_genes(table.names[column]) or names_ids(table.names[column])
    ]
    # Rising numbers are row numbers, unless what follows is a symbol for each numeric id.
    if numbered:
        counts = len(cells) > 1 and int(cells[0]) <= 1 and int(cells[-1]) - int(cells[0]) == len(cells) - 1
        texts = [column for column in others if is_text(table.column_cells(column))] if counts else []
        fitting = [column for column in named + texts if counts or not names_symbols(table.names[column])]
        return (fitting[0], first) if fitting else (first, None)
    if fitting := named or [column for column in others if is_text(table.column_cells(column))]:
        return fitting[0], None
    raise DataError(
        f"{table.source}: the first column, {table.heading(first)}, holds values, and none holds gene names.\n"
        "Add a first column that names the genes, or check --genes-in."
    )


def _is_annotation(table: Table, column: int, listed: set[int]) -> bool:
    if table.all_labels_declared or column in listed:
        return column in table.label_columns and column not in listed
    name = table.names[column]
    if column in table.texts:
        cells = table.texts[column]
        if names_gene_annotation(name) or (column in table.label_columns and is_text(cells)):
            return True
        if names_row_labels(name) and name != "X" and all(map(is_whole, cells)):
            return True
        return name.lower() in ("id", "name") or name.lower().endswith("_id") or is_text(cells)
    return column in table.words and is_text(table.column_cells(column)) and _beyond_traits(table, column)


def _beyond_traits(table: Table, column: int) -> bool:
    """In a short table, a sample's column can be mostly text because most rows are traits."""
    width = len(table.names) - len(table.texts)
    return width <= 2 or any(
        2 * sum(row in words for words in table.words.values()) <= width + 1 for row in table.words[column]
    )


def _trait_rows(table: Table, samples: list[int], ids: list[str]) -> dict[int, list[str]]:
    """Rows of text, such as a phenotype under the header."""
    wanted = {name.casefold() for name in table.request.wanted}
    counts = Counter(row for column in samples for row in table.words.get(column, ()))
    traits = {}
    for row in sorted(counts):
        cells = table.row_cells(row, samples)
        if ids[row].casefold() in wanted or is_text(cells):
            if cells == [table.names[column] for column in samples]:
                raise DataError(f"{table.place(row)}: the header is repeated.\nRemove that line.")
            traits[row] = cells
        else:
            break  # This row has a stray word, which is refused next.
    return traits


def _with_names_for_all(
    table: Table, ids: list[str], places: np.ndarray, details: dict[str, list[str]]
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
    logger.warning(
        "%s: found %s without a name, now called %s.",
        table.source,
        counted(len(nameless), "gene"),
        some_of([ids[gene] for gene in nameless]),
    )
    return ids
