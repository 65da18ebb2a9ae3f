"""The report of `dfscreen signature`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from dfscreen.families import family_class
from dfscreen.families.newton import MaximumLikelihood
from dfscreen.messages.plurals import counted
from dfscreen.outputs import cohort_wording, evidence_wording, wording
from dfscreen.outputs.report import cohorts, genes, methods_text, prediction
from dfscreen.outputs.report.drawing import BLUE, GREEN, GREY, VERMILION, add_key, new_plot
from dfscreen.outputs.report.page import Grid, Methods, Page, Plot, Section, capitalised, shown
from dfscreen.outputs.report.references import Bibliography
from dfscreen.outputs.report.responses import View, view_of
from dfscreen.outputs.report.results import Results, Rows, column

MOST_OF_A_PANEL = 100
MOST_OF_ALL = 20


def build(results: Results) -> Page:
    run, view = prediction.with_scores(results, "cv"), view_of(results.run)
    errors, is_panel = run["errors"], run["size"] != "all"
    remarks = [evidence_wording.SIGNATURE_CAVEAT, prediction.same_study(run)] if run["selected"] else []
    remarks.append("The error of the best-looking size is a little optimistic, if you choose the size by it.")
    return Page(
        headline=evidence_wording.signature_headline(run),
        context=prediction.context(results, view),
        genes={None: list(map(results.name, run["selected"])) if is_panel else []},
        answer=[
            *cohort_wording.new_cohort_remarks(run),
            cohort_wording.within_cohorts(evidence_wording.signature_verdict(run), run),
        ],
        caveats=prediction.caveats(run),
        afterword=[*evidence_wording.size_remarks(run), *prediction.other_warnings(run)],
        is_doubtful=not run["selected"]
        or errors["cv"] >= errors["null"]
        or not wording.gain_is_clear(run)
        or cohort_wording.fails_in_new_cohort(run),
        sections=[
            *cohorts.sections(results),
            _which_genes(results, view),
            prediction.section(results, view, "cv", [view.calibration(results)]),
            _sizes(results),
            prediction.doubts(run, remarks),
            *prediction.checklist_sections(results, view),
        ],
        methods=_methods(run, view),
    )


def _which_genes(results: Results, view: View) -> Section:
    most = MOST_OF_ALL if results.run["size"] == "all" else MOST_OF_A_PANEL
    rows = [row for row in results.table("signature.tsv") if int(row["rank"]) <= most]
    if not rows:
        return Section("Which genes", ["No gene improved the prediction. That is a valid result."])
    count, plots = len(results.run["selected"]), genes.data_plots(results, view)
    blocks: list[str | Grid] = [f"These are the first {most} of {count:,}; signature.tsv has them all."] * (
        count > most
    )
    if results.has_several_classes:
        return Section("Which genes", [*blocks, *_weights_by_class(results, view, rows)], plots)
    blocks += genes.effect_table(results, view, rows, [True] * len(rows))
    blocks.append("The weights are shrunk so as to predict well, and estimate no gene's own effect.")
    return Section("Which genes", blocks, [*plots, genes.effect_plot(results, view, rows)])


def _weights_by_class(results: Results, view: View, rows: Rows) -> list[str | Grid]:
    """signature.tsv has a row for each gene and class, which would make a long table of a short panel."""
    labels = results.run["labels"]
    firsts, weights = rows[:: len(labels)], column(rows, "standardized_coefficient").reshape(-1, len(labels))
    names = Grid.of_columns(
        {
            "Rank": [row["rank"] for row in firsts],
            **genes.name_columns(results, firsts),
            **genes.support_columns(firsts),
        }
    )
    cells = [
        [*own, *(f"{weight:z.2f}" for weight in each)] for own, each in zip(names.rows, weights, strict=True)
    ]
    header = [*names.header, *labels]
    grid = Grid(header, cells, [0, *range(len(names.header), len(header))])
    note = (
        f"Under each class is the gene's weight: the change in {view.effect_scale()} for one standard deviation of "
        "the gene. The weights are shrunk so as to predict well."
    )
    return [genes.with_annotations(results, grid, firsts), note]


def _sizes(results: Results) -> Section:
    run, curve = results.run, results.table("size_curve.tsv")
    scores = {
        prediction.metric_title(name, run): name
        for name in ("auc", "c_index", "balanced_accuracy")
        if name in curve[0]
    }
    columns = {capitalised(wording.error_name(run)): "error", "Standard error": "standard_error", **scores}
    sizes = [row["size"] + " (this model)" * (row["size"] == str(run["size"])) for row in curve]
    rows = [
        [size, *(shown(row[name]) for name in columns.values())]
        for size, row in zip(sizes, curve, strict=True)
    ]
    caption = (
        "The held-out error of a signature of each size, with its standard error. The sizes share their samples, so "
        "a difference between them is surer than the bars suggest. A panel ends early when no further gene helps."
    )
    return Section(
        "How many genes",
        [Grid(["Genes, at most", *columns], rows, range(1, len(columns) + 1))],
        [Plot("size_curve", _size_curve(curve, run), caption)],
    )


def _size_curve(curve: Rows, run: Mapping[str, Any]) -> Figure:
    figure, axes = new_plot("Genes, at most", capitalised(wording.error_name(run)))
    sizes, errors = [row["size"] for row in curve], column(curve, "error")
    places, spreads = np.arange(len(sizes)), column(curve, "standard_error")
    axes.vlines(places, errors - spreads, errors + spreads, color=BLUE, linewidth=1, alpha=0.5)
    axes.plot(places[:-1], errors[:-1], "o-", color=BLUE, markersize=4)
    axes.plot(places[-1], errors[-1], "o", color=GREEN, markersize=4)
    own = sizes.index(str(run["size"]))
    key = {
        "This model": axes.plot(
            own, errors[own], "o", color=VERMILION, markersize=10, markerfacecolor="none"
        )[0],
        capitalised(wording.baseline_name(run)): axes.axhline(
            run["errors"]["null"], color=GREY, linestyle="--"
        ),
        "All genes": axes.axhline(errors[-1], color=GREEN, linestyle=":"),
    }
    axes.set_xticks(places, sizes)
    add_key(figure, key)
    return figure


def _methods(run: Mapping[str, Any], view: View) -> Methods:
    cite = Bibliography()
    sentences = [
        "A linear predictor in all genes was formed as the average of a ridge regression on the genes most correlated "
        f"with the response and the posterior mean of a Bayesian sparse linear mixed model {cite('mixed model')}."
    ]
    if run["size"] != "all":
        sentences.append(
            f"A panel of at most {counted(run['size'], 'gene')} was then chosen, one gene at a time, to imitate that "
            f"predictor {cite('signature')}; it holds {len(run['selected'])}."
        )
    if "gain" in run and issubclass(family_class(run["family"]), MaximumLikelihood):
        jointly = ", and then for all classes jointly" * (len(run["labels"] or ()) > 2)
        sentences.append(
            f"Its scale, with the intercept or baseline and any covariates, was fitted by {view.regression()} on the "
            f"training scores, corrected for overfitting and under a prior on the slope{jointly}."
        )
    sentences += [
        f"Prediction error was estimated by {methods_text.fold_phrase(run)}, with the whole signature rebuilt in "
        "every fold, and its interval by 1,000 bootstrap resamples of the held-out predictions.",
        *methods_text.validation_sentences(run, view, cite, "cv"),
    ]
    return methods_text.paragraph(run, view, cite, sentences)
