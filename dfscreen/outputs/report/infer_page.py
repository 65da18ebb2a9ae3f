"""The report of `dfscreen infer`."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from dfscreen.core.inference import LEAST_QUANTILE, LEVEL
from dfscreen.outputs import wording
from dfscreen.outputs.report.drawing import BLUE, GREY, label, new_plot
from dfscreen.outputs.report.page import (
    CITATION,
    Grid,
    Page,
    Plot,
    Results,
    Rows,
    Section,
    column,
    data_sentences,
    shown,
)

MOST_SHOWN = 25


def build(results: Results) -> Page:
    run, every = results.run, results.table("inference.tsv")
    genes = every[: max(MOST_SHOWN, len(run["selected"]))]
    section = Section("Genes", "No half selected any gene.")
    if genes:
        rows = [
            [
                gene["gene"],
                f"{float(gene['selection_frequency']):.0%}",
                shown(gene["p_adjusted"]),
                shown(gene["coefficient"]),
            ]
            for gene in genes
        ]
        section = Section(
            "Genes",
            f"Shown: {len(genes)} of the {len(every):,} that some half selected; inference.tsv has them all. "
            "The coefficient is the median over the halves that tested the gene.",
            Grid(["Gene", "Selected in", "Adjusted p", "Coefficient"], rows, (1, 2, 3)),
            [
                Plot(
                    "selection_frequency",
                    _frequencies(genes),
                    "How often each gene was selected from half the samples.",
                )
            ],
        )
    methods = (
        f"{data_sentences(run)}The samples were split into two halves {run['halves'] // 2} times. On each half, "
        f"genes were selected by T-DF ({CITATION}) with any tuning done within that half. They were tested jointly on "
        "the other half, with heteroscedasticity-robust standard errors, or score tests under separation. P-values "
        f"were multiplied by the number of genes tested and combined over the {run['halves']} halves by the "
        f"multi-split quantile rule (Meinshausen, Meier and Bühlmann 2009; least quantile {LEAST_QUANTILE})."
    )
    return Page(
        wording.inference_headline(run), [wording.INFERENCE_CAVEAT], [section], methods, run["selected"]
    )


def _frequencies(genes: Rows) -> Figure:
    figure, axes = new_plot("Share of halves that selected the gene", "", height=1.5 + 0.2 * len(genes))
    significant, shares = column(genes, "p_adjusted") <= LEVEL, column(genes, "selection_frequency")
    for chosen, colour, name in (
        (significant, BLUE, f"Adjusted p ≤ {LEVEL}"),
        (~significant, GREY, "Not significant"),
    ):
        if chosen.any():
            axes.barh(np.flatnonzero(chosen), shares[chosen], height=0.65, color=colour, label=name)
    axes.set_yticks(range(len(genes)), [label(gene["gene"]) for gene in genes])
    axes.set(xlim=(0, 1), ylim=(len(genes) - 0.4, -0.6))
    figure.legend(loc="outside upper right", ncols=2)
    return figure
