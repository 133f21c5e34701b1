"""`srgm run`: evaluate a config's models, and print the leaderboard."""

import math
import os
import shlex
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from srgm_ml.cli.output import AsJson, print_json, print_table, say

if TYPE_CHECKING:
    from srgm_ml.experiment.config.schema import Config, RunConfig
    from srgm_ml.experiment.running.results import Results
    from srgm_ml.experiment.running.tasks import Plan

Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for results.")]
Jobs = Annotated[int, typer.Option(min=1, metavar="N", help="How many processes to use.")]
TrackingUri = Annotated[
    str | None,
    typer.Option(
        metavar="URI",
        help="Your MLflow server. By default MLFLOW_TRACKING_URI, or else SQLite in the folder.",
    ),
]
Tracking = Annotated[Literal["full", "off"], typer.Option(help="Whether to log to MLflow.")]
Overrides = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Override a key of the config, as in evaluation.horizon=2. Repeat for several.",
    ),
]
AllowCode = Annotated[
    bool, typer.Option("--allow-code", help="Run a Python file that the config names as a model.")
]
_MOST_FILES_TOLD = 20
_MARKS = {"trained_on": " *", "planned": " †"}


def run(
    config: Annotated[str, typer.Argument(help="A YAML file, or a bundled config: quickstart.")],
    out: Out = Path("runs"),
    overrides: Overrides = None,
    allow_code: AllowCode = False,
    jobs: Jobs = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    tracking: Annotated[
        Literal["full", "summary", "off"] | None,
        typer.Option(
            help="What MLflow gets: a run for each model and one for each data set and model, the "
            "first kind alone, or nothing. By default, full for up to 500 of the second kind."
        ),
    ] = None,
    tracking_uri: TrackingUri = None,
    as_json: AsJson = False,
) -> None:
    """Compare models by forecasting from many origins. Run it again to resume."""
    from srgm_ml.evaluation.remarks import remarks
    from srgm_ml.experiment.config.overrides import parse_overrides
    from srgm_ml.experiment.config.schema import RunConfig
    from srgm_ml.experiment.running.runner import carry_out
    from srgm_ml.experiment.running.tasks import plan
    from srgm_ml.experiment.running.workers import Workers

    workers = Workers(jobs, scheduler)
    loaded = RunConfig.load(config, parse_overrides(overrides or []), allow_code)
    with working_on(loaded) as progress:
        work = plan(loaded)
        say(_size_of(loaded, work))
        results = carry_out(loaded, work, out, workers, tracking, tracking_uri, progress)

    notes = remarks(results.scores, results.leaderboard)
    if as_json:
        print_json(
            {
                "name": loaded.name,
                "folder": str(results.folder),
                "baseline": loaded.baseline.name,
                "computed": results.computed,
                "reused": results.reused,
                "trained": results.trained,
                "run_id": results.run_id,
                "leaderboard": results.leaderboard.to_dict("records"),
                "notes": notes,
            }
        )
    else:
        _print_leaderboard(results)
        print("", *notes, sep="\n")
    trained = f"Trained {some(results.trained, 'time')}. " * bool(work.trainings)
    say(
        f"{trained}Fitted {results.computed:,} cases and reused {results.reused:,}. "
        f"The tables are in {out / loaded.name}."
    )
    if len(loaded.models) > 1:
        folder = shlex.quote(str(out / loaded.name))
        say(f"See which differences are more than chance with: srgm compare {folder}")
    point_to_ui(results.run_id, out, tracking_uri)


def some(count: int, noun: str) -> str:
    """As in "1 fit" and "1,200 fits"."""
    return f"{count:,} {noun}{'s' * (count != 1 and noun != 'series')}"


def point_to_ui(run_id: str | None, out: Path, tracking_uri: str | None) -> None:
    """Say how to see a run that was logged."""
    from srgm_ml.experiment.tracking.client import first_page

    server = tracking_uri or os.environ.get("MLFLOW_TRACKING_URI")
    if run_id and not server:
        folder = "" if out == Path("runs") else f" --out {shlex.quote(str(out))}"
        say(f"See the runs and their plots with: srgm ui{folder}")
    elif run_id and server and (link := first_page(server, run_id)):
        say(f"See the runs and their plots at {link}")


def _size_of(config: "RunConfig", work: "Plan") -> str:
    from srgm_ml.experiment.running.tasks import cases_in

    models = config.models_and_baseline
    origins = sum(len(config.origins_of(series)) for series in config.scored)
    seeded = sum(bool(model.repeats) for model in models)
    repeats = f", {seeded} of them with {len(config.seeds)} seeds," * (len(config.seeds) > 1)
    how = "each on the past alone" if config.training.mode == "past" else "in folds of projects"
    trainings = f", after {some(len(work.trainings), 'training')} {how}" * bool(work.trainings)
    return (
        f"{some(len(models), 'model')}{repeats} at {some(origins, 'origin')} of "
        f"{some(len(config.scored), 'series')}: {some(cases_in(work.blocks), 'fit')}{trainings}."
    )


