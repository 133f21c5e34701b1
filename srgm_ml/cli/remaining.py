"""`srgm remaining`: the distribution of the faults left."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from srgm_ml.cli.data_options import takes_data
from srgm_ml.cli.output import AsJson, print_json, print_table, say, warn
from srgm_ml.cli.release_options import N0_HELP
from srgm_ml.cli.saving import checked_plot, save_plot

if TYPE_CHECKING:
    from srgm_ml.assessment.remaining import RemainingFaults
    from srgm_ml.core.data import FailureData


@takes_data
def remaining(
    data: "FailureData",
    context: typer.Context,
    level: Annotated[float, typer.Option(help="The probability of the limits.")] = 0.95,
    n0: Annotated[float | None, typer.Option(help=N0_HELP)] = None,
    plot: Annotated[
        Path | None, typer.Option(help="Save a plot to this .png, .svg or .pdf file.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show how many faults remain, by Furuyama's method, beside the plain Poisson answer."""
    from srgm_ml.assessment.remaining import RemainingFaults
    from srgm_ml.assessment.working import describe_working_time
    from srgm_ml.core.forecast import checked_levels

    checked_levels(level)
    if plot:
        checked_plot(plot, context)
    left = RemainingFaults(data, n0)
    widened = RemainingFaults(data, n0, widen=True) if left.dispersion > 1 else left
    result = _as_plain(data, left, widened, level)
    if as_json:
        print_json(result)
    else:
        _print(result, left.outlasts_curves)
    for sentence in describe_working_time(data):
        say(sentence)
    for note in result["notes"]:
        warn(note)
    if plot and not left.trend.growing:
        warn("No plot was saved, as there is no total to draw.")
    elif plot:
        from srgm_ml.report.release_plots import remaining_plot

        save_plot(plot, remaining_plot(left, widened))


def _as_plain(
    data: "FailureData", left: "RemainingFaults", widened: "RemainingFaults", level: float
) -> dict[str, Any]:
    def figures(of: "RemainingFaults") -> dict[str, Any]:
        return {
            "mean": of.mean,
            "median": int(of.quantile(0.5)),
            "mode": of.mode,
            "interval": of.interval(level),
            "chance_of_none": of.chance_of_none,
        }

    plain = {"trend": left.trend.to_dict(), "found": data.total, "level": level, "n0": left.n0}
    total = figures(left) | {"n0_drives": left.n0_drives, "poisson": None}
    total["widened"] = figures(widened) | {
        "dispersion": left.dispersion,
        "n0_drives": widened.n0_drives,
    }
    if not left.trend.growing:
        total = dict.fromkeys(total) | {"n0_drives": left.n0_drives}
    elif left.poisson_mean < float("inf"):
        total["poisson"] = {"mean": left.poisson_mean, "interval": left.poisson_interval(level)}
    notes = left.notes or [f"For the widened figures: {note}" for note in widened.notes]
    return plain | total | {"notes": notes}


def _print(result: dict[str, Any], outlasts: bool) -> None:
    from srgm_ml.report import phrases

    print(result["trend"]["summary"])
    found = f"Faults found: {result['found']:,}. Bound on the total: N0 = {result['n0']:,.0f}."
    if not result["trend"]["growing"]:
        print(f"{found}\nThe remaining faults cannot be estimated. Try srgm release.")
        return

    def row(name: str, of: dict[str, Any]) -> list[str]:
        counts = [f"{of[key]:,}" if key in of else "" for key in ("median", "mode")]
        none = phrases.percent(of["chance_of_none"]) if "chance_of_none" in of else ""
        return [name, f"{of['mean']:,.1f}", *counts, "{:,} to {:,}".format(*of["interval"]), none]

    scatter = result["widened"]["dispersion"]
    rows = [row("Furuyama", result)]
    if scatter > 1:
        rows.append(row("widened", result["widened"]))
    if result["poisson"]:
        rows.append(row("plain Poisson", result["poisson"]))
    limits = f"{phrases.level(result['level'])} limits"
    print(f"{found}\n")
    print_table(["remaining faults", "mean", "median", "mode", limits, "chance of none"], rows)
    print()
    if outlasts:
        print("These data lie outside the method's range, so its rows are too low.")
        return
    if scatter > 1:
        print(
            f"These counts vary {scatter:.1f} times as much as the method assumes. Plan with "
            "the widened row, which srgm release gives."
        )
    if result["poisson"]:
        print(
            "Plain Poisson takes the likeliest curve for the truth, so its limits are too narrow."
        )
    else:
        print("There is no plain Poisson answer, as the likeliest curve never levels off.")
