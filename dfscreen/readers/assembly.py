"""From files to a Dataset: read, orient, give roles, join and check."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from dfscreen.column import Column
from dfscreen.dataset import Dataset, InputFile
from dfscreen.errors import DataError, OptionError
from dfscreen.notices import inform
from dfscreen.progress import Progress
from dfscreen.readers.formats.dispatch import read_table
from dfscreen.readers.layout import vetting
from dfscreen.readers.layout.genes_in_columns import (
    find_id_column,
    id_candidates,
    roles_with_genes_in_columns,
)
from dfscreen.readers.layout.genes_in_rows import roles_with_genes_in_rows
from dfscreen.readers.layout.join import best_link, join, join_in_order
from dfscreen.readers.layout.names import keep_apart, repeated
from dfscreen.readers.layout.orientation import find_orientation
from dfscreen.readers.number_store import gene_values
from dfscreen.readers.raw_table import RawTable, TableRoles
from dfscreen.readers.request import Request
from dfscreen.readers.sheet import Sheet, read_sheet
from dfscreen.readers.source import open_source
from dfscreen.readers.text.tokens import resembles_number


def read_dataset(
    matrix: str,
    *,
    phenotypes: str | None = None,
    sample_column: str | None = None,
    genes_in: str = "auto",
    layer: str | None = None,
    wanted: Sequence[str] = (),
    known_genes: Sequence[str] | None = None,
    memory: int,
    tmp_dir: Path | None = None,
    on_disk: bool = False,
    progress: Progress | None = None,
) -> Dataset:
    """Read a matrix from a path, a pipe or "-", and join it to its sample sheet.

    `wanted` (the names that options mention, responses first) and `known_genes` (those of a saved model)
    are clues to the layout. `memory` is the bytes that reading may take; values that would fill more than
    about two fifths of it go to a temporary file under `tmp_dir`, as all do with `on_disk`.
    """
    if genes_in not in ("auto", "rows", "columns"):
        raise OptionError(f"--genes-in must be auto, rows or columns, not {genes_in}.")
    if matrix == phenotypes == "-":
        raise OptionError("The matrix and --phenotypes cannot both come from standard input.")
    genes, predicting = known_genes or (), known_genes is not None
    request = Request(
        int(memory), sample_column, genes_in, layer, wanted, genes, tmp_dir, progress, on_disk, predicting
    )
    inputs: list[InputFile] = []
    sheet = None
    # The sheet is small, so its faults should not wait for the matrix.
    if phenotypes is not None:
        with open_source(str(phenotypes), request) as source:
            sheet = read_sheet(source, request)
            inputs.append(source.finish())
        if sheet.in_matrix_order is None:
            sheet.id_candidates(request)
    with open_source(str(matrix), request) as source:
        table = read_table(source, request)
        inputs.insert(0, source.finish())
    try:
        return _dataset(table, sheet, inputs)
    except BaseException:
        table.store.close()
        raise


def _dataset(table: RawTable, sheet: Sheet | None, inputs: list[InputFile]) -> Dataset:
    genes_in_rows = find_orientation(table, sheet) == "rows"
    roles = _joined_roles(table, sheet, genes_in_rows)
    vetting.refuse_words(table, roles, genes_in_rows)
    vetting.check_decimal_mark(table)
    vetting.check_counts(table, roles)
    genes, shared = keep_apart(roles.genes)
    vetting.report_gene_names(table, roles, shared)
    values = gene_values(table.store, roles.gene_places, roles.sample_places, genes_in_rows)
    if not values.in_memory and not table.request.on_disk:
        inform("The values are too many for the memory allowed, and are kept in a temporary file.")
    reading = table.request.reading
    columns = _by_label(roles.sample_columns)
    reading.update(
        samples=len(roles.samples),
        genes=len(genes),
        sample_columns=list(columns),
        gene_annotations=list(roles.gene_annotations),
        in_memory=values.in_memory,
    )
    return Dataset(
        table.source, roles.samples, genes, values, roles.gene_annotations, columns, shared, inputs, reading
    )


def _joined_roles(table: RawTable, sheet: Sheet | None, genes_in_rows: bool) -> TableRoles:
    request, source = table.request, table.source
    by_id = sheet if sheet is not None and sheet.in_matrix_order is None else None
    link = None
    if genes_in_rows:
        roles = roles_with_genes_in_rows(table, sheet)
    elif by_id is None:
        roles = roles_with_genes_in_columns(table, find_id_column(table))
    else:
        candidates = {table.heading(column): column for column in reversed(id_candidates(table))}
        if not candidates:
            raise DataError(f"{source} has no column of sample ids to join {by_id.source} by.\nAdd one.")
        ids = {heading: table.column_cells(column) for heading, column in reversed(candidates.items())}
        link = best_link(source, ids, by_id, request)
        roles = roles_with_genes_in_columns(table, candidates[link.heading])
    roles = vetting.without_summaries(table, roles)
    if not roles.samples:
        vetting.check_counts(table, roles)
    vetting.refuse_repeated_samples(table, roles, genes_in_rows)
    if sheet is None:
        if genes_in_rows:
            vetting.check_numeric_header(table, roles)
        return roles
    if sheet.in_matrix_order is not None:
        return join_in_order(source, roles, sheet.in_matrix_order)
    if link is None:
        link = best_link(source, _ids_in_header(roles), sheet, request)
    elif len(link.ids) != len(roles.samples):
        link = best_link(source, {link.heading: roles.samples}, sheet, request)
    return join(source, roles, link, sheet, request)


def _ids_in_header(roles: TableRoles) -> dict[str, list[str]]:
    """A series matrix may be joined by its samples' titles as well as by their accessions."""
    id_lists = {"sample": roles.samples}
    for column in roles.sample_columns:
        cells = [cell or "" for cell in column.cells]
        if not repeated(cells) and not all(map(resembles_number, cells)):
            id_lists.setdefault(column.name, cells)
    return id_lists


def _by_label(columns: list[Column]) -> dict[str, Column]:
    """Columns of one name stay apart if they differ, so that asking for that name can be refused."""
    shared = set(repeated(column.name for column in columns))
    distinct = {(column.name, *(column.cells if column.name in shared else ())): column for column in columns}
    columns = list(distinct.values())
    labels, _ = keep_apart([column.name for column in columns])
    return dict(zip(labels, columns, strict=True))
