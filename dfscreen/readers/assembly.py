"""From files to a Dataset: read, orient, give roles, join and check."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from dfscreen.data.column import Column
from dfscreen.data.dataset import Dataset, InputFile
from dfscreen.messages.errors import DataError, OptionError
from dfscreen.messages.notices import inform
from dfscreen.messages.progress import Progress
from dfscreen.readers.cells.missing import MissingCodes
from dfscreen.readers.cells.names import keep_apart, repeated
from dfscreen.readers.cells.sample_pattern import SamplePattern
from dfscreen.readers.formats.dispatch import read_table
from dfscreen.readers.layout import vetting
from dfscreen.readers.layout.misshapen import refuse_long_table
from dfscreen.readers.layout.orientation import check_way_round, find_orientation
from dfscreen.readers.layout.sheet import Sheet, read_sheet
from dfscreen.readers.layout.table_roles import assign_roles
from dfscreen.readers.layout.zeros import with_zeros_as_gaps
from dfscreen.readers.number_store import gene_values
from dfscreen.readers.raw_table import RawTable
from dfscreen.readers.request import Request
from dfscreen.readers.size_watch import SizeWatch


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
    threads: int = 1,
    na_values: Sequence[str] = (),
    zeros_missing: bool = False,
    exclude_samples: Sequence[str] = (),
    first_gene: str | None = None,
    last_gene: str | None = None,
    sample_pattern: str | None = None,
    check_shape: Callable[[int, int], None] | None = None,
) -> Dataset:
    """Read a matrix from a path, a pipe or "-", and join it to its sample sheet.

    `wanted` (the names that options mention, responses first) and `known_genes` (those of a saved model)
    are clues to the layout. `memory` is the bytes that reading may take; values that would fill more than
    about two fifths of it go to a temporary file under `tmp_dir`, as all do with `on_disk`. `check_shape` may
    refuse the table by its shorter and longer side, before all of it is read.
    """
    if genes_in not in ("auto", "rows", "columns"):
        raise OptionError(f"--genes-in must be auto, rows or columns, not {genes_in}.")
    if matrix == phenotypes == "-":
        raise OptionError("The matrix and --phenotypes cannot both come from standard input.")
    request = Request(
        memory=int(memory),
        sample_column=sample_column,
        genes_in=genes_in,
        layer=layer,
        wanted=wanted,
        known_genes=known_genes or (),
        tmp_dir=tmp_dir,
        progress=progress,
        on_disk=on_disk,
        predicting=known_genes is not None,
        threads=threads,
        missing_codes=MissingCodes(na_values),
        zeros_missing=zeros_missing,
        exclude_samples=exclude_samples,
        first_gene=first_gene,
        last_gene=last_gene,
        sample_pattern=None if sample_pattern is None else SamplePattern(sample_pattern),
    )
    sheet = None
    # The sheet is small, so its faults should not wait for the matrix.
    if phenotypes is not None:
        sheet = read_sheet(str(phenotypes), request)
        if sheet.in_matrix_order is None:
            sheet.id_candidates(request)
    if check_shape and not (first_gene or last_gene or sample_pattern):
        request = replace(request, watch=SizeWatch(check_shape, sheet, request))
    table, (file, *companions) = read_table(str(matrix), request)
    try:
        return _dataset(table, sheet, [file, *(sheet.files if sheet else ()), *companions])
    except BaseException:
        table.store.close()
        raise


def _dataset(table: RawTable, sheet: Sheet | None, inputs: list[InputFile]) -> Dataset:
    refuse_long_table(table)
    try:
        genes_in_rows = find_orientation(table, sheet) == "rows"
        roles = assign_roles(table, sheet, genes_in_rows)
    except DataError:
        refuse_long_table(table, has_failed=True)
        raise
    vetting.refuse_words(table, roles, genes_in_rows)
    vetting.check_decimal_mark(table)
    vetting.check_counts(table, roles)
    check_way_round(table, roles, genes_in_rows)
    genes, shared = keep_apart(roles.genes)
    vetting.report_gene_names(table, roles, shared)
    values = gene_values(
        table.store, roles.gene_places, roles.sample_places, genes_in_rows, table.request.threads
    )
    if not values.in_memory and not table.request.on_disk:
        inform("The values are too many for the memory allowed, and are kept on disk.")
    if table.request.zeros_missing:
        wanted = {name.strip().casefold() for name in table.request.wanted}
        named = {gene: name for gene, name in enumerate(genes) if name.casefold() in wanted}
        values = with_zeros_as_gaps(values, len(genes), named)
    reading = table.request.reading
    reading.setdefault("annotation_columns_among_samples", [])
    columns = _by_label(roles.sample_columns)
    reading.update(
        samples=len(roles.samples),
        genes=len(genes),
        sample_columns=list(columns),
        gene_annotations=list(roles.gene_annotations),
        in_memory=values.in_memory,
    )
    return Dataset(
        table.source,
        roles.samples,
        genes,
        values,
        roles.gene_annotations,
        columns,
        shared,
        inputs,
        reading,
        table.request.missing_codes.given,
        table.request.zeros_missing,
    )


def _by_label(columns: list[Column]) -> dict[str, Column]:
    """Columns of one name stay apart if they differ, so that asking for that name can be refused."""
    shared = set(repeated(column.name for column in columns))
    distinct = {(column.name, *(column.cells if column.name in shared else ())): column for column in columns}
    columns = list(distinct.values())
    labels, _ = keep_apart([column.name for column in columns])
    return dict(zip(labels, columns, strict=True))
