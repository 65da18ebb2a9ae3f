"""Associations, modules and signals on real data.

python benchmarks/associations.py FOLDER [level] [again] [sets] [gemma] [time]

FOLDER holds studies/, cohorts/, whole/ and formats/. A matrix NAME.tsv.gz has genes in rows, and NAME.csv is its sheet.
"""

import itertools
import json
import logging
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from common import DFSCREEN, expression, measured, print_table

import dfscreen
from dfscreen.core.marginal.associations import associate, false_discovery_rates
from dfscreen.core.mixed.evidence import weigh_genes
from dfscreen.python.api import KEYWORDS
from dfscreen.python.array_session import ArraySession

SHUFFLES = 100
QUICK = {"splits": 0, "repeats": 1, "threads": 1}
# The matrix, and what to shuffle on it: its own response, or one of a harder kind.
LEVEL_STUDIES = [
    ("studies/leukemia", "own"),
    ("studies/vantveer", "own"),
    ("studies/riboflavin", "own"),
    ("studies/khan", "own"),
    ("studies/liver_alt", "own"),
    ("studies/arabidopsis", "skewed"),
    ("studies/pickrell", "skewed"),
    ("whole/soil_carbon", "own"),
    ("studies/chowdary", "rare class"),
    ("cohorts/crc_stool/zeller", "rare class"),
    ("cohorts/crc_stool/yu", "rare event"),
    ("studies/tcga_acc_surv", "own"),
    ("studies/sorlie_surv", "own"),
    ("whole/cervix_pairs", "grouped"),
    ("whole/cervix_pairs", "paired"),
    ("studies/rat_eye", "grouped quantity"),
    ("studies/wheat_yield", "rare class"),
]
SETS_OF_COHORTS = {"crc_stool": "y", "bladder_stage": "y", "ad_csf": "y", "breast": "er", "ovarian": "time"}


