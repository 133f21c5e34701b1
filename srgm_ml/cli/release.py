"""`srgm release`: the ship date and the other release questions, with intervals."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from srgm_ml.cli.data_options import takes_data
from srgm_ml.cli.output import AsJson, print_json, warn
from srgm_ml.cli.release_options import takes_questions
from srgm_ml.cli.saving import checked_plot, save_plot

if TYPE_CHECKING:
    from srgm_ml.core.data import FailureData


@takes_data
@takes_questions
def release(
    data: "FailureData",
    context: typer.Context,
    questions: dict[str, Any],
    plot: Annotated[
        Path | None, typer.Option(help="Save the chance by date to this .png, .svg or .pdf file.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Say when you can ship, how sure that is, and whether reliability is growing."""
    from srgm_ml.assessment.release import assess_release
    from srgm_ml.report import wording

    if plot:
        checked_plot(plot, context)
    assessed = assess_release(data, **questions)
    if as_json:
        if not assessed.trend.growing:
            warn(assessed.trend.summary)
        print_json(assessed.to_dict())
    else:
        print(assessed.trend.summary, "\nWhen can we ship?", sep="\n")
        print(*(f"  {sentence}" for sentence in wording.shipping(assessed)), sep="\n")
        for row in wording.answers(assessed):
            print(f"\n{row.question}\n  {row.answer} ({row.detail})")
        for note in [*assessed.notes, *wording.hints(assessed)]:
            print(f"\n{note}")
    if plot and assessed.ship.waits is None:
        warn("No plot was saved, as there is no date to draw.")
    elif plot:
        from srgm_ml.report.shipping_plots import chance_plot

        save_plot(plot, chance_plot(assessed))
