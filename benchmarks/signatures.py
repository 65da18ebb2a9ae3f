"""Signatures on real studies, beside glmnet and T-DF on the same folds; and on pure noise.

python benchmarks/signatures.py FOLDER studies|noise ...

FOLDER holds the studies, as studies.py describes. Each model is built from its training samples alone, and
judged here by its predictions.
"""

import logging
import sys
from collections import defaultdict
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from common import print_table
from studies import kept, reference, study

import dfscreen
from dfscreen.analyses.applying import apply_model, transform_for
from dfscreen.analyses.method_choice import problem_for
from dfscreen.analyses.modelling import model_of
from dfscreen.analyses.select import select_in
from dfscreen.methods import method_named
from dfscreen.methods.signature import SIGNATURE, fits_of, signatures_in, size_of
from dfscreen.model.fitted import Model
from dfscreen.options.settings import Settings
from dfscreen.python.api import KEYWORDS
from dfscreen.python.array_session import ArraySession
from dfscreen.python.arrays import Layout

MODELS = ("T-DF", "5 genes", "default size", "all genes")
NOISE_MATRICES = ("west", "leukemia", "all_age", "tcga_brca_subtype")
NOISE_REPLICATES = 5


def fitted(training: pd.DataFrame, sheet: pd.DataFrame, with_tdf: bool) -> tuple[dict[str, Model], Layout]:
    """The models of `dfscreen.select` and `dfscreen.signature`. One fit serves all of a signature's sizes."""
    session = ArraySession("benchmark", KEYWORDS, {"event": sheet.get("event"), "threads": 1})
    with session.study(training, sheet.y) as (participants, workspace):
        problem = problem_for([SIGNATURE], participants, workspace)
        sizes = {"5 genes": 5, "default size": size_of(problem), "all genes": "all"}
        ((_, signatures),) = signatures_in(problem, participants.target.everyone, size_of(problem))
        models = {
            name: model_of(participants, name, fits_of(signatures, size, problem.target))
            for name, size in sizes.items()
        }
        if with_tdf:
            models["T-DF"] = select_in(participants, method_named("tdf"), workspace, details=False).model
    return models, session.arrays.layout


def concordance(times: np.ndarray, events: np.ndarray, risks: np.ndarray) -> float:
    comparable = (times[:, None] < times) & (events[:, None] == 1)
    return float(np.mean((np.sign(risks[:, None] - risks)[comparable] + 1) / 2))


def scores(model: Model, predicted: np.ndarray, sheet: pd.DataFrame, held: pd.Series) -> list[float]:
    """The fold's Harrell's C, or each sample's squared error over the response's variance."""
    if "event" in sheet:
        return [concordance(sheet.y[held].to_numpy(), sheet.event[held].to_numpy(), predicted)]
    y = sheet.y.to_numpy()[:, None]
    if labels := model.family.labels:
        y = 1.0 * (y.astype(str) == np.array(labels[len(labels) == 2 :]))
    return list(np.square(y[held] - predicted.reshape(held.sum(), -1)).sum(axis=1) / y.var(axis=0).sum())


def judged(folder: Path, name: str, with_tdf: bool) -> dict[str, tuple[float, float]]:
    """Each model's mean score and median size."""
    (X, sheet), found, sizes = study(folder, name), defaultdict(list), defaultdict(list)
    for held in (sheet[column] == fold for column in ("fold1", "fold2") for fold in sheet[column].unique()):
        models, layout = fitted(X[~held], sheet[~held], with_tdf)
        dataset = layout.new_samples(X[held], None)[0]
        for title, model in models.items():
            predicted = apply_model(
                model, transform_for(model, dataset, Settings()), [], Settings()
            ).predicted
            found[title] += scores(model, predicted, sheet, held)
            sizes[title].append(len(model.genes))
    return {title: (np.mean(found[title]), np.median(sizes[title])) for title in found}


def studies(folder: Path) -> None:
    figures = reference(folder).rename(columns={"tdf": "T-DF", "tdf_genes": "T-DF_genes"})
    for name, tdf in figures["T-DF"].items():  # T-DF is run where the reference lacks it.
        for model, result in kept(f"signatures/{name}", partial(judged, folder, name, np.isnan(tdf))).items():
            figures.loc[name, [model, f"{model}_genes"]] = result

    def cells(row: pd.Series) -> list[str]:
        sized = ("lasso", "T-DF", "default size")
        return [
            ""
            if np.isnan(row[each])
            else f"{row[each]:.3f}" + (f" ({row[f'{each}_genes']:g})" if each in sized else "")
            for each in ("lasso", "enet", *MODELS)
        ]

    def summary(group: pd.DataFrame) -> list[str]:
        numbers = group.drop(columns="kind")
        return cells(
            pd.concat([numbers[["lasso", "enet", *MODELS]].mean(), numbers.filter(like="_genes").median()])
        )

    header = ["lasso", "elastic net", *MODELS]
    rows = [[name, row.kind, f"{row.n} x {row.p:,}", *cells(row)] for name, row in figures.iterrows()]
    print_table(["study", "kind", "n x p", *header], rows)
    both = figures[figures.kind.isin(["continuous", "binary"])]
    groups = [*figures.groupby("kind", sort=False), ("continuous and binary", both)]
    rows = [[kind, len(group), *summary(group)] for kind, group in groups]
    rows.append(
        [
            "over the lasso",
            "",
            "",
            *(f"{both[each].mean() / both.lasso.mean():.3f}" for each in ("enet", *MODELS)),
        ]
    )
    rows.append(
        [
            "studies better than the lasso",
            "",
            "",
            *((both[each] < both.lasso).sum() for each in ("enet", *MODELS)),
        ]
    )
    print_table(["mean", "studies", *header], rows)


def on_noise(folder: Path, name: str, kind: str) -> list[list[float]]:
    X, ratios = study(folder, name)[0], []
    for seed in range(NOISE_REPLICATES):
        noise = np.random.default_rng([seed, len(X)]).standard_normal((3, len(X)))
        data = {
            "continuous": {"y": noise[0]},
            "two classes": {"y": noise[0] > 0},
            "survival": {"y": np.exp(noise[1]), "event": noise[2] > -0.5},
        }[kind]
        curve = dfscreen.signature(X, repeats=1, threads=1, **data).size_curve
        ratios.append([curve[10] / curve[0], curve["all"] / curve[0]])
    return ratios


def noise(folder: Path) -> None:
    rows = []
    for kind in ("continuous", "two classes", "survival"):
        runs = [
            kept(f"signatures/noise {kind} {name}", partial(on_noise, folder, name, kind))
            for name in NOISE_MATRICES
        ]
        ratios = np.concatenate(runs).T
        rows.append([kind, *(f"{each.mean():.3f} ({each.min():.2f} to {each.max():.2f})" for each in ratios)])
    print_table(["noise", "10 genes", "all genes"], rows)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    for part in sys.argv[2:]:
        {"studies": studies, "noise": noise}[part](Path(sys.argv[1]))
