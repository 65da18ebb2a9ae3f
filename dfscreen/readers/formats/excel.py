"""An .xlsx worksheet as lines of text, so that it is read by the same rules as a text table."""

from __future__ import annotations

import datetime
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from dfscreen.errors import DataError, import_extra, some_of
from dfscreen.notices import warn
from dfscreen.numerals import spell
from dfscreen.readers.source import Source, damaged
from dfscreen.readers.text.decoding import Line


def worksheet_lines(source: Source, title: str | None) -> Iterator[Line]:
    """The rows of a worksheet, separated by tabs and all of one width."""
    file = source.seekable()
    try:
        with zipfile.ZipFile(file) as archive:
            if not any(member.startswith("xl/workbook") for member in archive.namelist()):
                raise DataError(f"{source.name} is a zip archive, not an .xlsx workbook.\nUnpack it first.")
        openpyxl = import_extra("openpyxl", "formats", f"Reading {source.name}")
        # openpyxl warns about styles and extensions that it drops, none of which bear on the values.
        with warnings.catch_warnings(action="ignore"):
            workbook = openpyxl.load_workbook(file, read_only=True, data_only=True)
            rows = _chosen_rows(source.name, workbook, title)
            workbook.close()
    except DataError:
        raise
    except (zipfile.BadZipFile, KeyError, ValueError, TypeError, SyntaxError) as error:
        raise damaged(source.name, error) from error
    width = max(width for width, _ in rows)
    return ((number, text + "\t" * (width - filled)) for number, (filled, text) in enumerate(rows, 1))


def _chosen_rows(source: str, workbook: Any, title: str | None) -> list[tuple[int, str]]:
    titles = [sheet.title for sheet in workbook.worksheets if sheet.sheet_state == "visible"]
    if title is not None and title not in workbook.sheetnames:
        raise DataError(f"{source} has no worksheet {title}.\nGive --layer one of {some_of(titles, 20)}.")
    for candidate in titles if title is None else [title]:
        sheet = workbook[candidate]
        sheet.reset_dimensions()  # Some programs declare a size that cuts the table short.
        rows = [(max(1, len(row)), "\t".join(map(_text, row))) for row in sheet.iter_rows()]
        if any(text.strip() for _, text in rows):
            if title is None and len(titles) > 1:
                warn(f"{source} has the worksheets {some_of(titles)}; only {candidate} was read.")
            return rows
    raise DataError(f"{source} has only empty cells.\nCheck that it is the right file.")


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
