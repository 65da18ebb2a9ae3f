"""What a report is made of. Every string is plain text, which the template escapes."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from dfscreen.outputs.serialise import parse_tsv
from dfscreen.outputs.wording import number

Rows = list[dict[str, str]]

CITATION = "Jiang, Ma and Wang, Decorrelated forward regression for high dimensional data analysis"


@dataclass(frozen=True)
class Results:
    run: Mapping[str, Any]
    read: Callable[[str], str]

    def table(self, name: str) -> Rows:
        return parse_tsv(self.read(name))


@dataclass(frozen=True)
class Plot:
    name: str
    figure: Figure
    caption: str


@dataclass(frozen=True)
class Grid:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[int] = ()  # Columns that align to the right.


@dataclass(frozen=True)
class Section:
    title: str
    text: str = ""
    grid: Grid | None = None
    plots: Sequence[Plot] = ()


@dataclass(frozen=True)
class Page:
    headline: str
    answer: Sequence[str]
    sections: Sequence[Section]
    methods: str
    genes: Sequence[str] = ()
    is_doubtful: bool = False


def column(rows: Rows, name: str) -> np.ndarray:
    return np.array([np.nan if row[name] == "NA" else float(row[name]) for row in rows])


def shown(cell: str) -> str:
    """A numeric cell, rounded for reading."""
    return "" if cell == "NA" else number(float(cell))


def data_sentences(run: Mapping[str, Any]) -> str:
    """The opening of a methods paragraph: what was analysed, and how it was prepared."""
    settings, counts = run["settings"], run["preparation"]
    transforms = {
        "none": "Expression values were used as given",
        "log2": "Expression values were transformed to log2(x + 1)",
        "log-cpm": "Counts were transformed to log2(counts per million + 1)",
    }
    dropped = counts["genes_missing"] + counts["genes_undetected"] + counts["genes_constant"]
    text = (
        f"{run['response']} was modelled as {run['family']} in {run['n_samples']:,} samples with {run['n_genes']:,} "
        f"candidate genes, using dfscreen {run['version']} (seed {settings['seed']}). "
    )
    if run["labels"]:
        text += f'The class "{run["labels"][1]}" counted as positive, against "{run["labels"][0]}". '
    text += f"{transforms[settings['transform']]}, and each gene was standardised. "
    if dropped:
        text += f"Genes that were constant, rarely detected or too often missing were dropped ({dropped:,}). "
    if counts["cells_imputed"]:
        text += f"Missing cells ({counts['cells_imputed']:,}) took the gene's mean. "
    if settings.get("covariate"):
        text += f"Every model included {', '.join(settings['covariate'])}. "
    if settings.get("group-column"):
        text += f"Samples with the same {settings['group-column']} were never split apart. "
    return text


def fold_phrase(run: Mapping[str, Any]) -> str:
    return f"{run['folds']}-fold cross-validation" + (
        f", repeated {run['repeats']} times" if run["repeats"] > 1 else ""
    )
