"""Send a matrix to the reader for its format."""

from __future__ import annotations

import os
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

from dfscreen.data.dataset import InputFile
from dfscreen.messages.errors import DataError
from dfscreen.messages.notices import warn
from dfscreen.readers.directories import PartFolder
from dfscreen.readers.formats.delimited import fill_table, new_table, rows_of
from dfscreen.readers.formats.excel import worksheet_lines
from dfscreen.readers.formats.gct import is_gct, read_gct
from dfscreen.readers.formats.geo import is_series_matrix, read_series_matrix
from dfscreen.readers.formats.h5ad import read_h5ad
from dfscreen.readers.formats.plink import read_plink
from dfscreen.readers.formats.proteomics import LINES_JUDGED, is_adat, is_olink, read_adat, read_olink
from dfscreen.readers.raw_table import RawTable
from dfscreen.readers.request import Request
from dfscreen.readers.source import Source, open_source
from dfscreen.readers.text.decoding import Line, TextLines
from dfscreen.readers.text.dialect import DELIMITER_NAMES
from dfscreen.readers.text.header import find_layout, has_content
from dfscreen.readers.text.id_row import from_id_row


def read_table(path: str, request: Request) -> tuple[RawTable, list[InputFile]]:
    """The table, and the files that it came from."""
    if is_folder(path):
        request.reading.update(format="parquet", compression=None)
        _refuse_layer(path, request)
        return read_folder(path, request)
    with open_source(path, request) as source:
        return _read_file(source, request), [source.finish(), *source.companions]


def is_folder(path: str) -> bool:
    return path != "-" and os.path.isdir(path)  # noqa: PTH112  Path.is_dir raises where access is denied.


def read_folder(path: str, request: Request, all_text: bool = False) -> tuple[RawTable, list[InputFile]]:
    folder = PartFolder(path)
    from dfscreen.readers.formats.parquet.pieces import read_parquet_folder

    return read_parquet_folder(folder, request, all_text), [folder.finish()]


def _refuse_layer(name: str, request: Request) -> None:
    if request.layer is not None:
        raise DataError(
            f"{name} has no layers: --layer is for .h5ad and .xlsx files, and folders of counts.\nLeave it out."
        )


def _read_file(source: Source, request: Request) -> RawTable:
    request.reading.update(format=source.format, compression=source.compression)
    if source.format == "h5ad":
        return read_h5ad(source, request)
    if source.format == "xlsx":
        return _read_lines(source, worksheet_lines(source, request.layer), request, "\t")
    _refuse_layer(source.name, request)
    if source.format == "plink":
        return read_plink(source, request)
    if Path(source.path).suffix in (".bim", ".fam"):
        raise DataError(f"{source.name} only describes PLINK genotypes.\nGive the .bed file beside it.")
    if source.format != "text":
        return read_columnar(source, request)
    text = TextLines(source)
    table = _read_lines(source, iter(text), request)
    request.reading["encoding"] = text.encoding
    # A compressed file and a series matrix have ends of their own, which were checked.
    if not text.last_line_ended and not source.compression and request.reading["format"] != "geo":
        warn(
            f"{source.name} does not end with a line break. If it was cut short, its last value may be wrong."
        )
    return table


def read_columnar(source: Source, request: Request, all_text: bool = False) -> RawTable:
    # These two import Arrow as they load, which a config file or a list of names does not need.
    if source.format == "parquet":
        from dfscreen.readers.formats.parquet.pieces import read_parquet

        return read_parquet(source, request, all_text)
    from dfscreen.readers.formats.feather import read_feather

    return read_feather(source, request, all_text)


def _read_lines(
    source: Source, lines: Iterator[Line], request: Request, delimiter: str | None = None
) -> RawTable:
    first = next((line for line in lines if has_content(line[1])), (1, ""))
    lines = chain([first], lines)
    if is_gct(first[1]):
        request.reading["format"] = "gct"
        return read_gct(source.name, lines, request, source.report_progress)
    if is_series_matrix(first[1]):
        request.reading["format"] = "geo"
        return read_series_matrix(source.name, lines, request, source.report_progress)
    top = list(islice(lines, LINES_JUDGED))
    lines = chain(top, lines)
    if is_adat(first[1]) or is_olink(top):
        request.reading["format"], read = ("adat", read_adat) if is_adat(first[1]) else ("olink", read_olink)
        return read(source.name, lines, request, source.report_progress)
    layout, traits = from_id_row(find_layout(source.name, lines, delimiter))
    if delimiter is None:
        request.reading["delimiter"] = DELIMITER_NAMES.get(layout.delimiter, layout.delimiter)
    request.reading["header_line"] = layout.line
    table = new_table(layout, request)
    fill_table(table, rows_of(layout), source.report_progress)
    if traits:
        table.genes_in, table.id_column, table.label_columns, table.all_labels_declared = "rows", 0, {0}, True
        table.sample_columns = [table.describing(name, cells) for name, *cells in traits]
    return table
