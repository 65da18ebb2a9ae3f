"""The samples of a folder's files: their ids, and what the paths and the GDC's sample sheet say of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from dfscreen.data.column import Column
from dfscreen.messages.errors import DataError
from dfscreen.messages.notices import inform, warn
from dfscreen.messages.plurals import counted, some_of
from dfscreen.readers.cells.names import repeated
from dfscreen.readers.layout.sheet import Sheet
from dfscreen.readers.per_sample.finding import SampleFile, sample_names
from dfscreen.readers.request import Request


@dataclass(frozen=True)
class Samples:
    ids: list[str]
    columns: list[Column]


def name_samples(
    folder: str, files: Sequence[SampleFile], gdc_sheets: Sequence[Sheet], request: Request
) -> Samples:
    ids = sample_names(files)
    # A sheet may list these in place of the ids.
    places = {"file": [file.path.name for file in files], "folder": [file.path.parent.name for file in files]}
    columns = [
        Column(name, cells, folder) for name, cells in places.items() if len(set(cells)) > 1 and cells != ids
    ]
    if gdc_sheets:
        ids, columns = _by_gdc_sheet(folder, files, ids, _stacked(gdc_sheets), request)
    # Of two files for one sample, --exclude-sample can only name one by its path.
    ids = [
        str(file.path) if str(file.path) in request.exclude_samples else name
        for file, name in zip(files, ids, strict=True)
    ]
    for name in [name for name in repeated(ids) if name not in request.exclude_samples][:1]:
        first, second, *_ = (file.path for file, other in zip(files, ids, strict=True) if other == name)
        raise DataError(
            f"{first} and {second} are both of the sample {name}.\n"
            "Remove or rename one, or give its path to --exclude-sample."
        )
    return Samples(ids, columns)


def _stacked(sheets: Sequence[Sheet]) -> Sheet:
    """Each cart has a sheet of its own."""
    names = [name for name in dict.fromkeys(sheets[0].names) if all(name in sheet.names for sheet in sheets)]
    cells: list[Sequence[str]] = [
        [cell for sheet in sheets for cell in sheet.cells[sheet.names.index(name)]] for name in names
    ]
    return Sheet(" and ".join(sheet.source for sheet in sheets), names, cells, range(len(cells[0])))


def _by_gdc_sheet(
    folder: str, files: Sequence[SampleFile], ids: list[str], sheet: Sheet, request: Request
) -> tuple[list[str], list[Column]]:
    cells = dict(zip(sheet.names, sheet.cells, strict=True))
    row_of = {_unpacked(name): row for key in ("File Name", "File ID") for row, name in enumerate(cells[key])}
    rows = [row_of.get(file.path.parent.name, row_of.get(_unpacked(file.path.name))) for file in files]
    if unlisted := [file.path for file, row in zip(files, rows, strict=True) if row is None]:
        raise DataError(
            f"{sheet.source} does not list {some_of(unlisted, 3)}.\n"
            "Download the sample sheet of the cart that these files came from."
        )
    listed = [row for row in rows if row is not None]
    kinds = cells.get("Data Type", [""] * len(sheet.lines))
    kind, taken = kinds[listed[0]], {cells["Sample ID"][row] for row in listed}
    if absent := [
        name for row, name in enumerate(cells["Sample ID"]) if kinds[row] == kind and name not in taken
    ]:
        warn(
            f"{folder} lacks the files of {counted(len(absent), 'sample')} in {sheet.source}: {some_of(absent)}."
        )
    inform(f"The samples are named by their Sample ID in {sheet.source}, whose other columns describe them.")
    columns = [
        sheet.column(place, request.missing_codes).take(listed)
        for place, name in enumerate(sheet.names)
        if name
    ]
    return [cells["Sample ID"][row] or name for row, name in zip(listed, ids, strict=True)], columns


def _unpacked(name: str) -> str:
    return Path(name).stem if name.endswith(".gz") else name
