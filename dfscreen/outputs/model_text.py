"""model.json as text. A model may have millions of genes, so they are spelled out in runs, each on one line."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import replace

from dfscreen.model.fitted import Model
from dfscreen.model.terms import Terms
from dfscreen.outputs.serialise import as_json

GENES_AT_ONCE = 10_000


def model_pieces(model: Model) -> Iterator[str]:
    bare = replace(model, predictors=[replace(each, genes=Terms.of([])) for each in model.predictors])
    # Inside a name, the quotes would be escaped. The model without genes comes after the predictors.
    first, *others = as_json(bare.to_json()).split('"genes": []', len(model.predictors))
    yield first
    for predictor, following in zip(model.predictors, others, strict=True):
        yield '"genes": ['
        for start in range(0, len(predictor.genes), GENES_AT_ONCE):
            terms = predictor.genes.part(start, start + GENES_AT_ONCE)
            text = json.dumps(list(map(vars, terms)), ensure_ascii=False, allow_nan=False)[1:-1]
            yield ("," if start else "") + "\n    " + text.replace(', {"name": ', ',\n    {"name": ')
        yield "\n  ]" + following
