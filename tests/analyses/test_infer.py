from pathlib import Path

import numpy as np
import pytest

from dfscreen.analyses import infer as module
from dfscreen.core.target import Target
from dfscreen.core.tuning import Tuning
from dfscreen.families import family_class
from dfscreen.methods.problem import Problem
from dfscreen.options.settings import Settings
from tests import oracle
from tests.support import planted, saved, table


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_planted_genes_are_significant_and_no_others(dfscreen, tmp_path, family):
    X, y = planted(300, 50, family, strength=1.6)
    result = dfscreen(
        "infer", saved(tmp_path, 10 * X, y=y), "--response", "y", "--splits", 10, "--max-steps", 6
    )
    genes = table(Path("dfscreen_out/inference.tsv")).set_index("gene")
    assert list(genes.columns) == ["selection_frequency", "p_adjusted", "coefficient"]
    assert (
        sorted(result.stdout.split()) == sorted(genes.index[genes.p_adjusted <= 0.05]) == ["g1", "g4", "g7"]
    )
    assert list(genes.coefficient[["g1", "g4", "g7"]]) == pytest.approx([0.16, -0.16, 0.128], rel=0.35)
    assert genes.selection_frequency[["g1", "g4", "g7"]].min() > 0.8
    assert "<svg" in Path("dfscreen_out/report.html").read_text()


def test_forced_selections_on_noise_are_not_significant(dfscreen, tmp_path):
    X, y = planted(80, 300, strength=0)
    assert (
        dfscreen("infer", saved(tmp_path, X, y=y), "--response", "y", "--top", 3, "--no-report").stdout == ""
    )
    assert table(Path("dfscreen_out/inference.tsv")).selection_frequency.sum() == pytest.approx(3)


def test_no_sample_or_group_both_selects_and_tests(monkeypatch):
    X, y = planted(60, 20, strength=3)
    patient_of = dict(zip(y, np.arange(60) // 3, strict=True))
    target = Target(family_class("gaussian")(), y, np.ones((1, 60)), np.arange(60) // 3)
    seen = []

    def spy(name, place):
        real = getattr(module, name)
        monkeypatch.setattr(
            module,
            name,
            lambda *given: seen.append({patient_of[each] for each in given[place].y}) or real(*given),
        )

    spy("select_genes", 1)
    spy("p_values", 0)
    module.infer(
        Problem.of_array(oracle.standardised(X).T, target, Tuning()).candidates,
        target,
        Tuning(),
        Settings(splits=3),
    )
    assert len(seen) == 12
    assert all(
        selecting ^ testing == set(range(20))
        for selecting, testing in zip(seen[::2], seen[1::2], strict=True)
    )


def test_a_study_too_small_to_split_is_refused(dfscreen, tmp_path):
    X, y = planted(15, 10)
    assert (
        "needs 20 samples" in dfscreen("infer", saved(tmp_path, X, y=y), "--response", "y", status=1).stderr
    )


@pytest.mark.parametrize("command", [["infer"], ["compare", "--methods", "tdf"]])
def test_one_group_cannot_be_cross_validated(dfscreen, tmp_path, command):
    X, y = planted(60, 10)
    data = saved(tmp_path, X, y=y, site=list("a" * 45 + ("bcd" if command == ["infer"] else "bbb") * 5))
    assert (
        "finer --group-column"
        in dfscreen(*command, data, "--response", "y", "--group-column", "site", status=1).stderr
    )
