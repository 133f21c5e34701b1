"""Runs a search: the trials that are missing, and then the winner on what no trial saw."""

import math
import os
import time
from collections.abc import Callable, Generator, Mapping
from contextlib import closing
from functools import cache, partial
from itertools import count, filterfalse, islice, takewhile
from pathlib import Path
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from srgm_ml.atomic import write_atomically
from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import FitError
from srgm_ml.core.forecaster import Forecaster
from srgm_ml.evaluation.leaderboard import leaderboard
from srgm_ml.experiment.config.loading import Source
from srgm_ml.experiment.config.models import build_model
from srgm_ml.experiment.config.schema import DEFAULT_BASELINE, RunConfig
from srgm_ml.experiment.folder import claim, identity
from srgm_ml.experiment.running.fingerprints import digest
from srgm_ml.experiment.running.runner import Progress, carry_out, is_wanted, trained_model
from srgm_ml.experiment.running.tasks import plan
from srgm_ml.experiment.running.workers import Workers, map_unordered
from srgm_ml.experiment.tracking.addresses import sqlite_uri
from srgm_ml.experiment.tracking.search_log import SearchLog
from srgm_ml.experiment.tuning.config import SCORES, TUNED, UNTUNED, TuneConfig
from srgm_ml.experiment.tuning.objective import Objective
from srgm_ml.experiment.tuning.outcome import Outcome
from srgm_ml.experiment.tuning.study import Study
from srgm_ml.experiment.tuning.trials import Trial
from srgm_ml.report import tuning_plots
from srgm_ml.report.canvas import render

_SECONDS_BETWEEN_LOOKS = 1.0


def tune(
    config: Source | TuneConfig,
    out: str | os.PathLike[str] = "runs",
    *,
    jobs: int = 1,
    storage: str | None = None,
    tracking: bool | str = True,
    tracking_uri: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    allow_code: bool = False,
    progress: Progress = lambda stage, done, total: None,
) -> Outcome:
    """Search for the settings with the least error, and test them on data that no trial saw.

    Those are whole projects if the model is trained, and otherwise the end of each series.

    Args:
        config: A file, the name of a bundled config, or a mapping with a config's keys.
        out: The folder for results. A study that is already there is continued.
        jobs: How many processes run trials.
        storage: A database URL for the study. By default, SQLite in the config's own folder.
        tracking: Whether to log to MLflow.
        tracking_uri: The MLflow server. By default MLFLOW_TRACKING_URI, or else SQLite in `out`.
        overrides: Values for some of the config's keys, as in {"tune.trials": 50}.
        allow_code: Whether to run a Python file that the config names.
        progress: Told how far each stage has come.
    """
    workers, wanted = Workers(jobs), is_wanted(tracking)
    config = TuneConfig.load(config, overrides, allow_code)
    # One thread, as in a worker: sums in another order would round differently.
    with (
        claim(out, config.name) as folder,
        threadpool_limits(1),
        closing(_study(config, folder, storage)) as study,
    ):
        key = study.begin(_question(config), _question_in_version_1(config))
        # On first use: a finished study need not train the untuned model again.
        objective = cache(partial(Objective, config, progress))
        with SearchLog(config, folder, key, wanted, tracking_uri) as log:
            with closing(_search(config, study, objective, jobs)) as stages:
                for trials in stages:
                    _show(progress, config, trials)
                    log.trials(trials)
            best = _winner(trials)
            files = _files(config, study, trials, best)
            for name, content in files.items():
                write_atomically(folder / name, content)
            tail, trained = _test(config, best, folder, workers, progress)
            winner = build_model({**config.tune.entry.opened, **best.settings}, config.seed)
            outcome = Outcome(
                folder,
                trials,
                best,
                tail,
                winner=winner.forecaster,
                score=config.tune.score,
                held_out=config.held_out,
            )
            log.outcome(outcome, files, progress, trained=trained)
    return outcome


def _study(config: TuneConfig, folder: Path, storage: str | None) -> Study:
    url = storage or sqlite_uri(folder / "study.db")
    return Study(url, config.name, config.tune.space, config.seed, identity(folder))


