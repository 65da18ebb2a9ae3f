"""Planted studies, and ways to run the command."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "example_data"
COMMAND = [sys.executable, "-m", "dfscreen"]
# Snakemake and MultiQC pin libraries of their own, so they get their own environment.
TOOLS = Path(os.environ.get("DFSCREEN_WORKFLOW_VENV", ROOT / ".venv-workflows")) / "bin"
FAMILIES = ["gaussian", "binomial", "quasibinomial", "poisson", "quasipoisson", "power"]


def shared(name):
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"{name} is real data that is not distributed with the project")
    return path


def planted(n, p, family="gaussian", seed=0, strength=1.0):
    """Correlated genes, of which columns 1, 4 and 7 drive the response."""
    random = np.random.default_rng(seed)
    X = random.standard_normal((n, p)) + random.standard_normal((n, 3)) @ random.normal(0, 0.35, (3, p))
    eta = strength * (X[:, [1, 4, 7]] @ [1.0, -1.0, 0.8])
    chance, noise = 1 / (1 + np.exp(-eta)), random.standard_normal(n)
    responses = {
        "gaussian": lambda: eta + noise,
        "binomial": lambda: random.random(n) < chance,
        "quasibinomial": lambda: random.binomial(8, chance) / 8,
        "poisson": lambda: random.poisson(np.exp(1 + eta / 2)),
        "quasipoisson": lambda: random.gamma(4, np.exp(eta / 2) / 4),
        "power": lambda: np.cbrt(eta + noise / 2),
    }
    return X, responses[family]().astype(float)


def survival(n, p, seed=0, strength=1.0):
    """The same genes, with times in whole months, of which about a third are censored."""
    X, random = planted(n, p, seed=seed)[0], np.random.default_rng([seed, 1])
    death = random.exponential(10 * np.exp(-strength * (X[:, [1, 4, 7]] @ [1.0, -1.0, 0.8])))
    last_seen = random.uniform(2, 36, n)
    return X, np.floor(np.minimum(death, last_seen)), (death <= last_seen).astype(int)


def frame_of(X, **columns):
    ids = pd.Index([f"s{row:03d}" for row in range(len(X))], name="sample")
    genes = pd.DataFrame(X, ids, [f"g{gene}" for gene in range(X.shape[1])])
    return pd.concat([pd.DataFrame(columns, ids), genes], axis=1)


def saved(folder, X, name="data.csv", **columns):
    frame_of(X, **columns).to_csv(folder / name)
    return folder / name


def plink(name, counts, variants, y):
    """`counts` is variants x samples, of the first allele. A variant is its id, position and two alleles."""
    packed = (np.array([3, 2, 0])[counts].reshape(len(counts), -1, 4) << [0, 2, 4, 6]).sum(axis=2)
    Path(f"{name}.bed").write_bytes(b"\x6c\x1b\x01" + packed.astype(np.uint8).tobytes())
    Path(f"{name}.bim").write_text("".join("1\t{}\t0\t{}\t{}\t{}\n".format(*each) for each in variants))
    Path(f"{name}.fam").write_text("".join(f"F p{row} 0 0 1 {value}\n" for row, value in enumerate(y)))
    return f"{name}.bed"


def table(path):
    return pd.read_csv(path, sep="\t", keep_default_na=False, na_values=["NA"])


def run_json(folder):
    return json.loads((folder / "run.json").read_text(encoding="utf-8"))


def in_process_of_its_own(*arguments, **options):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, check=False, **options
    )
