"""The look of all plots, and their conversion to files.

Margins are set here, in inches, from the widths of the labels. Matplotlib's layout engines draw a figure
several times to find them, which takes longer than most analyses.
"""

from __future__ import annotations

import io
import math
import re
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator
from matplotlib.transforms import offset_copy

from dfscreen.messages.notices import warn
from dfscreen.outputs.wording import number

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK = (
    "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000",
)  # fmt: skip
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK)
GREY, PALE = "#737373", "#DCE6EE"
LONGEST_LABEL, LONGEST_IN_KEY = 34, 56
MOST_MARKS = 300  # More are drawn as an image, to keep the file small.
MOST_POINTS = 3000  # More cannot be told apart.

WIDTH, LEFT, RIGHT, BOTTOM, TOP = 5.0, 0.8, 0.25, 0.55, 0.2
SMALL = 9  # Points, for names and keys.
ROW = 0.2

STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # A name with $ in it stays as typed.
    "text.usetex": False,
    "svg.fonttype": "none",  # Text stays text, in any script that the viewer has a font for.
    "svg.hashsalt": "dfscreen",
    "pdf.fonttype": 42,
    "font.size": 10,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-3, 5),
    "axes.titlesize": 10,
    "axes.titley": 1.0,
    "xtick.labelsize": SMALL,
    "ytick.labelsize": SMALL,
    "legend.frameon": False,
    "legend.fontsize": SMALL,
    "legend.columnspacing": 1.0,
    "legend.handlelength": 1.5,
    "legend.handletextpad": 0.5,
}


@contextmanager
def house_style() -> Iterator[None]:
    with matplotlib.rc_context(STYLE):
        yield


def colours(count: int) -> Sequence[Any]:
    if count <= len(PALETTE):
        return PALETTE[:count]
    return list(map(tuple, matplotlib.colormaps["turbo"](np.linspace(0, 1, count))))


