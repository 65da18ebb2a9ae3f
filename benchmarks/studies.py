"""Read a folder of real studies, and keep the results of long loops over them.

NAME.tsv.gz has genes in rows. NAME.csv has `y`, for survival `event`, and two 5-fold partitions, `fold1` and
`fold2`. reference.tsv gives each study's `kind`, `n` and `p`, and on those folds the scores of glmnet's
`lasso` and `enet` and of `tdf`, with the median `lasso_genes` and `tdf_genes`.
"""

import json
from collections.abc import Callable
from functools import cache
from pathlib import Path

import pandas as pd
from common import WORK


def reference(folder: Path) -> pd.DataFrame:
    return pd.read_csv(folder / "reference.tsv", sep="\t", index_col="study")


@cache
def study(folder: Path, name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Samples x genes, and the sheet."""
    sheet = pd.read_csv(folder / f"{name}.csv", index_col=0)
    return pd.read_csv(folder / f"{name}.tsv.gz", sep="\t", index_col=0).T.loc[sheet.index], sheet


def kept(name: str, compute: Callable[[], object]):
    """A result from the work folder, computed only if it is not there."""
    path = WORK / f"{name}.json"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(compute()))
    return json.loads(path.read_text())
