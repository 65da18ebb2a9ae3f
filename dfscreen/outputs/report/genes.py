"""Which genes: their table, and the data behind them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import blended_transform_factory

from dfscreen.data.transforms import TRANSFORMS
from dfscreen.outputs.association_wording import is_of_genotypes
from dfscreen.outputs.evidence_wording import chance
from dfscreen.outputs.report import charts
from dfscreen.outputs.report.drawing import (
    BLUE,
    BOTTOM,
    GREY,
    LEFT,
    LONGEST_IN_KEY,
    ROW,
    SMALL,
    VERMILION,
    WIDTH,
    add_key,
    axes_at,
    label,
    labels,
    plot_of_rows,
)
from dfscreen.outputs.report.page import Grid, Plot, shown
from dfscreen.outputs.report.responses import View
from dfscreen.outputs.report.results import Results, Rows, Samples, column
from dfscreen.outputs.wording import number

OWN_COLUMNS = (
    "rank", "gene", "coefficient", "standardized_coefficient", "drss_drop", "fold_frequency", "proxies",
    "probability", "signal_probability", "alternatives", "selection_frequency", "p_adjusted",
)  # fmt: skip
LONGEST_ANNOTATION = 200
MOST_PANELS = 6
MOST_BARS = 40
PANEL_HEIGHT, TITLE_HEIGHT, TICKS_HEIGHT = 1.35, 0.33, 0.33
LARGEST_Z = 3
INFLATED = (
    "Selection inflates these effects: they were fitted on the samples that chose the genes, so expect smaller ones in "
    'a new study, most of all for a gene of weak support. "How sure" explains the support.'
)
SPIKE = (
    "A gene that is not weighed varies in only a few samples, so its size would mean nothing and is left out."
)


def name_columns(results: Results, rows: Rows) -> dict[str, list[str]]:
    """The symbol, and beside it the id that the result files use."""
    genes = [row["gene"] for row in rows]
    names = [results.name(gene).removesuffix(f" ({gene})") for gene in genes]
    return {"Gene": names, "Id": genes if names != genes else []}


def class_cells(results: Results, rows: Rows) -> list[str]:
    return [row["class"] if results.has_several_classes else "" for row in rows]


def plot_of_genes(results: Results, rows: Rows, x_label: str) -> tuple[Figure, Axes, np.ndarray]:
    """A plot with a line for each row, under its class if there are several; and the rows' heights in it."""
    names: list[str] = []
    headings: dict[str, int] = {}
    places = []
    for row, of_class in zip(rows, class_cells(results, rows), strict=True):
        if of_class and of_class not in headings:
            headings[of_class] = len(names)
            names.append("")
        places.append(len(names))
        names.append(results.name(row["gene"]))
    figure, axes = plot_of_rows(x_label, names, max(ROW, 0.8 / len(names)))
    at_the_edge = blended_transform_factory(figure.transFigure, axes.transData)
    for of_class, place in headings.items():
        look: dict[str, Any] = {"size": SMALL, "weight": "bold", "va": "center"}
        cover = {"color": "white", "pad": 1}
        axes.text(0.01, place, label(of_class, 50), transform=at_the_edge, bbox=cover, **look)
    return figure, axes, np.array(places)


def with_annotations(results: Results, grid: Grid, rows: Rows) -> Grid:
    """The matrix's own columns follow ours, unless they only repeat the symbols."""
    own = (*OWN_COLUMNS, *["class"] * results.has_several_classes)
    symbols = name_columns(results, rows)["Gene"]
    cells = {name: [_shortened(row[name]) for row in rows] for name in rows[0] if name not in own}
    extra = {
        name: texts
        for name, texts in cells.items()
        if any(text not in ("", symbol) for text, symbol in zip(texts, symbols, strict=True))
    }
    joined = [[*ours, *theirs] for ours, *theirs in zip(grid.rows, *extra.values(), strict=True)]
    return Grid([*grid.header, *extra], joined, grid.numeric)


