"""How often likely genes are true, when three are planted in real expression matrices, beside susieR.

python benchmarks/probabilities.py FOLDER ROUNDS SUSIE_ROUNDS [RESPONSE ...]

FOLDER holds the studies, as studies.py describes. A round is 40 replicates of each response.
"""

import itertools
import logging
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from common import HERE, print_table
from studies import kept, study

from dfscreen.analyses.select import select_in
from dfscreen.methods import method_named
from dfscreen.python.api import KEYWORDS
from dfscreen.python.array_session import ArraySession

MATRICES = (
    "all_age",
    "rat_eye",
    "vantveer",
    "chowdary",
    "leukemia",
    "su",
    "tcga_brca_subtype",
    "gdsc_methotrexate",
)
MOST_GENES = 2000
REPLICATES = 5  # For each matrix, in each round.
BANDS = ((0.9, 1.1), (0.5, 0.9), (0.1, 0.5))


def top_share(values: np.ndarray, share: float) -> np.ndarray:
    return 1.0 * (values > np.quantile(values, 1 - share))


def survival(signal: np.ndarray, random: np.random.Generator) -> dict:
    ends, censored = random.exponential(np.exp(-1.5 * signal)), random.exponential(2, len(signal))
    return {"y": np.minimum(ends, censored), "event": 1 * (ends < censored)}


# Each takes the three genes' sum, a sum over all genes and normal noise, all of variance 1.
RESPONSES = {
    "gaussian": lambda three, rest, noise, _: {"y": three + noise},
    "background": lambda three, rest, noise, _: {"y": three + (rest + noise) / 2**0.5},
    "skewed": lambda three, rest, noise, _: {"y": np.exp(three + noise)},
    "counts": lambda three, rest, noise, random: {
        "y": random.poisson(np.exp(1 + 0.7 * np.clip(three, -5, 5) + 0.3 * noise)),
        "family": "poisson",
    },
    "two classes": lambda three, rest, noise, _: {"y": top_share(2 * three + noise, 0.5)},
    "survival": lambda three, rest, noise, random: survival(three, random),
    "class of 10%": lambda three, rest, noise, _: {"y": top_share(2 * three + noise, 0.1)},
    "class of 5%": lambda three, rest, noise, _: {"y": top_share(2 * three + noise, 0.05)},
    "noise": lambda three, rest, noise, _: {"y": noise},
}
WITHOUT_SUSIE = ("background", "survival", "class of 10%", "class of 5%", "noise")


def matrix(folder: Path, name: str) -> np.ndarray:
    X = study(folder, name)[0].to_numpy()
    X = X[:, np.sort(np.random.default_rng(1).permutation(X.shape[1])[:MOST_GENES])]
    return (X - X.mean(axis=0)) / X.std(axis=0)


def draw(X: np.ndarray, response: str, matrix_number: int, replicate: int) -> tuple[list[int], dict]:
    random = np.random.default_rng([list(RESPONSES).index(response), matrix_number, replicate])
    genes = random.choice(X.shape[1], 3, replace=False)
    three, rest = X[:, genes] @ random.choice([-1, 1], 3), X @ random.standard_normal(X.shape[1])
    data = RESPONSES[response](three / three.std(), rest / rest.std(), random.standard_normal(len(X)), random)
    return [] if response == "noise" else genes.tolist(), data


def ours(X: np.ndarray, y: np.ndarray, **options: object) -> dict:
    session = ArraySession(
        "select", KEYWORDS, {"folds": 5, "repeats": 1, "splits": 0, "threads": 1, **options}
    )
    with session.study(X, y) as (participants, workspace):
        (found,) = select_in(participants, method_named("tdf"), workspace, with_evidence=True).lists
    evidence = found.evidence
    return {
        "selected": found.fit.genes.tolist(),
        "likely": [
            (int(g), p) for g, p in zip(evidence.genes, evidence.probabilities, strict=True) if p > 0.1
        ],
        "sets": [signal.genes.tolist() for signal in evidence.signals if signal.probability >= 0.95],
    }


def susie(X: np.ndarray, responses: list[np.ndarray]) -> list[dict]:
    with tempfile.TemporaryDirectory() as folder:
        X.tofile(Path(folder, "X.bin"))
        np.array(responses, dtype=float).tofile(Path(folder, "Y.bin"))
        command = ["Rscript", HERE / "susie.R", folder, str(len(X))]
        lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    results = []
    for line in lines:
        probabilities, *sets = (part.split() for part in line.split("|"))
        likely = [(gene, float(p)) for gene, p in enumerate(probabilities) if float(p) > 0.1]
        results.append({"likely": likely, "sets": [list(map(int, genes)) for genes in sets if genes]})
    return results


def run(folder: Path, response: str, method: str, number: int, round_: int) -> list[dict]:
    X = matrix(folder, MATRICES[number])
    draws = [
        draw(X, response, number, replicate)
        for replicate in range(round_ * REPLICATES, (round_ + 1) * REPLICATES)
    ]
    if method == "susieR":
        results = susie(X, [data["y"] for _, data in draws])
    else:
        results = [ours(X, **data) for _, data in draws]
    return [result | {"true": true} for result, (true, _) in zip(results, draws, strict=True)]


def share(hits: list[bool]) -> str:
    return f"{np.mean(hits):.2f} of {len(hits)}" if hits else ""


def row(results: list[dict]) -> list[str]:
    genes = [(p, gene in each["true"]) for each in results for gene, p in each["likely"]]
    bands = []
    for low, high in BANDS:
        band = np.reshape([each for each in genes if low < each[0] <= high], (-1, 2))
        bands.append(f"{share(list(band[:, 1]))} ({band[:, 0].mean():.2f})" if len(band) else "")
    sets = [bool({*genes} & {*each["true"]}) for each in results for genes in each["sets"]]
    selected = [gene in each["true"] for each in results for gene in each.get("selected", ())]
    return [*bands, share(sets), share(selected)]


def main(folder: Path, rounds: int, susie_rounds: int, responses: list[str]) -> None:
    if susie_rounds and (
        not shutil.which("Rscript") or subprocess.call(["Rscript", "-e", "library(susieR)"])
    ):
        print("SKIPPED: susieR is not installed.\n")
        susie_rounds = 0
    rows = []
    for response in responses:
        for method, count in (
            ("dfscreen", rounds),
            ("susieR", susie_rounds * (response not in WITHOUT_SUSIE)),
        ):
            results = []
            for round_, number in itertools.product(range(count), range(len(MATRICES))):
                name = f"planted/{response} {method} {MATRICES[number]} {round_}"
                results += kept(name, partial(run, folder, response, method, number, round_))
            if not results:
                continue
            if response == "noise":
                fooled = sum(any(p > 0.5 for _, p in each["likely"]) for each in results)
                print(f"Pure noise: {method} gives some gene over 0.5 in {fooled} of {len(results)} runs.\n")
            else:
                rows.append([response, method, *row(results)])
    print_table(
        ["response", "method", "over 0.9", "0.5 to 0.9", "0.1 to 0.5", "sets of 0.95", "T-DF's list"], rows
    )


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    main(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]), sys.argv[4:] or list(RESPONSES))
