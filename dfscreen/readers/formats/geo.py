"""A GEO series matrix: lines that describe the samples, then a table with probes in rows."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from itertools import chain

from dfscreen.messages.errors import DataError
from dfscreen.readers.formats.delimited import fill_table, rows_of
from dfscreen.readers.raw_table import RawTable
from dfscreen.readers.request import Request
from dfscreen.readers.text.decoding import Line
from dfscreen.readers.text.dialect import split
from dfscreen.readers.text.header import TextLayout, has_content

Description = tuple[int, list[str]]

_TAG = re.compile(r'[ "]*![A-Za-z]+_')
_CELL = re.compile(r' *"(.*?)" *\t|([^\t]*)\t')


def is_series_matrix(first_line: str) -> bool:
    return first_line.lstrip(' "').startswith(("!Series_", "!Sample_", "!series_matrix_table_begin"))


def read_series_matrix(
    source: str, lines: Iterator[Line], request: Request, on_chunk: Callable[[], None]
) -> RawTable:
    descriptions = _descriptions(lines)
    body = _table_lines(source, lines)
    number, header = next(body, (0, ""))
    first_row = next(body, None)
    if first_row is None:
        raise DataError(
            f"{source} describes its samples but holds no values, as is usual for sequencing series.\n"
            "Give the table of counts from the series' GEO page as the matrix, and this file with --phenotypes."
        )
    names = split(header.rstrip(), "\t")
    table = RawTable(source, names, request, genes_in="rows", id_column=0, all_labels_declared=True)
    table.texts[0] = []
    table.sample_columns = [
        table.describing(name, cells) for name, cells in _described(source, descriptions, names[1:]).items()
    ]
    fill_table(table, rows_of(TextLayout(source, "\t", names, number, chain([first_row], body))), on_chunk)
    return table


def read_series_traits(source: str, lines: Iterator[Line]) -> dict[str, list[str]]:
    """The descriptions of the samples alone, with their accessions first."""
    descriptions = _descriptions(lines)
    accessions = next((cells[1:] for _, cells in descriptions if cells[0] == "!Sample_geo_accession"), [])
    if not (accessions := list(filter(None, accessions))):
        raise DataError(
            f"{source} is cut short: it lacks the line !Sample_geo_accession.\nDownload it again."
        )
    return {"geo_accession": accessions} | _described(source, descriptions, accessions)


def _descriptions(lines: Iterator[Line]) -> list[Description]:
    """Read up to the table. GEO leaves the submitter's line breaks in, so an entry lasts until the next "!"."""
    entries: list[tuple[int, list[str]]] = []
    for number, line in lines:
        if line.lstrip(' "').startswith("!series_matrix_table_begin"):
            break
        if _TAG.match(line):
            entries.append((number, [line]))
        elif entries and line.strip("\t "):
            entries[-1][1].append(line)
    texts = ((number, " ".join(pieces)) for number, pieces in entries)
    return [(number, _cells(text)) for number, text in texts if text.lstrip(' "').startswith("!Sample_")]


def _cells(line: str) -> list[str]:
    """GEO puts quotes around each cell, but does not escape those inside it."""
    cells = _CELL.findall(line + "\t")
    return [(quoted.replace('""', '"').replace("\t", " ") or bare).strip() for quoted, bare in cells]


def _table_lines(source: str, lines: Iterator[Line]) -> Iterator[Line]:
    for line in lines:
        if line[1].lstrip(' "').startswith("!series_matrix_table_end"):
            return
        if has_content(line[1]):
            yield line
    raise DataError(f"{source} is cut short: it lacks the line !series_matrix_table_end.\nDownload it again.")


def _described(source: str, descriptions: list[Description], samples: list[str]) -> dict[str, list[str]]:
    traits: dict[str, list[str]] = {}
    others: dict[str, list[str]] = {}
    for number, (tag, *cells) in descriptions:
        if len(cells) < len(samples) or any(cells[len(samples) :]):
            raise DataError(
                f"{source}, line {number}: {tag} has {len(cells):,} values for {len(samples):,} samples.\n"
                "Download the file again."
            )
        name, cells = tag.removeprefix("!Sample_"), cells[: len(samples)]
        if name.startswith("characteristics"):
            _file_traits(traits, name, cells)
        else:
            _file_cells(others, name, dict(enumerate(cells)), len(samples))
    accessions = others.get("geo_accession", samples)
    if sorted(accessions) != sorted(samples):
        raise DataError(
            f"{source}: the samples of the table are not those of !Sample_geo_accession.\nDownload it again."
        )
    place = {accession: index for index, accession in enumerate(accessions)}
    described = traits | {name: cells for name, cells in others.items() if name not in traits}
    return {name: [cells[place[sample]] for sample in samples] for name, cells in described.items()}


def _file_traits(traits: dict[str, list[str]], line_name: str, cells: list[str]) -> None:
    """Go by the key in each "key: value" cell, since a sample that lacks a trait shifts its others up."""
    channel = "" if line_name.endswith("ch1") else line_name.removeprefix("characteristics")
    by_key: dict[str, dict[int, str]] = {}
    for sample, cell in enumerate(cells):
        key, colon, value = cell.partition(":")
        if cell:
            name = key.strip() + channel if colon else line_name
            by_key.setdefault(name, {})[sample] = value.strip() if colon else cell
    for name, values in by_key.items():
        _file_cells(traits, name, values, len(cells))


def _file_cells(columns: dict[str, list[str]], name: str, values: dict[int, str], count: int) -> None:
    """A sample's second value under one name goes to NAME#2."""
    for sample, value in values.items():
        label, copies = name, 1
        while label in columns and columns[label][sample]:
            copies += 1
            label = f"{name}#{copies}"
        if label not in columns:
            columns[label] = [""] * count
        columns[label][sample] = value
