"""Calibration slopes of signatures: in new samples of large simulated studies, and held out on real ones.

python benchmarks/calibration.py simulated
python benchmarks/calibration.py studies FOLDER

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
from dfscreen.core.target import Target
from dfscreen.core.validation.calibration import calibration_slope
from dfscreen.families import FAMILIES, family_class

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


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    simulated() if sys.argv[1] == "simulated" else studies(Path(sys.argv[2]))
