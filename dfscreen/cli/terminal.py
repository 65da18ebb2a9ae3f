"""Messages and progress on standard error, and results on standard output."""

from __future__ import annotations

import logging
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from dfscreen.cli.boundary import printable, say
from dfscreen.errors import DataError
from dfscreen.outputs.formats import Table
from dfscreen.outputs.wording import number

PLAIN_PROGRESS_STAGES = ("Replicates", "Responses")  # Long enough to be worth lines in a job's log.


class Messages(logging.Handler):
    """Prints the package's log, and keeps its warnings for run.json."""

    def __init__(self, quiet: bool) -> None:
        super().__init__()
        self.warnings: list[str] = []
        self._quiet = quiet
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if message in self._said:
            return
        self._said.add(message)
        if record.levelno >= logging.WARNING:
            self.warnings.append(message)
            say(f"warning: {message}")
        elif not self._quiet:
            say(message)

    @contextmanager
    def listening(self) -> Iterator[None]:
        logger = logging.getLogger("dfscreen")
        level, propagate = logger.level, logger.propagate
        logger.setLevel(logging.INFO)
        logger.propagate = False
        logger.addHandler(self)
        try:
            yield
        finally:
            logger.removeHandler(self)
            logger.setLevel(level)
            logger.propagate = propagate


class ProgressDisplay:
    """A bar for the current stage on a terminal. Elsewhere, a line for each tenth of the longest stages."""

    def __init__(self, quiet: bool) -> None:
        self._quiet = quiet
        self._bar: Any = None
        self._stage, self._tenths = "", 0

    def __call__(self, stage: str, done: int, total: int | None) -> None:
        if self._quiet:
            return
        if sys.stderr.isatty():
            self._draw(stage, done, total)
        elif stage in PLAIN_PROGRESS_STAGES and total and (tenths := 10 * done // total) > self._tenths:
            self._tenths = tenths
            say(f"{stage}: {done:,} of {total:,} done.")

    def _draw(self, stage: str, done: int, total: int | None) -> None:
        if self._bar is None:
            from rich import progress
            from rich.console import Console

            columns = progress.TextColumn("{task.description}", markup=False), progress.BarColumn()
            clocks = (
                progress.TaskProgressColumn(),
                progress.TimeElapsedColumn(),
                progress.TimeRemainingColumn(),
            )
            self._bar = progress.Progress(
                *columns, *clocks, console=Console(stderr=True), transient=True, redirect_stdout=False
            )
            self._bar.start()
        if stage != self._stage:
            for task in self._bar.task_ids:
                self._bar.remove_task(task)
            self._bar.add_task(stage, total=total)
            self._stage = stage
        self._bar.update(self._bar.task_ids[0], completed=done, total=total)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.stop()
            self._bar, self._stage = None, ""


def show(table: Table, columns: Sequence[str], lines: Iterable[str] | None = None) -> None:
    """Some columns for a person. A program gets `lines`, or else the whole table as TSV."""
    if sys.stdout is None:
        return
    try:
        if sys.stdout.isatty():
            _draw_table(table, columns)
        else:
            text = table.as_tsv() if lines is None else "".join(f"{line}\n" for line in lines)
            sys.stdout.buffer.write(text.encode(errors="replace"))
        sys.stdout.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes once more on exit.
        if not isinstance(error, BrokenPipeError):  # As after `| head`, which is no fault.
            raise DataError(
                f"Cannot write to standard output ({error.strerror}).\nThe result files are complete."
            ) from error


def _draw_table(table: Table, columns: Sequence[str]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table as RichTable
    from rich.text import Text

    if not table.rows:
        return
    places = [table.header.index(name) for name in columns if name in table.header]
    places = [place for place in places if any(row[place] is not None for row in table.rows)]
    drawn = RichTable(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for place in places:
        is_text = any(isinstance(row[place], str) for row in table.rows)
        title = Text(printable(table.header[place]).replace("_", " "))
        drawn.add_column(title, justify="left" if is_text else "right", overflow="fold")
    for row in table.rows:
        cells = (row[place] for place in places)
        drawn.add_row(
            *(
                Text(printable(cell) if isinstance(cell, str) else "" if cell is None else number(cell))
                for cell in cells
            )
        )
    Console().print(drawn)
