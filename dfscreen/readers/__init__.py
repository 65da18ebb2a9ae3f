"""Read a matrix and its sample sheet into a Dataset."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from dfscreen.dataset import ArrayValues, Column, Dataset
from dfscreen.readers.lookup import find_column, has_column, match_genes

__all__ = ["find_column", "has_column", "match_genes", "read_dataset", "read_names", "read_text"]


def read_text(path: str | Path, limit: int) -> str:
    return Path(path).read_text(encoding="utf-8-sig")


def read_names(path: str | Path) -> list[str]:
    lines = map(str.strip, read_text(path, 0).splitlines())
    return [line for line in lines if line and not line.startswith("#")]


def read_dataset(
    matrix: str, *, phenotypes: str | None = None, genes_in: str = "auto", **options: Any
) -> Dataset:
    """Clean tables only."""
    import pandas as pd

    def load(path: str) -> Any:
        if path.endswith(".parquet"):
            frame = pd.read_parquet(path)
        else:
            frame = pd.read_csv(path, sep="," if ".csv" in path else "\t", converters={0: str})
        return frame.set_index(frame.columns[0])

    frame = load(matrix)
    sheet = load(phenotypes) if phenotypes else None
    clues = [*options.get("wanted", ()), *options.get("known_genes", ()), None]
    if (
        genes_in == "rows"
        or clues[0] in frame.index
        or (sheet is not None and frame.columns.isin(sheet.index).any())
    ):
        frame = frame.T
    numbers = frame.select_dtypes("number")
    labels = frame.select_dtypes(exclude="number")
    labels = labels if sheet is None else labels.join(sheet)
    columns = {
        name: Column(
            name, [None if pd.isna(cell) else str(cell) for cell in labels[name]], phenotypes or matrix
        )
        for name in labels
    }
    values = ArrayValues(numbers.to_numpy(float).T.copy())
    return Dataset(matrix, list(frame.index), list(numbers.columns), values, sample_columns=columns)
