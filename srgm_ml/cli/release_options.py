"""The flags that pose the release questions, which `srgm release` and `srgm report` share."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

N0_HELP = "The bound on the total, found faults included. By default, 10 times those found."

# Each keyword of `assess_release`: its type, its default and its help.
_QUESTIONS = {
    "horizon": (
        float,
        None,
        "How many periods ahead, or for failure times how much time. By default, a quarter of the "
        "history.",
    ),
    "mission": (
        float,
        None,
        "A mission's length, in the data's unit of time. By default, a period or the mean gap.",
    ),
    "target_rate": (float, None, "The most faults per unit of time at release."),
    "target_reliability": (float, None, "The least chance of a mission without failure."),
    "target_remaining": (int, None, "The most faults that may remain at release."),
    "test_cost": (float, None, "The cost of a unit of time of testing."),
    "field_cost": (float, None, "How much more a fault costs in the field than in testing."),
    "level": (float, 0.9, "The probability of the intervals."),
    "n0": (float, None, N0_HELP),
}


def takes_questions(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags, and pass it `questions`, the keywords for `assess_release`."""

    @wraps(command)
    def with_questions(**given: Any) -> None:
        command(questions={name: given.pop(name) for name in _QUESTIONS}, **given)

    own = inspect.signature(command).parameters
    parameters = [parameter for name, parameter in own.items() if name != "questions"]
    for name, (form, default, text) in _QUESTIONS.items():
        flag = typer.Option(help=text, rich_help_panel="Release questions")
        annotation = Annotated[form | None, flag]  # type: ignore[valid-type]
        kind = inspect.Parameter.KEYWORD_ONLY
        parameters.append(inspect.Parameter(name, kind, default=default, annotation=annotation))
    with_questions.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return with_questions
