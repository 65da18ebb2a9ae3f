"""Work that cannot fit is refused before it starts, and work that a filter makes fit is not."""

import numpy as np
import pytest

import dfscreen as package
from dfscreen.matrix import plan
from dfscreen.readers.number_store import NumberStore
from dfscreen.system.resources import Resources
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


def written(frame, name):
    """With genes in rows if the name says so."""
    frame = frame.T.rename_axis("gene") if name.startswith("rows") else frame
    frame.to_parquet(name) if name.endswith("parquet") else frame.to_csv(name)
    return name


LAYOUTS = ["columns.csv", "columns.parquet", "rows.csv", "rows.parquet"]


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_file_is_refused_long_before_its_end(dfscreen, small_limit, monkeypatch, name):
    X, y = planted(3000, 1000) if name.startswith("columns") else planted(1000, 3000)
    frame = frame_of(X.round(2), y=y)
    if name != "rows.csv":  # Text shows a row only when it gets there. Elsewhere the response may come last.
        frame = frame.iloc[:, ::-1]
    cells, write = [], NumberStore.write
    monkeypatch.setattr(NumberStore, "write", lambda *given: (cells.append(given[-1].size), write(*given)))
    refusal = dfscreen("select", written(frame, name), "--response", "y", "--threads", 1, status=1)
    assert "at most 40" in refusal.stderr
    assert 0 < sum(cells) < X.size / 2


@pytest.mark.parametrize("name", LAYOUTS)
def test_samples_without_a_response_do_not_count(dfscreen, small_limit, name):
    X, y = planted(60, 50, strength=3)
    frame = frame_of(X, y=np.where(np.arange(60) < 35, y, np.nan))
    run = dfscreen("select", written(frame, name), "--response", "y", "--no-report", "--top", 3)
    assert set(run.stdout.split()) == {"g1", "g4", "g7"}


def test_nor_do_those_without_a_label_or_of_another_class(dfscreen, small_limit):
    X, y = planted(60, 50, strength=3)
    labels = np.where(y > 0, "ill", "well")
    for others, options in (("NA", []), ("unsure", ["--class", "ill", "--class", "well"])):
        frame = frame_of(X, state=np.where(np.arange(60) < 35, labels, others))
        run = dfscreen("select", written(frame, "columns.csv"), "--response", "state", "--top", 1, *options)
        assert run.stdout.strip() in {"g1", "g4", "g7"}


@pytest.mark.parametrize("answered", [35, 60])
def test_the_response_of_an_anndata_file_is_known_before_its_matrix(dfscreen, small_limit, answered):
    anndata = pytest.importorskip("anndata")
    X, y = planted(60, 50, strength=3)
    traits = frame_of(X[:, :0], y=np.where(np.arange(60) < answered, y, np.nan))
    anndata.AnnData(X, obs=traits).write_h5ad("data.h5ad")
    run = dfscreen("select", "data.h5ad", "--response", "y", "--top", 1, status=int(answered > 40))
    assert ("The matrix has at least" in run.stderr) == (answered > 40)


def test_a_sheet_with_a_response_for_too_many(dfscreen, tmp_path, small_limit):
    X, y = planted(60, 50)
    files = saved(tmp_path, X), "--phenotypes", saved(tmp_path, X[:, :0], "sheet.csv", y=y)
    assert "The matrix has at least" in dfscreen("select", *files, "--response", "y", status=1).stderr


def test_a_response_in_a_late_row_gets_an_early_warning(dfscreen, small_limit):
    X, y = planted(1000, 1000)
    frame = frame_of(X.round(2), y=y).iloc[:, ::-1]
    refusal = dfscreen("select", written(frame, "rows.csv"), "--response", "y", status=1)
    assert "Unless many samples lack y" in refusal.stderr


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
