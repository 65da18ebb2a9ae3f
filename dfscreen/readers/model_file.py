"""Read a model.json. Its lists of genes may be larger than memory as text, so each is packed as it is read."""

from __future__ import annotations

import codecs
import hashlib
import json
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

from dfscreen.data.checked_json import damaged_model
from dfscreen.data.dataset import InputFile
from dfscreen.messages.errors import DataError
from dfscreen.model.fitted import Model
from dfscreen.model.terms import Term, Terms

OPENING = 4096  # Bytes. A matrix given in the model's place is not read beyond them.
CHUNK = 2**20
# Inside a name, the quotes would be escaped.
_GENE_LIST = re.compile(r'(?<!\\)"genes"\s*:\s*\[(?=\s*\{)')
_AFTER_A_TERM = re.compile(r"\s*([,\]])")
_PACKED = "\0packed genes"


def read_model(path: str) -> tuple[Model, InputFile]:
    try:
        with Path(path).open("rb") as file:
            reader = _Reader(file)
            stored = reader.document()
    except KeyError as error:
        raise damaged_model(path, error) from error
    except (OSError, ValueError, RecursionError) as error:
        why = error.strerror if isinstance(error, OSError) else "it is not complete JSON"
        raise DataError(
            f"{path} cannot be read as a model ({why}).\n"
            "Give the model.json that `dfscreen select` or `signature` wrote, before the matrix."
        ) from error
    return Model.from_json(stored, path), InputFile(path, reader.size, reader.digest.hexdigest())


class _Reader:
    def __init__(self, file: BinaryIO) -> None:
        self._file, self.size, self.digest = file, 0, hashlib.sha256()
        opening = self._bytes(OPENING)
        self._decoder = codecs.getincrementaldecoder(json.detect_encoding(opening))("surrogatepass")
        self._text = self._decoder.decode(opening)  # What has been read, and not yet used.
        if not self._text.lstrip().startswith("{"):
            raise ValueError

    def _bytes(self, count: int) -> bytes:
        content = self._file.read(count)
        self.size += len(content)
        self.digest.update(content)
        return content

    def _read_on(self) -> bool:
        content = self._bytes(CHUNK)
        self._text += self._decoder.decode(content, final=not content)
        return bool(content)

    def document(self) -> Any:
        """With Terms in place of each list of genes."""
        outline: list[str] = []
        packed: list[Terms] = []
        while (found := _GENE_LIST.search(self._text)) or self._read_on():
            if found:
                outline.append(f'{self._text[: found.start()]}"genes": {json.dumps({_PACKED: len(packed)})}')
                self._text = self._text[found.end() :]
                terms = Terms.of(map(Term.from_json, self._items()))
                # The classes of a signature all name the same genes.
                is_shared = bool(packed) and terms.names == packed[-1].names
                packed.append(replace(terms, names=packed[-1].names) if is_shared else terms)
        return json.loads(
            "".join(outline) + self._text,
            object_hook=lambda found: packed[found[_PACKED]] if _PACKED in found else found,
        )

    def _items(self) -> Iterator[Any]:
        """Those of the list that the text has just opened, a run at a time. Its end is used up too."""
        while True:
            has_more = self._read_on() if len(self._text) < CHUNK else True
            items, used, is_last = _leading_items(self._text)
            if not items and (not has_more or len(self._text) >= CHUNK):
                raise ValueError
            self._text = self._text[used:]
            yield from items
            if is_last:
                return


def _leading_items(text: str) -> tuple[list[Any], int, bool]:
    """The whole items at the start of a list's text, how many letters they take, and whether the list ends there."""
    cut = len(text)
    # A brace may be part of a name, so several are tried.
    while (cut := text.rfind("}", 0, cut)) >= 0:
        try:
            items, end = json.JSONDecoder().raw_decode(f"[{text[: cut + 1]}]")
        except json.JSONDecodeError as error:
            cut = min(cut, error.pos)
            continue
        if end <= cut + 2:
            return items, end - 1, True
        if after := _AFTER_A_TERM.match(text, cut + 1):
            return items, after.end(), after[1] == "]"
    return [], 0, False
