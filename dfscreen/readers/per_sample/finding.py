"""Find the quantifier's files in a folder, and name their samples."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice, takewhile
from pathlib import Path

from dfscreen.messages.errors import DataError
from dfscreen.messages.notices import diverted, warn
from dfscreen.messages.plurals import counted, some_of
from dfscreen.readers.directories import in_number_order
from dfscreen.readers.per_sample.tools import HTSEQ, SALMON, Shape, shape_of
from dfscreen.readers.request import Request
from dfscreen.readers.source import open_source
from dfscreen.readers.text.decoding import Line, TextLines
from dfscreen.readers.text.header import has_content, is_comment

_DEEPEST = 5
_LINES_JUDGED = 6
_MOST_BYTES_JUDGED = 2**21
_PACKED = re.compile(r"\.(gz|bz2|xz|zst)$", re.IGNORECASE)
_EXTENSION = re.compile(r"\.(txt|tsv|csv|tab|sf|results)$", re.IGNORECASE)
_TOOLS_WORDS = re.compile(
    r"([._-]?ReadsPerGene\.out|(^|[._-])(quant|abundance|genes|isoforms|(gene_?|read_?|feature_?)?counts?|htseq"
    r"|salmon|kallisto|rsem))+$",
    re.IGNORECASE,
)
# Bulky companions, which there is no need to open.
_NO_TABLE = re.compile(
    r"\.(ba[im]|sam|cram|f(ast)?[aq]|h5|bin|json|log|html|pdf|png|zip|bw|parquet)$", re.IGNORECASE
)
_UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_GDC_HEADINGS = ("File ID", "File Name", "Sample ID")


@dataclass(frozen=True)
class SampleFile:
    path: Path
    shape: Shape

    @property
    def has_transcripts(self) -> bool:
        """salmon lays out its sums for genes as it does its transcripts."""
        return self.shape.tool.has_transcripts and not (
            self.shape.tool is SALMON and "genes.sf" in self.path.name
        )


@dataclass
class Survey:
    """What a folder holds."""

    files: list[SampleFile] = field(default_factory=list)
    gdc_sheets: list[Path] = field(default_factory=list)
    others: dict[Path, str] = field(default_factory=dict)  # With what is wrong, if it seems damaged.


def survey(folder: str, request: Request) -> Survey:
    found, paths = Survey(), list(_files_under(Path(folder), _DEEPEST, set()))
    for done, path in enumerate(paths):
        if request.progress:
            request.progress("Finding files", done, len(paths))
        try:
            lines = _first_lines(path)
        except DataError as error:
            found.others[path] = str(error)
            continue
        if shape := shape_of(lines):
            found.files.append(SampleFile(path, shape))
        elif lines and is_gdc_sheet(lines[0][1]):
            found.gdc_sheets.append(path)
        else:
            found.others[path] = "" if len(lines) > 1 else f"{path} is cut short.\nCopy or write it again."
    _set_aside_other_lists(found)
    return found


def is_gdc_sheet(header: str | Sequence[str]) -> bool:
    return all(heading in header for heading in _GDC_HEADINGS)


def _files_under(folder: Path, depth: int, seen: set[Path]) -> Iterator[Path]:
    """Links are followed, since workflow managers stage their inputs so. One that leads nowhere is a file."""
    seen = seen | {folder.resolve()}
    try:
        entries = in_number_order(
            entry for entry in folder.iterdir() if not entry.name.startswith((".", "__MACOSX"))
        )
    except OSError as error:
        raise DataError(f"Cannot read {folder}: {error.strerror}.\nCheck the path.") from error
    for entry in entries:
        if os.path.isdir(entry):  # noqa: PTH112  Path.is_dir raises where access is denied.
            if depth and entry.resolve() not in seen:
                yield from _files_under(entry, depth - 1, seen)
        elif not _NO_TABLE.search(_PACKED.sub("", entry.name)) and not (entry.is_fifo() or entry.is_socket()):
            yield entry


def _first_lines(path: Path) -> list[Line]:
    with diverted(), open_source(str(path), Request(memory=_MOST_BYTES_JUDGED)) as source:
        source.limit_to(_MOST_BYTES_JUDGED)
        return list(islice(filter(is_row, TextLines(source)), _LINES_JUDGED))


def is_row(line: Line) -> bool:
    return has_content(line[1]) and not is_comment(line[1]) and not line[1].startswith("sep=")


def _set_aside_other_lists(found: Survey) -> None:
    """A list of names and numbers is HTSeq's if it has that tool's last lines, or starts as several others do."""
    lists = [file for file in found.files if file.shape.tool is HTSEQ]
    starts = Counter(file.shape.first_id for file in lists)
    is_alone = len(lists) == len(found.files)
    usual = {name for name, count in starts.most_common(1) if is_alone and count > 1}
    ending = _common_ending([file.path for file in lists if file.shape.first_id in usual])
    for file in lists:
        if (
            file.shape.first_id not in usual
            and not _ends_so(file.path, ending)
            and not _has_summary(file.path)
        ):
            found.files.remove(file)
            found.others[file.path] = ""


def _has_summary(path: Path) -> bool:
    try:
        with diverted(), open_source(str(path), Request(memory=_MOST_BYTES_JUDGED)) as source:
            source.limit_to(50 * _MOST_BYTES_JUDGED)
            return any("no_feature" in line[:14] for _, line in TextLines(source))
    except DataError:
        return False


def _common_ending(paths: Sequence[Path]) -> str:
    """What their names end in, from a word's start: "quant.sf", "_counts.txt" or just ".txt"."""
    names = [_PACKED.sub("", path.name) for path in paths]
    shared = takewhile(lambda letters: len(set(letters)) == 1, zip(*map(reversed, names), strict=False))
    ending = "".join(letters[0] for letters in shared)[::-1]
    return ending if set(names) == {ending} else re.sub(r"^[^._-]*(?=[._-])", "", ending)


