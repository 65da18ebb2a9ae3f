"""Time one selector on one saved matrix, and print the result as JSON.

speed.py runs this in each peer's own environment, so it imports nothing until it knows the contestant.
"""

import json
import sys
import time

import numpy as np

FOLDS, STEPS = 10, 30


def dfscreen(threads):
    from dfscreen import select

    return lambda X, y: (
        select(X, y, folds=FOLDS, repeats=1, max_steps=STEPS, splits=0, threads=threads).selected
    )


def omp(threads):
    from sklearn.linear_model import OrthogonalMatchingPursuitCV

    return lambda X, y: np.flatnonzero(OrthogonalMatchingPursuitCV(cv=FOLDS, max_iter=STEPS).fit(X, y).coef_)


def abess(threads):
    from abess.linear import LinearRegression

    model = LinearRegression(support_size=range(STEPS + 1), cv=FOLDS, thread=threads)
    return lambda X, y: np.flatnonzero(model.fit(X, y).coef_)


def adelie(threads):
    import adelie as ad

    def run(X, y):
        X, glm, shared = (
            np.asfortranarray(X),
            ad.glm.gaussian(y),
            {"n_threads": threads, "progress_bar": False},
        )
        # It has no step limit. A path down to a tenth of the largest penalty is the nearest thing.
        cv = ad.cv_grpnet(X, glm, n_folds=FOLDS, min_ratio=0.1, lmda_path_size=STEPS, seed=0, **shared)
        return (
            ad.grpnet(X, glm, lmda_path=cv.lmdas[: cv.best_idx + 1], early_exit=False, **shared)
            .betas[-1]
            .indices
        )

    return run


def main(name, folder, response, threads, rounds):
    run = {"dfscreen": dfscreen, "omp": omp, "abess": abess, "adelie": adelie}[name](int(threads))
    y = np.fromfile(f"{folder}/{response}.bin")
    X = np.fromfile(f"{folder}/X.bin").reshape(len(y), -1)
    run(X[:1000, :200].copy(), y[:1000])  # Lazy imports are not part of the race.
    seconds = []
    while len(seconds) < int(rounds) and sum(seconds) < 8:
        began = time.perf_counter()
        genes = run(X, y)
        seconds.append(time.perf_counter() - began)
    print(json.dumps({"seconds": min(seconds), "genes": [int(gene) for gene in genes]}))


if __name__ == "__main__":
    main(*sys.argv[1:])
