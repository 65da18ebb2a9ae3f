"""Write expr.parquet and expr_samples.csv. Every value is simulated and every other gene name invented."""

from pathlib import Path

import numpy as np
import pandas as pd

SAMPLES, MODULES, MODULE_SIZE = 118, 17, 49
DRIVERS = {"SIM02_07": 0.9, "SIM05_31": -0.8, "SIM11_12": 0.7, "SIM16_40": 0.6}
MARKERS = {"compact": "SIM01_09", "spreading": "SIM07_26", "tall": "SIM15_44"}


def simulate() -> tuple[pd.DataFrame, pd.DataFrame]:
    random = np.random.default_rng(2004)
    ids = pd.Index([f"plant{number:03d}" for number in range(1, SAMPLES + 1)], name="sample")
    names = [
        f"SIM{module:02d}_{gene:02d}"
        for module in range(1, MODULES + 1)
        for gene in range(1, MODULE_SIZE + 1)
    ]

    activities = 0.5 * random.standard_normal((SAMPLES, 1)) + 0.85 * random.standard_normal(
        (SAMPLES, MODULES)
    )
    loadings = random.uniform(0.6, 0.85, len(names))
    own = np.sqrt(1 - loadings**2) * random.standard_normal((SAMPLES, len(names)))
    genes = pd.DataFrame(loadings * activities.repeat(MODULE_SIZE, axis=1) + own, ids, names)
    signal = genes[list(DRIVERS)] @ pd.Series(DRIVERS)
    response = 10 + signal + 0.5 * random.standard_normal(SAMPLES)
    matrix = pd.concat([response.rename("GGPPS11"), genes + random.uniform(6, 12, len(names))], axis=1)

    sheet = pd.DataFrame(index=ids)
    sheet["family"] = [f"line{number // 2 + 1:02d}" for number in range(SAMPLES)]
    sheet["batch"] = random.choice(["spring", "summer", "autumn"], SAMPLES)
    sheet["lesions"] = random.poisson(np.exp(2 + 0.6 * genes["SIM03_05"] - 0.5 * genes["SIM09_22"]))

    log_hazard = 1.2 * genes["SIM04_18"] - 1.0 * genes["SIM13_03"]
    wilting, last_seen = random.exponential(60 * np.exp(-log_hazard)), random.uniform(30, 240, SAMPLES)
    sheet["survival_days"] = np.minimum(wilting, last_seen).round().astype(int)
    sheet["died"] = (wilting <= last_seen).astype(int)
    log_odds = 4 * genes[list(MARKERS.values())].to_numpy()
    sheet["subtype"] = np.array(list(MARKERS))[(log_odds + random.gumbel(size=log_odds.shape)).argmax(axis=1)]
    return matrix.round(3), sheet


if __name__ == "__main__":
    matrix, sheet = simulate()
    matrix.to_parquet(
        Path(__file__).with_name("expr.parquet"),
        compression="zstd",
        use_dictionary=False,
        write_statistics=False,
    )
    sheet.to_csv(Path(__file__).with_name("expr_samples.csv"))
