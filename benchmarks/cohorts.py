"""Signatures in cohorts that they were not trained on, beside glmnet; and how often a shift is noticed.

python benchmarks/cohorts.py FOLDER one|others|shift|alarms ...

FOLDER has a folder for each set of cohorts, with COHORT.tsv.gz (genes in rows) and its sheet COHORT.csv, and
reference.tsv with the other methods' figures. A figure is the mean over a set's test cohorts, and then over the sets.
"""

import logging
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import permutations
from pathlib import Path

import numpy as np
import pandas as pd
from common import print_table, result_of
from sklearn.metrics import roc_auc_score

import dfscreen
from dfscreen.messages.notices import diverted, doubts_among
from dfscreen.python.api import Signature

SETS = {
    "ad_csf": "y",
    "bladder_stage": "y",
    "breast:er": "er",
    "breast:time": "time",
    "crc_stool": "y",
    "ovarian": "time",
}
FEWEST_TO_TRAIN, FEWEST_LEFT = 50, 30
SHIFT_CODES = {"cohort-shift", "other-scale"}
FEW_FOLDS = ("--folds", "2", "--repeats", "1")  # The folds change no model, and their error is not used here.
HELD_OUT, DRAWS = (10, 25), 10


@dataclass(frozen=True)
class Cohort:
    matrix: Path
    response: str

    @property
    def name(self) -> str:
        return self.matrix.name.removesuffix(".tsv.gz")

    @property
    def sheet_path(self) -> Path:
        return self.matrix.with_name(f"{self.name}.csv")

    def sheet(self) -> pd.DataFrame:
        """Of the samples that have the response."""
        return pd.read_csv(self.sheet_path, index_col=0).dropna(subset=self.response)

    def genes(self) -> pd.DataFrame:
        return pd.read_csv(self.matrix, sep="\t", index_col=0).T.loc[self.sheet().index]

    @property
    def options(self) -> list[str]:
        return ["--response", self.response, *["--event", "event"] * (self.response == "time"), "--no-report"]


def sets_in(folder: Path) -> Iterator[tuple[str, list[Cohort]]]:
    for name, response in SETS.items():
        yield (
            name,
            [Cohort(path, response) for path in sorted((folder / name.split(":")[0]).glob("*.tsv.gz"))],
        )


def pairs_of(cohorts: list[Cohort]) -> list[tuple[Cohort, Cohort]]:
    return [pair for pair in permutations(cohorts, 2) if len(pair[0].sheet()) >= FEWEST_TO_TRAIN]


def predicted(
    name: str, cohorts: list[Cohort], training: Cohort, test: Cohort, size: str, *options: str
) -> Path:
    """The result folder of `predict`, for a model of the genes that all the cohorts have."""
    label = f"cohorts/{name.replace(':', '_')}/{training.name}_{size}"
    shared = [word for each in cohorts if each != training for word in ("--keep-genes", each.matrix)]
    sheet = ("--phenotypes", training.sheet_path)
    model = result_of(
        label, "signature", training.matrix, *sheet, *training.options, *shared, *FEW_FOLDS, "--size", size
    )
    return result_of(
        f"{label}_on_{test.name}{''.join(options)}",
        *(
            "predict",
            model / "model.json",
            test.matrix,
            "--phenotypes",
            test.sheet_path,
            *test.options,
            *options,
        ),
    )


def scores(folder: Path, training: Cohort, test: Cohort) -> tuple[float, float]:
    """AUC or Harrell's C, and the Brier score over that of always predicting the training share of cases."""
    sheet = test.sheet()
    risks = pd.read_csv(folder / "predictions.tsv", sep="\t", index_col=0).predicted[sheet.index].to_numpy()
    y = sheet[test.response].to_numpy()
    if test.response == "time":
        comparable = (y[:, None] < y) & (sheet.event.to_numpy()[:, None] == 1)
        return float(np.mean((np.sign(risks[:, None] - risks)[comparable] + 1) / 2)), np.nan
    share = training.sheet()[training.response].mean()
    return roc_auc_score(y, risks), np.mean((risks - y) ** 2) / np.mean((share - y) ** 2)


def compared(folder: Path, training: str, ours: dict[str, dict[str, np.ndarray]]) -> None:
    reference = pd.read_csv(folder / "reference.tsv", sep="\t").query("training == @training")
    for method in ("lasso", "enet", "forest"):
        own = reference[reference.method == method].set_index("set")[["auc_or_c", "error_ratio"]]
        for name, row in ours.items():
            row[method] = own.loc[name].to_numpy()
    for place, title in enumerate(("AUC or C", "error over the baseline")):
        table = pd.DataFrame(
            {name: {key: each[place] for key, each in row.items()} for name, row in ours.items()}
        )
        table = table.T.dropna()
        table.loc["mean"] = table.mean()
        print_table(
            [f"{training}: {title}", *table],
            [[name, *row.map("{:.3f}".format)] for name, row in table.iterrows()],
        )


