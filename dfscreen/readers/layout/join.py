"""Join the samples of a matrix to the rows of a sheet, by id."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

from dfscreen.data.column import Column
from dfscreen.messages.errors import DataError
from dfscreen.messages.notices import inform, warn
from dfscreen.messages.plurals import counted, some_of
from dfscreen.readers.cells.missing import MissingCodes
from dfscreen.readers.cells.names import repeated
from dfscreen.readers.layout.embedded import pattern_choices
from dfscreen.readers.layout.links import Link, refuse_lost_zeros
from dfscreen.readers.layout.matching import original_spellings
from dfscreen.readers.layout.sheet import Sheet
from dfscreen.readers.raw_table import TableRoles
from dfscreen.readers.request import Request

_MOST_CHOICES = 8


def join(source: str, roles: TableRoles, link: Link, sheet: Sheet, request: Request) -> TableRoles:
    """Keep the samples that the sheet lists, and add its columns."""
    pairs, heading = link.pairing.pairs, sheet.heading(link.sheet_column)
    if twice := [name for name in repeated(link.ids) if name in pairs]:
        raise DataError(f"{source}: {link.heading} repeats {some_of(twice)}.\nGive each sample its own id.")
    _refuse_clashes(source, link, sheet)
    rows_of: dict[str, list[int]] = {pairs[name]: [] for name in link.ids if name in pairs}
    for row, name in enumerate(sheet.cells[link.sheet_column]):
        if name in rows_of:
            rows_of[name].append(row)
    columns = _columns_of_one_row_each(sheet, link.sheet_column, rows_of, request)
    _report(source, link, sheet, rows_of, request)
    spellings = original_spellings(link.pairing) if link.ids == roles.samples else {}
    roles = roles.with_samples([place for place, name in enumerate(link.ids) if name in pairs])
    own = [column for column in roles.sample_columns if not column.name == heading == link.heading]
    samples = [spellings.get(name, name) for name in roles.samples]
    return replace(roles, samples=samples, sample_columns=columns + own)


def join_in_order(source: str, roles: TableRoles, columns: list[Column]) -> TableRoles:
    for column in columns:
        if len(column.cells) != len(roles.samples):
            raise DataError(
                f"{column.source} has {counted(len(column.cells), 'label')}, but {source} has "
                f"{counted(len(roles.samples), 'sample')}.\n"
                "A CLS file needs one label for each sample, in order."
            )
    inform(f"{columns[0].source} has no ids, so its labels follow the order of the samples.")
    return replace(roles, sample_columns=columns + roles.sample_columns)


def _refuse_clashes(source: str, link: Link, sheet: Sheet) -> None:
    if not link.pairing.clashes:
        return
    choices = pattern_choices(link.pairing.embeddings)
    remedy = "Use the same ids in both files, or leave one out with --exclude-sample."
    if len(choices) > 1:
        remedy = f"Choose one kind of heading with --sample-pattern: {some_of(choices, _MOST_CHOICES)}."
    raise DataError(
        f"The ids {some_of(link.pairing.clashes[0])} of {source} and {sheet.source} are alike, but do "
        f"not match one to one.\n{remedy}"
    )


def _columns_of_one_row_each(
    sheet: Sheet, id_column: int, rows_of: dict[str, list[int]], request: Request
) -> list[Column]:
    """Rows of one sample are one row, as far as they agree. The GDC has a row for each treatment."""
    firsts = [rows[0] for rows in rows_of.values()]
    repeats = {name: rows for name, rows in rows_of.items() if len(rows) > 1}
    wanted = request.folded_names()
    columns, differing = [], []
    for place in (place for place, name in enumerate(sheet.names) if name or any(sheet.cells[place])):
        # A code for missing may well be the id of a sample.
        column = sheet.column(place, MissingCodes() if place == id_column else request.missing_codes)
        name = _first_in_dispute(column, repeats)
        if name is None:
            columns.append(column.take(firsts))
        elif column.name.casefold() in wanted:
            lines = [sheet.lines[row] for row in repeats[name]]
            raise DataError(
                f"{sheet.source}: the sample id {name} is repeated in {sheet.heading(id_column)}, on lines "
                f"{some_of(lines)}, which differ in {column.name}.\n"
                "Keep one row for each sample, or name another column with --sample-column."
            )
        else:
            differing.append(column.name)
    if repeats:
        inform(
            f"{sheet.source} has several rows for {counted(len(repeats), 'sample')}, each now taken once."
            + (f" Left out the columns in which they differ: {some_of(differing)}." if differing else "")
        )
    request.reading["samples_with_several_rows"] = len(repeats)
    return columns


def _first_in_dispute(column: Column, repeats: dict[str, list[int]]) -> str | None:
    if not repeats:
        return None
    codes = column.codes(column.labels()).tolist()
    return next((name for name, rows in repeats.items() if len({codes[row] for row in rows}) > 1), None)


def _report(source: str, link: Link, sheet: Sheet, taken: Collection[str], request: Request) -> None:
    pairing, heading = link.pairing, sheet.heading(link.sheet_column)
    only_matrix = [name for name in link.ids if name not in pairing.pairs]
    rows = zip(sheet.cells[link.sheet_column], sheet.lines, strict=True)
    only_sheet = list(dict.fromkeys(name or f"(line {line})" for name, line in rows if name not in taken))
    refuse_lost_zeros(source, only_matrix, sheet.source, only_sheet)
    inform(f"Joined {counted(len(pairing.pairs), 'sample')} to {sheet.source} by its column {heading}.")
    for notice in pairing.notices("sample id"):
        warn(notice)
    # Few kinds among many headings are tumours and normals, say, and not a serial number each.
    if 1 < len(choices := pattern_choices(pairing.embeddings)) <= min(_MOST_CHOICES, len(pairing.pairs) / 4):
        warn(f"{source} has several kinds of heading: {', '.join(choices)}. --sample-pattern keeps one kind.")
    excluded = set(request.exclude_samples)
    for names, present, absent in ((only_matrix, source, sheet.source), (only_sheet, sheet.source, source)):
        if names := [name for name in names if name not in excluded]:
            warn(
                f"Left out {counted(len(names), 'sample')} found in {present} but not in {absent}: {some_of(names)}."
            )
    request.reading.update(
        sheet_id_column=heading,
        samples_only_in_matrix=only_matrix,
        samples_only_in_sheet=only_sheet,
        inexact_id_matches={cause: len(names) for cause, names in pairing.inexact.items()},
    )
