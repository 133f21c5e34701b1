"""What tuning gains or loses on the held-out tails, for the bundled searches over five seeds.

python -m experiments.tuning_gain
"""

import numpy as np
import pandas as pd

from srgm_ml.experiment.tuning.search import tune
from srgm_ml.reading.bundled import bundled_folder
from srgm_ml.reading.documents import read_yaml


def measure(name: str) -> pd.DataFrame:
    config, rows = read_yaml(bundled_folder("configs") / f"{name}.yaml"), {}
    for seed in range(5):
        seeded = {**config, "name": f"{name}-{seed}", "seed": seed}
        outcome = tune(seeded, "runs/tuning-gain", tracking=False)
        on_tails = outcome.tail["relative_error"][["tuned", "akaike", "damped-rate"]]
        rows[f"seed {seed}"] = {"tuned, before the tails": outcome.best.error, **on_tails}
    table = pd.DataFrame(rows).T
    table.loc["geometric mean"] = np.exp(np.log(table).mean())
    return table


if __name__ == "__main__":
    for name in ("tune-gaps", "tune-counts"):
        print(f"{name}: PMAE relative to the untuned network\n{measure(name).round(3)}\n")
