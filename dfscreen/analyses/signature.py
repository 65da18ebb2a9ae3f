"""Build the best predictor of one response, and say how well it does at every size."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from dfscreen.analyses.appraisal import check_horizons, overconfidence
from dfscreen.analyses.left_out import LeftOut, leave_each_out
from dfscreen.analyses.method_choice import problem_for
from dfscreen.analyses.modelling import assess_fits, model_of
from dfscreen.analyses.training_record import with_training
from dfscreen.core.fit import Fit
from dfscreen.core.mixed.spikes import MOST_SAMPLES, find_spikes, spike_samples
from dfscreen.core.validation.crossval import joint_forecast
from dfscreen.core.validation.estimates import Assessment, Estimate, score
from dfscreen.messages.notices import warn
from dfscreen.messages.plurals import some_of
from dfscreen.methods.problem import Size
from dfscreen.methods.signature import SIGNATURE, size_of, sizes_tried
from dfscreen.model.fitted import Model
from dfscreen.study.checks import raise_doubts
from dfscreen.study.study import Study
from dfscreen.study.workspace import Workspace

FEW_SAMPLES = "The weight of a gene in the panel rests on a few samples"
LEADING_GENES = 50  # Of an all-genes model, those that are looked at one by one.


@dataclass(frozen=True)
class SizePoint:
    size: Size
    error: float
    standard_error: float
    metrics: dict[str, float]  # The family's other scores.


@dataclass(frozen=True)
class BuiltSignature:
    study: Study
    size: Size
    fits: list[Fit]  # One for each part of the target.
    model: Model
    assessment: Assessment
    curve: list[SizePoint]
    left_out: LeftOut | None

    @property
    def genes(self) -> np.ndarray:
        """The same for every class."""
        return self.fits[0].genes

    @property
    def estimates(self) -> list[Estimate]:
        """Nothing was chosen on the folds, so `cv` needs no correction. It takes the bootstrap's interval."""
        named = {(each.name, each.metric): each for each in self.assessment.estimates}
        estimates = []
        for (name, metric), each in named.items():
            if name == "cv":
                each = replace(named["cv_corrected", metric].around(each.value), name=name)
            if name != "cv_corrected":
                estimates.append(each)
        return [*estimates, self.assessment.slope, self.assessment.gain("cv")]


def build_signature(study: Study, workspace: Workspace) -> BuiltSignature:
    check_horizons(study.target, workspace.settings.horizon)
    left_out = leave_each_out(study.across, SIGNATURE, workspace)
    problem = problem_for([SIGNATURE], study, workspace)
    size, fits = size_of(problem), SIGNATURE.nested(problem, study.participants.folds)
    assessment = assess_fits(study, fits, workspace)
    raise_doubts(study.doubts_about(fits[0].genes[:LEADING_GENES]), workspace.settings)
    if size != "all":
        _warn_of_spikes(study, fits[0].genes[:LEADING_GENES])
    curve = [_point(study, fits, rule, each) for rule, each in enumerate(sizes_tried(size))]
    model = replace(model_of(study, SIGNATURE.name, fits), has_all_genes=size == "all")
    if len(fits[0].genes):
        model = replace(model, overconfidence=overconfidence(study.target, assessment))
    return BuiltSignature(study, size, fits, with_training(model, study, fits), assessment, curve, left_out)


def _warn_of_spikes(study: Study, genes: np.ndarray) -> None:
    carriers = dict(zip(genes.tolist(), map(spike_samples, study.candidates.rows(genes)), strict=True))
    if all(len(samples) > MOST_SAMPLES for samples in carriers.values()):  # Spares a pass over the matrix.
        return
    if len(spikes := genes[np.isin(genes, find_spikes(study.candidates))]):
        named = [
            f"{name} ({', '.join(study.participants.ids[each] for each in carriers[gene])})"
            for gene, name in zip(spikes.tolist(), study.names(spikes), strict=True)
        ]
        warn(
            f"{FEW_SAMPLES}, which hold over half of its variance: {some_of(named, 3)}. One stray value there can "
            "swing a new sample's prediction. Leave such a gene out with --exclude, or for counts with "
            "--min-detected 0.2."
        )


def _point(study: Study, fits: list[Fit], rule: int, size: Size) -> SizePoint:
    target = study.target
    held_out = score(target, joint_forecast(target, [fit.held_out for fit in fits], [rule] * len(fits)))
    return SizePoint(size, held_out.error, held_out.standard_error, held_out.metrics)
