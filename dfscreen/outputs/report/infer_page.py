"""The report of `dfscreen infer`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from dfscreen.core.validation.inference import LEAST_QUANTILE, LEVEL
from dfscreen.outputs import wording
from dfscreen.outputs.report import genes, methods_text, prediction
from dfscreen.outputs.report.drawing import BLUE, GREY, add_key
from dfscreen.outputs.report.page import Grid, Methods, Page, Plot, Section, shown
from dfscreen.outputs.report.references import Bibliography
from dfscreen.outputs.report.responses import View, view_of
from dfscreen.outputs.report.results import Results, Rows, column

MOST_SHOWN = 25
MEANING = (
    f"That rate means a chance of at most {LEVEL:.0%} that any gene is called significant by mistake. The genes were "
    "selected on half the samples and tested on the other half, many times."
)
STRICT = (
    "This test is strict, so a gene that fails it may still be real. Each test has only half the samples, and "
    "correlated genes share the halves between them, which weakens each. The probabilities of `dfscreen select` "
    "use all samples and take such genes together."
)


def build(results: Results) -> Page:
    run, view = results.run, view_of(results.run)
    verdict = wording.qualified(MEANING, run, "the p-values")
    remarks = [prediction.NO_CAUSE, STRICT] if run["selected"] else []
    return Page(
        headline=wording.inference_headline(run),
        context=view.context(None),
        genes={None: list(map(results.name, run["selected"]))},
        answer=[verdict, wording.INFERENCE_CAVEAT],
        caveats=prediction.caveats(run),
        afterword=[*[STRICT] * (not run["selected"]), *prediction.other_warnings(run)],
        sections=[_which_genes(results, view), prediction.doubts(run, remarks)],
        methods=_methods(run, view),
    )


def _which_genes(results: Results, view: View) -> Section:
    every = results.table("inference.tsv")
    if not (rows := every[: max(MOST_SHOWN, len(results.run["selected"]))]):
        return Section("Which genes", ["No half selected any gene."])
    numbers = {
        "Adjusted p": [shown(row["p_adjusted"]) for row in rows],
        "Halves that selected it": [f"{float(row['selection_frequency']):.0%}" for row in rows],
        "Effect per unit": [shown(row["coefficient"]) for row in rows],
    }
    grid = Grid.of_columns({**genes.name_columns(results, rows), **numbers}, list(numbers))
    note = f"The effect is on {view.effect_scale()}, as the median over the halves that tested the gene."
    if len(rows) < len(every):
        note += f" inference.tsv has all {len(every):,} genes that some half selected."
    caption = "How often each gene was selected from half the samples. Only the p-value is a test."
    plot = Plot("selection_frequency", _frequencies(results, rows), caption)
    return Section("Which genes", [genes.with_annotations(results, grid, rows), note], [plot])


def _frequencies(results: Results, rows: Rows) -> Figure:
    figure, axes, _ = genes.plot_of_genes(results, rows, "Share of halves that selected the gene")
    significant, shares = column(rows, "p_adjusted") <= LEVEL, column(rows, "selection_frequency")
    kinds = ((significant, BLUE, f"Adjusted p ≤ {LEVEL}"), (~significant, GREY, "Not significant"))
    key = {
        name: axes.barh(np.flatnonzero(own), shares[own], height=0.65, color=colour)
        for own, colour, name in kinds
        if own.any()
    }
    axes.set_xlim(0, 1)
    add_key(figure, key)
    return figure


def _methods(run: Mapping[str, Any], view: View) -> Methods:
    cite = Bibliography()
    sentences = [
        f"The samples were split into two halves {run['halves'] // 2} times.",
        f"On each half, genes were selected by {methods_text.method_phrase('tdf', cite)}, with any tuning done "
        "within that half.",
        f"They were tested jointly on the other half by {view.regression()}, with robust standard errors, or by "
        "score tests under separation.",
        f"P-values were multiplied by the number of genes tested, and combined over the {run['halves']} halves by the "
        f"multi-split quantile rule {cite('splits')} with a least quantile of {LEAST_QUANTILE}.",
        f"Genes with an adjusted p-value of at most {LEVEL} were called significant.",
    ]
    return methods_text.paragraph(run, view, cite, sentences)
