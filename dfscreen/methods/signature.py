"""The signature as a method: a panel of genes, or all of them, that predicts as well as the mixed model can.

Nothing is tuned, so its cross-validation is nested as it stands. The folds share every pass over the genes.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from dfscreen.core.fit import Fit
from dfscreen.core.linalg.stripes import stripes
from dfscreen.core.mixed.pooling import Pooling
from dfscreen.core.mixed.signature import LinearScore, Signatures, fit_signatures
from dfscreen.core.target import Target
from dfscreen.core.validation.crossval import HeldOut, Validation
from dfscreen.data.limits import MIN_SAMPLES
from dfscreen.families.linear_scores import ScoreContext, as_if_held_out
from dfscreen.methods.base import Method
from dfscreen.methods.problem import Problem, Size

GENES_PER_CONTRAST = 10  # The default size, for each class but one.
CELLS_AT_ONCE = 250_000
USUAL_SIZES = (0, 1, 2, 3, 5, 10, 20, 50)


def size_of(problem: Problem) -> Size:
    return problem.size or problem.tuning.top or GENES_PER_CONTRAST * max(len(problem.target.parts()) - 1, 1)


def sizes_tried(size: Size) -> list[Size]:
    """The models of each fold, which are also the rules of the validation."""
    return [*sorted({*USUAL_SIZES, 0 if size == "all" else size}), "all"]


class SignatureMethod(Method):
    holds_matrix = False

    def fit(self, problem: Problem) -> list[Fit]:
        return self.nested(problem, None)

    def nested(self, problem: Problem, folds: np.ndarray | None) -> list[Fit]:
        target, parts, size = problem.target, problem.target.parts(), size_of(problem)
        sizes = sizes_tried(size)
        tables = [] if folds is None else [HeldOut(part, folds, len(sizes)) for part in parts]
        trainings = tables[0].training(np.arange(-1, tables[0].n_folds)) if tables else target.everyone
        problem.progress("Building signatures", 0, len(trainings))
        in_turn = signatures_in(problem, trainings, max(each for each in sizes if each != "all"))
        fits = fits_of(next(in_turn)[1], size, target)
        if not tables:
            return fits

        fold_genes = [problem.candidates.blocks.genes] * tables[0].n_folds
        gene_scores, chosen = np.zeros((len(parts), target.n_samples)), sizes.index(size)
        for done, (place, signatures) in enumerate(in_turn, 2):
            models = [_of_size(signatures, each, with_coefficients=False) for each in sizes]
            for part, weights in enumerate(_calibrated(target, trainings[place], models)):
                scores = np.array([model.scores[part] for model in models])
                eta = weights[:, :-1] @ target.forced + weights[:, -1:] * scores
                tables[part].record(np.array([place - 1]), eta[None])
                of_genes = scores[chosen] - models[chosen].forced_coefficients[part] @ target.forced
                np.copyto(
                    gene_scores[part], weights[chosen, -1] * of_genes, where=tables[0].fold_of[0] == place - 1
                )
            if size != "all":
                fold_genes[place - 1] = models[chosen].genes
            problem.progress("Building signatures", done, len(trainings))
        return [
            replace(
                fit,
                validation=Validation.of_models(table, len(sizes), chosen),
                fold_genes=fold_genes,
                gene_scores=own,
            )
            for fit, table, own in zip(fits, tables, gene_scores, strict=True)
        ]


def signatures_in(problem: Problem, trainings: np.ndarray, largest: int) -> Iterator[tuple[int, Signatures]]:
    """Each training set's place and signatures, beginning with the first set.

    Each set estimates the correlation within groups for itself, and those that agree on it share their work.
    """
    target = problem.target
    by_part = [part.family.signature_response(part.y, part.forced, trainings) for part in target.parts()]
    responses = np.stack(by_part, axis=1)
    correlations = np.array([_correlation(target, *each) for each in zip(trainings, responses, strict=True)])
    for correlation in dict.fromkeys(correlations.tolist()):
        places = np.flatnonzero(correlations == correlation)
        pooling = Pooling(target.units, correlation) if correlation else None
        signatures = fit_signatures(
            problem.candidates,
            target.forced,
            trainings[places],
            responses[places],
            largest,
            problem.seed,
            pooling,
            target.sets,
        )
        yield from zip(places.tolist(), signatures, strict=True)


def _correlation(target: Target, training: np.ndarray, responses: np.ndarray) -> float:
    # Too few groups would leave too little to learn from.
    if target.is_matched or not target.is_grouped or target.n_units < MIN_SAMPLES:
        return 0.0
    own = target.take(np.flatnonzero(training))
    pooling = Pooling.for_responses(own.units, own.forced, responses[:, training])
    return pooling.correlation if pooling else 0.0


def _of_size(signatures: Signatures, size: Size, *, with_coefficients: bool) -> LinearScore:
    return (
        signatures.all_genes(with_coefficients=with_coefficients) if size == "all" else signatures.panel(size)
    )


def fits_of(signatures: Signatures, size: Size, target: Target) -> list[Fit]:
    signature = _of_size(signatures, size, with_coefficients=True)
    order = np.arange(len(signature.genes))
    if size == "all":  # Rounded, so that ties keep the order of the file.
        weights = np.linalg.norm(signature.coefficients, axis=0)
        order = np.argsort(-(weights / (weights.max() or 1)).round(10), kind="stable")
    fits = []
    for place, ((*of_forced, slope),) in enumerate(_calibrated(target, target.everyone[0], [signature])):
        of_score = np.append(signature.forced_coefficients[place], signature.coefficients[place, order])
        fits.append(Fit(signature.genes[order], slope * of_score + np.pad(of_forced, (0, len(order)))))
    return fits


def _calibrated(target: Target, training: np.ndarray, models: Sequence[LinearScore]) -> np.ndarray:
    """Parts x models x terms: eta's coefficients for the forced terms and then for the part's score."""
    own, parts = target.take(np.flatnonzero(training)), []
    for part in own.parts():
        (null,) = part.family.refit(own.forced[None], part.y, own.everyone).coefficients
        parts.append((part, null, part.family.signature_response(part.y, own.forced, own.everyone)[0]))

    def weights_of(some: Sequence[LinearScore]) -> np.ndarray:
        contexts, weights = [], []
        for place, (part, null, response) in enumerate(parts):
            scores = np.array([model.scores[place, training] for model in some])
            unexplained = np.array([model.unexplained[place] for model in some])
            fresh = as_if_held_out(scores, own.forced, response)
            contexts.append(
                ScoreContext(part.y, own.forced, null, unexplained, fresh, own.n_units / own.n_samples)
            )
            weights.append(part.family.calibrated_weights(contexts[-1]))
            weights[-1][~scores.any(axis=1)] = np.append(null, 0)
        has_genes = np.array([model.scores.any() for model in some])
        return np.where(has_genes[:, None], target.family.joint_weights(contexts, np.array(weights)), weights)

    together = max(1, CELLS_AT_ONCE // (own.n_samples * max(len(parts), len(own.forced) + 1)))
    return np.concatenate([weights_of(models[some]) for some in stripes(len(models), together)], axis=1)


SIGNATURE = SignatureMethod(name="signature", title="the signature", options=("covariate", "top", "size"))
