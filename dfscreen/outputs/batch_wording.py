"""What the terminal and the report say of a batch, made from run.json and responses.tsv."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from dfscreen.core.mixed.signals import WELL_SUPPORTED

Rows = Sequence[Mapping[str, str]]


def gain_of(response: Mapping[str, str]) -> float:
    """The share by which its genes' corrected error is below that without genes. It is 0 if it has none."""
    if response["n_selected"] == "0" or not float(response["null"]):
        return 0.0
    return 1 - float(response["cv_corrected"]) / float(response["null"])


def tallies(run: Mapping[str, Any], responses: Rows) -> list[str]:
    """How many responses have each kind of finding, from the coarsest to the finest."""
    done = [each for each in responses if each["status"] == "ok"]

    def have(count: int, what: str) -> str:
        return (
            f"{count:,} of {len(done):,} ({count / len(done):.0%}) {'has' if count == 1 else 'have'} {what}."
        )

    findings = {
        "n_associated": f"an associated gene, at a false discovery rate of {100 * run['settings'].get('fdr', 0):g}%",
        "n_well_supported": f"a well-supported signal (probability {WELL_SUPPORTED} or more)",
    }
    return [
        *(
            have(sum(each[name] != "0" for each in done), what)
            for name, what in findings.items()
            if name in done[0]
        ),
        have(sum(gain_of(each) > 0 for each in done), "selected genes that predict better than no genes"),
    ]
