"""The codes of the checks on a study."""

from __future__ import annotations

# Pipelines depend on these codes. Each has the reason why it undermines an error estimate, if it does.
CAVEATS: dict[str, str | None] = {
    "repeated-subjects": "samples of one subject were treated as independent",
    "twin-samples": "closely related samples were treated as independent",
    "paired-design": None,
    "duplicate-samples": None,
    "clinical-columns": None,
    "clinical-column-selected": "a selected column may be no gene",
    "response-copy": "a selected column is a copy of the response",
    "annotation-columns": None,
    "censored-time": "censoring was ignored",
    "time-missing-by-event": "the samples without a time were not lost at random",
    "confounded-batch": "a batch goes closely with the response",
    "preselected-genes": "the genes may have been chosen by the response",
    "skewed-response": "a few samples decide the fit",
    "odd-sample": "some samples are on another scale than the rest",
    "failed-library": "some samples have almost no counts",
    "patchy-samples": None,
    "zeros-missing": "zeros that seem to be gaps were used as values",
    "missing-code": "a code that seems to mark gaps was used as a value",
    "raw-counts": None,
    "logged-twice": None,
    "wild-predictions": "a few wild predictions dominate it",
    "other-scale": "the new values are not on the scale of the training data",
    "cohort-shift": "the new samples differ from the training samples as a whole",
    "shared-samples": "the same samples seem to be in two cohorts",
    "far-samples": "some samples lie far outside the training data",
}
