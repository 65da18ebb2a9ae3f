"""Calibration slopes of signatures: in new samples of large simulated studies, and held out on real ones.

python benchmarks/calibration.py simulated
python benchmarks/calibration.py studies FOLDER
python benchmarks/calibration.py score    how often the held-out score of useless genes seems to add to a covariate

FOLDER holds the studies, as studies.py describes.
"""

import logging
import sys
from functools import partial
from pathlib import Path

import numpy as np
from common import print_table
from studies import kept, reference, study

import dfscreen
from dfscreen.analyses.appraisal import appraisal
from dfscreen.analyses.select import select_in
from dfscreen.analyses.signature import build_signature
from dfscreen.core.target import Target
from dfscreen.core.validation.calibration import calibration_slope
from dfscreen.families import FAMILIES, family_class
from dfscreen.methods import method_named
from dfscreen.python.api import KEYWORDS
from dfscreen.python.array_session import ArraySession

TRAINING, NEW, GENES, REPLICATES = 3000, 20_000, 50, 10
STRENGTHS = (0.5, 1, 2)


def simulated_slope(family: str, strength: float, seed: int) -> float:
    """Three true genes and a covariate. For several classes, two more genes drive the other classes."""
    random = np.random.default_rng(seed)
    X, age = random.standard_normal((TRAINING + NEW, GENES)), random.standard_normal(TRAINING + NEW)
    eta, noise = strength * (X[:, :3] @ [1, -0.8, 0.6] + 0.7 * age), random.standard_normal(len(X))
    chance, death, last_seen = (
        1 / (1 + np.exp(-eta)),
        random.exponential(np.exp(-eta)),
        random.exponential(4, len(X)),
    )
    by_class = np.column_stack([eta, strength * (X[:, 3] - X[:, 0]), strength * X[:, 4], 0 * eta])
    y = {
        "gaussian": eta + noise,
        "power": np.cbrt(eta + noise),
        "binomial": random.random(len(X)) < chance,
        "quasibinomial": random.binomial(5, chance) / 5,
        "poisson": random.poisson(np.exp(eta / 2)),
        "quasipoisson": random.gamma(2, np.exp(eta / 2)),
        "multinomial": (by_class + random.gumbel(size=by_class.shape)).argmax(axis=1),
        "cox": np.column_stack([np.minimum(death, last_seen), death <= last_seen]),
    }[family].astype(float)
    old, new = slice(TRAINING), slice(TRAINING, None)
    response = {"y": y[old, 0], "event": y[old, 1]} if family == "cox" else {"y": y[old]}
    built = dfscreen.signature(X[old], family=family, covariate=age[old], folds=2, threads=1, **response)
    target = Target.plain(family_class(family)(built.labels), y[new])
    return calibration_slope(target, built.predict(X[new], covariate=age[new])[None])[0]


def simulated() -> None:
    rows = []
    for family in FAMILIES:
        slopes = [
            [simulated_slope(family, strength, seed) for seed in range(REPLICATES)] for strength in STRENGTHS
        ]
        rows.append(
            [family, *(f"{np.mean(each):.2f} ({min(each):.2f} to {max(each):.2f})" for each in slopes)]
        )
    print_table(["family", *(f"effects x {strength}" for strength in STRENGTHS)], rows)


def held_out(folder: Path, name: str) -> list:
    X, sheet = study(folder, name)
    built = dfscreen.signature(X, sheet.y, event=sheet.get("event"), repeats=2, threads=1)
    return [
        built.errors["gain"],
        built.metrics["calibration_slope"],
        any("too extreme" in each for each in built.warnings),
    ]


def studies(folder: Path) -> None:
    rows = []
    for name, kind in reference(folder).kind.items():
        gain, slope, warned = kept(f"calibration/{name}", partial(held_out, folder, name))
        rows.append([name, kind, f"{gain:.0%}", f"{slope:.2f}", "yes" if warned else ""])
    print_table(["study", "kind", "gain", "slope", "warned"], rows)


def false_findings(seed: int) -> list[bool]:
    """For select and then signature: whether the score's interval lies above no effect, and whether the gain's does."""
    random = np.random.default_rng(seed)
    X = random.standard_normal((100, 200)) + random.standard_normal((100, 3)) @ random.normal(
        0, 0.5, (3, 200)
    )
    age, found = random.standard_normal(100), []
    session = ArraySession(
        "benchmark", KEYWORDS, {"covariate": age, "threads": 1, "repeats": 1, "max_steps": 8}
    )
    with session.study(X, age + random.logistic(size=100) > 0) as (each, workspace):
        for built in (
            select_in(each, method_named("tdf"), workspace, details=False),
            build_signature(each, workspace),
        ):
            last = appraisal(each, built.fits, built.model, built.assessment, workspace.settings)["effects"][
                -1
            ]
            effect = last["together"] if last["covariate"] is None else None
            found += [bool(effect and effect["lower"] > 0), bool(built.assessment.gains.lower > 0)]
    return found


def score() -> None:
    counts = np.sum([false_findings(seed) for seed in range(100)], axis=0).reshape(2, 2)
    print_table(
        ["of 100", "score above 1", "gain above 0"], [["select", *counts[0]], ["signature", *counts[1]]]
    )


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    {"simulated": simulated, "studies": studies, "score": score}[sys.argv[1]](*map(Path, sys.argv[2:]))