def _shortened(text: str) -> str:
    return (
        "" if text == "NA" else text if len(text) <= LONGEST_ANNOTATION else text[:LONGEST_ANNOTATION] + "…"
    )


def _noun(results: Results) -> str:
    """A signature's coefficients are shrunk to predict, so they are no effects, and no ratios to quote."""
    return "Weight" if results.run["command"] == "signature" else "Effect"


def effect_table(results: Results, view: View, rows: Rows, has_size: Sequence[bool]) -> list[str | Grid]:
    """Effects without `has_size` are only the ridge's, so their direction alone is given. So is a spike gene's."""
    noun, is_sized = (
        _noun(results),
        [has and not is_spike(row) for has, row in zip(has_size, rows, strict=True)],
    )
    effects, classes = column(rows, "standardized_coefficient"), class_cells(results, rows)
    sized = {
        f"{view.ratio} per SD": [number(np.exp(min(each, 700))) for each in effects]
        if view.ratio and noun == "Effect"
        else [],
        f"{noun} per SD": [shown(row["standardized_coefficient"]) for row in rows],
        f"{noun} per unit": [shown(row["coefficient"]) for row in rows],
    }
    support = support_columns(rows)
    columns = {
        "Class": classes,
        "Rank": [row["rank"] for row in rows],
        **name_columns(results, rows),
        **support,
        **{
            name: [cell * keep for cell, keep in zip(cells, is_sized, strict=False)]
            for name, cells in sized.items()
        },
        "Higher values go with": [view.direction(bool(each > 0)) for each in effects],
    }
    notes = []
    if any(is_sized):
        notes.append(
            f"The {noun.lower()} is the change in {view.effect_scale()} for one standard deviation (SD) or one unit "
            "of the gene, with all else in the model held fixed."
        )
    if any(is_sized) and noun == "Effect":
        notes.append(INFLATED)
    if support.get("With its alternatives"):
        notes.append(
            "Alternatives are correlated genes that could carry the same effect, and so share its probability."
        )
    if any(map(is_spike, rows)):
        notes.append(SPIKE)
    if not all(has_size):
        notes.append(
            "Where the genes separate the samples perfectly, the data cannot say how large their effects are, so "
            "only the direction is given."
        )
    return [
        with_annotations(results, Grid.of_columns(columns, ["Rank", *support, *sized]), rows),
        " ".join(notes),
    ]


def is_spike(row: Mapping[str, str]) -> bool:
    return row.get("probability") == "NA"


def support_columns(rows: Rows) -> dict[str, list[str]]:
    """What stands beside an effect, so that nobody quotes the one without the other."""
    if "probability" in rows[0]:
        own, together = (
            ["" if is_spike(row) else chance(float(row[name])) for row in rows]
            for name in ("probability", "signal_probability")
        )
        # One of many copies has a low probability, however sure their effect is.
        return {
            "Probability of an effect": [each or "not weighed" for each in own],
            "With its alternatives": together if together != own else [],
        }
    if "fold_frequency" in rows[0]:
        return {"Folds that chose it": [f"{float(row['fold_frequency']):.0%}" for row in rows]}
    return {}


def effect_plot(results: Results, view: View, rows: Rows) -> Plot:
    count, rows = len(rows), rows[:MOST_BARS]
    figure, axes, places = plot_of_genes(results, rows, f"{_noun(results)} of one SD")
    sizes = column(rows, "standardized_coefficient")
    axes.barh(places, sizes, height=0.65, color=np.where(sizes > 0, VERMILION, BLUE))
    axes.axvline(0, color=GREY, linewidth=0.8)
    which = f"The {f'first {len(rows)} ' * (count > len(rows))}{_noun(results).lower()}s"
    return Plot("effects", figure, f"{which} on {view.effect_scale()}, each given the other genes.")


