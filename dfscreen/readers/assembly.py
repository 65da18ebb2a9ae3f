"""From files to a Dataset: read, orient, give roles, join and check."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from dfscreen.data.column import Column
from dfscreen.data.dataset import Dataset, GeneValues, InputFile
from dfscreen.messages.errors import DataError, OptionError
from dfscreen.messages.notices import inform
from dfscreen.messages.plurals import counted
from dfscreen.messages.progress import Progress
from dfscreen.readers.cells.missing import MissingCodes
from dfscreen.readers.cells.names import keep_apart, repeated
from dfscreen.readers.cells.sample_pattern import SamplePattern
from dfscreen.readers.formats.dispatch import is_folder, read_table
from dfscreen.readers.gene_groups import SOURCE_ID, look_like_counts
from dfscreen.readers.gene_map import read_gene_map
from dfscreen.readers.layout import vetting
from dfscreen.readers.layout.family_ids import add_family_ids
from dfscreen.readers.layout.misshapen import refuse_extra_header, refuse_long_table
from dfscreen.readers.layout.orientation import check_way_round, find_orientation
from dfscreen.readers.layout.sheet import Sheet, read_sheets
from dfscreen.readers.layout.table_roles import assign_roles
from dfscreen.readers.layout.zeros import with_zeros_as_gaps
from dfscreen.readers.number_store import gene_values
from dfscreen.readers.per_sample.finding import is_gdc_sheet, survey
from dfscreen.readers.raw_table import RawTable, TableRoles
from dfscreen.readers.request import Request
from dfscreen.readers.size_watch import SizeWatch


def read_dataset(
    matrix: str,
    *,
    phenotypes: str | Sequence[str] | None = None,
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
    gene_map: str | None = None,
    are_counts: bool = False,
    response_count: int = 1,
) -> Dataset:
    """Read a matrix from a path, a pipe or "-", and join it to its sample sheets.

    `wanted` (the names that options mention, `response_count` responses first) and `known_genes` (those of a
    saved model) are clues to the layout.

    `memory` is the bytes that reading may take; values that would fill more than
    about two fifths of it go to a temporary file under `tmp_dir`, as all do with `on_disk`. `check_shape` may
    refuse the table by its shorter and longer side, before all of it is read. `are_counts` says that the
    rows of one gene in `gene_map` are summed, whatever they look like.
    """
    if genes_in not in ("auto", "rows", "columns"):
        raise OptionError(f"--genes-in must be auto, rows or columns, not {genes_in}.")
    sheet_paths = [phenotypes] if isinstance(phenotypes, str | Path) else phenotypes or []
    if [matrix, *sheet_paths, gene_map].count("-") > 1:
        raise OptionError("The matrix and its other files cannot both come from standard input.")
    request = Request(
        memory=int(memory),
        sample_column=sample_column,
        genes_in=genes_in,
        layer=layer,
        wanted=wanted,
        response_count=response_count,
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
        are_counts=are_counts,
    )
    # These are small, so their faults should not wait for the matrix.
    sheets = read_sheets([str(path) for path in sheet_paths], request)
    files = [file for sheet in sheets for file in sheet.files]
    if gene_map is not None:
        genes_of_ids, file = read_gene_map(str(gene_map), request)
        request, files = replace(request, gene_map=genes_of_ids), [*files, file]
    if check_shape and not (first_gene or last_gene or sample_pattern or gene_map):
        request = replace(request, watch=SizeWatch(check_shape, sheets, request))
    table, (file, *companions), sheets = _read_matrix(str(matrix), sheets, request)
    try:
        return _dataset(table, sheets, [file, *files, *companions])
    except BaseException:
        table.store.close()
        raise


def _read_matrix(
    matrix: str, sheets: list[Sheet], request: Request
) -> tuple[RawTable, list[InputFile], list[Sheet]]:
    """The table, its files, and the sheets still to be joined. The GDC's sheet is a part of its download."""
    if not is_folder(matrix) or not (found := survey(matrix, request)).files:
        return *read_table(matrix, request), sheets
    from dfscreen.readers.per_sample.merging import merge_files  # It imports Arrow as it loads.

    given = [sheet for sheet in sheets if is_gdc_sheet(sheet.names)]
    inside = (
        [] if given else read_sheets(list(map(str, found.gdc_sheets)), replace(request, sample_column=None))
    )
    table, files = merge_files(matrix, found, given + inside, request)
    files += [file for sheet in inside for file in sheet.files]
    return table, files, [sheet for sheet in sheets if not is_gdc_sheet(sheet.names)]


def _dataset(table: RawTable, sheets: list[Sheet], inputs: list[InputFile]) -> Dataset:
    refuse_long_table(table)
    add_family_ids(table)
    try:
        genes_in_rows = find_orientation(table, next(iter(sheets), None)) == "rows"
        roles = assign_roles(table, sheets, genes_in_rows)
    except DataError:
        refuse_long_table(table, has_failed=True)
        raise
    if not genes_in_rows and 2 * len(set(roles.genes)) < len(roles.genes):
        refuse_extra_header(table)
    vetting.refuse_words(table, roles, genes_in_rows)
    vetting.check_decimal_mark(table)
    vetting.check_counts(table, roles)
    check_way_round(table, roles, genes_in_rows)
    values = gene_values(
        table.store, roles.gene_places, roles.sample_places, genes_in_rows, table.request.threads
    )
    roles, values = _by_gene(table, roles, values)
    genes, shared = keep_apart(roles.genes)
    vetting.report_gene_names(table, roles, shared)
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


def _by_gene(table: RawTable, roles: TableRoles, values: GeneValues) -> tuple[TableRoles, GeneValues]:
    """With --gene-map, genes in place of the table's ids."""
    request, samples = table.request, len(roles.samples)
    if request.gene_map is None:
        return roles, values
    if (groups := request.gene_map.groups(table.source, roles.genes, request.folded_names())) is None:
        return roles, values
    found = f"--gene-map makes {counted(len(groups.genes), 'gene')} of {counted(len(groups.rows), 'id')}"
    annotations = roles.gene_annotations
    # Intensities may be whole numbers too, but then their zeros are gaps.
    if is_summed := request.are_counts or (
        not request.zeros_missing and look_like_counts(values, groups.rows)
    ):
        inform(f"{found}. The values are taken for counts, and each gene's are summed.")
    else:
        inform(f"{found}. The values are not counts, so each gene's id of highest mean stands for it.")
        groups, annotations = groups.of_highest_mean(values, samples), annotations | {SOURCE_ID: roles.genes}
    request.reading["gene_map"] = {"ids": len(roles.genes), "rule": "sum" if is_summed else "highest mean"}
    roles = replace(roles, genes=groups.genes, gene_annotations=groups.shared_annotations(annotations))
    return roles, groups.summed(values, samples, request.memory, request.tmp_dir, request.on_disk)


def _by_label(columns: list[Column]) -> dict[str, Column]:
    """Columns of one name stay apart if they differ, so that asking for that name can be refused."""
    shared = set(repeated(column.name for column in columns))
    distinct = {(column.name, *(column.cells if column.name in shared else ())): column for column in columns}
    columns = list(distinct.values())
    labels, _ = keep_apart([column.name for column in columns])
    return dict(zip(labels, columns, strict=True))
