"""`srgm release`: the release questions, with intervals."""

from typing import TYPE_CHECKING, Annotated

import typer

from srgm_ml.cli.data_options import takes_data
from srgm_ml.cli.output import AsJson, print_json, warn
from srgm_ml.cli.remaining import N0, Level

if TYPE_CHECKING:
    from srgm_ml.core.data import FailureData


def _question(text: str) -> typer.models.OptionInfo:
    return typer.Option(help=text, rich_help_panel="Release questions", show_default=False)


Horizon = Annotated[
    float | None,
    _question("Periods to look ahead, or time for exact times. Default: a quarter of the history."),
]
Mission = Annotated[
    float | None,
    _question("A mission's length, in the data's unit of time. Default: a period, or a mean gap."),
]
TargetRate = Annotated[float | None, _question("The most faults per unit of time at release.")]
TargetReliability = Annotated[
    float | None, _question("The least chance of a mission without failure, such as 0.9.")
]
TargetRemaining = Annotated[int | None, _question("The most faults that may remain at release.")]
TestCost = Annotated[float | None, _question("The cost of a unit of time of testing.")]
FieldCost = Annotated[
    float | None, _question("How much more a fault costs in the field than in testing.")
]


@takes_data
def release(
    data: "FailureData",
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
    """Say whether reliability is growing, and how much more testing a release needs."""
    from srgm_ml.assessment.release import assess_release
    from srgm_ml.report import wording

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
    if as_json:
        if not assessed.trend.growing:
            warn(assessed.trend.summary)
        print_json(assessed.to_dict())
        return
    print(assessed.trend.summary)
    for row in wording.answers(assessed):
        print(f"\n{row.question}\n  {row.answer} ({row.detail})")
    for note in [*assessed.notes, *wording.hints(assessed)]:
        print(f"\n{note}")