def read(folder: Path, name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    sheet = pd.read_csv(folder / f"{name}.csv", index_col=0)
    return pd.read_csv(folder / f"{name}.tsv.gz", sep="\t", index_col=0)[sheet.index].T, sheet


@contextmanager
def opened(X: np.ndarray, y: object, **options: object) -> Iterator:
    with ArraySession("select", KEYWORDS, QUICK | options).study(X, y) as (study, _):
        yield study


def design(
    X: np.ndarray, sheet: pd.DataFrame, kind: str, random: np.random.Generator
) -> tuple[np.ndarray, dict]:
    n = len(X)
    if kind == "grouped quantity":  # Each sample three times, with a little noise.
        patient = np.arange(3 * n) // 3
        noisy = X[patient] + 0.3 * X.std(axis=0) * random.standard_normal((3 * n, X.shape[1]))
        return noisy, {
            "y": random.standard_normal(n)[patient] + random.normal(0, 0.7, 3 * n),
            "group_column": patient,
        }
    patient = pd.factorize(sheet.patient)[0] if "patient" in sheet else None
    kinds = {
        "own": lambda: {
            "y": sheet.y.to_numpy(),
            "event": sheet.event.to_numpy() if "event" in sheet else None,
        },
        "skewed": lambda: {"y": np.exp(1.5 * random.standard_normal(n))},
        "rare class": lambda: {"y": np.arange(n) < 0.08 * n},
        "rare event": lambda: {"y": random.exponential(1, n), "event": 1 * (np.arange(n) < 0.12 * n)},
        "grouped": lambda: {"y": patient % 2, "group_column": patient, "transform": "log-cpm"},
        "paired": lambda: {"y": sheet.y.to_numpy(), "pair_column": patient, "transform": "log-cpm"},
    }
    return X, kinds[kind]()


def shuffled(units: np.ndarray, is_paired: bool, random: np.random.Generator) -> np.ndarray:
    """An order of the samples that swaps whole groups of one size, or the samples within each pair."""
    members = np.argsort(units, kind="stable").reshape(units.max() + 1, -1)
    order = np.empty(len(units), dtype=int)
    order[members] = random.permuted(members, axis=1) if is_paired else random.permutation(members)
    return order


def level(folder: Path) -> None:
    rows, random = [], np.random.default_rng(0)
    for name, kind in LEVEL_STUDIES:
        frame, sheet = read(folder, name)
        X, options = design(frame.to_numpy(), sheet, kind, random)
        alarms = np.zeros(2)
        with opened(X, **options) as study:
            for _ in range(SHUFFLES):
                order = shuffled(study.target.units, kind == "paired", random)
                parts = associate(
                    study.candidates,
                    replace(study.target, y=study.target.y[order]),
                    study.prepared.candidate_scales,
                )
                for each in parts:
                    alarms += [
                        (false_discovery_rates(p) < 0.05).any() / len(parts) for p in (each.p, each.p_mixed)
                    ]
            rows.append([name, kind, study.target.family.name, *(alarms / SHUFFLES)])
    rows.append(["all", "", "", *np.mean([row[3:] for row in rows], axis=0)])
    print(
        f"The share of {SHUFFLES} shuffles with any gene at q < 0.05; with several classes, for each class.\n"
    )
    print_table(
        ["matrix", "response", "family", "p", "p_mixed"],
        [[*row[:3], *(f"{x:.3f}" for x in row[3:])] for row in rows],
    )


def again(folder: Path) -> None:
    """A gene, or a module's mean, is found again if another cohort gives it the same sign and p < 0.05."""
    rows = []
    for name, response in SETS_OF_COHORTS.items():
        cohorts = [
            read(folder, f"cohorts/{name}/{path.stem}")
            for path in sorted((folder / "cohorts" / name).glob("*.csv"))
        ]
        common = sorted(set.intersection(*(set(X.columns[X.std() > 0]) for X, _ in cohorts)))

        def fit(X: pd.DataFrame, sheet: pd.DataFrame, response: str = response, **options: object) -> object:
            event = sheet.event if response == "time" else None
            return dfscreen.select(X, sheet[response], event=event, associations=True, splits=0, **options)

        results = [fit(X[common], sheet, evidence=True) for X, sheet in cohorts]
        hits: dict[str, list[bool]] = {"strongest": [], "module": [], "selected": [], "likely": []}
        for one, other in itertools.permutations(range(len(cohorts)), 2):
            ours, theirs = (results[each].associations.set_index("gene") for each in (one, other))
            agrees = ((theirs.p < 0.05) & (theirs.statistic * ours.statistic > 0)).reindex(
                common, fill_value=False
            )
            hits["strongest"] += list(agrees[ours[ours.q < 0.05].nsmallest(10, "p").index])
            hits["selected"] += list(agrees[results[one].selected])
            hits["likely"] += list(agrees[results[one].probabilities >= 0.5])
            if len(members := ours[ours.module.fillna(0) == 1]):
                X, sheet = cohorts[other]
                values = X[members.index]
                mean = ((values - values.mean()) / values.std() * np.sign(members.statistic)).mean(axis=1)
                test = fit(pd.DataFrame({"mean": mean, "copy": mean}), sheet, top=1).associations.iloc[0]
                hits["module"].append(test.p < 0.05 and test.statistic > 0)
        rows.append([name, *hits.values()])
    rows.append(["all", *([*itertools.chain(*column)] for column in list(zip(*rows, strict=True))[1:])])
    print_table(
        ["set", "ten strongest associations", "first module", "T-DF's genes", "probability over 0.5"],
        [
            [name, *(f"{np.mean(each):.0%} of {len(each)}" if each else "" for each in hits)]
            for name, *hits in rows
        ],
    )


def sets(folder: Path) -> None:
    """Three planted genes, each in a block of near copies, among 1,500 real genes or markers."""
    rows, random = [], np.random.default_rng(1)
    matrices = [
        read(folder, name)[0].to_numpy() for name in ("studies/gdsc_methotrexate", "studies/wheat_yield")
    ]
    for copies, noise in [(1, 0), (25, 0), (25, 0.1), (200, 0), (200, 0.03), (200, 0.1), (200, 0.3)]:
        hits, sizes = [], []
        for real in matrices * 20:
            X = real[:300, random.permutation(np.flatnonzero(real[:300].std(axis=0) > 0))[:1500]]
            X = (X - X.mean(axis=0)) / X.std(axis=0)
            blocks = X[:, :3].repeat(copies, axis=1) + noise * random.standard_normal((len(X), 3 * copies))
            order = random.permutation(3 * copies + X.shape[1] - 3)
            X, true = np.hstack([blocks, X[:, 3:]])[:, order], np.argsort(order)[[0, copies, 2 * copies]]
            y = X[:, true] @ [0.6, -0.45, 0.35] + random.standard_normal(len(X))
            with opened(X, y) as study:
                forced, none = study.target.forced, true[:0]
                signals = weigh_genes(
                    study.candidates, forced, study.target.family.evidence_response(y, forced), none, none, 0
                ).signals
            hits += [np.isin(true, each.genes).any() for each in signals if each.probability >= 0.95]
            sizes += [len(each.genes) for each in signals if each.probability >= 0.95]
        rows.append(
            [copies, f"{1 / (1 + noise**2):.3f}", f"{len(hits)} of 120", sum(hits), f"{np.median(sizes):.0f}"]
        )
    print_table(["copies", "their correlation", "sets of 0.95", "with a planted gene", "median size"], rows)


def gemma(folder: Path) -> None:
    if not shutil.which("gemma"):
        print("SKIPPED: gemma is not installed.\n")
        return
    mice, rows = (folder / "formats/mouse_hs1940").resolve(), []
    with tempfile.TemporaryDirectory() as work:

        def run(*command: object) -> None:
            subprocess.run(list(map(str, command)), cwd=work, check=True, capture_output=True)

        run(
            *DFSCREEN,
            "select",
            f"{mice}.bed",
            "--response",
            "phenotype",
            "--no-evidence",
            "--no-report",
            "--top",
            1,
            "--splits",
            0,
            "--out",
            "ours",
        )
        ours = pd.read_csv(f"{work}/ours/associations.tsv", sep="\t", index_col="gene")
        for kind, name, suffix in ((2, "standardised", "s"), (1, "centred", "c")):
            run("gemma", "-bfile", mice, "-gk", kind, "-o", "k")
            run("gemma", "-bfile", mice, "-k", f"output/k.{suffix}XX.txt", "-lmm", 3, "-o", "g")
            both = ours.join(
                pd.read_csv(f"{work}/output/g.assoc.txt", sep="\t", index_col="rs").p_score, how="inner"
            )
            rows.append(
                [name, len(both), f"{np.corrcoef(np.log(both.p_mixed), np.log(both.p_score))[0, 1]:.4f}"]
            )
    print_table(["GEMMA's kinship", "markers", "correlation of -log10 p"], rows)


def time(_: Path) -> None:
    X, y = expression(500, 20_000)
    with tempfile.TemporaryDirectory() as work:
        pd.DataFrame(X).add_prefix("g").assign(y=y).to_parquet(f"{work}/x.parquet")
        seconds: dict[str, list[float]] = {"--associations": [], "--no-associations": []}
        for flag in list(seconds) * 7:
            measured(
                *DFSCREEN,
                "select",
                f"{work}/x.parquet",
                "--response",
                "y",
                "--no-report",
                "--out",
                work,
                flag,
            )
            timings = json.loads(Path(work, "run.json").read_text())["timings"]
            seconds[flag].append(timings["total"] - timings["read"] - timings["prepare"])
    print_table(
        ["500 x 20,000", "seconds after reading, best of 7"],
        [[flag, f"{min(each):.2f}"] for flag, each in seconds.items()],
    )


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    parts = {each.__name__: each for each in (level, again, sets, gemma, time)}
    for part in sys.argv[2:] or parts:
        parts[part](Path(sys.argv[1]))
