"""The report of `dfscreen select`: which genes, how sure, how well they predict, and what to doubt."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

from dfscreen.messages.plurals import counted
from dfscreen.outputs import association_wording, cohort_wording, evidence_wording, wording
from dfscreen.outputs.report import (
    associations,
    certainty,
    cohorts,
    diagnostics,
    genes,
    methods_text,
    prediction,
)
from dfscreen.outputs.report.page import Methods, Page, Section
from dfscreen.outputs.report.references import Bibliography
from dfscreen.outputs.report.responses import View, view_of
from dfscreen.outputs.report.results import Results, by_class
from dfscreen.outputs.wording import number

NO_PROOF_OF_NONE = (
    "Finding no gene does not show that there is none: the study may be too small for their effects."
)


def build(results: Results) -> Page:
    run, view = prediction.with_scores(results, "cv_corrected"), view_of(results.run)
    remarks = [
        *wording.stability_remarks(run),
        *wording.shorter_list_remarks(run),
        *evidence_wording.signature_advice(run),
        *([prediction.NO_CAUSE, prediction.same_study(run)] if run["selected"] else [NO_PROOF_OF_NONE]),
    ]
    lists = by_class(results.table("selected.tsv"), run) if run["selected"] else {}
    has_chances = run["selected"] and (run["labels"] or "event" in run)
    return Page(
        headline=association_wording.association_headline(run) or wording.selection_headline(run),
        opening=_opening(run),
        context=prediction.context(results, view),
        genes={of_class: [_chip(results, row) for row in rows] for of_class, rows in lists.items()},
        answer=[
            *certainty.summary(results),
            *cohort_wording.new_cohort_remarks(run),
            cohort_wording.within_cohorts(wording.selection_verdict(run), run),
        ],
        caveats=prediction.caveats(run),
        afterword=prediction.other_warnings(run),
        is_doubtful=not wording.beats_baseline(run)
        or not wording.gain_is_clear(run)
        or cohort_wording.fails_in_new_cohort(run),
        sections=[
            *associations.sections(results, view),
            _which_genes(results, view),
            certainty.section(results),
            *cohorts.sections(results),
            prediction.section(
                results, view, "cv_corrected", [view.calibration(results)] if has_chances else []
            ),
            prediction.doubts(run, remarks),
            *prediction.checklist_sections(results, view),
            diagnostics.section(results),
        ],
        methods=_methods(run, view),
    )


def _opening(run: Mapping[str, Any]) -> list[str]:
    """The coarse answer, which leads to the selected genes."""
    remarks = association_wording.association_remarks(run)
    return (
        [" ".join(remarks), *[wording.selection_headline(run)] * bool(run["n_associated"])] if remarks else []
    )


def _title(results: Results) -> str:
    return "Which genes were selected" if results.run.get("associations") else "Which genes"


def _chip(results: Results, row: Mapping[str, str]) -> str:
    """Listed under a class, a gene would be taken to be high in it."""
    is_low = results.has_several_classes and float(row["coefficient"]) < 0
    return results.name(row["gene"]) + " (low)" * is_low


def _which_genes(results: Results, view: View) -> Section:
    rows, plots = results.table("selected.tsv"), genes.data_plots(results, view)
    if not rows:
        shown = " Shown below is what the probabilities favour, though it was not selected." if plots else ""
        return Section(_title(results), [f"No gene was selected. That is a valid result.{shown}"], plots)
    model = json.loads(results.read("model.json"))
    separated = {each.get("label", "") for each in model.get("classes", [model]) if each["ridge"]}
    has_size = [of_class not in separated for of_class in genes.class_cells(results, rows)]
    if sized := [row for row, keep in zip(rows, has_size, strict=True) if keep and not genes.is_spike(row)]:
        plots.append(genes.effect_plot(results, view, sized))
    blocks = genes.effect_table(results, view, rows, has_size)
    if passed_over := [
        results.name(gene) for gene in results.gene_values if gene not in results.run["selected"]
    ]:
        blocks.append(f"The plots also show likely genes that were not selected: {', '.join(passed_over)}.")
    return Section(_title(results), blocks, plots)


def _methods(run: Mapping[str, Any], view: View) -> Methods:
    cite = Bibliography()
    sentences = [
        *associations.methods_sentences(run, cite),
        f"Genes were selected by {methods_text.method_phrase(run['method'], cite)}"
        + (_tuning(run) if run["steps"] else "."),
        f"This gave {counted(len(run['selected']), 'gene') if run['selected'] else 'no gene'}.",
    ]
    if run["selected"] and run["steps"]:  # The penalised methods keep their own coefficients.
        sentences.append(
            f"Effects were estimated by {view.regression()} on the selected genes, uncorrected for selection."
        )
    if run["ridge"]:
        sentences.append(
            f"Where a model separated the samples, its refit had a ridge penalty of {run['ridge']:g}."
        )
    if run.get("evidence"):
        sentences.append(
            "Each gene's probability of having an effect was found by averaging over gene sets in a Bayesian sparse "
            f"linear mixed model {cite('mixed model')}, and correlated genes that could replace one another were "
            f"grouped in the manner of credible sets {cite('signals')}."
        )
    sentences += [
        f"Prediction error was estimated by {methods_text.fold_phrase(run)}, with the selection redone in every "
        f"fold, and was corrected for any tuning by 1,000 bootstrap resamples of the held-out predictions "
        f"{cite('bootstrap')}.",
        *methods_text.validation_sentences(run, view, cite, "cv_corrected"),
    ]
    return methods_text.paragraph(run, view, cite, sentences)


def _tuning(run: Mapping[str, Any]) -> str:
    settings = run["settings"]
    beam = f", extended by a beam search of width {settings['beam']}" if settings["beam"] > 1 else ""
    ridge = number(run["lambda"], 4)
    path = f", with a decorrelation ridge (lambda) of {ridge} and at most {run['steps']} steps{beam}."
    if settings.get("top") is not None:
        return f"{path} The path was cut after {counted(settings['top'], 'step')}."
    origin = "fixed in advance" if "c" in settings else "chosen by cross-validation"
    if "c" not in settings and settings.get("rule") == "1se":
        origin += ", as the largest within one standard error of the least error"
    value = "of each class" if run["c"] is None else f"(c = {number(run['c'], 4)})"
    return f"{path} The constant of the stopping threshold {value} was {origin}."