def one(folder: Path) -> None:
    models = {
        "panel as it is": ["10"],
        "panel, aligned": ["10", "--align"],
        "all, aligned": ["all", "--align"],
    }
    ours = {
        name: {
            title: np.mean(
                [scores(predicted(name, cohorts, *pair, *how), *pair) for pair in pairs_of(cohorts)], axis=0
            )
            for title, how in models.items()
        }
        for name, cohorts in sets_in(folder)
    }
    compared(folder, "one cohort", ours)


def others(folder: Path) -> None:
    def left_out(name: str, cohorts: list[Cohort], size: str) -> np.ndarray:
        sheets = [word for each in cohorts for word in ("--phenotypes", each.sheet_path)]
        matrices, options = [each.matrix for each in cohorts], cohorts[0].options
        result = result_of(
            f"cohorts/{name}/together_{size}",
            "signature",
            *matrices,
            *sheets,
            *options,
            *FEW_FOLDS,
            "--size",
            size,
        )
        rows = pd.read_csv(result / "cohorts.tsv", sep="\t")
        brier = rows[rows.metric == "mse"]
        return np.array(
            [rows[rows.metric.isin(["auc", "c_index"])].value.mean(), (brier.value / brier.null).mean()]
        )

    ours = {
        name: {"panel": left_out(name, cohorts, "10"), "all": left_out(name, cohorts, "all")}
        for name, cohorts in sets_in(folder)
        if len(cohorts) > 2
    }
    compared(folder, "all others", ours)


def shift(folder: Path) -> None:
    """Whether `predict` without --align says that the other cohort differs."""
    noticed = {}
    for name, cohorts in sets_in(folder):
        genes = {each: each.genes() for each in cohorts}
        shared = pd.concat(
            [each.dropna(axis=1, how="all")[:0] for each in genes.values()], join="inner"
        ).columns
        models = {
            each: trained(genes[each][shared], each.sheet(), each.response)
            for each in dict(pairs_of(cohorts))
        }
        noticed[name] = [doubts(models[training], genes[test]) for training, test in pairs_of(cohorts)]
    print_counts("pairs of", noticed)


def alarms(folder: Path) -> None:
    """The same, for samples that were held out of the training cohort itself."""
    raised: dict[str, list[list[bool]]] = {}
    random = np.random.default_rng(0)
    for cohort in (each for _, cohorts in sets_in(folder) for each in cohorts):
        X, sheet = cohort.genes(), cohort.sheet()
        classes = sheet.event if cohort.response == "time" else sheet[cohort.response]
        for count in (each for each in HELD_OUT if len(X) >= max(FEWEST_TO_TRAIN, FEWEST_LEFT + each)):
            for draw in range(2 * DRAWS):
                is_mixed, of_class = draw < DRAWS, sheet.index[classes == draw % 2]
                if is_mixed or len(of_class) >= count + 10:
                    held = random.choice(sheet.index if is_mixed else of_class, count, replace=False)
                    model = trained(X.drop(held), sheet.drop(held), cohort.response)
                    kind = f"{count} samples" + " of one class" * (not is_mixed)
                    raised.setdefault(kind, []).append(doubts(model, X.loc[held]))
    print_counts("batches of", raised)


def trained(X: pd.DataFrame, sheet: pd.DataFrame, response: str) -> Signature:
    event = sheet.event if response == "time" else None
    return dfscreen.signature(X, sheet[response], event=event, folds=2, repeats=1, threads=1)


def doubts(signature: Signature, X: pd.DataFrame) -> list[bool]:
    """Whether a shift is found by the model, and by the same without sentinels, as an earlier release wrote it."""
    found = []
    for each in (signature, replace(signature, _model=replace(signature._model, training=None))):
        with diverted() as warnings:
            each.predict(X, allow_absent=True)
        found.append(bool(SHIFT_CODES & {doubt["code"] for doubt in doubts_among(warnings)}))
    return found


def print_counts(title: str, found: dict[str, list[list[bool]]]) -> None:
    found["all"] = [each for own in found.values() for each in own]
    rows = [(name, len(own), *np.sum(own, axis=0)) for name, own in found.items()]
    print_table([title, "number", "shift found", "without sentinels"], rows)


if __name__ == "__main__":
    logging.getLogger("dfscreen").setLevel(logging.ERROR)
    for part in sys.argv[2:]:
        {"one": one, "others": others, "shift": shift, "alarms": alarms}[part](Path(sys.argv[1]))