def _question(config: TuneConfig) -> dict[str, Any]:
    """All that a trial's error depends on. The limits are free to change.

    What a study of version 1 does not say is None here, in the case that it knew.
    """
    tune, model = config.tune, config.tune.model
    if tune.entry.opened != model:
        # It is in a file, which may move, and may be edited where it is.
        model = {"content": digest(config.untuned.forecaster)}
    only_learnt = [series.name for series in config.datasets if series.train_only]
    return {
        "model": model,
        "search space": tune.space,
        "data": [[series.name, series.project, series.data.digest] for series in config.datasets],
        "evaluation": config.evaluation.as_written(),
        "holdout": tune.holdout,
        "seed": config.seed,
        "score": None if tune.score == "pmae" else tune.score,
        "folds": [config.held_out, config.folds] if config.held_out else None,
        "use of the data": only_learnt or None,
    }


def _question_in_version_1(config: TuneConfig) -> dict[str, Any]:
    """Its digests covered the faults alone, and nothing else that a file says."""

    def of_faults(data: FailureData) -> str:
        return FailureData(data.kind, data.times, data.counts, data.end).digest

    data = [[series.name, series.project, of_faults(series.data)] for series in config.datasets]
    return _question(config) | {"data": data}


def _search(
    config: TuneConfig, study: Study, objective: Callable[[], Objective], jobs: int
) -> Generator[list[Trial], None, None]:
    """All the trials so far: at first, and as each new one ends, here or in another search."""
    most, timeout = config.tune.most_trials, config.tune.timeout or math.inf
    spent = False

    def goes_on(_: int) -> bool:
        return not spent and _clock(trials) < timeout

    while True:
        # In this order, so that a trial that ends in between is not missed by both.
        elsewhere, trials = study.under_way(), study.trials()
        yield trials
        is_full = len(trials) >= (most or math.inf) or _clock(trials) >= timeout
        if is_full or (spent and not elsewhere):
            return
        taken = elsewhere | {trial.draw for trial in trials}
        room = most and max(most - len(taken), 0)
        if room == 0 or spent:
            spent = False  # The other search may stop, and leave its settings untried.
            time.sleep(_SECONDS_BETWEEN_LOOKS)
            continue
        draws = takewhile(goes_on, islice(filterfalse(taken.__contains__, count()), room))
        work = partial(study.run_trial, objective(), time.time() - _clock(trials), timeout)
        ended = (work(draw) for draw in draws) if jobs == 1 else map_unordered(work, draws, jobs)
        with closing(ended):
            for none_left in ended:
                spent, trials = spent or none_left, study.trials()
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
    history = pd.DataFrame(map(vars, trials)).set_index("number")
    where = "on projects left out of training" if config.held_out else "before the held-out tails"
    return {
        "best.yaml": config.best_yaml(best.settings),
        "history.png": render(tuning_plots.history(history, SCORES[config.tune.score], where)),
        "importance.png": render(tuning_plots.importance(study.importances())),
    }


def _test(
    config: TuneConfig, best: Trial, folder: Path, workers: Workers, progress: Progress
) -> tuple[pd.DataFrame, Forecaster | None]:
    """The leaderboard on what was held out, and the winner as it was trained for that.

    It is an ordinary run, so its tables are kept, and the same winner is never scored twice.
    """
    entry = config.tune.entry.opened
    models = [{**entry, **best.settings, "name": TUNED}, {**entry, "name": UNTUNED}]
    comparison = RunConfig.load(
        {
            "name": "tail",
            "seed": config.seed,
            "datasets": config.for_the_verdict(),
            "models": [*models, "akaike", DEFAULT_BASELINE],
            "baseline": UNTUNED,
            **config.on_the_held_out(),
        }
    )

    def show(stage: str, done: int, total: int) -> None:
        progress("Tails" if not config.held_out else f"{stage} for the verdict", done, total)

    work = plan(comparison)
    results = carry_out(comparison, work, folder, workers, "off", None, show)
    scores = results.scores.assign(pmae=results.scores[config.tune.score])
    board = leaderboard(scores, UNTUNED, comparison.projects, config.seed).set_index("model")
    board["pmae"] = results.leaderboard.set_index("model")["pmae"]
    return board, trained_model(work, results.folder, TUNED) if config.held_out else None
