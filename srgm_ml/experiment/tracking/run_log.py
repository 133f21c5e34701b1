"""What `srgm run` puts in MLflow: a run for each model, and a parent with the tables and plots.

The parent has a child for each data set and model.
"""

import math
import warnings
from collections.abc import Callable, Iterable
from itertools import count
from typing import Any

import pandas as pd

from srgm_ml.core.errors import SrgmWarning
from srgm_ml.experiment.config.schema import RunConfig, Series
from srgm_ml.experiment.running.fingerprints import digest
from srgm_ml.experiment.running.results import FILES, FORECASTS, Results
from srgm_ml.experiment.tracking import entries
from srgm_ml.experiment.tracking.client import Run, Tracker, TrackingError, safe_key
from srgm_ml.experiment.tracking.model_rows import Losses, ModelRows
from srgm_ml.report import run_plots
from srgm_ml.report.canvas import render

Progress = Callable[[str, int, int], None]

# Each child run costs MLflow more than most fits cost, and its UI is of little use with more.
MOST_CHILDREN = 500
# A plot takes as long as a hundred fits, and nobody pages through a thousand.
_PLOTS_IN_FULL, _PLOTS_IN_SUMMARY = 24, 3
_OF_THE_LEADERBOARD = ("relative_error", "mean_rank", "coverage_90")
_BY_ORIGIN = ("pmae", "mse", "relative_error", "coverage_90", "pinball", "log_score")


def track_run(
    config: RunConfig,
    results: Results,
    level: str | None,
    uri: str | None,
    progress: Progress,
    losses: Losses,
    forecasts: Iterable[pd.DataFrame],
) -> str | None:
    """The id of the parent run. If MLflow fails there is a warning, and no id."""
    children = len(results.summary)
    full = level == "full" or (level is None and children <= MOST_CHILDREN)
    try:
        tracker = Tracker(results.folder, uri, config.path)
        run_id = _log_run(tracker, config, results, full, progress, losses, forecasts)
    except TrackingError as error:
        message = (
            f"{str(error).rstrip('.')}. The results are complete in {results.folder}. "
            "Run the same command later to log them: nothing is fitted again."
        )
        warnings.warn(message, SrgmWarning, stacklevel=3)
        return None
    if level is None and not full:
        message = (
            f"MLflow has a run for each model, but not the {children:,} for each data set and "
            "model. To add them, run again with --tracking full."
        )
        warnings.warn(message, SrgmWarning, stacklevel=3)
    return run_id


def _log_run(
    tracker: Tracker,
    config: RunConfig,
    results: Results,
    full: bool,
    progress: Progress,
    losses: Losses,
    forecasts: Iterable[pd.DataFrame],
) -> str:
    """Log whatever of these results MLflow does not have yet, and return the parent's id."""
    key, rows = results.record["key"], ModelRows(config, results, losses, forecasts)
    pairs = results.summary[["dataset", "model"]].itertuples(index=False) if full else []
    children = [digest(list(pair))[:16] for pair in pairs]
    parent = tracker.finished(key)
    if not (
        parent
        and all(map(tracker.finished, rows.keys.values()))
        and all(tracker.finished(child, parent) for child in children)
    ):
        parent = _log_all(tracker, config, results, rows, children, progress)
    # Also when all was there, so that the first page is that of the latest command.
    for view in rows.views(parent):
        tracker.save(view, parent)
    return parent.id


def _log_all(
    tracker: Tracker,
    config: RunConfig,
    results: Results,
    rows: ModelRows,
    children: list[str],
    progress: Progress,
) -> Run:
    key, series = results.record["key"], {each.name: each for each in rows.series}
    plotted = rows.series[: _PLOTS_IN_FULL if children else _PLOTS_IN_SUMMARY]
    done, total = count(), 1 + len(rows.keys) + len(plotted) + len(children)
    with tracker.run(key, f"{config.name} {key[:6]}") as parent:
        progress("Logging", next(done), total)
        _log_parent(parent, config, results, rows.series)
        # Without a view, the UI shows the latest run first.
        for model, row_key in reversed(rows.keys.items()):
            progress("Logging", next(done), total)
            if not tracker.finished(row_key):
                with tracker.run(row_key, model) as run:
                    rows.log(run, model, parent, tracker.experiment_id)
        for each in plotted:
            progress("Logging", next(done), total)
            parent.log_files(_forecast_plot(config, results, each))
        groups = results.scores.groupby(["dataset", "model"], sort=False)
        for child, means, ((dataset, model), cases) in zip(
            children, results.summary.to_dict("records"), groups, strict=False
        ):
            progress("Logging", next(done), total)
            if not tracker.finished(child, parent):
                with tracker.run(child, f"{model} on {dataset}", parent) as run:
                    _log_child(run, results.record, means, cases)
                    run.log_datasets(entries.datasets([series[dataset]]), "eval")
        progress("Logging", total, total)
    return parent


