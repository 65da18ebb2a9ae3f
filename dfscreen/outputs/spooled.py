"""Text that may be larger than memory, as the model and the table of millions of genes in many classes are."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from dfscreen.system.scratch import ScratchFile

IN_MEMORY = 2**23  # Letters.


@dataclass(frozen=True)
class SpooledText:
    opening: str  # Whole pieces, and more than any report shows.
    rest: ScratchFile

    def lines(self) -> Iterator[str | bytes]:
        yield self.opening
        for start in range(0, self.rest.size, IN_MEMORY):
            part = bytearray(min(IN_MEMORY, self.rest.size - start))
            self.rest.read_into(memoryview(part), start)
            yield bytes(part)

    def as_tsv(self) -> str:
        return self.opening


def spooled(pieces: Iterable[str], tmp_dir: str | None) -> str | SpooledText:
    """The pieces are all made now, so that whatever they are made from can be let go."""
    opening: list[str] = []
    size, rest = 0, None
    for piece in pieces:
        if size < IN_MEMORY:
            opening.append(piece)
            size += len(piece)
        else:
            rest = rest or ScratchFile(Path(tmp_dir) if tmp_dir else None)
            rest.append(memoryview(piece.encode(errors="replace")))
    return "".join(opening) if rest is None else SpooledText("".join(opening), rest)
