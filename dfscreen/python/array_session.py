"""What every public function does around its analysis: keywords, resources, the study and its warnings."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from typing import Any

from dfscreen.matrix.scheduler import connect
from dfscreen.messages.errors import nearest_names
from dfscreen.messages.notices import Warnings, dismiss, diverted, warn
from dfscreen.options.settings import Settings
from dfscreen.python.arrays import COLUMN_OPTIONS, ArrayStudy
from dfscreen.study.cohort_study import open_one_matrix
from dfscreen.study.study import Study
from dfscreen.study.workspace import Workspace
from dfscreen.system.resources import Resources

INPUT_KEYWORDS = (
    "positive",
    "event",
    "follow_up",
    "strata_column",
    "class_",
    "transform",
    "min_detected",
    "missing",
    "exclude",
    "cohort_column",
    "keep_genes",
)


class ArraySession:
    arrays: ArrayStudy
    warnings: Warnings

    def __init__(self, function: str, keywords: Sequence[str], options: Mapping[str, Any]) -> None:
        for name in options:
            if name not in keywords:
                hint = "".join(f" Did you mean {nearest}?" for nearest in nearest_names(name, keywords, 1))
                raise TypeError(f"{function}() got an unexpected keyword argument {name!r}.{hint}")
        self._columns = {name: options.get(name) for name in COLUMN_OPTIONS}
        self._settings = Settings.parse(
            {name: options[name] for name in options if name not in COLUMN_OPTIONS}
        )

    @contextmanager
    def study(self, X: Any, y: Any) -> Iterator[tuple[Study, Workspace]]:
        scheduler = self._settings.scheduler
        with diverted() as self.warnings, connect(scheduler) if scheduler else nullcontext() as client:
            arrays = self.arrays = ArrayStudy(X, y, **self._columns)
            settings = replace(
                self._settings,
                covariate=tuple(column.name for column in arrays.roles.covariates),
                fold_column=arrays.roles.folds.name if arrays.roles.folds else None,
            )
            workspace = Workspace(
                settings, Resources.detect(settings.threads, settings.memory), client=client
            )
            with open_one_matrix(
                arrays.dataset, arrays.response, arrays.roles, arrays.cohorts, workspace
            ) as study:
                yield study, workspace
        for warning in self.warnings:
            warn(warning)
        for doubt in self.warnings.dismissed:
            dismiss(doubt)
