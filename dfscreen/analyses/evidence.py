"""The evidence for a list of selected genes, and the reasons to doubt that evidence."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dfscreen.core.mixed.evidence import Evidence, weigh_genes
from dfscreen.core.mixed.lopsided import is_too_rare
from dfscreen.core.mixed.spikes import spike_samples
from dfscreen.core.target import Target
from dfscreen.messages.notices import warn
from dfscreen.messages.plurals import of_classes, some_of
from dfscreen.study.study import Study
from dfscreen.study.workspace import Workspace

LARGEST_DISAGREEMENT = 0.25


def evidence_for(
    study: Study,
    workspace: Workspace,
    part: Target,
    selected: np.ndarray,
    proxies: Sequence[np.ndarray],
) -> Evidence:
    workspace.progress("Weighing the evidence", 0, None)
    response = part.family.evidence_response(part.y, part.forced)
    related = np.concatenate([selected[:0], *proxies])
    seed = workspace.settings.seed
    evidence = weigh_genes(
        study.candidates,
        part.forced,
        response,
        selected,
        related,
        seed,
        groups=part.units,
        are_matched=part.is_matched,
    )
    for gene, signal in zip(selected[:, None], evidence.of_selected, strict=True):
        if signal is None:
            samples = [study.participants.ids[each] for each in spike_samples(study.candidates.rows(gene)[0])]
            warn(
                f"{study.names(gene)[0]} has no probability, because over half of its variance lies in "
                f"sample{'s' * (len(samples) > 1)} {some_of(samples)}. Check those values; counts and raw "
                "intensities need a --transform."
            )
    return evidence


def warn_of_evidence(target: Target, evidences: Sequence[Evidence]) -> None:
    """Each warning once, for all the classes that it concerns."""
    parts = list(zip(target.part_labels, target.parts(), evidences, strict=True))
    if unsettled := {
        label: each.disagreement for label, _, each in parts if each.disagreement > LARGEST_DISAGREEMENT
    }:
        warn(
            f"The probabilities{of_classes('for', unsettled)} are unsettled: searches that start with and without "
            f"the selected genes differ by up to {max(unsettled.values()):.2f}. Genes may mask one another, or quite "
            "different sets may fit alike. Trust only what holds under another --seed, and try --beam 8."
        )
    if few := {
        label: words for label, part, each in parts if each.signals and (words := _few_carriers(part))
    }:
        warn(
            f"The probabilities{of_classes('for', few)} rest on "
            f"{next(iter(few.values())) if len(few) == 1 else 'a few samples each'} among {target.n_samples:,}. "
            "With so few they can run too high, so read them as a ranking."
        )


def _few_carriers(part: Target) -> str | None:
    """The words for the few samples that carry a response, if so few do."""
    if not is_too_rare(part.family.evidence_response(part.y, part.forced)):
        return None
    counts = {words: int(members.sum()) for words, members in part.family.strata(part.y).items()}
    rarest = min(counts, key=counts.__getitem__)
    if 2 * counts[rarest] < part.n_samples:
        return f"the {counts[rarest]:,} {rarest}"
    # The residuals of a survival model have a long tail even if everyone has the event.
    return None if part.family.is_censored else "a few samples"
