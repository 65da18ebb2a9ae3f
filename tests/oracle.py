"""A slow, literal transcription of the paper's Algorithms 1 and 2. It shares no code with the package."""

import itertools
import math

import numpy as np
import statsmodels.api as sm


def standardised(X):
    return (X - X.mean(axis=0)) / X.std(axis=0)


def linearised(y, family, power=1 / 3):
    e = len(y) ** -0.5
    if "binomial" in family:
        return np.log(np.clip(y, e, 1 - e) / (1 - np.clip(y, e, 1 - e)))
    if "poisson" in family:
        return np.log(np.maximum(y, e))
    return np.sign(y) * np.abs(y) ** (1 / power) if family == "power" else y


def default_lambda(n, p):
    return 4 * (math.log(p) / n) ** 0.25


def unit(n, p, lam, family):
    u = math.log(math.log(max(n, 21) ** (1 / 3))) * math.log(p) / lam
    return u if family == "gaussian" else u * math.sqrt(math.log(p))


class Decorrelated:
    """Some samples, centred and multiplied by Psi. Covariates are in every least-squares fit."""

    def __init__(self, X, y_star, lam, covariates=None):
        n, p = X.shape
        X = X - X.mean(axis=0)
        values, vectors = np.linalg.eigh(X @ X.T / p + lam * np.eye(n))
        psi = vectors / np.sqrt(values) @ vectors.T
        self.X, self.y = psi @ X, psi @ (y_star - y_star.mean())
        self.forced = np.empty((n, 0)) if covariates is None else psi @ (covariates - covariates.mean(axis=0))

    def left_of(self, vector, genes):
        basis = np.hstack([self.forced, self.X[:, list(genes)]])
        residual = vector - basis @ np.linalg.lstsq(basis, vector, rcond=1e-10)[0]
        return (residual**2).sum(axis=0)

    def drss(self, genes):
        return self.left_of(self.y, genes)

    def extensions(self, genes):
        usable = self.left_of(self.X, genes) > 1e-10 * max((self.X**2).sum(axis=0))
        return [(*genes, gene) for gene in np.flatnonzero(usable)]

    def path(self, steps):
        genes, drss = (), [self.drss(())]
        for _ in range(steps):
            if not (options := self.extensions(genes)):
                break
            gains = np.array([drss[-1] - self.drss(option) for option in options])
            genes = options[np.argmax(gains >= gains.max() * (1 - 1e-10))]
            drss.append(self.drss(genes))
        return list(genes), np.array(drss)

    def beam(self, steps, width):
        kept, best = [frozenset()], []
        for _ in range(steps):
            kept = sorted(
                {frozenset(new) for genes in kept for new in self.extensions(genes)}, key=self.drss
            )[:width]
            best.append(kept[0])
        return best

    def best_subset(self, size):
        return set(min(itertools.combinations(range(self.X.shape[1]), size), key=self.drss))


def stopped_size(drss, c, u):
    for k in range(1, len(drss)):
        if drss[k - 1] - drss[k] <= c * k * u:
            return k - 1
    return len(drss) - 1


def refit(design, y, family, power=1 / 3):
    """Coefficients from statsmodels, and a function from a new design to predictions."""
    if family in ("gaussian", "power"):
        beta = sm.OLS(linearised(y, family, power), design).fit().params
        exponent = power if family == "power" else 1
        return beta, lambda new: np.sign(new @ beta) * np.abs(new @ beta) ** exponent
    link = sm.families.Binomial() if "binomial" in family else sm.families.Poisson()
    fit = sm.GLM(y, design, family=link).fit(tol=1e-12)
    return fit.params, fit.predict


def cross_validated(X, y, family, fold_of, steps):
    """T-DF with a refit of everything in every fold. Returns c, the genes and the held-out error."""
    n, p = X.shape
    X, y_star, lam = standardised(X), linearised(y, family), default_lambda(n, p)
    u = unit(n, p, lam, family)

    def critical(drss):
        return [min((drss[i - 1] - drss[i]) / (i * u) for i in range(1, k + 1)) for k in range(1, len(drss))]

    folds = []
    for held in (fold_of == fold for fold in np.unique(fold_of)):
        genes, drss = Decorrelated(X[~held], y_star[~held], lam).path(steps)
        designs = [np.column_stack([np.ones(n), X[:, genes[:size]]]) for size in range(len(genes) + 1)]
        errors = [
            ((refit(each[~held], y[~held], family)[1](each[held]) - y[held]) ** 2).sum() for each in designs
        ]
        folds.append((drss, errors))
    genes, drss = Decorrelated(X, y_star, lam).path(steps)
    breaks = sorted({value for fold_drss, _ in folds for value in critical(fold_drss)})
    middles = [math.sqrt(low * high) for low, high in itertools.pairwise(breaks)]
    candidates = [2 * max(breaks + critical(drss)), *middles[::-1], breaks[0] / 2]

    def error(c):
        return sum(errors[stopped_size(fold_drss, c, u)] for fold_drss, errors in folds) / n

    c = min(candidates, key=error)
    return c, genes[: stopped_size(drss, c, u)], error(c)
