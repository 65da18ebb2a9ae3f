"""The options that say how to read a matrix, from the command line to the result."""

from pathlib import Path

import numpy as np
import pandas as pd

from tests.support import frame_of, planted, run_json, table

OUT = Path("dfscreen_out")
QUICK = ("--response", "y", "--no-report", "--splits", 0, "--top", 3)


def test_an_untidy_table_gives_the_result_of_the_tidy_one(dfscreen):
    X, y = planted(50, 20)
    tidy = frame_of(np.where(np.eye(50, 20), np.nan, X + 20))
    traits = pd.DataFrame({"y": y, "age": [np.nan, *range(30, 79)]}, tidy.index)
    tidy.iloc[:-1].to_csv("tidy.csv")
    traits.iloc[:-1].to_csv("traits.csv")
    dfscreen(
        "select", "tidy.csv", "--phenotypes", "traits.csv", "--covariate", "age", *QUICK, "--out", "tidy"
    )
    dfscreen("predict", "tidy/model.json", "tidy.csv", "--phenotypes", "traits.csv", "--out", "expected")

    untidy = pd.concat([traits.fillna(-9), tidy.fillna(0)], axis=1).assign(copy_of_y=y)
    untidy.rename(index="run {}.raw".format).to_csv("untidy.csv")
    reading = [
        "--na-value",
        -9,
        "--zeros-missing",
        "--exclude-sample",
        "s049",
        "--sample-pattern",
        "run {}.raw",
    ]
    reading += ["--first-gene", "g0", "--last-gene", "g19"]
    dfscreen("select", "untidy.csv", "--covariate", "age", *QUICK, *reading)
    pd.testing.assert_frame_equal(table(OUT / "selected.tsv"), table("tidy/selected.tsv"))
    assert run_json(OUT)["reading"]["samples_excluded"] == ["s049"]
    dfscreen("predict", OUT / "model.json", "untidy.csv", *reading, "--out", "found")
    pd.testing.assert_frame_equal(table("found/predictions.tsv"), table("expected/predictions.tsv"))
