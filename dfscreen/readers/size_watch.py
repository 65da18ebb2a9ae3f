"""Refuse a table that is too large while it is being read, once enough of its samples have shown a response."""

from __future__ import annotations

from collections.abc import Callable

from dfscreen.data.limits import MAX_SAMPLES
from dfscreen.messages.errors import DataError
from dfscreen.messages.notices import warn
from dfscreen.readers.layout.sheet import Sheet
from dfscreen.readers.request import FillingTable, Request


class SizeWatch:
    """`check_shape` refuses a study by its shorter and its longer side."""

    def __init__(
        self, check_shape: Callable[[int, int], None], sheets: list[Sheet], request: Request
    ) -> None:
        self._check_shape, self._excluded = check_shape, len(request.exclude_samples)
        self._response = next(iter(request.wanted), "")
        self._is_in_sheet = any(self._response in sheet.names for sheet in sheets)
        self._listed = min(
            (sheet.most_with([self._response], request.missing_codes) for sheet in sheets),
            default=MAX_SAMPLES,
        )
        self._looks = 0

    def __call__(self, table: FillingTable) -> None:
        try:
            self._check(table, self._listed)
        except DataError as refusal:
            if self._is_in_sheet:
                raise
            self._looks += 1
            if self._looks.bit_count() > 1:  # Counting takes time, so it is done ever more seldom.
                return
            if (count := table.count_present(self._response)) is not None:
                self._check(table, count)
            elif self._looks == 1:
                warn(f"Unless many samples lack {self._response}, this study will be refused. {refusal}")

    def _check(self, table: FillingTable, most_samples: int) -> None:
        shape = table.shape
        self._check_shape(min(*shape, most_samples) - self._excluded, max(shape))
