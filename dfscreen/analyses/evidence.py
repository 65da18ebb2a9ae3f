"""The evidence for a list of selected genes, and the reasons to doubt that evidence."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dfscreen.core.mixed.evidence import Evidence, weigh_genes
from dfscreen.core.mixed.lopsided import is_too_rare
from dfscreen.core.mixed.spikes import spike_samples
from dfscreen.core.target import Target
from dfscreen.messages.notices import warn
from dfscreen.messages.plurals import some_of
from dfscreen.study.study import Study
from dfscreen.study.workspace import Workspace

LARGEST_DISAGREEMENT = 0.25


def evidence_for(
    study: Study,
    workspace: Workspace,
    label: str | None,
    part: Target,
    selected: np.ndarray,
    proxies: Sequence[np.ndarray],
) -> Evidence:
    workspace.progress("Weighing the evidence", 0, None)
    response = part.family.evidence_response(part.y, part.forced)
    related = np.concatenate([selected[:0], *proxies])
    seed = workspace.settings.seed
    evidence = weigh_genes(
        study.candidates, part.forced, response, selected, related, seed, groups=part.units
    )
    subject = "The probabilities" if label is None else f'The probabilities for class "{label}"'
    if evidence.disagreement > LARGEST_DISAGREEMENT:
        warn(
            f"{subject} are unsettled: searches that start with and without the selected genes differ by up to "
            f"{evidence.disagreement:.2f}. Genes may mask one another, or quite different sets may fit alike. "
            "Trust only what holds under another --seed, and try --beam 8."
        )
    if evidence.signals and is_too_rare(response):
        _warn_of_rare_outcome(subject, part)
    for gene, signal in zip(selected[:, None], evidence.of_selected, strict=True):
        if signal is None:
            samples = [study.participants.ids[each] for each in spike_samples(study.candidates.rows(gene)[0])]
            warn(
                f"{study.names(gene)[0]} has no probability, because over half of its variance lies in "
                f"sample{'s' * (len(samples) > 1)} {some_of(samples)}. Check those values; counts and raw "
                "intensities need a --transform."
            )
    return evidence


def _warn_of_rare_outcome(subject: str, part: Target) -> None:
    counts = {words: int(members.sum()) for words, members in part.family.strata(part.y).items()}
    rarest = min(counts, key=counts.__getitem__)
    few = f"the {counts[rarest]:,} {rarest}" if 2 * counts[rarest] < part.n_samples else "a few samples"
    warn(
        f"{subject} rest on {few} among {part.n_samples:,}. With an outcome so rare they can run too high, "
        "so read them as a ranking."
    )
