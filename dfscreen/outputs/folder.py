"""A result folder. Files are staged and moved into place with run.json last, so it marks a complete set."""

from __future__ import annotations

import json
import os
import shutil
import signal
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dfscreen.data.checked_json import check_format_version
from dfscreen.messages.errors import DataError
from dfscreen.messages.notices import warn
from dfscreen.messages.plurals import some_of
from dfscreen.outputs.lock import locked
from dfscreen.outputs.serialise import LongTable
from dfscreen.outputs.spooled import SpooledText

RUN = "run.json"
REPORT = "report.html"
REPORT_MARK = b"<title>dfscreen: "
FIGURE = "figure_"
FORMAT_VERSION = 1

Content = str | bytes | LongTable | SpooledText


@dataclass(frozen=True)
class Folder:
    directory: Path
    prefix: str | None = None

    @classmethod
    def holding_results(cls, directory: Path, prefix: str | None) -> Folder:
        """The one result set in a folder, unless a prefix names it."""
        if prefix is None and not (directory / RUN).exists():
            prefixes = sorted(path.name.removesuffix(f".{RUN}") for path in directory.glob(f"*.{RUN}"))
            if len(prefixes) > 1:
                raise DataError(
                    f"{directory} holds several results: {some_of(prefixes)}.\nChoose one with --prefix."
                )
            prefix = prefixes[0] if prefixes else None
        return cls(directory, prefix)

    def path(self, name: str) -> Path:
        return self.directory / (f"{self.prefix}.{name}" if self.prefix else name)

    def read(self, name: str) -> str:
        try:
            return self.path(name).read_bytes().decode()
        except (OSError, UnicodeDecodeError) as error:
            raise DataError(
                f"{self.path(name)} cannot be read ({getattr(error, 'strerror', 'it is not UTF-8')}).\n"
                "Give a complete result folder, or run the analysis again."
            ) from error

    def read_run(self) -> dict[str, Any]:
        try:
            run = json.loads(self.read(RUN))
        except json.JSONDecodeError:
            run = None
        check_format_version(run, FORMAT_VERSION, str(self.path(RUN)), "a result folder")
        return run

    def claim(self, command: str) -> None:
        """Fail now, before the long computation, if the results could not go here."""
        with self.writing():
            self.directory.mkdir(parents=True, exist_ok=True)
            # With the prefix, which may hold a character that this file system refuses.
            with tempfile.NamedTemporaryFile(dir=self.directory, prefix=self._lock_path().name) as probe:
                probe.write(b"\n")
                probe.flush()
        self._check_owner(command)

    def publish(
        self,
        files: Mapping[str, Content],
        inputs: Iterable[str] = (),
        made_from: Mapping[str, Any] | None = None,
    ) -> None:
        """Write all the files or none.

        With run.json among them, they replace the earlier set. Otherwise they join the set whose run.json is
        `made_from`. Another run may have finished here meanwhile, so the folder is judged under a lock.
        """
        names = sorted(files, key=lambda name: name == RUN)
        with self.writing(), self._staged(files) as staging, locked(self._lock_path()):
            if RUN in files:
                self._check_owner(json.loads(str(files[RUN]))["command"])
            elif made_from is not None and made_from != self._earlier_run():
                raise DataError(f"Another run has replaced the results in {self.directory}.\nRun this again.")
            outdated = self._earlier_files() if RUN in files else []
            self.check_replaceable([*names, *outdated], inputs)
            replaced = [self.path(name) for name in sorted({*names, *outdated}, key=lambda name: name != RUN)]
            moves = [
                (path, staging / f"old-{place}")
                for place, path in enumerate(replaced)
                if os.path.lexists(path)
            ]
            with _uninterrupted():
                _move_all([*moves, *((staging / name, self.path(name)) for name in names)])
        start = self.path(FIGURE).name
        stale = [
            path for path in self.directory.iterdir() if path.name.startswith(start) and path not in replaced
        ]
        if RUN in files and stale:
            warn(
                f"{some_of(sorted(stale), 2)} show an earlier run. Redraw them with `dfscreen report --figures`."
            )

    def check_replaceable(self, names: Iterable[str], inputs: Iterable[str]) -> None:
        sources = list(filter(Path.exists, map(Path, inputs)))
        for path in filter(Path.exists, map(self.path, names)):
            if path.is_dir() or any(map(path.samefile, sources)):
                what = "a folder" if path.is_dir() else "an input of this run"
                raise DataError(
                    f"{path} is {what}, and would be overwritten.\nChoose another --out or --prefix."
                )

    @contextmanager
    def writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise DataError(
                f"Cannot write the results to {self.directory} ({error.strerror}). Any earlier results are "
                "unchanged.\nMake it a writable folder with free space, or choose another --out."
            ) from error

    @contextmanager
    def _staged(self, files: Mapping[str, Content]) -> Iterator[Path]:
        staging = Path(tempfile.mkdtemp(prefix=".dfscreen-staging-", dir=self.directory))
        try:
            for name, content in files.items():
                _write(staging / name, content)
            yield staging
        finally:
            with _uninterrupted():
                shutil.rmtree(staging, ignore_errors=True)

    def _lock_path(self) -> Path:
        """One for each prefix, so that the tasks of an array do not queue."""
        return self.directory / f".{self.path('dfscreen-lock').name}"

    def _check_owner(self, command: str) -> None:
        if (earlier := self._earlier_run().get("command", command)) != command:
            raise DataError(
                f"{self.directory} holds the results of `dfscreen {earlier}`, which `dfscreen {command}` would "
                "overwrite.\nChoose another --out, or give a --prefix."
            )

    def _earlier_run(self) -> dict[str, Any]:
        try:
            return self.read_run()
        except DataError:
            return {}

    def _earlier_files(self) -> list[str]:
        """What the earlier run wrote. Its report may have been built later."""
        listed = self._earlier_run().get("files")
        if not isinstance(listed, list):
            return []
        names = [name for name in listed if isinstance(name, str) and Path(name).name == name]
        with suppress(OSError), self.path(REPORT).open("rb") as report:
            if REPORT_MARK in report.read(1000):
                names.append(REPORT)
        return names


def _write(path: Path, content: Content) -> None:
    with path.open("wb") as file:
        # A file name that is not UTF-8 reaches us with surrogates in it.
        for part in [content] if isinstance(content, str | bytes) else content.lines():
            file.write(part if isinstance(part, bytes) else part.encode(errors="replace"))
        file.flush()
        os.fsync(file.fileno())


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    for done, (source, target) in enumerate(moves):
        try:
            source.replace(target)
        except OSError:
            for origin, moved in reversed(moves[:done]):
                moved.replace(origin)
            raise


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and SIGTERM for a moment."""
    held: list[int] = []
    handlers = {}
    with suppress(ValueError):  # Outside the main thread, signals do not arrive anyway.
        for number in (signal.SIGINT, signal.SIGTERM):
            handlers[number] = signal.signal(number, lambda received, _: held.append(received))
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for received in held:
            signal.raise_signal(received)
