"""The steps from an oriented table to its genes and its samples, joined to their sheets."""

from __future__ import annotations

from dataclasses import replace

from dfscreen.messages.errors import DataError
from dfscreen.readers.cells.names import repeated
from dfscreen.readers.cells.tokens import resembles_number
from dfscreen.readers.layout import vetting
from dfscreen.readers.layout.family_ids import PAIR
from dfscreen.readers.layout.genes_in_columns import (
    find_id_column,
    id_candidates,
    roles_with_genes_in_columns,
)
from dfscreen.readers.layout.genes_in_rows import listed_columns, roles_with_genes_in_rows
from dfscreen.readers.layout.join import join, join_in_order
from dfscreen.readers.layout.links import Link, best_link
from dfscreen.readers.layout.narrowing import (
    Exclusions,
    by_sample_pattern,
    within_gene_range,
    without_measures,
)
from dfscreen.readers.layout.sheet import Sheet
from dfscreen.readers.raw_table import RawTable, TableRoles


def assign_roles(table: RawTable, sheets: list[Sheet], genes_in_rows: bool) -> TableRoles:
    with_ids = [sheet for sheet in sheets if sheet.in_matrix_order is None]
    by_id = next(iter(with_ids), None)
    listed = listed_columns(table, by_id) if genes_in_rows else set()
    link = None
    if genes_in_rows:
        roles = roles_with_genes_in_rows(table, listed)
    elif by_id is None:
        roles = roles_with_genes_in_columns(table, find_id_column(table))
    else:
        id_column, link = _id_column_of_sheet(table, by_id)
        roles = roles_with_genes_in_columns(table, id_column)
    roles = vetting.without_summaries(table, within_gene_range(table, roles, genes_in_rows))
    # Labels without ids were counted over the columns as they stand.
    for columns in filter(None, (sheet.in_matrix_order for sheet in sheets)):
        roles = join_in_order(table.source, roles, columns)
    exclusions = Exclusions(table)
    roles = exclusions.apply(by_sample_pattern(table, exclusions.apply(roles)))
    if genes_in_rows and len(with_ids) == len(sheets) and not table.all_samples_declared:
        roles = without_measures(table, roles, listed)
    if not roles.samples:
        vetting.check_counts(table, roles)
    if by_id is not None:
        return _joined(table, roles, with_ids, link, exclusions)
    vetting.refuse_repeated_samples(table, roles, genes_in_rows, repeated(roles.samples))
    if genes_in_rows and not sheets:
        vetting.check_numeric_header(table, roles)
    exclusions.finish(roles, set())
    return roles


def _joined(
    table: RawTable, roles: TableRoles, sheets: list[Sheet], link: Link | None, exclusions: Exclusions
) -> TableRoles:
    """`link` is the one that showed the column of ids, if the genes are in columns."""
    request, genes_in_rows, (sheet, *further) = table.request, link is None, sheets
    if link is None or link.heading == PAIR:
        link = best_link(table.source, _ids_in_header(roles), sheet, request)
    elif link.ids != roles.samples:
        link = best_link(table.source, {link.heading: roles.samples}, sheet, request)
    pairs, count = link.pairing.pairs, len(roles.samples)
    # A repeated heading does no harm if the sheet leaves it out.
    twice = [name for name in repeated(roles.samples) if name in pairs or link.ids != roles.samples]
    vetting.refuse_repeated_samples(table, roles, genes_in_rows, twice)
    roles = exclusions.apply(join(table.source, roles, link, sheet, request), pairs)
    readings = [request.reading]
    for sheet in further:
        own = replace(request, reading={"sheet": sheet.source}, sample_pattern=None)
        own = own if sheet.has(request.sample_column) else replace(own, sample_column=None)
        # It may be keyed by a column of an earlier sheet, as the GDC's clinical table is by the case.
        source = f"{table.source} as joined so far" if len(roles.samples) < count else table.source
        link = best_link(source, _ids_in_header(roles), sheet, own)
        roles = exclusions.apply(join(source, roles, link, sheet, own), link.pairing.pairs)
        readings.append(own.reading)
    if further:
        request.reading["further_sheets"] = readings[1:]
    sides = ("samples_only_in_matrix", "samples_only_in_sheet")
    exclusions.finish(roles, {name for reading in readings for side in sides for name in reading[side]})
    return roles


def _id_column_of_sheet(table: RawTable, sheet: Sheet) -> tuple[int, Link]:
    """The column of the matrix whose ids the sheet has."""
    candidates = {table.heading(column): column for column in reversed(id_candidates(table))}
    if not candidates:
        raise DataError(f"{table.source} has no column of sample ids to join {sheet.source} by.\nAdd one.")
    ids = {
        heading: table.request.sample_ids(table.column_cells(column))
        for heading, column in reversed(candidates.items())
    }
    link = best_link(table.source, ids, sheet, table.request)
    return candidates["IID" if link.heading == PAIR and "IID" in candidates else link.heading], link


def _ids_in_header(roles: TableRoles) -> dict[str, list[str]]:
    """A series matrix may be joined by its samples' titles as well as by their accessions."""
    id_lists = {"sample": roles.samples}
    for column in roles.sample_columns:
        cells = [cell or "" for cell in column.cells]
        if column.name == PAIR or (not repeated(cells) and not all(map(resembles_number, cells))):
            id_lists.setdefault(column.name, cells)
    return id_lists
