"""Select genes for one response, refit them, and say how well they predict."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from dfscreen.analyses.appraisal import check_horizons, overconfidence
from dfscreen.analyses.associations import AssociatedGenes, find_associations
from dfscreen.analyses.evidence import evidence_for, warn_of_evidence
from dfscreen.analyses.left_out import LeftOut, leave_each_out
from dfscreen.analyses.method_choice import problem_for
from dfscreen.analyses.modelling import assess_fits, model_of
from dfscreen.analyses.training_record import with_training
from dfscreen.core.blocks import ShareOut
from dfscreen.core.fit import Fit, distinct_genes
from dfscreen.core.forward.descent import Descent, descent_of
from dfscreen.core.mixed.evidence import Evidence
from dfscreen.core.proxies import find_proxies
from dfscreen.core.target import Target
from dfscreen.core.validation.estimates import Assessment, Estimate, split_half_errors
from dfscreen.families.fitting import SEPARATION_RIDGE
from dfscreen.messages.notices import warn
from dfscreen.messages.plurals import counted, of_classes, some_of
from dfscreen.messages.progress import Progress
from dfscreen.methods.base import Method
from dfscreen.model.fitted import Model
from dfscreen.study.checks import raise_doubts
from dfscreen.study.study import Study
from dfscreen.study.workspace import Workspace

S = TypeVar("S")
T = TypeVar("T")


@dataclass(frozen=True)
class GeneList:
    """The genes for one part of the target: the response, or one of several classes against the rest."""

    label: str | None  # Of that class.
    fit: Fit
    descent: Descent
    drops: np.ndarray  # Of DRSS, as each gene joins those before it.
    proxies: list[np.ndarray]
    evidence: Evidence | None

    def support(self, study: Study) -> dict[str, list[Any]]:
        """Each gene's evidence, if it was weighed, by column. A spike gene has none."""
        if self.evidence is None:
            return {}
        signals, own = self.evidence.of_selected, self.evidence.probabilities_of(self.fit.genes).tolist()
        return {
            "probability": [signal and each for signal, each in zip(signals, own, strict=True)],
            "signal_probability": [signal and signal.probability for signal in signals],
            "alternatives": [study.names(signal.alternatives) if signal else [] for signal in signals],
        }

    @property
    def c(self) -> float | None:
        return self.descent.threshold.c if self.descent.threshold else None

    @property
    def shortest_as_good(self) -> int | None:
        """The length of a shorter list whose held-out error is within one standard error of the least."""
        threshold, validation = self.descent.threshold, self.fit.held_out
        if threshold is None or validation.fixed is not None:
            return None
        size = threshold.size_at(threshold.c_values[validation.first_within(1)])
        return size if size < len(self.fit.genes) else None


@dataclass(frozen=True)
class Selection:
    study: Study
    lists: list[GeneList]
    model: Model
    assessment: Assessment
    split_half: np.ndarray
    associations: list[AssociatedGenes]  # For each part, or none.
    left_out: LeftOut | None

    @property
    def fits(self) -> list[Fit]:
        return [each.fit for each in self.lists]

    @property
    def stored_model(self) -> Model:
        """With all that it needs for new samples, which only a model that is written is worth."""
        return with_training(self.model, self.study, self.fits)

    @property
    def genes(self) -> np.ndarray:
        return distinct_genes(self.fits)

    @property
    def c(self) -> float | None:
        """None where each class has its own."""
        return self.lists[0].c if len(self.lists) == 1 else None

    @property
    def frequencies(self) -> np.ndarray:
        """The share of folds that selected each of `genes`, for the part in which it is highest."""
        shares = np.zeros((len(self.lists), len(self.genes)))
        for row, each in zip(shares, self.lists, strict=True):
            row += (self.genes[:, None] == each.fit.genes) @ each.fit.fold_frequencies
        return shares.max(axis=0)

    @property
    def estimates(self) -> list[Estimate]:
        loss = self.model.family.loss
        split_half = [Estimate.of_draws("split_half", loss, self.split_half)] if len(self.split_half) else []
        slope = self.assessment.slope
        return [
            *sorted([*self.assessment.estimates, *split_half], key=lambda each: each.metric != loss),
            slope,
            replace(slope, name="cv_corrected"),
            self.assessment.gain("cv_corrected"),
        ]


