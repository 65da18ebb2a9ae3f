"""Small studies, and their doubts as found before any gene is selected."""

import numpy as np

from dfscreen.data.column import Column
from dfscreen.data.dataset import ArrayValues, Dataset
from dfscreen.messages.notices import Doubt, diverted
from dfscreen.options.settings import Settings
from dfscreen.readers import find_column
from dfscreen.study.participants import gather_participants
from dfscreen.study.roles import find_roles
from dfscreen.study.study import open_study
from dfscreen.study.workspace import Workspace
from dfscreen.system.resources import Resources


def logged(n=60, p=120, seed=0):
    """Log2 expression, each gene with a level and a spread of its own, and a response of genes 1 and 4."""
    random = np.random.default_rng(seed)
    Z = random.standard_normal((n, p))
    X = random.normal(9, 1.5, p) + Z * random.uniform(0.4, 1, p)
    return X, 2 * Z[:, 1] - 2 * Z[:, 4] + 0.5 * random.standard_normal(n)


def counts(n=60, p=120, depth=1.0, spread=0.3):
    random, (X, y) = np.random.default_rng(1), logged(n, p)
    return random.poisson(depth * 2**X * random.lognormal(0, spread, (n, 1))).astype(float), y


def repeats(subjects=24, each=3, noise=0.2, p=120):
    """Repeated samples, a response of pure noise with one value a subject, and each sample's subject."""
    random, subject = np.random.default_rng(2), np.repeat(np.arange(subjects), each)
    X = 9 + random.standard_normal((subjects, p))[subject] + noise * random.standard_normal((len(subject), p))
    return X, random.standard_normal(subjects)[subject], subject


def doubts(X, y, sheet=None, genes=(), response="y", **options):
    """Each code's message. `genes` names the first columns of X."""
    columns = {}
    for name, values in {response: y, **(sheet or {})}.items():
        is_numeric = np.asarray(values).dtype.kind in "biuf"
        columns[name] = Column(name, np.asarray(values, dtype=float) if is_numeric else list(values), "sheet")
    names = [*genes, *(f"g{gene}" for gene in range(len(genes), X.shape[1]))]
    ids = [f"s{sample:03d}" for sample in range(len(X))]
    dataset = Dataset("matrix", ids, names, ArrayValues(X.T.astype(float)), sample_columns=columns)
    settings = Settings.parse({"repeats": 1, **options})
    with diverted() as warnings:
        column = find_column(dataset, response, "--response")
        participants = gather_participants(dataset, column, find_roles(dataset, settings), settings)
        with open_study(dataset, participants, Workspace(settings, Resources.detect(threads=1))):
            return {each.code: str(each) for each in warnings if isinstance(each, Doubt)}


def only(found, code):
    assert list(found) == [code], found
    return found[code]
