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
    from srgm_ml.experiment.config.schema import Config
    from srgm_ml.experiment.running.results import Results

Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for results.")]
Jobs = Annotated[int, typer.Option(min=1, metavar="N", help="How many processes to use.")]
TrackingUri = Annotated[
    str | None,
    typer.Option(
        metavar="URI",
        help="Your MLflow server. By default MLFLOW_TRACKING_URI, or else SQLite in the folder.",
    ),
]
_MOST_FILES_TOLD = 20


def run(
    config: Annotated[str, typer.Argument(help="A YAML file, or a bundled config: quickstart.")],
    out: Out = Path("runs"),
    jobs: Jobs = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    tracking: Annotated[
        Literal["full", "summary", "off"] | None,
        typer.Option(
            help="What MLflow gets: a child run for each data set and model, the parent alone, or "
            "nothing. By default, full for up to 500 children."
        ),
    ] = None,
    tracking_uri: TrackingUri = None,
    as_json: AsJson = False,
) -> None:
    """Compare models by forecasting from many origins. Run it again to resume."""
    from srgm_ml.evaluation.remarks import remarks
    from srgm_ml.experiment.config.schema import RunConfig
    from srgm_ml.experiment.running import runner

    loaded = RunConfig.load(config)
    with working_on(loaded) as progress:
        results = runner.run(
            loaded,
            out,
            jobs=jobs,
            scheduler=scheduler,
            tracking=tracking,
            tracking_uri=tracking_uri,
            progress=progress,
        )

    notes = remarks(results.scores, results.leaderboard)
    if as_json:
        print_json(
            {
                "name": loaded.name,
                "folder": str(results.folder),
                "baseline": loaded.baseline.name,
                "computed": results.computed,
                "reused": results.reused,
                "run_id": results.run_id,
                "leaderboard": results.leaderboard.to_dict("records"),
                "notes": notes,
            }
        )
    else:
        _print_leaderboard(results)
        print("", *notes, sep="\n")
    say(
        f"Fitted {results.computed:,} cases and reused {results.reused:,}. "
        f"The tables are in {out / loaded.name}."
    )
    if results.run_id and not (tracking_uri or os.environ.get("MLFLOW_TRACKING_URI")):
        folder = "" if out == Path("runs") else f" --out {shlex.quote(str(out))}"
        say(f"See the runs and their plots with: srgm ui{folder}")


@contextmanager
def working_on(config: "Config") -> Iterator[Callable[[str, int, int], None]]:
    """Tell how the config's files were read, show progress, and take Ctrl-C calmly."""
    files = [series.data.description for series in config.datasets if series.path]
    for description in files[:_MOST_FILES_TOLD]:
        say(description)
    if len(files) > _MOST_FILES_TOLD:
        say(f"{len(files) - _MOST_FILES_TOLD} more files were read. `srgm data FILE` says how.")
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
        "model": lambda row: row.model + " *" * bool(row.trained_on),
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
        f"{best.projects:,} project{'s' * int(best.projects != 1)} with one vote each.\n"
        f"{legend}\n"
    )
    print_table(
        list(columns), ([cell(row) for cell in columns.values()] for row in board.itertuples())
    )


def _cell(form: str, *values: float) -> str:
    return "-" if any(map(math.isnan, values)) else form.format(*values)