def select_in(
    study: Study,
    method: Method,
    workspace: Workspace,
    *,
    details: bool = True,
    with_evidence: bool = False,
    with_associations: bool = False,
) -> Selection:
    """Without `details`, the proxies and the split-half error are skipped."""
    target, seed = study.target, workspace.settings.seed
    left_out = leave_each_out(study.across, method, workspace)
    check_horizons(target, workspace.settings.horizon)
    fits = method.validated(problem_for([method], study, workspace), study.participants.folds)

    def explain() -> tuple[list[GeneList], list[AssociatedGenes]]:
        lists = [
            _gene_list(study, workspace, label, part, fit, details, with_evidence)
            for label, part, fit in zip(target.part_labels, target.parts(), fits, strict=True)
        ]
        return lists, find_associations(study, workspace) if with_associations else []

    def judge(progress: Progress) -> tuple[Assessment, np.ndarray]:
        assessment = assess_fits(study, fits, replace(workspace, progress=progress))
        values = (study.candidates.rows(fit.genes) for fit in fits)
        splits, share_out = workspace.split_half_count if details else 0, study.candidates.blocks.share_out
        return assessment, split_half_errors(target, values, splits, seed, progress, share_out)

    (lists, associations), (assessment, split_half) = _side_by_side(explain, judge, study, workspace.progress)
    if with_evidence:
        warn_of_evidence(target, [each.evidence for each in lists if each.evidence])
    _warn_of_limits(lists, workspace.settings.top)
    raise_doubts(study.doubts_about(distinct_genes(fits), assessment.has_wild_losses), workspace.settings)
    model = model_of(study, method.name, fits)
    if details and model.genes:
        model = replace(model, overconfidence=overconfidence(target, assessment))
    return Selection(study, lists, model, assessment, split_half, associations, left_out)


def _side_by_side(
    first: Callable[[], S], second: Callable[[Progress], T], study: Study, progress: Progress
) -> tuple[S, T]:
    """Each has stretches that one thread must do alone, so in a small study they run at the same time.

    The first stays on this thread, which hears its warnings. The second shows its progress once the first is done.
    """
    blocks, done = study.candidates.blocks, list[S]()
    is_small = blocks.has_room_for_copy and study.candidates.can_keep(
        8 * len(blocks.genes) * blocks.n_samples
    )
    share_out: ShareOut = blocks.share_out if is_small else map
    jobs = [lambda: done.append(first()), lambda: second(lambda *state: progress(*state) if done else None)]
    _, of_second = share_out(lambda job: job(), jobs)
    return done[0], of_second


def _gene_list(
    study: Study,
    workspace: Workspace,
    label: str | None,
    part: Target,
    fit: Fit,
    details: bool,
    with_evidence: bool,
) -> GeneList:
    candidates = study.candidates
    lambda_ = workspace.tuning.lambda_for(part.n_samples, candidates.n_genes)
    descent = descent_of(fit, candidates, part, lambda_)
    proxies = find_proxies(candidates, fit.genes) if details or with_evidence else []
    evidence = evidence_for(study, workspace, part, fit.genes, proxies) if with_evidence else None
    return GeneList(label, fit, descent, descent.drops(fit.genes, candidates, part), proxies, evidence)


def _warn_of_limits(lists: Sequence[GeneList], top: int | None) -> None:
    sizes = {each.label: len(each.fit.genes) for each in lists}
    full = [
        each.label for each in lists if (limit := each.descent.threshold) and sizes[each.label] == limit.steps
    ]
    if full and top is None:
        warn(
            f"The model{of_classes('of', full)} is as long as the step limit ({sizes[full[0]]}), so more genes may "
            "belong in it. Raise --max-steps."
        )
    if top and (least := min(sizes.values())) < top:
        warn(f"Only {counted(least, 'gene')} could enter the path, fewer than --top {top}.")
    if separated := [each.label for each in lists if each.fit.separated]:
        which = "" if separated == [None] else " of " + some_of([f'"{label}"' for label in separated])
        warn(
            f"The model{which} fits some or all samples perfectly (separation), so it has no finite estimate. "
            f"A ridge of {SEPARATION_RIDGE:g} keeps the coefficients finite; do not interpret their size."
        )
