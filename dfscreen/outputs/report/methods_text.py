"""The sentences that the Methods paragraphs share. They are written to be pasted into a paper."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from dfscreen.data.transforms import TRANSFORMS
from dfscreen.messages.plurals import some_of
from dfscreen.methods import method_named
from dfscreen.outputs import cohort_wording, wording
from dfscreen.outputs.association_wording import is_of_genotypes
from dfscreen.outputs.report import covariates, participants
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
    settings, counts, reading = run["settings"], run["preparation"], run.get("reading", {})
    whose = "some cohort's" if "cohorts" in run else "the"
    gaps = "with any gap" if settings.get("missing") == "drop" else f"missing in over 20% of {whose} samples"
    dropped = {
        gaps: counts["genes_missing"],
        f"detected in under {100 * settings.get('min-detected', 0):g}% of the samples": counts[
            "genes_undetected"
        ],
        "constant": counts["genes_constant"],
    }
    reasons = wording.in_a_row([f"{count:,} {why}" for why, count in dropped.items() if count])
    merged, lists = reading.get("gene_map", {}), settings.get("keep-genes", ())
    rule = (
        "by summing their counts"
        if merged.get("rule") == "sum"
        else "by keeping each gene's row of highest mean"
    )
    # Earlier releases always took the mean.
    usual = ", or its usual value where 90% of the samples shared one" * ("gain" in run)
    optional = {
        f"Only the genes that were also in {some_of(lists, 10)} were candidates.": lists,
        f"The matrix's {merged.get('ids', 0):,} ids were mapped to genes, {rule}.": merged,
        f"No candidate was made of {some_of(settings.get('exclude', ()), 10)}.": settings.get("exclude"),
        f"The codes {', '.join(settings.get('na-value', ()))} marked missing values.": settings.get(
            "na-value"
        ),
        "Zeros were taken for missing values.": settings.get("zeros-missing"),
        f"Genes had been dropped beforehand: {reasons}.": reasons,
        f"Samples without {run['response']} took their time from {settings.get('follow-up')}.": settings.get(
            "follow-up"
        ),
    }
    filled = f"Missing values ({counts['cells_imputed']:,}) took the gene's mean{usual}."
    return [
        f"We analysed {run['n_genes']:,} genes in {run['n_samples']:,} samples with dfscreen {run['version']} "
        f"(seed {settings['seed']}).",
        participants.left_out_sentence(run),
        *(sentence for sentence, applies in optional.items() if applies),
        *(
            cohort_wording.preparation_sentences(run)
            if "cohorts" in run
            else ["Genotypes were used as given, and each variant was standardised."]
            if is_of_genotypes(run)
            else [f"{TRANSFORMS[settings['transform']].methods_sentence}, and each gene was standardised."]
        ),
        filled if counts["cells_imputed"] else "",
    ]


def _design(run: Mapping[str, Any]) -> list[str]:
    names, group = run["settings"].get("covariate"), run["settings"].get("group-column")
    traits = run.get("participants", {}).get("traits", ())
    gaps = wording.in_a_row(
        [f"{each['name']} ({each['missing'][0]:,})" for each in traits if each["missing"][0]]
    )
    return [
        f"Every model included {wording.in_a_row(names)}." if names else "",
        f"Missing values of {gaps} were filled with the covariate's mean or usual value." if gaps else "",
        f"Samples with the same {group} were never split between training and testing." if group else "",
        f"Samples were compared within sets of the same {pair}: genes and covariates were centred in each set, sets "
        "with a single value of the response were left out, and no set was split between training and testing."
        if (pair := run["settings"].get("pair-column"))
        else "",
    ]


def method_phrase(name: str, cite: Bibliography) -> str:
    return f"{TDF if name == 'tdf' else method_named(name).title} {cite(name)}".rstrip()


def fold_phrase(run: Mapping[str, Any]) -> str:
    repeated = f", repeated {run['repeats']} times" if run["repeats"] > 1 else ""
    given = f" on the folds given by {name}" if (name := run["settings"].get("fold-column")) else ""
    return f"{run['folds']}-fold cross-validation{given}{repeated}"


def validation_sentences(run: Mapping[str, Any], view: View, cite: Bibliography, estimate: str) -> list[str]:
    """The measures of prediction, and then what they came to."""
    shared = "standardised and their gaps filled" if run["preparation"]["cells_imputed"] else "standardised"
    sentences = [
        view.measures_sentence(cite),
        f"The genes were {shared} once for all folds, which uses no response.",
    ]
    results = f"The held-out {wording.error_name(run)} was {wording.error_beside_baseline(run, estimate)}"
    if gain := run.get("gain"):  # An earlier release took none of these steps.
        sentences += [*view.checks_sentences(cite), *covariates.methods_sentences(run, view, cite)]
        if gain["lower"] is not None:
            results += ", a gain of {value:z.0%} ({lower:z.0%} to {upper:z.0%})".format(**gain)
    scores = wording.score_sentences(run, run["metrics"])
    sentences += [f"{results}.", f"The same predictions gave {scores}." if scores else ""]
    if (slope := run.get("calibration_slope")) and slope["value"] is not None:
        sentences.append(
            "Regressing the response on their linear predictor gave a calibration slope of "
            "{value:.2f} ({lower:.2f} to {upper:.2f}).".format(**slope)
        )
    return [*sentences, *cohort_wording.validation_sentences(run)]
