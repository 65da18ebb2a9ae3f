"""Whole real studies with every tool's defaults, and a screen of every yeast transcript.

python benchmarks/whole_studies.py FOLDER [race] [screen] [local]

FOLDER holds NAME.tsv.gz, with genes in rows, and its sheet NAME.csv. For yeast the sheet is yeast.csv.gz, and
yeast_positions.tsv has each transcript's place. It needs R with glmnet and susieR.
"""

import logging
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from common import DFSCREEN, HERE, WORK, best_time, measured, print_table

import dfscreen

STUDIES = {
    "kidney_types": ("multinomial", "log-cpm"),
    "soil_carbon": ("gaussian", "none"),
    "pine": ("gaussian", "none"),
    "diabetes": ("binomial", "none"),
    "cervix_pairs": ("binomial", "log-cpm"),
    "kidney_survival": ("cox", "log-cpm"),
}
ROUNDS = 3
RIVALS_TRANSCRIPTS, COMPARED_TRANSCRIPTS = 40, 200
NEAR = 20_000  # Bases.
WELL_SUPPORTED = 0.9


def read(folder: Path, name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    sheet = pd.read_csv(next(folder.glob(f"{name}.csv*")), index_col=0)
    return pd.read_csv(folder / f"{name}.tsv.gz", sep="\t", index_col=0)[sheet.index].T, sheet


def in_r(script: str, X: np.ndarray, Y: np.ndarray, *arguments: str) -> str:
    """X is samples x genes, whose gaps take the gene's mean, and Y is responses x samples."""
    with tempfile.TemporaryDirectory() as work:
        np.where(np.isnan(X), np.nanmean(X, axis=0), X).tofile(f"{work}/X.bin")
        Y.astype(float).tofile(f"{work}/Y.bin")
        return measured("Rscript", HERE / script, work, len(X), *arguments).output


def race(folder: Path) -> None:
    rows = []
    for name, (family, transform) in STUDIES.items():
        frame, sheet = read(folder, name)
        X = values = frame.to_numpy(dtype=float)
        if transform == "log-cpm":
            values = np.log2(1e6 * X / X.sum(axis=1, keepdims=True) + 1)
        if family == "cox":  # glmnet refuses a time of 0.
            y, options, Y = sheet.time, {"event": sheet.event}, np.array([sheet.time + 0.5, sheet.event])
        else:
            y, options, Y = (
                sheet.y,
                {},
                np.array([sheet.y if family == "gaussian" else pd.factorize(sheet.y)[0]]),
            )
        ours = [
            partial(dfscreen.select, X, y, evidence=True, associations=True, transform=transform, **options),
            partial(dfscreen.signature, X, y, transform=transform, **options),
        ]
        turns = [
            [*(best_time(each, 1) for each in ours), float(in_r("defaults.R", values, Y, family))]
            for _ in range(1 if family == "cox" else ROUNDS)
        ]
        rows.append([name, f"{len(X)} x {X.shape[1]:,}", *np.min(turns, axis=0)])
    *others, survival = rows
    mean = ["geometric mean", "", *np.exp(np.log([row[2:] for row in others]).mean(axis=0))]
    print_table(
        ["study", "n x p", "select, s", "signature, s", "cv.glmnet, s", "over select", "over signature"],
        [
            [*row[:2], *(f"{x:.2f}" for x in row[2:]), *(f"{row[4] / x:.1f}x" for x in row[2:4])]
            for row in (*others, mean, survival)
        ],
    )


def batch(folder: Path, out: str, *flags: str) -> float:
    """Seconds for the whole command."""
    matrix, sheet = folder / "yeast.tsv.gz", folder / "yeast.csv.gz"
    command = ["batch", matrix, "--phenotypes", sheet, "--all-responses", "--out", WORK / out, *flags]
    return measured(*DFSCREEN, *command).seconds


def screen(folder: Path) -> None:
    frame, sheet = read(folder, "yeast")
    some = sheet.sample(RIVALS_TRANSCRIPTS, axis=1, random_state=0)
    rows = []
    for flags, rival, family in (([], "cv.glmnet", "gaussian"), (["--evidence"], "susieR", "susie")):
        seconds = batch(folder, "yeast" + "".join(flags), *flags)
        theirs = (
            float(in_r("defaults.R", frame.to_numpy(dtype=float), some.to_numpy().T, family)) / some.shape[1]
        )
        each = seconds / sheet.shape[1]
        rows.append(
            [
                " ".join(["batch", *flags]),
                f"{seconds:.0f}",
                f"{1000 * each:.1f}",
                rival,
                f"{1000 * theirs:.0f}",
            ]
        )
        rows[-1].append(f"{theirs / each:.1f}x")
    print_table(["command", "all, s", "each, ms", "rival", "its ms for each", "ratio"], rows)


def local(folder: Path) -> None:
    """A signal is local if one of its markers is within 20 kb of its transcript's gene.

    Chance is the same share after the transcripts have swapped places at random.
    """
    if not (WORK / "yeast--evidence/run.json").exists():
        batch(folder, "yeast--evidence", "--evidence")
    frame, sheet = read(folder, "yeast")
    markers = pd.read_csv(folder / "yeast.tsv.gz", sep="\t", index_col=0, usecols=range(3))
    places = pd.read_csv(folder / "yeast_positions.tsv", sep="\t", index_col=0).dropna()
    places = places[~places.index.duplicated(keep=False)]
    signals = pd.read_csv(WORK / "yeast--evidence/signals.tsv", sep="\t").query(
        "probability >= @WELL_SUPPORTED"
    )
    ours = [(row.response, row.genes.split(",")) for row in signals.itertuples()]

    some = sheet[sheet.columns.intersection(places.index)].sample(
        COMPARED_TRANSCRIPTS, axis=1, random_state=0
    )
    lines = in_r("susie.R", frame.to_numpy(dtype=float), some.to_numpy().T).splitlines()
    theirs = [
        (name, frame.columns[list(map(int, members.split()))])
        for name, line in zip(some, lines, strict=True)
        for members in line.split("|")[1:]
    ]

    def row(title: str, found: list) -> list[object]:
        found = [(name, markers.loc[members]) for name, members in found if name in places.index]
        own = places.loc[[name for name, _ in found]]
        ends, chromosomes = (
            np.sort(own[["start", "end"]], axis=1),
            "chr" + own.chromosome.astype(int).astype(str),
        )
        near = np.array(  # Signals x transcripts.
            [
                (
                    (at.chromosome.to_numpy()[:, None] == chromosomes.to_numpy())
                    & (
                        np.abs(at.Start.to_numpy()[:, None] - ends.mean(axis=1))
                        <= NEAR + np.ptp(ends, axis=1) / 2
                    )
                ).any(axis=0)
                for _, at in found
            ]
        )
        sizes = [len(at) for _, at in found]
        shares = (f"{share:.1%}" for share in (near.diagonal().mean(), near.mean()))
        return [title, own.index.nunique(), len(found), near.trace(), *shares, f"{np.median(sizes):.0f}"]

    print_table(
        ["", "transcripts with a signal", "signals", "local", "share", "by chance", "median markers"],
        [
            row(f"dfscreen, all {sheet.shape[1]:,}", ours),
            row(f"dfscreen, {some.shape[1]} at random", [each for each in ours if each[0] in some]),
            row("susieR, the same", theirs),
        ],
    )


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    parts = {each.__name__: each for each in (race, screen, local)}
    for part in sys.argv[2:] or parts:
        parts[part](Path(sys.argv[1]))
