"""SomaScan's .adat and Olink's wide export: a row for each sample, under several lines about the proteins."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from itertools import chain, dropwhile, islice

from dfscreen.messages.errors import DataError
from dfscreen.messages.notices import inform
from dfscreen.messages.plurals import counted, some_of
from dfscreen.readers.formats.delimited import fill_table, rows_of
from dfscreen.readers.raw_table import RawTable
from dfscreen.readers.request import Request
from dfscreen.readers.text.decoding import Line
from dfscreen.readers.text.dialect import split
from dfscreen.readers.text.header import TextLayout, has_content

LINES_JUDGED = 10
_ADAT_START = re.compile(r'"?(\^HEADER|!Checksum)\b')
_ADAT_ANNOTATIONS = {
    "EntrezGeneSymbol": "gene_name",
    "Target": "Target",
    "UniProt": "UniProt",
    "Type": "Type",
}
_OLINK_HEADER = re.compile(r'"?(Panel|Assay|Uniprot ID|OlinkID|Unit)"?([\t,;])', re.IGNORECASE)
_OLINK_FOOTER = re.compile(
    r'"?((Max |Plate )?LOD|[LU]LOQ|Missing Data freq\.?|Normalization|Assay warning|Lowest quantifiable level)"?[\t,;]',
    re.IGNORECASE,
)


def is_adat(first_line: str) -> bool:
    return _ADAT_START.match(first_line) is not None


def read_adat(source: str, lines: Iterator[Line], request: Request, on_chunk: Callable[[], None]) -> RawTable:
    """The lines about the proteins are indented past the columns about the samples, whose header follows them."""
    lines = islice(dropwhile(lambda line: "^TABLE_BEGIN" not in line[1][:14], lines), 1, None)
    lines = (line for line in lines if has_content(line[1]))
    about: dict[str, list[str]] = {}
    header, delimiter, indent = (0, ""), "\t", 0
    for line in lines:
        if line[1][0] not in "\t,;":
            header = line
            break
        cells = split(line[1], delimiter := line[1][0])
        indent = next(place for place, cell in enumerate(cells) if cell)
        about[cells[indent]] = cells[indent + 1 :]
    traits = split(header[1], delimiter)[:indent]
    if "SeqId" not in about or "SampleId" not in traits:
        raise DataError(
            f"{source} is a SomaScan file, but has no SeqId and SampleId after ^TABLE_BEGIN.\n"
            "It may be cut short. Copy or download it again."
        )
    proteins = list(filter(None, about["SeqId"]))
    names = [*traits, "", *proteins]
    rows = rows_of(TextLayout(source, delimiter, names, header[0], lines))
    if "SampleType" in traits:
        rows = _without_controls(rows, traits.index("SampleType"))
    table = _filled(source, names, range(indent), traits.index("SampleId"), rows, request, on_chunk)
    table.gene_annotations = {
        heading: _padded(about[name], len(proteins))
        for name, heading in _ADAT_ANNOTATIONS.items()
        if name in about
    }
    return table


def _without_controls(rows: Iterable[Line], column: int) -> Iterator[Line]:
    controls = []
    for row in rows:
        kind = row[1].split("\n", column + 1)[column].strip()
        if kind.lower() in ("buffer", "blank", "calibrator", "qc"):
            controls.append(kind)
        else:
            yield row
    if controls:
        inform(
            f"Left out {counted(len(controls), 'well')} of the SampleType {some_of(sorted(set(controls)))}."
        )


def is_olink(top: Sequence[Line]) -> bool:
    headings = {found[1].lower() for _, line in top if (found := _OLINK_HEADER.match(line))}
    return {"assay", "olinkid"} <= headings


def read_olink(
    source: str, lines: Iterator[Line], request: Request, on_chunk: Callable[[], None]
) -> RawTable:
    """The proteins are the columns with an OlinkID. The others, such as Plate ID, describe the samples."""
    top = list(islice(lines, LINES_JUDGED))
    headers = {number: found for number, line in top if (found := _OLINK_HEADER.match(line))}
    delimiter = headers[max(headers)][2]
    about = {found[1].lower(): split(found.string, delimiter) for found in headers.values()}
    names = ["SampleID", *about["assay"][1:]]
    while not names[-1]:
        names.pop()
    about = {heading: _padded(cells, len(names)) for heading, cells in about.items()}
    proteins = [column for column, name in enumerate(about["olinkid"]) if name.startswith("OID")]
    body = (line for line in chain(top, lines) if line[0] > max(headers) and not _OLINK_FOOTER.match(line[1]))
    rows = rows_of(TextLayout(source, delimiter, names, max(headers), body))
    table = _filled(source, names, set(range(len(names))) - set(proteins), 0, rows, request, on_chunk)
    table.gene_annotations = {
        heading: [about[heading.lower()][column] for column in proteins]
        for heading in ("OlinkID", "Uniprot ID", "Panel")
        if heading.lower() in about
    }
    return table


def _padded(cells: list[str], count: int) -> list[str]:
    return cells[:count] + [""] * (count - len(cells))


def _filled(
    source: str,
    names: list[str],
    labels: Collection[int],
    id_column: int,
    rows: Iterator[Line],
    request: Request,
    on_chunk: Callable[[], None],
) -> RawTable:
    table = RawTable(
        source, names, request, genes_in="columns", id_column=id_column, all_labels_declared=True
    )
    table.label_columns = set(labels)
    table.texts = {column: [] for column in sorted(labels)}
    fill_table(table, rows, on_chunk)
    return table
