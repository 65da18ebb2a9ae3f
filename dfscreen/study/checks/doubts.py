"""What becomes of a doubt: a warning, a mere record if it is dismissed, or under --strict the end of the run."""

from __future__ import annotations

import shlex
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from dfscreen.messages.errors import DataError
from dfscreen.messages.notices import SAMPLE_LIST, Doubt, dismiss, warn
from dfscreen.messages.plurals import counted
from dfscreen.options.settings import Settings

MOST_FLAGS, MOST_LISTED = 12, 20
MOST_SAMPLE_FLAGS = 3
MOST_OF_A_KIND = 3  # In a batch, each of thousands of responses may have its own.


class StrictStop(DataError):
    """Ends a whole run, where another DataError would fail only one response of a batch."""

    def __init__(self, doubts: Sequence[Doubt]) -> None:
        super().__init__(doubts)
        self.doubts = doubts

    def __str__(self) -> str:
        listed = "".join(f"{doubt} [{doubt.code}]\n" for doubt in self.doubts[:MOST_LISTED])
        return (
            f"--strict stops at {counted(len(self.doubts), 'doubt')} about the study, and no results are written.\n"
            f"{listed}Mend that. If all is as you intend, add --ignore-check with the code in brackets."
        )


def raise_doubts(doubts: Iterable[Doubt], settings: Settings) -> None:
    found = []
    for doubt in dict.fromkeys(doubts):
        if doubt.code in settings.ignore_check:
            dismiss(doubt)
        else:
            found.append(doubt)
    if found and settings.strict:
        raise StrictStop(found)
    for doubt in found:
        warn(doubt)


class Relay:
    """Says the doubts in a batch's records, which may come from other machines or an earlier run."""

    def __init__(self, earlier: Iterable[Mapping[str, Any]]) -> None:
        self._messages: dict[str, set[str]] = defaultdict(set)
        self._dismissed: dict[str, set[str]] = defaultdict(set)
        for record in earlier:
            self.add(record)

    def add(self, record: Mapping[str, Any]) -> None:
        for check in record.get("checks", ()):
            known = self._messages[check["code"]]
            if check["message"] not in known and len(known) < MOST_OF_A_KIND:
                warn(Doubt(**check))
            known.add(check["message"])
        for check in record.get("dismissed_checks", ()):
            if len(known := self._dismissed[check["code"]]) < MOST_OF_A_KIND:
                dismiss(Doubt(**check))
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


def excluding(code: str, message: str, samples: Sequence[str]) -> Doubt:
    """A doubt whose message has {exclusion} where the remedy goes. Many samples are listed in a file."""
    before, _, after = message.rpartition("{exclusion}")
    if len(samples) > MOST_SAMPLE_FLAGS:
        return Doubt(code, before + SAMPLE_LIST + after, samples)
    return Doubt(code, before + flags("--exclude-sample", samples) + after)
