"""The flags that pose the release questions, which `srgm release` and `srgm report` share."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

from srgm_ml.cli.model_options import Settings, build_models

_Model = Annotated[
    str, typer.Option("--model", "-m", help="A name from `srgm models`, or a saved model's file.")
]
N0_HELP = "The bound on the total, found faults included. By default, 10 times those found."

# Each keyword of `assess_release`: its type, its default and its help.
_QUESTIONS = {
    "exit_faults": (int, None, "The exit rule: at most this many new faults in --exit-periods."),
    "exit_periods": (
        float,
        None,
        "The exit rule's periods running, or time for failure times. Days off are skipped.",
    ),
    "by": (
        str,
        None,
        "A date, as YYYY-MM-DD, to give the chance of making. Without dates, a time.",
    ),
    "horizon": (
        float,
        None,
        "How many periods ahead, or for failure times how much time. By default, a quarter of the "
        "history. The least cost is sought within a horizon that you give.",
    ),
    "mission": (
        float,
        None,
        "A mission's length, in the data's unit of time. By default, a period or the mean gap.",
    ),
    "target_rate": (float, None, "The most faults per unit of time at release."),
    "target_reliability": (float, None, "The least chance of a mission without failure."),
    "target_remaining": (int, None, "The most faults that may remain at release."),
    "target_open": (int, None, "The most faults that may be found and not yet fixed at release."),
    "test_cost": (float, None, "The cost of a unit of time of testing."),
    "field_cost": (float, None, "How much more a fault costs in the field than in testing."),
    "level": (float, 0.9, "The probability of the intervals."),
    "n0": (float, None, N0_HELP),
}


def takes_questions(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags, and pass it `questions`, the keywords for `assess_release`."""

    @wraps(command)
    def with_questions(model: str, settings: list[str] | None, **given: Any) -> None:
        questions = {name: given.pop(name) for name in _QUESTIONS}
        if (periods := questions["exit_periods"]) is not None and periods.is_integer():
            questions["exit_periods"] = int(periods)
        command(questions=questions | {"model": build_models([model], settings)[model]}, **given)

    own = inspect.signature(command).parameters
    parameters = [parameter for name, parameter in own.items() if name != "questions"]
    kind = inspect.Parameter.KEYWORD_ONLY
    parameters.append(inspect.Parameter("model", kind, default="auto", annotation=_Model))
    parameters.append(inspect.Parameter("settings", kind, default=None, annotation=Settings))
    for name, (form, default, text) in _QUESTIONS.items():
        flag = typer.Option(help=text, rich_help_panel="Release questions")
        annotation = Annotated[form | None, flag]  # type: ignore[valid-type]
        parameters.append(inspect.Parameter(name, kind, default=default, annotation=annotation))
    with_questions.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return with_questions
