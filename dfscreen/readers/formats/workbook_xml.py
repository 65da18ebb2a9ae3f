"""What openpyxl's fast reader does not tell of a workbook: merged cells, formulas without values, Strict files."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

_STRICT_NAMES = {
    b"http://purl.oclc.org/ooxml/spreadsheetml/main": b"http://schemas.openxmlformats.org/spreadsheetml/2006/main",
    b"http://purl.oclc.org/ooxml/officeDocument/": b"http://schemas.openxmlformats.org/officeDocument/2006/",
    b' conformance="strict"': b"",
}
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_FORMULA_TAG = re.compile(rb"[<:]f[ >/]")
_FORMULA = re.compile(
    rb"<(?:\w+:)?c ([^>]*)>\s*<(?:\w+:)?f\b[^>]*?(?:/>|>[^<]*<[^>]*>)\s*(?:<(?:\w+:)?v>([^<]*))?"
)
_REFERENCE = re.compile(rb'\br="([A-Z]+\d+)"')
_ASKS_TO_CALCULATE = re.compile(rb'fullCalcOnLoad="(1|true)"')


def as_transitional(archive: zipfile.ZipFile, file: Any) -> Any:
    """Strict Open XML differs from the usual kind in the names of its vocabularies, so those are swapped."""
    if b"purl.oclc.org/ooxml" not in _workbook_part(archive):
        return file
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as rewritten:
        for member in archive.namelist():
            content = archive.read(member)
            for strict, usual in _STRICT_NAMES.items():
                content = content.replace(strict, usual)
            rewritten.writestr(member, content)
    return copy


def awaits_calculation(archive: zipfile.ZipFile) -> bool:
    return _ASKS_TO_CALCULATE.search(_workbook_part(archive)) is not None


def _workbook_part(archive: zipfile.ZipFile) -> bytes:
    return archive.read(next(member for member in archive.namelist() if member.startswith("xl/workbook")))


@dataclass
class WorksheetNotes:
    merged: list[str] = field(default_factory=list)  # Such as B2:B16.
    unsaved: set[str] = field(default_factory=set)  # The cells with a formula but not its value.

    @classmethod
    def scan(cls, xml: Any, awaits_calculation: bool) -> WorksheetNotes:
        notes = cls()
        zeros, all_zero = set(), True
        for rows in _whole_rows(xml):
            notes.merged += [span.decode() for span in _MERGED.findall(rows)]
            for attributes, value in _FORMULA.findall(rows) if _FORMULA_TAG.search(rows) else ():
                cell = found[1].decode() if (found := _REFERENCE.search(attributes)) else ""
                if value == b"0":
                    zeros.add(cell)
                elif value or b't="str"' in attributes:
                    all_zero = False
                else:
                    notes.unsaved.add(cell)
        # XlsxWriter saves 0 for every formula, and asks Excel to work them out on opening.
        if awaits_calculation and all_zero:
            notes.unsaved |= zeros
        return notes


def _whole_rows(xml: Any) -> Iterator[bytes]:
    rest = b""
    while more := xml.read(2**20):
        rows, end, rest = (rest + more).rpartition(b"row>")
        yield rows + end
    yield rest
