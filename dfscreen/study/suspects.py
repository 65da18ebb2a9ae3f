"""Selected genes that are probably something else."""

from __future__ import annotations

import numpy as np

from dfscreen.notices import warn
from dfscreen.study.study import Study

# Numbers beside the genes count as genes, and these headings are the usual strays.
SAMPLE_TRAITS = frozenset(
    ("age", "sex", "gender", "bmi", "batch", "group", "stage", "grade", "status", "class")
)


def warn_of_suspect_genes(study: Study, genes: np.ndarray) -> None:
    responses = np.vstack([part.y.T for part in study.target.parts()])
    responses -= responses.mean(axis=1, keepdims=True)
    lengths = np.linalg.norm(responses, axis=1) * np.sqrt(study.target.n_samples)
    are_copies = (np.abs(study.candidates.rows(genes) @ responses.T) > (1 - 1e-9) * lengths).any(axis=1)
    for name, is_copy in zip(study.names(genes), are_copies, strict=True):
        if is_copy:
            warn(f"{name} is a copy of the response. If that is a mistake, name it with --exclude.")
        elif name.casefold() in SAMPLE_TRAITS:
            warn(f"{name} was selected as a gene. If it is none, name it with --covariate or --exclude.")
