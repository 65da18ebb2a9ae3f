"""Whether a matrix holds genotypes."""

from __future__ import annotations

import numpy as np

from dfscreen.study.study import Study

GENES_LOOKED_AT, CELLS_LOOKED_AT = 200, 200_000
NEARLY_WHOLE = 0.1


def holds_genotypes(study: Study) -> bool:
    """Counts of an allele, coded 0/1/2, -1/0/1 or 0/1, or imputed dosages. Filled gaps lie between the codes."""
    prepared, genes = study.prepared, study.prepared.blocks.genes
    count = min(len(genes), GENES_LOOKED_AT, max(CELLS_LOOKED_AT // prepared.blocks.n_samples, 10))
    some = genes[np.linspace(0, len(genes) - 1, count).astype(int)]
    if study.across is None:
        values = (
            prepared.blocks.rows(some) * prepared.scales[some, None] + prepared.means[some, None]
        ).round(6)
    else:
        values = np.nan_to_num(np.hstack(study.across.cohorts.unaligned(some)))
    if values.min() < -1 or values.max() > 2 or np.ptp(values) > 2:
        return False
    # Zeros say nothing, since sparse abundances are full of them. Shares of 0 to 1 crowd near 1 without being dosages.
    carried = values[np.rint(values) != 0]
    is_code = np.abs(carried - np.rint(carried)) <= (NEARLY_WHOLE if np.ptp(values) > 1.5 else 0)
    others = np.count_nonzero(np.abs(values) > NEARLY_WHOLE) - is_code.sum()
    return bool(is_code.sum() > others and np.median(np.ptp(values, axis=1)) > 1 - NEARLY_WHOLE)
