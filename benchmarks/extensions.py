"""What pure noise, covariates, groups, saved models and the selector give, and what the beam costs.

python benchmarks/extensions.py noise|covariates|groups|new_samples|beam_cost
"""

import logging
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from common import DFSCREEN, best_time, expression, measured, print_table
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline

import dfscreen
from dfscreen.analyses.designs import Cell
from dfscreen.families import family_class

REPLICATES = 100
select = partial(dfscreen.select, splits=0)


def relative_error(result) -> float:
    return result.errors["cv_corrected"] / result.errors["null"]


def noise() -> None:
    draws = map(np.random.default_rng, range(REPLICATES))
    results = [select(random.standard_normal((200, 500)), random.standard_normal(200)) for random in draws]
    size, error = np.mean([(len(result.selected), relative_error(result)) for result in results], axis=0)
    print(f"Pure noise: {size:.2f} genes, and cv_corrected is {error:.3f} of null.\n")


def covariates() -> None:
    """A batch shifts the response and one gene that has no effect of its own."""
    outcomes = []
    for seed in range(REPLICATES):
        X, y = expression(120, 500, seed)
        batch = np.arange(120) % 2
        X[:, 99] += 3 * batch
        chosen = [select(X, y + 3 * batch, covariate=given).selected for given in (None, batch)]
        outcomes.append([(99 in genes, sum(gene < 5 for gene in genes)) for genes in chosen])
    rows = zip(("without", "with"), np.mean(outcomes, axis=0), strict=True)
    print_table(
        ["--covariate", "batch gene selected", "true genes of 5"],
        [[name, f"{a:.0%}", f"{b:.2f}"] for name, (a, b) in rows],
    )


def groups() -> None:
    """Forty patients measured three times, and a trait that no gene explains."""
    outcomes, patient = [], np.arange(120) // 3
    for random in map(np.random.default_rng, range(REPLICATES)):
        X = random.standard_normal((40, 500))[patient] + 0.3 * random.standard_normal((120, 500))
        y = random.standard_normal(40)[patient]
        results = [select(X, y, group_column=given) for given in (None, patient)]
        outcomes.append([(len(result.selected), relative_error(result)) for result in results])
    rows = zip(("without", "with"), np.mean(outcomes, axis=0), strict=True)
    print_table(
        ["--group-column", "false genes", "cv_corrected over null"],
        [[name, f"{a:.2f}", f"{b:.2f}"] for name, (a, b) in rows],
    )


def new_samples() -> None:
    """The estimates from 80 samples, against the error on 1,000 new ones."""
    outcomes = []
    for seed in range(REPLICATES):
        X, y = expression(1080, 500, seed)
        result = dfscreen.select(X[:80], y[:80], splits=50)
        new = np.mean((result.intercept + X[80:, result.selected] @ result.coefficients - y[80:]) ** 2)
        outcomes.append([*(result.errors[name] for name in ("split_half", "cv", "cv_corrected")), new])
    print_table(
        ["split_half", "cv", "cv_corrected", "new samples"],
        [[f"{each:.3f}" for each in np.mean(outcomes, axis=0)]],
    )

    data = pd.DataFrame(X).add_prefix("g").assign(y=y).rename_axis("sample")
    with tempfile.TemporaryDirectory() as scratch:
        old, new, out = (Path(scratch, name) for name in ("old.csv", "new.csv", "out"))
        data[:80].to_csv(old)
        data[80:].to_csv(new)
        measured(*DFSCREEN, "select", old, "--response", "y", "--no-report", "--out", out)
        measured(*DFSCREEN, "predict", out / "model.json", new, "--out", out, "--prefix", "new")
        predicted = pd.read_csv(out / "new.predictions.tsv", sep="\t").predicted
    pipeline = make_pipeline(dfscreen.DecorrelatedForwardSelector(), LinearRegression()).fit(X[:80], y[:80])
    gap = np.abs(pipeline.predict(X[80:]) - predicted).max()
    print(f"dfscreen predict and a scikit-learn pipeline differ by at most {gap:.1e}.\n")


def beam_cost() -> None:
    rows = []
    for p in (500, 1000):
        values, y = Cell(family_class("gaussian")(), "1", 200, p, 0.8).draw(np.random.default_rng(0))
        plain, wide = (best_time(partial(dfscreen.select, values.T, y, beam=beam), 7) for beam in (1, 32))
        rows.append([f"200 x {p:,}", f"{plain:.3f}", f"{wide:.2f}", f"{wide / plain:.1f}x"])
    print_table(["n x p", "plain, s", "beam 32, s", "ratio"], rows)


if __name__ == "__main__":
    logging.getLogger("dfscreen").setLevel(logging.ERROR)
    parts = {part.__name__: part for part in (noise, covariates, groups, new_samples, beam_cost)}
    for name in sys.argv[1:] or parts:
        parts[name]()
