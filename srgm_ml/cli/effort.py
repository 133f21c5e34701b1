"""`srgm effort`: how to split a budget among activities, or the least that finds so many faults."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from srgm_ml.cli.data_options import takes_data
from srgm_ml.cli.model_options import Settings, build_models
from srgm_ml.cli.output import AsJson, print_json, print_table, warn
from srgm_ml.cli.plans import named_numbers
from srgm_ml.core.errors import SettingError

if TYPE_CHECKING:
    from srgm_ml.core.data import FailureData


@takes_data
def effort(
    data: "FailureData",
    budget: Annotated[
        float | None, typer.Option(metavar="B", help="Find the most faults for this much.")
    ] = None,
    faults: Annotated[
        float | None, typer.Option(metavar="K", help="Find this many more for the least budget.")
    ] = None,
    activity: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME[=COST]",
            help="A covariate that you can choose, and the cost of a unit of it. May be repeated. "
            "By default, all but running totals, at a cost of 1.",
        ),
    ] = None,
    periods: Annotated[
        int, typer.Option(metavar="N", help="Spread the effort evenly over so many periods.")
    ] = 1,
    most: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=AMOUNT",
            help="The most of an activity that a period can hold. By default, its most so far.",
        ),
    ] = None,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Split a budget among test activities, or find the least that finds so many more faults."""
    if (budget is None) == (faults is None):
        raise SettingError("Give either --budget B, to split it, or --faults K, to find a budget.")
    written = [each if "=" in each else f"{each}=1" for each in activity or []]
    costs = {k: v for k, (v,) in named_numbers("--activity", written, several=False).items()}
    limits = {k: v for k, (v,) in named_numbers("--most", most or [], several=False).items()}
    model: Any = build_models(["covariate"], settings)["covariate"].fit(data)
    ask, goal = (model.best_effort, budget) if faults is None else (model.least_effort, faults)
    plan = ask(goal, costs or None, periods=periods, most=limits)
    notes = [*model.notes_, *plan.notes]
    if as_json:
        print_json({"data": data.name, "status": model.status_, **vars(plan), "notes": notes})
    else:
        span = "the next period" if periods == 1 else f"the next {periods} periods"
        print(f"A budget of {_amount(plan.budget)} over {span}:\n")
        rows = [[k, _amount(v), _amount(plan.costs[k])] for k, v in plan.effort.items()]
        print_table(["activity", "in each period", "cost in all"], rows)
        usual = f"{plan.faults_as_usual:,.1f} with the split of the past, and " * (len(rows) > 1)
        print(
            f"\nThat is expected to find {plan.faults:,.1f} faults, against {usual}"
            f"{plan.faults_without:,.1f} with no such effort.\n"
            "The model takes what went with faults in the past for their cause."
        )
    for note in notes:
        warn(note)


def _amount(value: float) -> str:
    return f"{value:,.0f}" if value >= 1000 else f"{value:.4g}"