def _ends_so(path: Path, ending: str) -> bool:
    """Whether its name ends as the samples' files do, where that says more than .txt does."""
    is_telling = ending.lower() not in ("", ".txt", ".tsv", ".csv", ".tab")
    return is_telling and _PACKED.sub("", path.name).endswith(ending)


def one_kind(folder: str, found: Survey, request: Request) -> list[SampleFile]:
    """The files of the one tool, and of one level where it writes both genes and transcripts."""
    tools = Counter(file.shape.tool.name for file in found.files)
    (usual, count), *others = tools.most_common()
    if others:
        odd = next(file for file in found.files if file.shape.tool.name != usual)
        raise DataError(
            f"{odd.path} is from {odd.shape.tool.name}, but {folder} also has {counted(count, 'file')} from "
            f"{usual}.\nCounts of different tools cannot be compared. Give a folder with the files of one."
        )
    transcripts = [file for file in found.files if file.has_transcripts]
    genes = [file for file in found.files if not file.has_transcripts]
    if not (transcripts and genes):
        return found.files
    is_mapped = request.gene_map is not None and request.gene_map.share_of([transcripts[0].shape.first_id])
    files, spare = (
        (transcripts, genes) if is_mapped or len(transcripts) > len(genes) else (genes, transcripts)
    )
    twins = {(file.path.parent, _stem(file.path.name)) for file in files}
    if odd_ones := [file for file in spare if (file.path.parent, _stem(file.path.name)) not in twins]:
        levels = ("genes", "transcripts") if spare is genes else ("transcripts", "genes")
        raise DataError(
            f"{odd_ones[0].path} has {levels[0]}, but {files[0].path} has {levels[1]}.\n"
            "Give a folder with the same kind of file for every sample."
        )
    return files


def refuse_damaged(found: Survey, files: Sequence[SampleFile], request: Request) -> None:
    """A file that is named like the samples' files is not passed over in silence."""
    ending, strangers = _common_ending([file.path for file in files]), []
    excluded, series = set(request.exclude_samples), {_series(file.path) for file in files} - {None}
    for path, fault in found.others.items():
        if excluded.intersection((str(path), _stem(path.name), _stem(path.parent.name))):
            continue
        # An empty S7.txt is a failed sample, and neither an empty notes.txt nor a note of one line is.
        is_alike = (
            bool(ending) and _PACKED.sub("", path.name).endswith(ending) and re.search(r"\d", path.name)
        )
        is_expected = _ends_so(path, ending) or _series(path) in series
        if fault and (is_expected or (is_alike and _is_empty(path))):
            raise DataError(f"{fault} Or move it out of the folder.")
        if is_expected:
            strangers.append(path)
    if strangers:
        warn(f"Passed over {some_of(strangers, 3)}, named like the samples' files but laid out otherwise.")


def _series(path: Path) -> str | None:
    """What S1.txt has in common with S27.txt. None for a name without a number."""
    name, numbers = re.subn(r"\d+", "0", _PACKED.sub("", path.name))
    return name if numbers else None


def _is_empty(path: Path) -> bool:
    return not path.exists() or not path.stat().st_size


def _stem(name: str) -> str:
    return _TOOLS_WORDS.sub("", _EXTENSION.sub("", _PACKED.sub("", name)))


def sample_names(files: Sequence[SampleFile]) -> list[str]:
    """Each file's name without the tool's part of it, or else the nearest folder that tells it from the others."""
    # The GDC files each download under its File ID, and names the file after something else.
    paths = [file.path.parent if _UUID.fullmatch(file.path.parent.name) else file.path for file in files]
    if len(set(paths)) < len(paths):
        paths = [file.path for file in files]
    steps = [[_stem(step) for step in reversed(path.absolute().parts)] for path in paths]
    shared = {
        depth for depth, level in enumerate(zip(*steps, strict=False)) if len(set(level)) == 1 < len(level)
    }
    telling = ([step for depth, step in enumerate(each) if depth not in shared] + each for each in steps)
    return [next(filter(None, each)) for each in telling]
