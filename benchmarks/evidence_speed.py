"""What evidence adds to select, and the signature beside cv.glmnet, at 500 x 20,000 with ten folds.

python benchmarks/evidence_speed.py
"""

import logging
import os
import tempfile
from functools import partial

import numpy as np
from common import best_time, expression, print_table
from speed import THREADS, peers, race, save

import dfscreen

N, P = 500, 20_000


def main() -> None:
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = str(THREADS)
    X, clear = expression(N, P)
    # The chains stop early where the genes are clear, and run longest where they are in doubt.
    doubtful = clear + 8 * np.random.default_rng(1).standard_normal(N)
    rows = []
    for genes, y in (("clear", clear), ("doubtful", doubtful)):
        select = partial(dfscreen.select, X, y, splits=0, threads=THREADS)
        plain, weighed = best_time(select), best_time(partial(select, evidence=True))
        signature = best_time(partial(dfscreen.signature, X, y, threads=THREADS), 2)
        rows.append([genes, f"{plain:.2f}", f"{weighed - plain:.2f}", f"{signature:.2f}"])
    print_table(["genes", "select, s", "evidence adds, s", "signature, s"], rows)
    if glmnet := peers().get("glmnet"):
        with tempfile.TemporaryDirectory() as folder:
            save(folder, N, P)
            print(
                f"One cv.glmnet, stopped at 30 genes, takes {race(glmnet, folder)['seconds']:.2f} s on the clear genes."
            )


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    main()
