"""What every command does around its analysis: resources, reading, timing, and publishing the results."""

from __future__ import annotations

import platform
import shlex
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow

import dfscreen
from dfscreen.cli.terminal import Messages, ProgressDisplay
from dfscreen.data.dataset import Dataset, InputFile
from dfscreen.data.transforms import TRANSFORMS
from dfscreen.matrix.plan import SLACK, check_table
from dfscreen.matrix.scheduler import connect
from dfscreen.messages.errors import DataError
from dfscreen.messages.notices import doubts_among, inform, warn
from dfscreen.messages.plurals import counted
from dfscreen.options.settings import OUTPUT, RESOURCES, Settings, options_in
from dfscreen.outputs.folder import FORMAT_VERSION, REPORT, RUN, Content, Folder
from dfscreen.outputs.journal import Journal
from dfscreen.outputs.multiqc import COMMANDS_WITH_A_ROW, MULTIQC, multiqc_section
from dfscreen.outputs.sample_lists import with_its_file
from dfscreen.outputs.serialise import LongTable, Table, as_json
from dfscreen.outputs.spooled import SpooledText
from dfscreen.readers import read_dataset, read_names
from dfscreen.study.checks import StrictStop
from dfscreen.study.workspace import Workspace
from dfscreen.system.resources import Resources, readable_size
from dfscreen.system.threads import blas_threads

LIBRARIES = ("numpy", "scipy", "pyarrow", "skglm", "distributed")


@contextmanager
def open_session(
    command: str, options: Sequence[str], settings: Settings, warnings: Sequence[str]
) -> Iterator[Session]:
    with ExitStack() as stack:
        session = Session(command, options, settings, stack)
        for warning in warnings:
            warn(warning)
        try:
            yield session
        except StrictStop as stop:
            stop.doubts = [with_its_file(session.folder, doubt) for doubt in stop.doubts]
            raise


