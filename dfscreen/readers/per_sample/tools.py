"""The quantifiers whose files are read, and how to tell each by its first lines."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from dfscreen.messages.errors import DataError
from dfscreen.readers.cells.names import is_counter_summary, names_gene_annotation, names_genes
from dfscreen.readers.cells.tokens import resembles_number
from dfscreen.readers.text.decoding import Line
from dfscreen.readers.text.dialect import find_delimiter, split

UNSTRANDED, FORWARD, REVERSE = STRANDS = ("unstranded", "forward", "reverse")
_STRAND_ALIASES = {
    "stranded_first": FORWARD,
    "stranded_second": REVERSE,
    "2": UNSTRANDED,
    "3": FORWARD,
    "4": REVERSE,
}
# Columns whose sum over a gene's transcripts would mean nothing.
_NO_ABUNDANCE = re.compile(r"length|isopct|deviation|bound|variation", re.IGNORECASE)


@dataclass(frozen=True)
class Tool:
    name: str
    counts: str  # The column that is read by default.
    heading: str = ""  # How its header starts.
    has_transcripts: bool = False
    annotations: tuple[str, ...] = ()


STAR, HTSEQ = Tool("STAR", UNSTRANDED), Tool("HTSeq", "count", annotations=("gene_name",))
FEATURE_COUNTS = Tool(
    "featureCounts", "count", "Geneid Chr Start End Strand Length", annotations=("Length", "gene_name")
)
SALMON = Tool("salmon", "NumReads", "Name Length EffectiveLength TPM NumReads", has_transcripts=True)
_HEADED = (
    SALMON,
    Tool("kallisto", "est_counts", "target_id length eff_length est_counts tpm", has_transcripts=True),
    Tool("RSEM", "expected_count", "gene_id transcript_id(s) length effective_length expected_count"),
    Tool("RSEM", "expected_count", "transcript_id gene_id length effective_length expected_count", True, ("gene_id",)),
    # The GDC itself takes the unstranded counts, so that libraries of any kind can be compared.
    Tool("GDC", UNSTRANDED, "gene_id gene_name gene_type unstranded", annotations=("gene_name", "gene_type")),
    Tool("GDC miRNA", "read_count", "miRNA_ID read_count reads_per_million_miRNA_mapped"),
)  # fmt: skip


@dataclass(frozen=True)
class Shape:
    """How one file is laid out. The ids are in its first column."""

    tool: Tool
    names: list[str]
    measures: list[str]  # The columns that --layer may name.
    delimiter: str
    header_line: int  # 0 if it has none.
    first_id: str

    def layer(self, asked: str | None, source: str) -> str:
        if asked is None:
            return self.tool.counts
        known = {name.casefold(): name for name in self.measures} | {"counts": self.tool.counts}
        known |= _STRAND_ALIASES if self.tool is STAR else {}
        if asked.casefold() not in known:
            raise DataError(
                f"{source} has no column of abundances named {asked}.\n"
                f"Give --layer one of {', '.join(self.measures)}, or leave it out for the counts."
            )
        return known[asked.casefold()]


def shape_of(lines: Sequence[Line]) -> Shape | None:
    """From a file's first lines that are no comments. None if it is no quantifier's file for one sample."""
    if not lines:
        return None
    delimiter = "\t" if "\t" in lines[0][1] else find_delimiter([line for _, line in lines])
    first, *body = (split(line.rstrip(f" {delimiter}"), delimiter) for _, line in lines)
    headed = (delimiter, lines[0][0], body[0][0] if body else "")
    for tool in _HEADED:
        if _starts_with(first, tool):
            numeric = [
                name
                for name, cell in zip(first, (body or [first])[-1], strict=False)
                if resembles_number(cell)
            ]
            measures = [name for name in numeric if not _NO_ABUNDANCE.search(name) and not names_genes(name)]
            return Shape(tool, first, measures or [tool.counts], *headed)
    if _starts_with(first, FEATURE_COUNTS):
        # Columns of text may follow the length. Several of numbers are a matrix of several samples.
        extra = body[0][6:-1] if body else []
        is_one_sample = len(first) > 6 and all(
            names_gene_annotation(name) or not resembles_number(cell)
            for name, cell in zip(first[6:], extra, strict=False)
        )
        return Shape(FEATURE_COUNTS, [*first[:-1], "count"], ["count"], *headed) if is_one_sample else None
    if first[0] == "N_unmapped" and len(first) == 4:
        return Shape(STAR, ["gene_id", *STRANDS], list(STRANDS), delimiter, 0, first[0])
    return _as_htseq(first, body, delimiter, lines[0][0])


def _starts_with(header: list[str], tool: Tool) -> bool:
    heading = tool.heading.split()
    return header[: len(heading)] == heading


def _as_htseq(first: list[str], body: list[list[str]], delimiter: str, line: int) -> Shape | None:
    """An id, perhaps attributes of text, and a count. Other lists look the same, so the caller must judge."""
    has_header = (not first[0] or names_genes(first[0])) and not resembles_number(first[-1])
    rows = [row for row in (body if has_header else [first, *body]) if not is_counter_summary(row[0])]
    if not rows or (width := len(rows[0])) < 2 or (has_header and names_gene_annotation(first[-1])):
        return None
    if not resembles_number(rows[0][-1]) or any(map(resembles_number, rows[0][1:-1])):
        return None
    names = ["gene_id", *(f"attribute{place}" if place > 1 else "gene_name" for place in range(1, width - 1))]
    return Shape(HTSEQ, [*names, "count"], ["count"], delimiter, line * has_header, rows[0][0])
