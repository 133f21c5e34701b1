"""DATA and the reading flags, which every command that takes data shares."""

import inspect
from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from typing import Annotated, Any, Literal, get_args, get_origin

import typer

from srgm_ml.cli.output import say
from srgm_ml.reading.options import ReadOptions

# By the last word of an option's name.
_METAVARS = {"column": "COLUMN", "covariates": "COLUMN", "where": "COLUMN=VALUE", "row": "NUMBER"}
_METAVARS |= {"start": "DATE", "end": "DATE", "off": "DATES", "release": "VERSION"}


def takes_data(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command DATA and the reading flags, and pass it `data: FailureData` in their place.

    The annotation of `data` is never evaluated, so it may be a string. If `data` defaults to
    None, DATA may be left out.
    """
    own = inspect.signature(command).parameters
    argument = own["data"].replace(
        kind=inspect.Parameter.KEYWORD_ONLY,
        annotation=Annotated[
            str, typer.Argument(metavar="DATA", help="A file, or a bundled series' name.")
        ],
    )
    others = [p.replace(kind=p.KEYWORD_ONLY) for name, p in own.items() if name != "data"]
    flags = _flags()

    @wraps(command)
    def with_data(data: str | None, **given: Any) -> None:
        from srgm_ml.reading.files import open_data

        options = {flag.name: given.pop(flag.name) for flag in flags}
        if data is None:
            return command(data=None, **given)
        series = open_data(data, **{k: v for k, v in options.items() if v not in (None, [], ())})
        say(series.description)
        return command(data=series, **given)

    parameters = [argument, *others, *flags]
    with_data.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_data.__annotations__ = {p.name: p.annotation for p in parameters}
    return with_data


def _flags() -> list[inspect.Parameter]:
    flags = []
    for option in fields(ReadOptions):
        form = option.metadata["form"]
        metavar = _METAVARS.get(option.name.rpartition("_")[2], "TEXT")
        if get_origin(form) is Literal:
            form, metavar = str, "|".join(get_args(form))
        flag = typer.Option(
            *filter(None, [option.metadata["flag"]]),
            help=option.metadata["help"],
            metavar=metavar,
            rich_help_panel="Reading a file",
        )
        annotation = Annotated[form | None, flag]  # type: ignore[valid-type]
        flags.append(
            inspect.Parameter(
                option.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
            )
        )
    return flags
