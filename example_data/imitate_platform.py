"""Write a matrix as another platform might have measured it: python imitate_platform.py MATRIX SHEET OUT

Only the sheet's samples are kept. A tenth of the probes are absent, and the others each get a level, a scale and noise
of their own. This is generated data, for trying a validation.
"""

import sys

import numpy as np
import pandas as pd

matrix, sheet, out = sys.argv[1:]
values = pd.read_csv(matrix, sep="\t", index_col=0)[pd.read_csv(sheet, dtype=str).iloc[:, 0]]
random = np.random.default_rng(0)
values = values[random.random(len(values)) > 0.1]
means, size = values.mean(axis=1).to_numpy()[:, None], (len(values), 1)
values = means + random.normal(0.7, 0.7, size) + random.uniform(0.5, 1.2, size) * (values - means)
(values + random.normal(0, 0.15, values.shape)).round(3).to_csv(out, sep="\t")
