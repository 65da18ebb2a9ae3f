"""A folder given as an input: the parts of one Parquet table, or something that is not read."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterable
from pathlib import Path
from urllib.parse import unquote

from dfscreen.data.dataset import InputFile
from dfscreen.messages.errors import DataError
from dfscreen.messages.plurals import counted, some_of

_PARQUET = re.compile(r".*\.(parquet|parq|pq)", re.IGNORECASE)
_NO_PARTITION = "__HIVE_DEFAULT_PARTITION__"


class PartFolder:
    """A table as Spark, Dask and Arrow write it: parts with the same columns, perhaps under NAME=VALUE."""

    def __init__(self, path: str) -> None:
        self.name = path
        files = _files_in(Path(path))
        self.parts = [file for file in files if _PARQUET.fullmatch(file.name)]
        if not self.parts:
            raise _not_a_table(path, files)
        # Its log says which files are current, and the others hold rows that were deleted or replaced.
        if (Path(path) / "_delta_log").is_dir():
            raise DataError(f"{path} is a Delta table.\nWrite it as plain Parquet.")
        self._digest = hashlib.sha256()
        self._size = 0

    def partitions(self) -> dict[str, list[str]]:
        """The columns that are in the names of the folders, with a value for each part."""
        steps = [part.relative_to(self.name).parts[:-1] for part in self.parts]
        values = [dict(step.split("=", 1) for step in each if "=" in step) for each in steps]
        return {
            unquote(name): [unquote(each.get(name, "")).replace(_NO_PARTITION, "") for each in values]
            for name in dict.fromkeys(name for each in values for name in each)
        }

    def record(self, part: InputFile) -> None:
        self._size += part.size
        self._digest.update(f"{part.sha256}  {Path(part.path).relative_to(self.name).as_posix()}\n".encode())

    def finish(self) -> InputFile:
        """The size of all parts, and a checksum of their checksums."""
        return InputFile(self.name, self._size, self._digest.hexdigest())


def in_number_order(entries: Iterable[Path]) -> list[Path]:
    """S2 comes before S10."""
    return sorted(
        entries, key=lambda entry: (re.sub(r"\d+", lambda number: number[0].zfill(20), entry.name), entry)
    )


def _files_in(folder: Path) -> list[Path]:
    """In the order of their numbers, without markers such as _SUCCESS. Only partitions are looked into."""
    try:
        entries = [entry for entry in folder.iterdir() if not entry.name.startswith((".", "_"))]
    except OSError as error:
        raise DataError(f"Cannot read {folder}: {error.strerror}.\nCheck the path.") from error
    return [
        file
        for entry in in_number_order(entries)
        for file in (_files_in(entry) if "=" in entry.name and entry.is_dir() else [entry])
    ]


def _not_a_table(path: str, files: list[Path]) -> DataError:
    names = [file.name for file in files]
    if any("matrix.mtx" in name for name in names):
        return DataError(
            f"Cannot read {path}: it is a folder of 10x counts.\n"
            f"Save it as .h5ad first, as with scanpy.read_10x_mtx({path!r}).write('counts.h5ad')."
        )
    if {"obs", "var"} <= set(names):
        return DataError(f"Cannot read {path}: it is AnnData in Zarr form.\nSave it with write_h5ad.")
    content = f"of {counted(len(names), 'item')} ({some_of(names, 3)})" if names else "with nothing in it"
    return DataError(
        f"Cannot read {path}: it is a folder {content}, and not a table.\nName the matrix in it. A file for "
        "each sample is read only as salmon, kallisto, RSEM, STAR, HTSeq, featureCounts or the GDC write it; "
        "merge others into one matrix first."
    )