def _tell_of_files(config: "Config") -> None:
    """How each file was read; or, where entries were split, how the first series of each was."""
    entries: dict[int, list[Any]] = {}
    for series in config.datasets:
        if series.path:
            entries.setdefault(series.entry, []).append(series)
    lines = []
    for found in entries.values():
        files = len({series.path for series in found})
        if files == len(found):
            lines += [series.data.description for series in found]
        else:
            whole = f"{len(found):,} series from {some(files, 'file')}"
            lines.append(f"{whole}. The first is {found[0].data.description}")
    for line in lines[:_MOST_FILES_TOLD]:
        say(line)
    if len(lines) > _MOST_FILES_TOLD:
        say(f"{len(lines) - _MOST_FILES_TOLD} more were read. `srgm data FILE` says how.")


@contextmanager
def working_on(config: "Config") -> Iterator[Callable[[str, int, int], None]]:
    """Tell how the config's files were read, show progress, and take Ctrl-C calmly."""
    _tell_of_files(config)
    try:
        with progress_bars() as progress:
            yield progress
    except KeyboardInterrupt:
        say("Stopped. Finished work is kept, and the same command goes on from there.")
        raise typer.Exit(130) from None


@contextmanager
def progress_bars() -> Iterator[Callable[[str, int, int], None]]:
    """A function of (stage, done, total) that keeps a bar for each stage on standard error."""
    from rich import progress
    from rich.console import Console

    bars = progress.Progress(
        "{task.description}",
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
        console=Console(stderr=True),
        redirect_stdout=False,
    )
    stages: dict[str, progress.TaskID] = {}

    def update(stage: str, done: int, total: int) -> None:
        if stage not in stages:
            bars.start()
            stages[stage] = bars.add_task(stage)
        bars.update(stages[stage], completed=done, total=total)

    try:
        yield update
    finally:
        if stages:
            bars.stop()


def _print_leaderboard(results: "Results") -> None:
    record, board = results.record, results.leaderboard
    evaluation = record["evaluation"]
    columns: dict[str, Callable[[Any], str]] = {
        "model": lambda row: (
            row.model + "".join(m for k, m in _MARKS.items() if getattr(row, k, 0))
        ),
        "error": lambda row: _cell("{:.2f}", row.relative_error),
        "95% limits": lambda row: _cell(
            "{:.2f} to {:.2f}", row.relative_error_low, row.relative_error_high
        ),
        "rank": lambda row: _cell("{:.1f}", row.mean_rank),
        "pinball": lambda row: _cell("{:.2f}", row.relative_pinball),
        "in 50%": lambda row: _cell("{:.0%}", row.coverage_50),
        "in 90%": lambda row: _cell("{:.0%}", row.coverage_90),
    }
    legend = f"Error (PMAE) and pinball loss are relative to {record['baseline']}: less is better."
    if len(record["seeds"]) > 1:
        spread = {"sd": lambda row: _cell("{:.3f}", row.relative_error_sd)}
        columns = {**{key: columns[key] for key in ("model", "error")}, **spread, **columns}
        legend += (
            f"\nScores are means over {len(record['seeds'])} seeds, and sd the error's spread."
        )
    if training := record.get("training"):
        legend += "\nTrained models learnt only from " + (
            f"projects outside the fold that they forecast, of {len(training['folds'])}."
            if "folds" in training
            else f"what happened before each {training['retrain']}."
        )
    # These need a run of one-step forecasts to mean much.
    if evaluation["horizon"] == 1 or "step" in evaluation["origins"]:
        columns["log score"] = lambda row: _cell("{:+.2f}", row.log_score_gain)
        columns["u"] = lambda row: _cell("{:.2f}", row.u_distance)
        columns["y"] = lambda row: _cell("{:.2f}", row.y_distance)
        legend += "\nOne step ahead: the log score gained on it, and the u- and y-plots' distances."
    columns["missed"] = lambda row: str(row.missed)
    best = board.iloc[0]
    print(
        f"{record['name']}: {best.cases:,} common cases of {evaluation['target']}, from "
        f"{some(int(best.projects), 'project')} with one vote each.\n"
        f"{legend}\n"
    )
    print_table(
        list(columns), ([cell(row) for cell in columns.values()] for row in board.itertuples())
    )


def _cell(form: str, *values: float) -> str:
    return "-" if any(map(math.isnan, values)) else form.format(*values)
