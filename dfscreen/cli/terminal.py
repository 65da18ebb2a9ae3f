"""Messages and progress on standard error, and results on standard output."""

from __future__ import annotations

import logging
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from dfscreen.cli.boundary import printable, say, width_of, write_output
from dfscreen.messages.errors import DataError
from dfscreen.messages.notices import Doubt, Warnings
from dfscreen.messages.plurals import counted
from dfscreen.outputs.evidence_wording import chance
from dfscreen.outputs.serialise import Table
from dfscreen.outputs.wording import number

PLAIN_PROGRESS_STAGES = ("Replicates", "Responses")  # Long enough to be worth lines in a job's log.
MOST_RANKED_ROWS = 50  # A longer list of genes would push the run's warnings off the screen.
SECONDS_BETWEEN_LINES = 20  # Of any other stage that lasts so long.


class Messages(logging.Handler):
    """Prints the package's log, and keeps its warnings for run.json."""

    def __init__(self, quiet: bool, with_its_file: Callable[[Doubt], Doubt]) -> None:
        super().__init__()
        self.warnings = Warnings()
        self._with_its_file = with_its_file
        self._quiet = quiet
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        message = record.msg if isinstance(record.msg, Doubt) else record.getMessage()
        if message in self._said:
            return
        self._said.add(message)
        if isinstance(message, Doubt) and record.levelno < logging.WARNING:
            self.warnings.dismissed.append(message)
            if not self._quiet:
                say(f"Dismissed a doubt on request: {message.code}.")
        elif record.levelno >= logging.WARNING:
            message = self._with_its_file(message) if isinstance(message, Doubt) else message
            self.warnings.append(message)
            say(f"warning: {message}" + (f" [{message.code}]" if isinstance(message, Doubt) else ""))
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
        self._on_terminal = sys.stderr is not None and sys.stderr.isatty()  # A bar replaces sys.stderr.
        self._bar: Any = None
        self._stage, self._tenths, self._since = "", 0, 0.0

    def __call__(self, stage: str, done: int, total: int | None) -> None:
        if self._quiet:
            return
        if self._on_terminal:
            self._draw(stage, done, total)
        elif stage in PLAIN_PROGRESS_STAGES and total and (tenths := 10 * done // total) > self._tenths:
            self._tenths = tenths
            say(f"{stage}: {done:,} of {total:,} done.")
        elif stage != self._stage:
            self._stage, self._since = stage, time.monotonic()
        elif (
            stage not in PLAIN_PROGRESS_STAGES
            and total
            and time.monotonic() > self._since + SECONDS_BETWEEN_LINES
        ):
            self._since = time.monotonic()
            say(f"{stage}: {done / total:.0%} done.")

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


def show(
    table: Table, columns: Sequence[str], lines: Iterable[str] | None = None, chances: Sequence[str] = ()
) -> None:
    """Some columns for a person. A program gets `lines`, or else the whole table as TSV.

    `chances` names the columns that hold probabilities without saying so.
    """
    if sys.stdout is not None and sys.stdout.isatty():
        leading = _leading(table)
        hidden = len(table.rows) - len(leading.rows)
        rest = f"The result folder has {counted(hidden, 'more row')}.\n\n" if hidden else ""
        output: str | bytes = _for_a_person(leading, columns, chances) + rest
    else:
        text = table.as_tsv() if lines is None else "".join(f"{line}\n" for line in lines)
        output = text.encode(errors="replace")
    try:
        write_output(output)
    except DataError as error:
        raise DataError(f"{error}\nThe result files are complete.") from error


def _leading(table: Table) -> Table:
    """Of a long table of ranked genes, the same first ranks of every class."""
    if "rank" not in table.header or len(table.rows) <= MOST_RANKED_ROWS:
        return table
    place = table.header.index("rank")
    too_far = max(sorted(row[place] for row in table.rows)[MOST_RANKED_ROWS], 2)
    return Table(table.header, [row for row in table.rows if row[place] < too_far])


def _for_a_person(table: Table, names: Sequence[str], chances: Sequence[str] = ()) -> str:
    from dfscreen.cli.layout import TextColumn, table_lines

    columns = []
    for name in filter(table.header.__contains__, names):
        place = table.header.index(name)
        values = [row[place] for row in table.rows]
        if any(value is not None for value in values):
            is_text = any(isinstance(value, str) for value in values)
            is_chance = name in chances or name.endswith("probability")
            columns.append(TextColumn(name, [_cell(value, is_chance) for value in values], is_text))
    return "".join(f"{line}\n" for line in table_lines(columns, width_of(sys.stdout))) if columns else ""


def _cell(value: Any, is_chance: bool) -> str:
    if isinstance(value, str):
        return printable(value).replace("\t", r"\t").replace("\n", r"\n")
    if value is None:
        return ""
    return chance(value) if is_chance else number(value)
