"""What `srgm run` puts in MLflow: a parent run, and a child for each data set and model."""

import math
from collections.abc import Callable
from itertools import count
from typing import Any

import pandas as pd

from srgm_ml.experiment.config.schema import RunConfig, Series
from srgm_ml.experiment.running.fingerprints import digest
from srgm_ml.experiment.running.results import FILES, FORECASTS, Results
from srgm_ml.experiment.tracking.client import Run, Tracker, safe_key
from srgm_ml.report import run_plots
from srgm_ml.report.canvas import render

# A plot takes as long as a hundred fits, and nobody pages through a thousand.
_PLOTS_IN_FULL, _PLOTS_IN_SUMMARY = 24, 3
_MOST_DIGESTS = 100
_MOST_STEPS = 1000
_OF_THE_LEADERBOARD = ("relative_error", "mean_rank", "coverage_90")
_BY_ORIGIN = ("pmae", "mse", "relative_error", "coverage_90", "pinball", "log_score")


def log_run(
    tracker: Tracker,
    config: RunConfig,
    results: Results,
    full: bool,
    progress: Callable[[str, int, int], None],
) -> str:
    """Log whatever of these results MLflow does not have yet, and return the parent's id."""
    key = results.record["key"]
    pairs = results.summary[["dataset", "model"]].itertuples(index=False) if full else []
    children = [digest(list(pair))[:16] for pair in pairs]
    logged = tracker.finished(key)
    if logged and all(tracker.finished(child, logged) for child in children):
        return logged.id
    plotted = config.datasets[: _PLOTS_IN_FULL if full else _PLOTS_IN_SUMMARY]
    done, total = count(), 1 + len(plotted) + len(children)
    with tracker.run(key, f"{config.name} {key[:6]}") as parent:
        progress("Logging", next(done), total)
        _log_parent(parent, config, results)
        for series in plotted:
            progress("Logging", next(done), total)
            parent.log_files(_forecast_plot(config, results, series))
        groups = results.scores.groupby(["dataset", "model"], sort=False)
        for child, means, ((dataset, model), cases) in zip(
            children, results.summary.to_dict("records"), groups, strict=False
        ):
            progress("Logging", next(done), total)
            if not tracker.finished(child, parent):
                with tracker.run(child, f"{model} on {dataset}", parent) as run:
                    _log_child(run, results.record, means, cases)
        progress("Logging", total, total)
    return parent.id


def _log_parent(parent: Run, config: RunConfig, results: Results) -> None:
    record, board = results.record, results.leaderboard
    digests = list(record["datasets"].items())[:_MOST_DIGESTS]
    parent.log(
        params={
            "seed": config.seed,
            "baseline": config.baseline.name,
            **record["evaluation"],
            "datasets": len(config.datasets),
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
    parent.log_files(
        {
            **{name: results.folder / name for name in FILES},
            "plots/leaderboard.png": render(run_plots.leaderboard(board, config.baseline.name)),
            "plots/calibration.png": render(run_plots.calibration(results.scores)),
        }
    )


def _forecast_plot(config: RunConfig, results: Results, series: Series) -> dict[str, bytes]:
    target = config.evaluation.target
    fans = run_plots.fan_origins(config.evaluation.origins.of(len(series.data)))
    ours = ("dataset", "==", series.name)
    wanted = [[ours, ("step", "==", 1)], [ours, ("origin", "in", fans)]]
    forecasts = pd.read_parquet(results.folder / FORECASTS, filters=wanted)
    figure = run_plots.forecasts(forecasts, series.data, series.name, target)
    return {f"plots/forecasts/{safe_key(series.name)}.png": render(figure)}


def _log_child(
    child: Run, record: dict[str, Any], means: dict[str, Any], cases: pd.DataFrame
) -> None:
    dataset, model, trained_on = (means.pop(key) for key in ("dataset", "model", "trained_on"))
    settings = dict(record["models"][model])
    kind, about = settings.pop("model"), record["datasets"][dataset]
    reasons = [reason for reason in cases["reason"] if reason]
    shown = cases.iloc[:: math.ceil(len(cases) / _MOST_STEPS)]
    child.log(
        params={
            "dataset": dataset,
            "model": model,
            "forecaster": kind,
            "target": record["evaluation"]["target"],
            **{safe_key(name): value for name, value in settings.items()},
        },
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
    lines = [
        f"| model | error relative to {_literal(baseline)}&emsp;| inside 90%&emsp;| missed |",
        "|---|--:|--:|--:|",
    ]
    for row in board[board["ranked"]].head(40).itertuples():
        name = _literal(row.model) + (" (trained on some of these series)" * bool(row.trained_on))
        lines.append(
            f"| {name} | {row.relative_error:.2f} | {row.coverage_90:.0%} | {row.missed} |"
        )
    return "\n".join(lines)


def _literal(text: str) -> str:
    return "".join(c if c.isalnum() or c in " -" else f"&#{ord(c)};" for c in text)
