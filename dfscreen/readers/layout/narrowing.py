"""Narrow the samples and genes to those that the options, and the values themselves, show to be such."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from dfscreen.data.column import Column
from dfscreen.messages.errors import DataError
from dfscreen.messages.notices import inform, warn
from dfscreen.messages.plurals import counted, some_of
from dfscreen.readers.cells.names import suggestion
from dfscreen.readers.cells.tokens import quoted
from dfscreen.readers.layout.measures import find_measures
from dfscreen.readers.raw_table import RawTable, TableRoles

_MOST_ROWS_JUDGED = 1000
_MOST_CELLS_JUDGED = 500_000


def by_sample_pattern(table: RawTable, roles: TableRoles) -> TableRoles:
    pattern = table.request.sample_pattern
    if pattern is None:
        return roles
    ids = pattern.ids_in(roles.samples)
    kept = [sample for sample, name in enumerate(ids) if name]
    if not kept:
        raise DataError(
            f'--sample-pattern "{pattern.text}" fits no sample of {table.source}, which has '
            f"{some_of(roles.samples, 3)}.\nWrite a whole heading, with {{}} for the id and * for anything."
        )
    others = [heading for heading, name in zip(roles.samples, ids, strict=True) if not name]
    inform(
        f"--sample-pattern fits {counted(len(kept), 'heading')}: {roles.samples[kept[0]]} is the sample {ids[kept[0]]}."
        + (f" Left out {some_of(others, 3)}." if others else "")
    )
    table.request.reading["headings_outside_pattern"] = len(others)
    return replace(roles, samples=ids).with_samples(kept)


def without_measures(table: RawTable, roles: TableRoles, listed: set[int]) -> TableRoles:
    """Set aside the columns that describe the genes, unless the sheet lists them as samples."""
    if not roles.samples or not roles.genes:
        return roles
    count = min(_MOST_ROWS_JUDGED, max(20, _MOST_CELLS_JUDGED // len(table.names)))
    rows = roles.gene_places[:count]
    values = table.store.read(range(rows[-1] + 1), range(len(table.names)))[np.ix_(rows, roles.sample_places)]
    headings = [table.names[column] for column in roles.sample_places.tolist()]
    measures = find_measures(headings, values) & ~np.isin(roles.sample_places, list(listed))
    aside = [headings[sample] for sample in np.flatnonzero(measures).tolist()]
    table.request.reading["annotation_columns_among_samples"] = aside
    if aside:
        inform(
            f"Set aside {counted(len(aside), 'column')} that by heading or values can be no sample: "
            f"{some_of(list(dict.fromkeys(aside)))}. A column that a --phenotypes sheet lists is always a sample."
        )
    return roles.with_samples(np.flatnonzero(~measures).tolist())


class Exclusions:
    """--exclude-sample, which takes a sample by its heading in the matrix or by its id in the sheet."""

    def __init__(self, table: RawTable) -> None:
        self._table = table
        self._names = set(table.request.exclude_samples)
        self.found: set[str] = set()

    def apply(self, roles: TableRoles, pairs: Mapping[str, str] | None = None) -> TableRoles:
        """`pairs` leads from the matrix's ids to the sheet's, either of which the samples may now go by."""
        asked_as = {name: name for name in self._names}
        if pairs and self._names:
            asked_as |= {ours: theirs for ours, theirs in pairs.items() if theirs in self._names}
        if asked_as.keys().isdisjoint(roles.samples):
            return roles
        self.found |= {asked_as[name] for name in roles.samples if name in asked_as}
        return roles.with_samples([place for place, name in enumerate(roles.samples) if name not in asked_as])

    def finish(self, roles: TableRoles, unmatched: set[str]) -> None:
        """A mistyped id would leave the sample in, so it is refused. One that takes no part anyway is not."""
        request = self._table.request
        if unknown := sorted(self._names - self.found - unmatched):
            message = (
                f"--exclude-sample: {self._table.source} has no sample {quoted(unknown[0])}."
                f"{suggestion(unknown[0], roles.samples)}"
            )
            # One config may serve both training and new samples.
            if not request.predicting:
                raise DataError(f"{message}\nIts samples are {some_of(roles.samples)}.")
            warn(message)
        request.reading["samples_excluded"] = sorted(self.found)
        if self.found:
            inform(
                f"Left out {counted(len(self.found), 'sample')} on request: {some_of(sorted(self.found))}."
            )


def within_gene_range(table: RawTable, roles: TableRoles, genes_in_rows: bool) -> TableRoles:
    """What lies outside --first-gene and --last-gene describes the samples."""
    first_name, last_name = table.request.first_gene, table.request.last_gene
    if first_name is None and last_name is None:
        return roles
    first = 0 if first_name is None else _places(table, roles, first_name, "--first-gene")[0]
    last = len(roles.genes) - 1 if last_name is None else _places(table, roles, last_name, "--last-gene")[-1]
    if first > last:
        raise DataError(
            f"{table.source}: {first_name} comes after {last_name}.\nSwap --first-gene and --last-gene."
        )
    outside = [*range(first), *range(last + 1, len(roles.genes))]
    columns = [_as_sample_column(table, roles, gene, genes_in_rows) for gene in outside]
    if columns:
        names = some_of([column.name for column in columns], 12)
        inform(f"Outside the range of genes, and so describing the samples: {names}.")
    return replace(roles.with_genes(range(first, last + 1)), sample_columns=roles.sample_columns + columns)


def _places(table: RawTable, roles: TableRoles, name: str, option: str) -> list[int]:
    for key in (str, str.casefold):
        if places := [gene for gene, other in enumerate(roles.genes) if key(other) == key(name)]:
            return places
    raise DataError(
        f"{option}: {table.source} has no gene {quoted(name)}.{suggestion(name, roles.genes)}\n"
        f"Name one of its numeric columns or rows, which are {some_of(roles.genes, 12)}."
    )


def _as_sample_column(table: RawTable, roles: TableRoles, gene: int, genes_in_rows: bool) -> Column:
    place, samples = int(roles.gene_places[gene]), roles.sample_places
    if genes_in_rows:
        return table.describing(roles.genes[gene], table.typed_row(place, samples.tolist()))
    return table.describing(roles.genes[gene], table.typed_cells(place)).take(samples)
