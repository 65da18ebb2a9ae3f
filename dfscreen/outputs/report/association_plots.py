"""The volcano, Manhattan and QQ plots, from a sample of the genes that holds all the strongest."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dfscreen.outputs.report.drawing import (
    BLUE,
    GREY,
    SKY,
    SMALL,
    VERMILION,
    WIDTH,
    add_key,
    dots,
    inches,
    label,
    new_plot,
)
from dfscreen.outputs.report.results import Samples

P_LABEL = "-log10 p"
FAINT = "#B8B8B8"
NAME_SPACING = 0.065  # As a share of the plot's height.
MOST_CHROMOSOME_LABELS = 30


@dataclass(frozen=True)
class Points:
    """One class's rows of association_points.tsv, the strongest first."""

    table: Samples
    facts: Mapping[str, Any]  # Its part of run.json.
    names: Mapping[int, str]  # Of the genes to name, by rank.

    @property
    def ranks(self) -> np.ndarray:
        return self.table.numbers("rank")

    @property
    def heights(self) -> np.ndarray:
        return -np.log10(self.table.numbers("p"))

    @property
    def is_associated(self) -> np.ndarray:
        return self.ranks <= self.facts["count"]


def volcano(points: Points, x_label: str) -> Figure:
    effects, heights, is_associated = points.table.numbers("effect"), points.heights, points.is_associated
    is_first = points.table.numbers("module") == 1
    figure, axes = new_plot(x_label, P_LABEL, 3.0)
    kinds = (
        ("Not associated", ~is_associated, FAINT),
        ("Associated", is_associated & ~is_first, BLUE),
        ("First module", is_first, VERMILION),
    )
    key = [(name, dots(axes, effects[own], heights[own], colour)) for name, own, colour in kinds if own.any()]
    reach = 1.1 * np.nanmax(np.abs(effects)) or 1
    axes.set(xlim=(-reach, reach), ylim=(0, 1.08 * heights.max()))
    _name_leaders(axes, points, effects)
    add_key(figure, key)
    return figure


def manhattan(points: Points) -> Figure | None:
    """None where no variant has a place."""
    if "chromosome" not in points.table.cells.column_names:
        return None
    chromosomes, positions = np.array(points.table.texts("chromosome")), points.table.numbers("position")
    is_placed = (chromosomes != "NA") & np.isfinite(positions)
    if not is_placed.any():
        return None
    figure, axes = new_plot("Chromosome", P_LABEL)
    names = sorted(set(chromosomes[is_placed]), key=_natural_order)
    x, is_odd, middles = np.full(len(positions), np.nan), np.zeros(len(positions), dtype=bool), []
    start = 0.0
    for number, name in enumerate(names):
        own = is_placed & (chromosomes == name)
        x[own], is_odd[own] = start + positions[own] - positions[own].min(), number % 2
        middles.append(start + np.ptp(positions[own]) / 2)
        start += np.ptp(positions[own]) + 1
    heights, is_associated = points.heights, points.is_associated
    for own, colour in (
        (~is_associated & ~is_odd, GREY),
        (~is_associated & is_odd, SKY),
        (is_associated, VERMILION),
    ):
        dots(axes, x[own], heights[own], colour)
    axes.set(xlim=(-0.02 * start, 1.02 * start), ylim=(0, 1.08 * heights.max()))
    _label_chromosomes(axes, middles, [label(re.sub("(?i)^chr", "", name), 10) for name in names])
    _name_leaders(axes, points, x)
    return figure


def quantiles(points: Points) -> Figure:
    expected = -np.log10((points.ranks - 0.5) / points.facts["tested"])
    figure, axes = new_plot(f"{P_LABEL} expected by chance", f"{P_LABEL} observed")
    axes.plot([0, expected.max()], [0, expected.max()], ":", color=GREY, linewidth=1)
    key = [
        ("Plain test", dots(axes, expected, -np.log10(points.table.numbers("p_plain_at_rank")), FAINT)),
        ("Allowing for relatedness", dots(axes, expected, points.heights, BLUE)),
    ]
    add_key(figure, key)
    return figure


def _natural_order(name: str) -> list[str]:
    return [part.zfill(12) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]


def _label_chromosomes(axes: Axes, middles: list[float], names: list[str]) -> None:
    """As many as have room."""
    per_inch = np.ptp(axes.get_xlim()) / (axes.get_position().width * WIDTH)
    kept, free_from = [], -np.inf
    for place in range(0, len(names), -(-len(names) // MOST_CHROMOSOME_LABELS)):
        half = (inches([names[place]]) / 2 + 0.02) * per_inch
        if middles[place] - half >= free_from:
            kept.append(place)
            free_from = middles[place] + half
    axes.set_xticks([middles[place] for place in kept], [names[place] for place in kept])


def _name_leaders(axes: Axes, points: Points, x: np.ndarray) -> None:
    """Each name goes towards the middle of the plot, and below the one before it if they would meet."""
    (left, right), top, heights = axes.get_xlim(), axes.get_ylim()[1], points.heights
    ceiling = top
    for place in np.flatnonzero(np.isin(points.ranks, list(points.names)) & np.isfinite(x)):
        side = -1 if x[place] > (left + right) / 2 else 1
        height = min(heights[place], ceiling)
        if height < NAME_SPACING * top:
            break
        ceiling = height - NAME_SPACING * top
        axes.annotate(
            label(points.names[int(points.ranks[place])], 20),
            (x[place], heights[place]),
            (x[place] + side * 0.07 * (right - left), height),
            size=SMALL,
            ha="right" if side < 0 else "left",
            va="center",
            arrowprops={"arrowstyle": "-", "color": GREY, "linewidth": 0.6, "relpos": (side < 0, 0.5)},
            bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 0.5},
        )
