"""Spreadsheets can write -0.3 as (0.3)."""

import numpy as np
import pytest

from tests.support import frame_of, planted, saved


@pytest.mark.parametrize("negatives", [2, 20, 30, 40])
@pytest.mark.parametrize("options", ["--response y --covariate change", "--response change"])
def test_a_negative_number_in_brackets_is_named(dfscreen, tmp_path, negatives, options):
    X, y = planted(40, 10)
    cells = [f"({size:.1f})" if size < negatives else f"{size:.1f}" for size in np.arange(40) + 0.3]
    frame_of(X[:, :0], y=y, change=cells).to_csv("sheet.csv")
    said = dfscreen(
        "select", saved(tmp_path, X), "--phenotypes", "sheet.csv", *options.split(), status=1
    ).stderr
    assert '"(0.3)" is not a number (column change, sample s000)' in said
    assert "write it as -0.3" in said