def _log_parent(parent: Run, config: RunConfig, results: Results, series: list[Series]) -> None:
    record, board = results.record, results.leaderboard
    digests = list(record["datasets"].items())[: entries.MOST_DATASETS]
    parent.log(
        params={
            "seed": config.seed,
            "baseline": config.baseline.name,
            **record["evaluation"],
            "datasets": len(series),
            "models": ", ".join(model.name for model in config.models),
        },
        metrics={
            f"{column}/{safe_key(row['model'])}": row[column]
            for row in board[board["ranked"]].to_dict("records")
            for column in _OF_THE_LEADERBOARD
        },
        tags={
            **{f"version.{safe_key(name)}": value for name, value in record["versions"].items()},
            **{f"digest.{safe_key(name)}": entry["digest"] for name, entry in digests},
            "mlflow.note.content": _description(board, config.baseline.name),
        },
    )
    parent.log_datasets(entries.datasets(series), "eval")
    parent.log_files(
        {
            **{name: results.folder / name for name in FILES},
            "plots/leaderboard.png": render(run_plots.leaderboard(board, config.baseline.name)),
            "plots/calibration.png": render(run_plots.calibration(results.scores)),
        }
    )


def _forecast_plot(config: RunConfig, results: Results, series: Series) -> dict[str, bytes]:
    record, scores = results.record, results.scores
    fans = run_plots.fan_origins(sorted(set(scores["origin"][scores["dataset"] == series.name])))
    ours = [("dataset", "==", series.name)]
    if len(record.get("seeds", [])) > 1:
        ours.append(("seed", "==", record["seed"]))
    wanted = [[*ours, ("step", "==", 1)], [*ours, ("origin", "in", fans)]]
    forecasts = pd.read_parquet(results.folder / FORECASTS, filters=wanted)
    figure = run_plots.forecasts(forecasts, series.data, series.name, config.evaluation.target)
    return {f"plots/forecasts/{safe_key(series.name)}.png": render(figure)}


def _log_child(
    child: Run, record: dict[str, Any], means: dict[str, Any], cases: pd.DataFrame
) -> None:
    dataset, model, trained_on = (means.pop(key) for key in ("dataset", "model", "trained_on"))
    about = record["datasets"][dataset]
    reasons = [reason for reason in cases["reason"] if reason]
    shown = cases.iloc[:: math.ceil(len(cases) / entries.MOST_STEPS)]
    child.log(
        params={**entries.model(record, model), "dataset": dataset},
        metrics=means,
        # The UI sorts by name and shows a series' last value, so these come after the means.
        steps={
            f"rolling/{name}": zip(shown["origin"], shown[name], strict=True) for name in _BY_ORIGIN
        },
        tags={
            "project": about["project"],
            "digest": about["digest"],
            **({"trained_on": "true"} if trained_on else {}),
            **({"reason": reasons[0]} if reasons else {}),
        },
    )


def _description(board: pd.DataFrame, baseline: str) -> str:
    """The head of the leaderboard in Markdown, which the UI shows on the run's first page."""
    theirs = entries.literal(baseline)
    lines = [
        f"| model | error relative to {theirs}&emsp;| inside 90%&emsp;| missed |",
        "|---|--:|--:|--:|",
    ]
    for row in board[board["ranked"]].head(40).itertuples():
        name = entries.literal(row.model) + (
            " (trained on some of these series)" * bool(row.trained_on)
        )
        lines.append(
            f"| {name} | {row.relative_error:.2f} | {row.coverage_90:.0%} | {row.missed} |"
        )
    return "\n".join(lines)
