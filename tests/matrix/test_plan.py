"""Work that cannot fit is refused before it starts, and work that a filter makes fit is not."""

import numpy as np
import pytest

import dfscreen as package
from dfscreen.matrix import plan
from dfscreen.matrix.resources import Resources
from tests.support import frame_of, planted, saved


@pytest.fixture
def small_limit(monkeypatch):
    monkeypatch.setattr(plan, "MAX_SIDE", 40)
    monkeypatch.setattr(plan, "OTHER_COLUMNS", 2)


@pytest.mark.parametrize("shape", [(1_000_000, 2000), (2000, 1_000_000), (40_000, 30_000)])
def test_only_the_smaller_side_is_limited(shape):
    assert plan.plan_blocks(*shape, Resources(2, "--threads", 2**35, "--memory")).work_bytes > 0
    with pytest.raises(ValueError, match="at most 30,000"):
        plan.plan_blocks(*np.maximum(shape, 30_001), Resources(2, "--threads", 2**40, "--memory"))


def test_a_table_too_large_for_the_memory():
    resources = Resources(2, "--threads", 2**30, "--memory")
    plan.check_table(resources, 900_000, 3000)
    with pytest.raises(ValueError, match=r"over 2.3G of memory.*\nRaise --memory"):
        plan.check_table(resources, 900_000, 10_100)


def test_a_file_is_refused_before_its_values_are_read(dfscreen, tmp_path, small_limit, monkeypatch):
    X, y = planted(60, 50)
    frame_of(X, y=y).to_parquet("data.parquet")
    monkeypatch.setattr("dfscreen.readers.raw_table.RawTable.add_numbers", None)
    assert "at most 40" in dfscreen("select", "data.parquet", "--response", "y", status=1).stderr


@pytest.mark.parametrize("listed", [35, 60])
def test_a_sheet_with_a_response_for_few_of_the_samples(dfscreen, tmp_path, small_limit, listed):
    X, y = planted(60, 50, strength=3)
    sheet = saved(tmp_path, X[:listed, :0], "sheet.csv", y=np.where(np.arange(60) < 35, y, np.nan)[:listed])
    dfscreen(
        "select", saved(tmp_path, X), "--phenotypes", sheet, "--response", "y", "--no-report", "--top", 1
    )


def test_a_filter_that_leaves_few_of_the_genes(small_limit):
    X, y = planted(60, 50, strength=3)
    X[5:, 20:] = 0
    with pytest.raises(ValueError, match="--min-detected"):
        package.select(X, y)
    assert set(package.select(X, y, min_detected=0.2, top=3, splits=0).selected) == {1, 4, 7}