class Session:
    def __init__(self, command: str, options: Sequence[str], settings: Settings, stack: ExitStack) -> None:
        self.settings = settings
        self.folder = Folder(Path(settings.out), settings.prefix)
        self.inputs: list[InputFile] = []
        self._command, self._options, self._stack = command, options, stack
        self._began = self._lap_began = time.perf_counter()
        self._timings: dict[str, float] = {}
        self._facts: dict[str, Any] = {}
        self._messages = Messages(settings.quiet, partial(with_its_file, self.folder))
        stack.enter_context(self._messages.listening())
        self.progress = stack.enter_context(closing(ProgressDisplay(settings.quiet)))

    def start(self) -> Workspace:
        """Settle everything that can fail before the data are read."""
        settings = self.settings
        resources = Resources.detect(settings.threads, settings.memory)
        inform(
            f"Using {counted(resources.threads, 'thread')} ({resources.threads_source}) and at most "
            f"{readable_size(resources.memory)} of memory ({resources.memory_source})."
        )
        self._facts["resources"] = asdict(resources)
        if resources.free_memory() < SLACK:
            raise DataError(
                f"dfscreen needs {readable_size(resources.memory - resources.free_memory() + 2 * SLACK)} of memory "
                f"before any data, but the limit is {readable_size(resources.memory)} ({resources.memory_source}).\n"
                f"{resources.remedy}."
            )
        if settings.tmp_dir and not Path(settings.tmp_dir).is_dir():
            raise DataError(f"--tmp-dir {settings.tmp_dir} is not a folder.\nCreate it, or name another.")
        pyarrow.set_cpu_count(resources.threads)
        pyarrow.set_io_thread_count(resources.threads)
        self._stack.enter_context(blas_threads(resources.threads))
        self.folder.claim(self._command)
        client = self._stack.enter_context(connect(settings.scheduler)) if settings.scheduler else None
        return Workspace(settings, resources, self.progress, client)

    def read(
        self,
        matrix: str,
        workspace: Workspace,
        responses: Sequence[str],
        genes: Sequence[str] | None = None,
        transform: str | None = None,
        *,
        settings: Settings | None = None,
        share: float = 1.0,
    ) -> Dataset:
        """`genes` and `transform` are those of a saved model.

        One matrix among several has its own `settings`, and may take a `share` of the free memory.
        """
        is_the_only, settings = settings is None, settings or self.settings
        is_filtered = (
            genes is not None or settings.min_detected or settings.class_ or settings.missing == "drop"
        )
        lists = [read_names(path) for path in settings.exclude_samples]
        dataset = read_dataset(
            matrix,
            phenotypes=settings.phenotypes,
            sample_column=settings.sample_column,
            genes_in=settings.genes_in,
            layer=settings.layer,
            gene_map=settings.gene_map,
            are_counts=TRANSFORMS[transform or settings.transform].scaled_total is not None,
            wanted=[*responses, *settings.named_columns()],
            response_count=len(responses) if genes is None else 1,
            known_genes=genes,
            na_values=settings.na_value,
            zeros_missing=settings.zeros_missing,
            exclude_samples=[*settings.exclude_sample, *(name for names, _ in lists for name in names)],
            first_gene=settings.first_gene,
            last_gene=settings.last_gene,
            sample_pattern=settings.sample_pattern,
            threads=workspace.resources.threads,
            memory=int(share * workspace.resources.free_memory()),
            tmp_dir=Path(settings.tmp_dir) if settings.tmp_dir else None,
            # Only batch hands whole matrices to workers. Otherwise the client never holds one.
            on_disk=workspace.client is not None and self._command != "batch",
            progress=self.progress,
            check_shape=None if is_filtered else partial(check_table, workspace.resources),
        )
        self._stack.callback(dataset.values.close)
        files = [*dataset.inputs, *(file for _, file in lists)]
        self.inputs += [file for file in files if is_the_only or file not in self.inputs]
        if is_the_only:
            self._facts["reading"] = dataset.reading
        self.lap("read")
        return dataset

    def journal(self, key: str, without: Sequence[str] = ()) -> Journal:
        """A journal for these inputs and every setting that can change a result."""
        irrelevant = {*options_in(RESOURCES, OUTPUT), *without}
        settings = self.settings.as_config(name for name in self._options if name not in irrelevant)
        return Journal(
            self.folder, [dfscreen.__version__, settings, [each.sha256 for each in self.inputs]], key
        )

    def lap(self, stage: str) -> None:
        now = time.perf_counter()
        self._timings[stage] = round(self._timings.get(stage, 0) + now - self._lap_began, 3)
        self._lap_began = now

    def publish(
        self,
        facts: Mapping[str, Any],
        contents: Mapping[str, Table | LongTable | SpooledText | str],
        has_report: bool = True,
    ) -> dict[str, Any]:
        """Write the files, the report and run.json, and return what run.json holds."""
        self.lap("analyse")
        texts = {name: each.as_tsv() if isinstance(each, Table) else each for name, each in contents.items()}
        versions = {name: sys.modules[name].__version__ for name in LIBRARIES if name in sys.modules}
        run = {
            "format_version": FORMAT_VERSION,
            "version": dfscreen.__version__,
            "command": self._command,
            "command_line": shlex.join(["dfscreen", *sys.argv[1:]]),
            **facts,
            **self._facts,
            "settings": self.settings.as_config(self._options),
            "inputs": [asdict(each) for each in self.inputs],
            "warnings": self._messages.warnings,
            "checks": doubts_among(self._messages.warnings),
            "dismissed_checks": doubts_among(self._messages.warnings.dismissed),
            "libraries": {"Python": platform.python_version(), **versions},
        }
        files: dict[str, Content] = dict(texts)
        if self._command in COMMANDS_WITH_A_ROW:
            files[MULTIQC] = as_json(multiqc_section(run))
        if (
            has_report
            and "figures" in self._options
            and (self.settings.figures or not self.settings.no_report)
        ):
            self.progress("Drawing", 0, None)
            from dfscreen.outputs.report import report_files

            def read(name: str) -> str:
                return text if isinstance(text := texts[name], str) else text.as_tsv()

            files |= report_files(run | {"files": list(texts)}, read, self.settings.figures)
            if self.settings.no_report:
                del files[REPORT]
            self.lap("report")
        run["timings"] = self._timings | {"total": round(time.perf_counter() - self._began, 3)}
        run["files"] = sorted(files)
        self.folder.publish(files | {RUN: as_json(run)}, [each.path for each in self.inputs])
        self.progress.close()
        return run

    def sign_off(self, *lines: str) -> None:
        for line in lines:
            inform(line)
        inform(f"Results are in {self.folder.path('*') if self.folder.prefix else self.folder.directory}")