def data_plots(results: Results, view: View) -> list[Plot]:
    samples, values, run = results.shown_samples, results.gene_values, results.run
    if samples is None or not values:
        return []
    named = [(results.name(gene), each) for gene, each in values.items()]
    notes = " The genes were chosen on these samples, so the pattern will be weaker in new ones."
    if run["settings"].get("covariate"):
        notes += " Nothing here is adjusted for the covariates."
    if len(samples) < run["n_samples"]:
        notes += f" Shown are {len(samples):,} of the {run['n_samples']:,} samples."
    if run["preparation"]["cells_imputed"]:
        notes += " A gap is shown at the gene's mean."
    scale = "SDs, within cohort" if "cohorts" in run else TRANSFORMS[run["settings"]["transform"]].axis_label
    scale = "Genotype" if is_of_genotypes(run) else scale
    heat = "Each row is a gene, in standard deviations from its mean, and each column a sample."
    return [
        Plot("genes", _panels(view, named[:MOST_PANELS], samples, scale), view.panel_caption + notes),
        Plot("heat_map", heat_map(view, named, samples), heat),
    ]


def _panels(view: View, genes: Sequence[tuple[str, np.ndarray]], samples: Samples, scale: str) -> Figure:
    x_label, y_label = view.panel_labels(scale)
    below, lines = BOTTOM if x_label else 0.3, math.ceil(len(genes) / 2)
    step, width = PANEL_HEIGHT + TITLE_HEIGHT + TICKS_HEIGHT, (WIDTH - LEFT - 0.7) / 2
    figure = Figure(figsize=(WIDTH, lines * step - TICKS_HEIGHT + below))
    titles = labels([name for name, _ in genes], 28)
    for place, (title, (_, values)) in enumerate(zip(titles, genes, strict=True)):
        line, side = divmod(place, 2)
        axes = axes_at(
            figure, LEFT + side * (width + 0.55), below + (lines - 1 - line) * step, width, PANEL_HEIGHT
        )
        axes.set_title(title, size=SMALL if len(title) > 22 else None)
        axes.set(xlabel=x_label * (place >= len(genes) - 2), ylabel=y_label * (side == 0))
        key = view.draw_gene(axes, values, samples)
    if key:
        add_key(figure, key)
    return figure


def heat_map(view: View, genes: Sequence[tuple[str, np.ndarray]], samples: Samples) -> Figure:
    x_label, groups = view.arranged(samples)
    values = np.array([each for _, each in genes])[:, np.concatenate(list(groups.values()))]
    spreads = values.std(axis=1, keepdims=True)
    z = (values - values.mean(axis=1, keepdims=True)) / np.where(spreads > 0, spreads, 1)
    row = min(max(0.15, 1.6 / len(genes)), 0.8)
    figure, axes = plot_of_rows(x_label, [name for name, _ in genes], row, right=0.8, bottom=0.45)
    image = axes.imshow(
        z, cmap="RdBu_r", vmin=-LARGEST_Z, vmax=LARGEST_Z, aspect="auto", interpolation="none"
    )
    axes.set_xticks([])
    axes.xaxis.set_label_coords(0.5, -0.15 / (row * len(genes)))
    axes.spines[:].set_visible(False)
    charts.add_colour_scale(axes, image, "SD")
    if len(groups) > 1:
        add_key(
            figure,
            _mark_groups(figure, groups, view.group_colours(len(groups)), 1 + 0.08 / (row * len(genes))),
        )
    return figure


def _mark_groups(
    figure: Figure, groups: Mapping[str, np.ndarray], colours: Sequence[Any], height: float
) -> list[tuple[str, Line2D]]:
    """A coloured strip above each group's columns."""
    axes, start, key = figure.axes[0], -0.5, []
    for (name, members), colour in zip(groups.items(), colours, strict=True):
        strip = Line2D([start, start + len(members)], [height] * 2, color=colour, linewidth=6, clip_on=False)
        strip.set(transform=axes.get_xaxis_transform(), solid_capstyle="butt")
        axes.add_artist(strip)
        if start > 0:
            axes.axvline(start, color="black", linewidth=0.8)
        key.append((label(name, LONGEST_IN_KEY), strip))
        start += len(members)
    return key
