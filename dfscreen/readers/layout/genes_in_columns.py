"""The roles in a table with one row for each sample."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from dfscreen.messages.errors import DataError
from dfscreen.messages.notices import inform, warn
from dfscreen.messages.plurals import some_of
from dfscreen.readers.cells.missing import is_missing, is_placeholder
from dfscreen.readers.cells.names import counts_rows, names_ids, names_row_labels, names_samples, suggestion
from dfscreen.readers.cells.tokens import is_text, is_whole, quoted, resembles_number
from dfscreen.readers.raw_table import RawTable, TableRoles

_FLY_GENES = ("run", "row")  # They read like headings for ids.


def roles_with_genes_in_columns(table: RawTable, id_column: int | None) -> TableRoles:
    blank = {column for column, name in enumerate(table.names) if not name and table.is_blank(column)}
    labels = sorted({*label_columns(table), *([] if id_column is None else [id_column])} - blank)
    others = {*labels, *blank}
    for column in [column for column in table.texts if column not in others]:
        table.parse_text_column(column)
    places = np.delete(np.arange(len(table.names)), list(others))
    genes = [name for column, name in enumerate(table.names) if column not in others]
    if not all(genes):
        raise DataError(
            f"{table.source}: column {places[genes.index('')] + 1} has values but no name.\n"
            "Name or remove it."
        )
    if described := [table.heading(column) for column in labels if column != id_column]:
        inform(f"Columns that describe the samples, and are not genes: {some_of(described, 12)}.")
    if id_column is None:
        inform(f"{table.source} has no column of sample ids, so the samples are named by their rows.")
        # Padding makes the order of the ids that of the rows.
        samples = [f"row{row:0{len(str(table.row_count))}}" for row in range(1, table.row_count + 1)]
    else:
        samples = table.column_cells(id_column)
        if "" in samples:
            raise DataError(
                f"{table.place(samples.index(''))}: the sample has no id under {table.heading(id_column)}.\n"
                "Give it one, or remove the row."
            )
    table.request.reading["id_column"] = None if id_column is None else table.heading(id_column)
    columns = [
        table.describing(table.heading(column), table.typed_cells(column), column in table.categorical)
        for column in labels
    ]
    return TableRoles(genes, places, samples, np.arange(table.row_count), columns, table.gene_annotations)


def label_columns(table: RawTable) -> list[int]:
    """The columns that are not genes: those of text, those headed as ids, and those that the format names."""
    if table.all_labels_declared:
        return sorted(table.label_columns)
    wanted = {name.casefold() for name in table.request.wanted}
    known_genes = set(table.request.known_genes)
    labels = []
    for column in sorted({*table.texts, *table.words}):
        name, cells = (
            table.names[column],
            table.request.missing_codes.without_words(table.column_cells(column)),
        )
        # A column that an option names is never a candidate, so it may mix words and numbers, as groups do.
        mixed = name.casefold() in wanted and not all(
            is_missing(cell) or is_placeholder(cell) or resembles_number(cell) for cell in cells
        )
        by_content = mixed or _is_headed_as_ids(table, column, cells) or is_text(cells)
        if column in table.label_columns or (by_content and name not in known_genes):
            labels.append(column)
    return labels


def _is_headed_as_ids(table: RawTable, column: int, cells: list[str]) -> bool:
    name = table.names[column]
    if name in ("", "X", *_FLY_GENES):
        return counts_rows(cells) or (not name and column == table.first_column())
    return names_ids(name) or names_row_labels(name)


def id_candidates(table: RawTable) -> list[int]:
    """The columns that a sheet's ids might be found in, the likeliest first."""
    first = table.first_column() if table.id_column is None else table.id_column
    named = _named_by_option(table)
    columns = [] if named is None else [named]
    if table.names[first].casefold() not in table.request.folded_names():
        columns.append(first)
    return list(dict.fromkeys(columns + label_columns(table)))


def find_id_column(table: RawTable) -> int | None:
    """The column of sample ids, where there is no sheet to show it."""
    request = table.request
    if request.sample_column is not None:
        if (named := _named_by_option(table)) is not None:
            return named
        raise DataError(
            f"--sample-column: {table.source} has no column {quoted(request.sample_column)}."
            f"{suggestion(request.sample_column, table.names)}\nName the column that holds the sample ids."
        )
    first = table.first_column() if table.id_column is None else table.id_column
    if table.all_labels_declared:
        return first
    name, cells = table.names[first], table.column_cells(first)
    labels = label_columns(table)
    response = [name.casefold() for name in request.wanted[:1] if not request.known_genes]
    others = [
        column for column in labels if column != first and table.names[column].casefold() not in response
    ]
    for_samples = [column for column in others if names_samples(table.names[column])]
    for_ids = for_samples + [column for column in others if names_ids(table.names[column])]
    unique = [column for column in for_ids if _all_differ(table.column_cells(column))]
    if names_row_labels(name) and all(map(is_whole, cells)) and first in labels:
        after = [
            column for column in others[:1] if counts_rows(cells) and _all_differ(table.column_cells(column))
        ]
        return next(iter(for_samples + unique + after), first)
    if name.casefold() in response or name in request.known_genes:
        return next(iter(unique), None)
    if first == table.id_column or not name or (names_samples(name) and name not in _FLY_GENES):
        return first
    if first in labels and _all_differ(cells):
        return first
    if unique:
        return unique[0]
    if name.casefold() in request.folded_names():
        return None
    if first in labels:
        # Nearly all different means ids with a repeat, which is refused later; else it is a trait.
        return first if len(set(cells)) > 0.8 * len(cells) or name.lower() == "id" else None
    return first if _holds_numeric_ids(table, first) else None


def _named_by_option(table: RawTable) -> int | None:
    name = table.request.sample_column
    if name is None:
        return None
    if name in table.names:
        return table.names.index(name)
    return next(
        (column for column, other in enumerate(table.names) if other.casefold() == name.casefold()), None
    )


def _all_differ(cells: list[str]) -> bool:
    return len(set(cells)) == len(cells) and all(cells)


def _holds_numeric_ids(table: RawTable, column: int) -> bool:
    """Judge a first column of numbers under a heading that says nothing: ids, or the first gene?"""
    cells = table.column_cells(column)
    whole = [cell for cell in cells if is_whole(cell)]
    if any(len(cell) > 1 and cell[0] == "0" for cell in whole):
        return True
    if len(whole) < len(cells) or not _all_differ(cells):
        return False
    beside = table.store.read(
        range(min(50, table.row_count)), range(column + 1, min(column + 50, len(table.names)))
    )
    among_counts = np.mean(np.nan_to_num(beside) % 1 == 0) > 0.9 if beside.size else True
    rising = len(cells) > 7 and all(int(before) < int(after) for before, after in pairwise(cells))
    is_ids = bool(rising or not among_counts)
    verdict = (
        "sample ids. If it is a gene, put a column of ids before it"
        if is_ids
        else "a gene. If it holds the sample ids, name it with --sample-column"
    )
    warn(
        f"{table.source}: the first column, {table.names[column]}, holds whole numbers that all differ, "
        f"and is read as {verdict}."
    )
    return is_ids
