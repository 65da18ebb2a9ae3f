"""Signals are as wide as the data make them, and stay honest."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from dfscreen.core.mixed import evidence as evidence_module
from dfscreen.core.mixed.sampler import Effort
from dfscreen.core.mixed.signals import Draws, signal_of
from dfscreen.core.mixed.wide_blocks import surplus_copies
from tests.core.mixed.test_mixed_model import NONE, candidates_of, evidence_of
from tests.support import table


def with_a_block(n, p, copies, noise=0.0, seed=0):
    random = np.random.default_rng(seed)
    X = random.binomial(2, 0.4, (n, p)).astype(float)
    X[:, :copies] = X[:, :1] + noise * random.standard_normal((n, copies))
    return X, 0.8 * (X[:, copies - 1] + X[:, -1]) + random.standard_normal(n)


@pytest.mark.parametrize(("n", "p", "copies"), [(300, 80, 25), (150, 400, 200), (150, 1500, 900)])
def test_a_block_of_exact_copies_is_one_sure_signal_however_wide(n, p, copies):
    X, y = with_a_block(n, p, copies)
    X[:, 3] = 2 - X[:, 3]
    evidence = evidence_of(X, y)
    (signal,) = [each for each in evidence.signals if each.gene < copies]
    assert sorted(signal.genes) == list(range(copies))
    assert signal.probability > 0.95
    assert np.ptp(evidence.probabilities_of(signal.genes)) == 0
    assert evidence.probabilities_of(np.array([p - 1])) > 0.9


def test_near_copies_beyond_the_shortlist_get_what_they_would_have_in_it(monkeypatch):
    X, y = with_a_block(200, 3000, 120, noise=0.04)

    def probabilities():
        evidence = evidence_module.weigh_genes(
            candidates_of(X), np.ones((1, 200)), y, NONE, NONE, 0, Effort(16, 80, 800)
        )
        return evidence.probabilities_of(np.arange(120))

    whole = probabilities()
    monkeypatch.setattr(evidence_module, "SHORTLIST", 60)
    cut = probabilities()
    assert np.count_nonzero(cut) > 100
    assert np.abs(cut / cut.sum() - whole / whole.sum()).sum() < 0.25  # As between two seeds.


def test_few_draws_do_not_flatter_a_wide_set():
    """Each draw holds one of 200 equal genes, so 196 of them are needed for 0.98, whichever were drawn."""
    draws = np.random.default_rng(0).integers(200, size=(320, 1))
    signal = signal_of(0, np.full(200, 1 / 200), np.ones(200), Draws(draws, 200), np.arange(200))
    assert len(signal.genes) in (196, 197)


def test_two_effects_in_one_block_are_not_counted_as_one():
    """Genes 0 and 1 share one effect, and 2 and 3 another."""
    draws = np.random.default_rng(0).integers(2, size=(2000, 2)) + np.array([0, 2])
    signal = signal_of(0, np.full(4, 0.5), np.ones(4), Draws(draws, 4), np.arange(4))
    assert signal.genes.tolist() == [0, 1]


def test_only_wide_blocks_leave_the_background():
    assert surplus_copies(candidates_of(with_a_block(60, 3000, 100)[0])).tolist() == list(range(1, 100))
    assert not len(surplus_copies(candidates_of(with_a_block(60, 40, 10)[0])))
    assert not len(surplus_copies(candidates_of(with_a_block(60, 100, 95)[0])))


def test_the_summary_names_a_few_of_a_locus_and_gives_its_span(dfscreen, tmp_path):
    X, y = with_a_block(300, 80, 25)
    places = pd.DataFrame(
        {"variant": [f"rs{v}" for v in range(80)], "chr": "chr2", "pos": range(1000, 81000, 1000)}
    )
    places.join(pd.DataFrame(X.T).add_prefix("s")).to_csv(tmp_path / "g.csv", index=False)
    pd.DataFrame({"sample": [f"s{row}" for row in range(300)], "y": y}).to_csv(
        tmp_path / "y.csv", index=False
    )
    flags = ["--folds", 3, "--repeats", 1, "--splits", 0, "--no-report"]
    said = " ".join(
        dfscreen("select", "g.csv", "--phenotypes", "y.csv", "--response", "y", *flags).stderr.split()
    )
    assert "one of rs0, rs1, rs2, rs3 and 21 more (chr2:1,000-25,000, together >0.99)" in said
    assert "26 of 80 variants are associated" in said
    assert (table(Path("dfscreen_out/evidence.tsv")).signal == "rs0").sum() == 25
