"""The signature as a method: a panel of genes, or all of them, that predicts as well as the mixed model can.

Nothing is tuned, so its cross-validation is nested as it stands. The folds share every pass over the genes.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from dfscreen.core.fit import Fit
from dfscreen.core.mixed.pooling import Pooling
from dfscreen.core.mixed.signature import LinearScore, Signatures, fit_signatures
from dfscreen.core.target import Target
from dfscreen.core.validation.crossval import HeldOut, Validation
from dfscreen.data.limits import MIN_SAMPLES
from dfscreen.families.linear_scores import ScoreContext
from dfscreen.methods.base import Method
from dfscreen.methods.problem import Problem, Size

GENES_PER_CONTRAST = 10  # The default size, for each class but one.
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
        fits = fits_of(next(in_turn), size, parts)
        if not tables:
            return fits

        fold_genes = []
        for fold, signatures in enumerate(in_turn):
            models = [_of_size(signatures, each, with_coefficients=False) for each in sizes]
            for place, table in enumerate(tables):
                weights = _calibrated(table.target, trainings[fold + 1], models, place)
                scores = np.array([model.scores[place] for model in models])
                table.record(
                    np.array([fold]), (weights[:, :-1] @ target.forced + weights[:, -1:] * scores)[None]
                )
            fold_genes.append(
                problem.candidates.blocks.genes if size == "all" else models[sizes.index(size)].genes
            )
            problem.progress("Building signatures", fold + 2, len(trainings))
        return [
            replace(
                fit,
                validation=Validation.of_models(table, len(sizes), sizes.index(size)),
                fold_genes=fold_genes,
            )
            for fit, table in zip(fits, tables, strict=True)
        ]


def signatures_in(problem: Problem, trainings: np.ndarray, largest: int) -> Iterator[Signatures]:
    """The first of the training sets is the whole study."""
    target, pooling = problem.target, None
    by_part = [part.family.signature_response(part.y, part.forced, trainings) for part in target.parts()]
    responses = np.stack(by_part, axis=1)
    if target.n_units >= MIN_SAMPLES:  # Fewer groups would leave too little to learn from.
        pooling = Pooling.for_responses(target.units, target.forced, responses[0])
    return fit_signatures(
        problem.candidates, target.forced, trainings, responses, largest, problem.seed, pooling
    )


def _of_size(signatures: Signatures, size: Size, *, with_coefficients: bool) -> LinearScore:
    return (
        signatures.all_genes(with_coefficients=with_coefficients) if size == "all" else signatures.panel(size)
    )


def fits_of(signatures: Signatures, size: Size, parts: Sequence[Target]) -> list[Fit]:
    signature = _of_size(signatures, size, with_coefficients=True)
    order = np.arange(len(signature.genes))
    if size == "all":  # Rounded, so that ties keep the order of the file.
        weights = np.linalg.norm(signature.coefficients, axis=0)
        order = np.argsort(-(weights / (weights.max() or 1)).round(10), kind="stable")
    fits = []
    for place, part in enumerate(parts):
        ((*of_forced, slope),) = _calibrated(part, part.everyone[0], [signature], place)
        of_score = np.append(signature.forced_coefficients[place], signature.coefficients[place, order])
        fits.append(Fit(signature.genes[order], slope * of_score + np.pad(of_forced, (0, len(order)))))
    return fits


def _calibrated(part: Target, training: np.ndarray, models: Sequence[LinearScore], place: int) -> np.ndarray:
    """For each model, eta's coefficients for the forced terms and then for the score of the part at `place`."""
    (null,) = part.family.refit(part.forced[None], part.y, training[None]).coefficients
    unexplained = np.array([model.unexplained[place] for model in models])
    weights = part.family.score_weights(
        ScoreContext(part.y[training], part.forced[:, training], null, unexplained)
    )
    weights[[not model.scores[place].any() for model in models]] = np.append(null, 0)
    return weights


SIGNATURE = SignatureMethod(name="signature", title="the signature", options=("covariate", "top", "size"))
