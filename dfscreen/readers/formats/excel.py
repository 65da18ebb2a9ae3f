"""An .xlsx worksheet as lines of text, so that it is read by the same rules as a text table."""

from __future__ import annotations

import datetime
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any

from dfscreen.data.numerals import spell
from dfscreen.messages.errors import DataError, import_extra
from dfscreen.messages.notices import warn
from dfscreen.messages.plurals import some_of
from dfscreen.readers.formats.workbook_xml import WorksheetNotes, as_transitional, awaits_calculation
from dfscreen.readers.source import Source, damaged
from dfscreen.readers.text.decoding import Line

UNSAVED = "=unsaved formula in "


def worksheet_lines(source: Source, title: str | None, mark_unsaved: bool = False) -> Iterator[Line]:
    """The rows of a worksheet, separated by tabs and all of one width.

    A formula without a saved value is refused, or with `mark_unsaved` given as UNSAVED and its cell.
    """
    file = source.seekable()
    try:
        with zipfile.ZipFile(file) as archive:
            if not any(member.startswith("xl/workbook") for member in archive.namelist()):
                raise DataError(f"{source.name} is a zip archive, not an .xlsx workbook.\nUnpack it first.")
            file, uncalculated = as_transitional(archive, file), awaits_calculation(archive)
        openpyxl = import_extra("openpyxl", "formats", f"Reading {source.name}")
        # openpyxl warns about styles and extensions that it drops, none of which bear on the values.
        with warnings.catch_warnings(action="ignore"):
            workbook = openpyxl.load_workbook(file, read_only=True, data_only=True)
            rows = _chosen_rows(source.name, workbook, title, uncalculated, mark_unsaved)
            workbook.close()
    except DataError:
        raise
    except (zipfile.BadZipFile, KeyError, ValueError, TypeError, SyntaxError) as error:
        raise damaged(source.name, error) from error
    width = max(width for width, _ in rows)
    return ((number, text + "\t" * (width - filled)) for number, (filled, text) in enumerate(rows, 1))


def unsaved_formula(source: str, cell: str) -> DataError:
    return DataError(
        f"{source}, cell {cell}: the formula has no saved value, as when a script wrote the workbook.\n"
        "Open the workbook in Excel or LibreOffice, have it recalculate, and save it."
    )


def _chosen_rows(
    source: str, workbook: Any, title: str | None, uncalculated: bool, mark_unsaved: bool
) -> list[tuple[int, str]]:
    titles = [sheet.title for sheet in workbook.worksheets if sheet.sheet_state == "visible"]
    if title is not None and title not in [sheet.title for sheet in workbook.worksheets]:
        fault = (
            f"has a chart as {title}, not a table"
            if title in workbook.sheetnames
            else f"has no worksheet {title}"
        )
        raise DataError(f"{source} {fault}.\nGive --layer one of {some_of(titles, 20)}.")
    for candidate in titles if title is None else [title]:
        sheet = workbook[candidate]
        with sheet._get_source() as xml:
            notes = WorksheetNotes.scan(xml, uncalculated)
        if notes.unsaved and not mark_unsaved:
            raise unsaved_formula(source, min(notes.unsaved, key=lambda cell: (len(cell), cell)))
        sheet.reset_dimensions()  # Some programs declare a size that cuts the table short.
        cells: Iterable[list[str]] = (_texts(row, notes.unsaved) for row in sheet.iter_rows())
        if notes.merged:
            cells = _unmerged(list(cells), notes.merged)
        rows = [(max(1, len(row)), "\t".join(row)) for row in cells]
        if any(text.strip() for _, text in rows):
            if title is None and len(titles) > 1:
                warn(f"{source} has the worksheets {some_of(titles)}; only {candidate} was read.")
            return rows
    raise DataError(f"{source} has only empty cells.\nCheck that it is the right file.")


def _texts(row: Any, unsaved: set[str]) -> list[str]:
    if not unsaved:
        return list(map(_text, row))
    places = (getattr(cell, "coordinate", "") for cell in row)
    return [
        UNSAVED + place if place and place in unsaved else _text(cell)
        for place, cell in zip(places, row, strict=True)
    ]


def _unmerged(rows: list[list[str]], merged: list[str]) -> list[list[str]]:
    """A merged cell's value holds for all of its cells, save in titles and in rows that have nothing else."""
    from openpyxl.utils import range_boundaries

    filled = [sum(map(bool, row)) for row in rows]
    width = max(map(len, rows), default=0)
    nearly_full = max(filled, default=0) - 1
    header = next((place for place, count in enumerate(filled) if count >= max(2, nearly_full)), 0)
    for left, top, right, bottom in map(range_boundaries, merged):
        value = "".join(rows[top - 1][left - 1 : left]) if top <= len(rows) else ""
        last = min(right, width) if top - 1 > header and filled[top - 1 : top] != [1] else left
        for place in range(top - 1, min(bottom, len(rows))):
            if value and filled[place] and place >= header:
                rows[place] += [""] * (last - len(rows[place]))
                rows[place][left - 1 : last] = [value] * (last - left + 1)
    return rows


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        # An id shown as 0042 is stored as 42 with the format 0000.
        padded = isinstance(value, int) and set(cell.number_format or "") == {"0"}
        return str(value).zfill(len(cell.number_format)) if padded else spell(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    text = " ".join(str(value).replace("\t", " ").splitlines())
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
