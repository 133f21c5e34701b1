"""`srgm report`: the release report, as one page."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from srgm_ml.cli.data_options import takes_data
from srgm_ml.cli.output import AsJson, print_json, say
from srgm_ml.cli.release import (
    FieldCost,
    Horizon,
    Mission,
    TargetRate,
    TargetReliability,
    TargetRemaining,
    TestCost,
)
from srgm_ml.cli.remaining import N0, Level
from srgm_ml.cli.saving import checked_output, save
from srgm_ml.core.errors import SettingError

if TYPE_CHECKING:
    from srgm_ml.core.data import FailureData


@takes_data
def report(
    data: "FailureData",
    context: typer.Context,
    output: Annotated[Path, typer.Option("--output", "-o", help="The page to write.")] = Path(
        "report.html"
    ),
    horizon: Horizon = None,
    mission: Mission = None,
    target_rate: TargetRate = None,
    target_reliability: TargetReliability = None,
    target_remaining: TargetRemaining = None,
    test_cost: TestCost = None,
    field_cost: FieldCost = None,
    level: Level = 0.9,
    n0: N0 = None,
    as_json: AsJson = False,
) -> None:
    """Write the release report: one HTML page that needs no network."""
    from srgm_ml.assessment.release import assess_release
    from srgm_ml.report.page import Report

    checked_output(output, context)
    # Which also keeps a slip of the hand from replacing some other data file.
    if output.suffix.lower() not in (".html", ".htm"):
        raise SettingError(f"The report is a web page, so end its name in .html, got '{output}'.")
    assessed = assess_release(
        data,
        horizon=horizon,
        mission=mission,
        target_rate=target_rate,
        target_reliability=target_reliability,
        target_remaining=target_remaining,
        test_cost=test_cost,
        field_cost=field_cost,
        level=level,
        n0=n0,
    )
    page = Report(assessed)
    save(output, page.to_html())
    if as_json:
        print_json(page.to_dict() | {"path": str(output)})
    else:
        print("\n".join(page.summary))
    say(f"Saved {output}")
