"""A matrix larger than --memory gives the same result as one in memory."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import csv, parquet
from threadpoolctl import threadpool_info

import dfscreen as package
from dfscreen.matrix.local import LocalBlocks
from dfscreen.matrix.plan import Plan
from dfscreen.study import preparation
from tests.support import in_process_of_its_own, planted, run_json, saved, table


@pytest.fixture
def on_disk(monkeypatch):
    def switch(shortlist):
        monkeypatch.setattr(preparation, "plan_blocks", lambda *_, **__: Plan(97, 2, 1, 2**28, shortlist))

    return switch


@pytest.mark.parametrize("options", ["select --beam 3", "select --covariate g9", "infer --splits 2", "batch"])
def test_every_command_gives_the_same_tables_from_disk(dfscreen, tmp_path, on_disk, options):
    X, y = planted(80, 500, strength=2)
    X[:, 97:194], X[3, 1] = 0, np.nan  # A whole block is dropped.
    Path("names.txt").write_text("y\ng4\n")
    command, *rest = options.split()
    response = ["--responses", "names.txt"] if command == "batch" else ["--response", "y"]
    arguments = [
        command,
        saved(tmp_path, X, y=y),
        *response,
        *rest,
        "--no-report",
        "--repeats",
        1,
        "--max-steps",
        6,
    ]
    dfscreen(*arguments, "--out", "memory")
    on_disk(shortlist=30)
    assert "from disk" in dfscreen(*arguments, "--out", "disk").stderr
    for path in Path("memory").glob("*.tsv"):
        pd.testing.assert_frame_equal(table(path), table("disk" / Path(path.name)), rtol=1e-8)


def test_thirty_steps_take_a_few_passes(on_disk, monkeypatch):
    X, y = planted(300, 6000)
    in_memory = package.select(X, y, max_steps=30, repeats=1, splits=0)
    passes, collect = [], LocalBlocks.collect
    monkeypatch.setattr(
        LocalBlocks, "collect", lambda blocks, job: passes.append(blocks.plan.on_disk) or collect(blocks, job)
    )
    on_disk(shortlist=1500)
    np.testing.assert_allclose(package.select(X, y, max_steps=30, repeats=1, splits=0).drss, in_memory.drss)
    assert 3 <= sum(passes) <= 10


@pytest.mark.parametrize("suffix", ["parquet", "csv"])
def test_a_real_limit_gives_the_same_result(tmp_path, suffix):
    X, y = planted(150, 80_000, strength=2)
    columns = {f"s{row}": np.append(y[row], X[row]).round(3) for row in range(150)}
    data = pa.table({"gene": ["y", *(f"g{gene}" for gene in range(80_000))], **columns})
    (parquet.write_table if suffix == "parquet" else csv.write_csv)(data, tmp_path / f"data.{suffix}")
    arguments = [
        "select",
        f"data.{suffix}",
        "--response",
        "y",
        "--no-report",
        "--max-steps",
        8,
        "--repeats",
        1,
        *["--no-evidence", "--no-associations"] * (suffix == "csv"),  # They do not depend on the format.
    ]
    assert "from disk" not in in_process_of_its_own(*arguments, "--out", "memory", cwd=tmp_path).stderr
    assert (
        "from disk"
        in in_process_of_its_own(*arguments, "--memory", "280M", "--out", "disk", cwd=tmp_path).stderr
    )
    assert set(run_json(tmp_path / "disk")["selected"]) >= {"g1", "g4", "g7"}
    for name in ("drss_path.tsv", "cv_curve.tsv"):
        pd.testing.assert_frame_equal(
            table(tmp_path / "memory" / name), table(tmp_path / "disk" / name), rtol=1e-8
        )


@pytest.mark.parametrize(("shape", "side"), [((8000, 9000), "samples"), ((9000, 8000), "genes")])
def test_a_study_too_large_for_the_limit_says_how_much_is_needed(shape, side):
    with pytest.raises(ValueError, match=f"1.5G is for the {side} x {side} matrices"):
        package.select(np.broadcast_to(0.0, shape), np.arange(shape[0]), memory="1G")


def test_threads_caps_blas_and_arrow(dfscreen, tmp_path, monkeypatch):
    X, y = planted(2100, 8)
    seen, collect = [], LocalBlocks.collect

    def spy(blocks, job):
        seen.extend([pa.cpu_count(), blocks.plan.workers])
        seen.extend(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")
        return collect(blocks, job)

    monkeypatch.setattr(LocalBlocks, "collect", spy)
    dfscreen(
        "select", saved(tmp_path, X, y=y), "--response", "y", "--threads", 1, "--no-report", "--splits", 0
    )
    assert set(seen) == {1}


def test_a_curve_too_large_for_the_memory_is_refused(on_disk):
    on_disk(shortlist=30)
    with pytest.raises(ValueError, match="Lower --folds"):
        package.select(*planted(600, 60), folds=600)
