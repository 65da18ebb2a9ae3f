"""The codes of the checks, and what becomes of a doubt: a warning, or under --strict the end of the run."""

from __future__ import annotations

import shlex
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from dfscreen.messages.errors import DataError
from dfscreen.messages.notices import Doubt, warn
from dfscreen.messages.plurals import counted
from dfscreen.options.settings import Settings

# Pipelines depend on these codes. Each has the reason why it undermines an error estimate, if it does.
CAVEATS: dict[str, str | None] = {
    "repeated-subjects": "samples of one subject were treated as independent",
    "twin-samples": "closely related samples were treated as independent",
    "duplicate-samples": None,
    "clinical-columns": None,
    "clinical-column-selected": "a selected column may be no gene",
    "response-copy": "a selected column is a copy of the response",
    "annotation-columns": None,
    "censored-time": "censoring was ignored",
    "skewed-response": "a few samples decide the fit",
    "odd-sample": "some samples are on another scale than the rest",
    "failed-library": "some samples have almost no counts",
    "patchy-samples": None,
    "zeros-missing": "zeros that seem to be gaps were used as values",
    "missing-code": "a code that seems to mark gaps was used as a value",
    "raw-counts": None,
    "logged-twice": None,
    "wild-predictions": "a few wild predictions dominate it",
    "other-scale": "the new values are not on the scale of the training data",
    "cohort-shift": "the new samples differ from the training samples as a whole",
    "far-samples": "some samples lie far outside the training data",
}
MOST_FLAGS, MOST_LISTED = 12, 20
MOST_OF_A_KIND = 3  # In a batch, each of thousands of responses may have its own.


class StrictStop(DataError):
    """Ends a whole run, where another DataError would fail only one response of a batch."""


def raise_doubts(doubts: Iterable[Doubt], settings: Settings) -> None:
    found = list(dict.fromkeys(doubts))
    if found and settings.strict:
        listed = "".join(f"{doubt} [{doubt.code}]\n" for doubt in found[:MOST_LISTED])
        raise StrictStop(
            f"--strict stops at {counted(len(found), 'doubt')} about the study, and no results are written.\n"
            f"{listed}Mend that, or leave out --strict if all is as you intend."
        )
    for doubt in found:
        warn(doubt)


class Relay:
    """Says the doubts in a batch's records, which may come from other machines or an earlier run."""

    def __init__(self, earlier: Iterable[Mapping[str, Any]]) -> None:
        self._messages: dict[str, set[str]] = defaultdict(set)
        for record in earlier:
            self.add(record)

    def add(self, record: Mapping[str, Any]) -> None:
        for check in record.get("checks", ()):
            known = self._messages[check["code"]]
            if check["message"] not in known and len(known) < MOST_OF_A_KIND:
                warn(Doubt(**check))
            known.add(check["message"])

    def finish(self) -> None:
        for code, known in self._messages.items():
            if (more := len(known) - MOST_OF_A_KIND) > 0:
                warn(
                    Doubt(
                        code,
                        f"The notes in responses.tsv have {counted(more, 'more doubt')} of the kind {code}.",
                    )
                )


def flag(option: str, value: str) -> str:
    """An option with its value, ready to be pasted into a shell."""
    return f"{option} {shlex.quote(value)}"


def flags(option: str, values: Sequence[str]) -> str:
    shown = " ".join(flag(option, value) for value in values[:MOST_FLAGS])
    return shown if len(values) <= MOST_FLAGS else f"{shown} and so on"
