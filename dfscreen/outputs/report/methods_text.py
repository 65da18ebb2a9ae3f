"""The sentences that the Methods paragraphs share. They are written to be pasted into a paper."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from dfscreen.data.transforms import TRANSFORMS
from dfscreen.messages.plurals import counted
from dfscreen.methods import method_named
from dfscreen.outputs import wording
from dfscreen.outputs.report.page import Methods
from dfscreen.outputs.report.references import Bibliography
from dfscreen.outputs.report.responses import View

TDF = "thresholded decorrelated forward regression, T-DF"


def paragraph(run: Mapping[str, Any], view: View, cite: Bibliography, sentences: Sequence[str]) -> Methods:
    """These sentences, after those on the data and before any doubt about the study."""
    reasons = ", and ".join(wording.caveats(run).values())
    doubt = f"These results are in doubt, since {reasons}." if reasons else ""
    text = " ".join(
        filter(None, [*_data_sentences(run), view.response_sentence(cite), *_design(run), *sentences, doubt])
    )
    return Methods(text, cite.references())


def _data_sentences(run: Mapping[str, Any]) -> list[str]:
    settings, counts = run["settings"], run["preparation"]
    dropped = counts["genes_missing"] + counts["genes_undetected"] + counts["genes_constant"]
    left_out = counted(counts["samples_dropped"], "other sample")
    optional = {
        f"This left out {left_out} of the data set.": counts["samples_dropped"],
        f"Genes that were constant, rarely detected or too often missing had been dropped ({dropped:,}).": dropped,
        "Zeros were taken for missing values.": settings.get("zeros-missing"),
        f"Missing values ({counts['cells_imputed']:,}) took the gene's mean.": counts["cells_imputed"],
    }
    return [
        f"We analysed {run['n_genes']:,} genes in {run['n_samples']:,} samples with dfscreen {run['version']} "
        f"(seed {settings['seed']}).",
        *(sentence for sentence, applies in optional.items() if applies),
        f"{TRANSFORMS[settings['transform']].methods_sentence}, and each gene was standardised.",
    ]


def _design(run: Mapping[str, Any]) -> list[str]:
    covariates, group = run["settings"].get("covariate"), run["settings"].get("group-column")
    return [
        f"Every model included {', '.join(covariates)}." if covariates else "",
        f"Samples with the same {group} were never split between training and testing." if group else "",
    ]


def method_phrase(name: str, cite: Bibliography) -> str:
    return f"{TDF if name == 'tdf' else method_named(name).title} {cite(name)}".rstrip()


def fold_phrase(run: Mapping[str, Any]) -> str:
    repeated = f", repeated {run['repeats']} times" if run["repeats"] > 1 else ""
    given = f" on the folds given by {name}" if (name := run["settings"].get("fold-column")) else ""
    return f"{run['folds']}-fold cross-validation{given}{repeated}"


def error_sentence(run: Mapping[str, Any], estimate: str) -> str:
    scores = wording.score_sentences(run, run["metrics"])
    return f"The held-out {wording.error_name(run)} was {wording.error_beside_baseline(run, estimate)}" + (
        f"; the same predictions gave {scores}." if scores else "."
    )
