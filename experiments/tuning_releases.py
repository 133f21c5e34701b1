"""What tuning `global-mlp` gains on real releases, on projects that no trial saw, over five seeds.

python -m experiments.tuning_releases, in a folder that has the `exports` of configs/releases.yaml
"""

import time
import warnings

import numpy as np
import pandas as pd

import srgm_ml as srgm
from srgm_ml.experiment.tuning.trials import Trial
from srgm_ml.reading.bundled import bundled_folder
from srgm_ml.reading.documents import read_yaml

RELEASES = read_yaml(bundled_folder("configs") / "releases.yaml")
TUNE = read_yaml(bundled_folder("configs") / "tune-global.yaml")["tune"]
MODEL = TUNE["model"]
# The bundled search's model and space. With two origins and two folds, a search takes two minutes.
SEARCH = {
    "datasets": RELEASES["datasets"],
    "evaluation": {"origins": {"at": [13, 39], "least_faults": 10}, "horizon": 26},
    "training": {"folds": 2},
    "tune": {**TUNE, "score": "pmae", "trials": 15},
}


def rank(trial: Trial) -> tuple[int, float]:
    """By how far a trial came, and then by its error or, if it has none, by its validation loss."""
    losses = [epoch.validation_loss for epoch in trial.epochs]
    return -len(trial.running), trial.running[-1] if trial.running else min(losses, default=np.inf)


def measure(seed: int) -> dict[str, float]:
    config = {**SEARCH, "name": f"releases-{seed}", "seed": seed}
    outcome = srgm.tune(config, "runs/tuning-gain", tracking=False)
    median = sorted(outcome.trials, key=rank)[len(outcome.trials) // 2]
    entries = {"winner": outcome.best.settings, "median": median.settings, "defaults": {}}
    # At every origin of the held-out projects. Under this name, the verdict's trainings are reused.
    comparison = {
        **RELEASES,
        "name": "tail",
        "seed": seed,
        "models": [{**MODEL, **settings, "name": name} for name, settings in entries.items()],
        "baseline": "defaults",
        "training": {"folds": [outcome.held_out]},
    }
    board = srgm.run(comparison, outcome.folder, tracking="off").leaderboard
    errors = board.set_index("model")["relative_error"]
    pruned = sum(trial.state == "pruned" for trial in outcome.trials)
    print(f"seed {seed}: {pruned} pruned, {outcome.best.settings}. {outcome.verdict}", flush=True)
    return {
        "winner / defaults, in the search": outcome.best.error,
        "winner / defaults": errors["winner"],
        "median trial / defaults": errors["median"],
        "winner / median trial": errors["winner"] / errors["median"],
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", srgm.SrgmWarning)
    table = pd.DataFrame({f"seed {seed}": measure(seed) for seed in range(5)})
    table["geometric mean"] = np.exp(np.log(table).mean(axis=1))
    print(f"{table.round(3).to_string()}\n{time.process_time():.0f} CPU seconds")
