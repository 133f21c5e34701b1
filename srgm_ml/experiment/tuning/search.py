"""Runs a search: the trials that are missing, and then the winner on the held-out tails."""

import math
import os
import time
from collections.abc import Generator, Iterable
from contextlib import closing
from functools import partial
from itertools import count, islice, takewhile
from pathlib import Path
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from srgm_ml.atomic import write_atomically
from srgm_ml.core.errors import FitError
from srgm_ml.core.settings import whole
from srgm_ml.experiment.config.loading import Source
from srgm_ml.experiment.config.schema import DEFAULT_BASELINE
from srgm_ml.experiment.folder import claim
from srgm_ml.experiment.running.runner import Progress, run
from srgm_ml.experiment.running.workers import map_unordered
from srgm_ml.experiment.tracking.client import sqlite_uri
from srgm_ml.experiment.tracking.search_log import SearchLog
from srgm_ml.experiment.tuning.config import TUNED, UNTUNED, TuneConfig
from srgm_ml.experiment.tuning.objective import Objective
from srgm_ml.experiment.tuning.outcome import Outcome
from srgm_ml.experiment.tuning.study import Study, Trial
from srgm_ml.report import tuning_plots
from srgm_ml.report.canvas import render


def tune(
    config: Source | TuneConfig,
    out: str | os.PathLike[str] = "runs",
    *,
    jobs: int = 1,
    storage: str | None = None,
    tracking: bool = True,
    tracking_uri: str | None = None,
    progress: Progress = lambda stage, done, total: None,
) -> Outcome:
    """Search for the settings with the least error before each series' tail, and test them on it.

    Args:
        config: A file, the name of a bundled config, or a mapping with a config's keys.
        out: The folder for results. A study that is already there is continued.
        jobs: How many processes run trials.
        storage: A database URL for the study. By default, SQLite in the config's own folder.
        tracking: Whether to log to MLflow.
        tracking_uri: The MLflow server. By default MLFLOW_TRACKING_URI, or else SQLite in `out`.
        progress: Told how far each stage has come.
    """
    whole(1).check("jobs", jobs)
    config = config if isinstance(config, TuneConfig) else TuneConfig.load(config)
    # One thread, as in a worker: sums in another order would round differently.
    with (
        claim(out, config.name) as folder,
        threadpool_limits(1),
        closing(
            Study(
                storage or sqlite_uri(folder / "study.db"),
                config.name,
                config.tune.space,
                config.seed,
            )
        ) as study,
    ):
        objective = Objective(config)
        key = study.begin(_question(config))
        with SearchLog(config, folder, key, tracking, tracking_uri) as log:
            with closing(_search(config, study, objective, jobs)) as stages:
                for trials in stages:
                    _show(progress, config, trials)
                    log.trials(trials)
            best = _winner(trials)
            files = _files(config, study, trials, best)
            for name, content in files.items():
                write_atomically(folder / name, content)
            outcome = Outcome(folder, trials, best, _on_the_tails(config, best, folder, progress))
            log.outcome(outcome, files, progress)
    return outcome


def _question(config: TuneConfig) -> dict[str, Any]:
    """All that a trial's error depends on. The limits are free to change."""
    return {
        "model": config.tune.model,
        "search space": config.tune.space,
        "data": [[series.name, series.project, series.data.digest] for series in config.datasets],
        "evaluation": config.evaluation.as_written(),
        "holdout": config.tune.holdout,
        "seed": config.seed,
    }


def _search(
    config: TuneConfig, study: Study, objective: Objective, jobs: int
) -> Generator[list[Trial], None, None]:
    """All the trials so far: at first, and again as each new one ends."""
    trials = study.trials()
    yield trials
    most, timeout = config.tune.most_trials, config.tune.timeout or math.inf
    taken = {trial.draw for trial in trials}
    draws: Iterable[int] = (draw for draw in count() if draw not in taken)
    draws = islice(draws, most and max(most - len(trials), 0))
    draws = takewhile(lambda _: _clock(trials) < timeout, draws)
    work = partial(study.run_trial, objective, time.time() - _clock(trials), timeout)
    ended = (work(draw) for draw in draws) if jobs == 1 else map_unordered(work, draws, jobs)
    with closing(ended):
        for _ in ended:
            trials = study.trials()
            yield trials


def _clock(trials: list[Trial]) -> float:
    return max((trial.clock for trial in trials), default=0.0)


def _show(progress: Progress, config: TuneConfig, trials: list[Trial]) -> None:
    most, timeout = config.tune.most_trials, config.tune.timeout
    if most:
        progress("Trials", len(trials), max(most, len(trials)))
    if timeout:
        progress("Seconds", math.ceil(min(_clock(trials), timeout)), math.ceil(timeout))


def _winner(trials: list[Trial]) -> Trial:
    complete = [trial for trial in trials if trial.state == "complete"]
    if not complete:
        raise FitError(
            "Every trial failed. Change the space, and give the config another name. "
            f"The last one's reason: {trials[-1].reason}"
        )
    return min(complete, key=lambda trial: (trial.error, trial.draw))


def _files(
    config: TuneConfig, study: Study, trials: list[Trial], best: Trial
) -> dict[str, str | bytes]:
    history = pd.DataFrame(trials).set_index("number")
    return {
        "best.yaml": config.best_yaml(best.settings),
        "history.png": render(tuning_plots.history(history)),
        "importance.png": render(tuning_plots.importance(study.importances())),
    }


def _on_the_tails(
    config: TuneConfig, best: Trial, folder: Path, progress: Progress
) -> pd.DataFrame:
    """An ordinary run, so its tables are kept, and the same winner is never scored twice."""
    entry = config.tune.model
    comparison = {
        "name": "tail",
        "seed": config.seed,
        "datasets": [
            {"path": s.data, "name": s.name, "project": s.project} for s in config.datasets
        ],
        "models": [
            {**entry, **best.settings, "name": TUNED},
            {**entry, "name": UNTUNED},
            "akaike",
            DEFAULT_BASELINE,
        ],
        "baseline": UNTUNED,
        "evaluation": config.on_the_tails(),
    }
    results = run(comparison, folder, tracking="off", progress=lambda _, *n: progress("Tails", *n))
    return results.leaderboard.set_index("model")
