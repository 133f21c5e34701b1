"""Trains `auto`, and again without each fold of projects: `python -m experiments.auto.folds`.

Run it in a folder that has the `exports` of configs/auto.yaml. It leaves runs/auto/model.json,
which is what ships, and for each project runs/auto-folds/PROJECT.json, which never saw it.
"""

from functools import cache
from pathlib import Path

from sklearn.base import clone

import srgm_ml as srgm
from srgm_ml.experiment.config.schema import TrainConfig, projects_of
from srgm_ml.experiment.config.sections import shuffled
from srgm_ml.experiment.running.splits import Split

FOLDER = Path("runs", "auto-folds")
FOLDS = 5


@cache
def left_out(project: str) -> srgm.Forecaster:
    """`auto`, as it is when it has learnt from no series of `project`, nor of its fold."""
    if not (FOLDER / f"{project}.json").exists():
        raise SystemExit(f"{FOLDER} has no {project}.json. Run python -m experiments.auto.folds.")
    return srgm.load_model(FOLDER / f"{project}.json")


if __name__ == "__main__":
    config = TrainConfig.load("auto")
    print("Wrote", srgm.train(config, tracking=False).path)
    FOLDER.mkdir(exist_ok=True)
    projects = shuffled(projects_of(config.datasets))
    for fold in range(FOLDS):
        aside = [series for series in config.datasets if series.project in projects[fold::FOLDS]]
        rest = [series for series in config.datasets if series.project not in projects[fold::FOLDS]]
        model = clone(config.model.forecaster).train(Split("", rest, {}).examples())
        srgm.save_model(model, FOLDER / f"fold-{fold}.json")
        # An export has a link by its own name too, where several make one project.
        for name in {series.path.stem if series.path else series.project for series in aside}:
            (FOLDER / f"{name}.json").unlink(missing_ok=True)
            (FOLDER / f"{name}.json").symlink_to(f"fold-{fold}.json")
        print("Wrote", FOLDER / f"fold-{fold}.json")
