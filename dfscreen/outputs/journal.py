"""Finished pieces of a long run, kept on disk so that the same command resumes after an interruption."""

from __future__ import annotations

import hashlib
import json
from typing import Any

from dfscreen.messages.notices import inform
from dfscreen.outputs.folder import Folder


class Journal:
    """One JSON record a line. The file's name is a digest of all that the records depend on."""

    def __init__(self, folder: Folder, identity: object, key: str) -> None:
        digest = hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:16]
        self._folder, self._key = folder, key
        self._path = folder.path(f"unfinished-{digest}.jsonl")
        self.records: dict[str, dict[str, Any]] = {}
        if self._path.exists():
            self._load()
        self.resumed = len(self.records)

    def add(self, record: dict[str, Any]) -> None:
        self.records[record[self._key]] = record
        with self._folder.writing(), self._path.open("a", encoding="ascii") as file:
            # The newline comes first, so that a record cut short cannot spoil the next one.
            file.write("\n" + json.dumps(record))

    def discard(self) -> None:
        self._path.unlink(missing_ok=True)

    def _load(self) -> None:
        with self._folder.writing():
            lines = self._path.read_bytes().splitlines()
        for line in lines:
            try:
                record = json.loads(line)
                self.records[record[self._key]] = record
            except (ValueError, KeyError, TypeError):
                continue
        inform(f"Resuming: {len(self.records):,} already done in {self._path}.")