def label(text: str, longest: int = LONGEST_LABEL) -> str:
    """A user's name, short enough to leave room for the plot and free of what XML forbids."""
    text = re.sub(r"[\x00-\x1f]", " ", text)
    if len(text) <= longest:
        return text
    words = text[:longest].rpartition(" ")[0]
    return (words if len(words) > longest * 2 // 3 else text[: longest - 1]) + "…"


def labels(names: Sequence[str], longest: int = LONGEST_LABEL) -> list[str]:
    """Names that would be cut to the same start, as microbes' lineages are, keep their ends instead."""
    starts = {name: label(name, longest) for name in names}
    uses = Counter(starts.values())
    return [
        "…" + label(name[1 - longest :], longest)
        if len(name) > longest and uses[starts[name]] > 1
        else starts[name]
        for name in names
    ]


def inches(texts: Sequence[str]) -> float:
    """The width of the widest, in small print."""
    font = FontProperties(size=SMALL)
    with warnings.catch_warnings(action="ignore"):  # saved_as speaks of characters that the font lacks.
        widths = [text_to_path.get_text_width_height_descent(text, font, False)[0] for text in texts]
    return max(widths, default=0) / 72


def axes_at(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    across, up = figure.get_size_inches()
    axes = figure.add_axes((left / across, bottom / up, width / across, height / up))
    axes.xaxis.set_major_locator(MaxNLocator(min(5, int(width / 0.5)), steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_locator(MaxNLocator(min(5, int(height / 0.3) + 1), steps=[1, 2, 5, 10]))
    axes.xaxis.set_label_coords(0.5, -0.3 / height)
    axes.yaxis.set_label_coords(-(LEFT - 0.2) / width, 0.5)
    return axes


def new_plot(
    x_label: str,
    y_label: str,
    height: float = 2.6,
    *,
    left: float = LEFT,
    right: float = RIGHT,
    bottom: float = BOTTOM,
) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(WIDTH, bottom + height + TOP))
    axes = axes_at(figure, left, bottom, WIDTH - left - right, height)
    axes.set(xlabel=x_label, ylabel=y_label)
    return figure, axes


def plot_of_rows(
    x_label: str, names: Sequence[str], row: float = ROW, **margins: float
) -> tuple[Figure, Axes]:
    """A plot with a name at each of y = 0, 1, 2 and so on, from the top."""
    names = labels(names)
    left = min(max(inches(names) + 0.2, LEFT), WIDTH / 2)
    figure, axes = new_plot(x_label, "", row * len(names), left=left, **margins)
    axes.set(yticks=[], ylim=(len(names) - 0.5, -0.5))
    beside = offset_copy(axes.get_yaxis_transform(), figure, x=-0.07)
    for place, name in enumerate(names):
        axes.text(0, place, name, transform=beside, size=SMALL, ha="right", va="center")
    return figure, axes


def add_key(figure: Figure, entries: Mapping[str, Any] | Sequence[tuple[str, Any]]) -> None:
    """A legend of these names and artists, for which the figure grows at the top. Call it last."""
    pairs = list(entries.items() if isinstance(entries, Mapping) else entries)
    names, widths = [name for name, _ in pairs], [inches([name]) + 0.4 for name, _ in pairs]
    across = len(names) if sum(widths) < WIDTH - 0.1 else max(int((WIDTH - 0.1) / max(widths)), 1)
    before = figure.get_figheight()
    after = before + 0.19 * math.ceil(len(names) / across) + 0.05
    figure.set_figheight(after)
    for axes in figure.axes:
        left, bottom, width, height = axes.get_position(original=True).bounds
        axes.set_position((left, bottom * before / after, width, height * before / after))
    # Matplotlib takes a name that starts with an underscore for one to hide, so they are set afterwards.
    legend = figure.legend(
        [artist for _, artist in pairs], ["-"] * len(names), loc="upper center", ncols=across, borderaxespad=0
    )
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(name)


def use_log_scale(axes: Axes, which: str) -> None:
    """Matplotlib's own labels for a log scale are mathematical text, which is switched off."""
    axes.set(**{f"{which}scale": "log"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    low, high = sorted(axis.get_view_interval())
    axis.set_major_locator(LogLocator(subs=(1, 2, 5)) if high < 100 * low else LogLocator(numticks=6))
    axis.set_major_formatter(lambda value, _: number(value) if value < 1e5 else f"{value:.0e}")
    axis.set_minor_locator(NullLocator())


def thinned(count: int) -> np.ndarray:
    """The places to draw among so many points, the first and the last included."""
    return np.linspace(0, count - 1, min(count, MOST_POINTS)).round().astype(int)


def dots(axes: Axes, x: np.ndarray, y: np.ndarray, colour: Any = BLUE) -> Any:
    many = len(x) > MOST_MARKS
    look: dict[str, Any] = {"markersize": 2.5 if many else 4, "markeredgewidth": 0, "alpha": 0.65}
    return axes.plot(x, y, "o", color=colour, rasterized=many, **look)[0]


def saved_as(figure: Figure, file_format: str) -> bytes:
    buffer = io.BytesIO()
    # No date or address goes in, so the same results give the same file.
    metadata = {"svg": dict.fromkeys(("Date", "Creator", "Format", "Type")), "pdf": {"CreationDate": None}}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.savefig(
            buffer,
            format=file_format,
            dpi=130 if file_format == "svg" else 300,
            metadata=metadata.get(file_format),
        )
    if file_format != "svg" and any("missing from font" in str(each.message) for each in caught):
        warn(
            f"The {file_format} font lacks some characters of your names. Use --figures svg, which keeps them."
        )
    return buffer.getvalue()


def inline_svg(figure: Figure) -> Markup:
    """Matplotlib has escaped the text inside."""
    svg = saved_as(figure, "svg").decode(errors="replace")
    return Markup(re.sub(r' xmlns(:xlink)?="[^"]*"', "", svg[svg.index("<svg") :], count=2))
