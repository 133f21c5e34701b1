"""The `srgm` command: parses arguments, calls the library and prints.

A command imports the library inside its function, so that `srgm --help` stays quick.
"""

import sys
import warnings
from typing import Annotated

import typer

from srgm_ml.cli import (
    compare,
    data,
    effort,
    fit,
    forecast,
    models,
    release,
    remaining,
    report,
    run,
    train,
    tune,
    ui,
)
from srgm_ml.cli.output import Command, Group, escaping_output, warn
from srgm_ml.core.errors import SrgmError
from srgm_ml.version import __version__

app = typer.Typer(
    cls=Group,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

for command in (
    forecast.forecast,
    remaining.remaining,
    release.release,
    report.report,
    effort.effort,
    data.data,
):
    app.command(cls=Command, rich_help_panel="Your failure data")(command)
for command in (fit.fit, models.models, run.run, compare.compare, train.train, tune.tune, ui.ui):
    app.command(cls=Command, rich_help_panel="Models and experiments")(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Forecast software faults: how many are still to come, and how sure that is."""


def main(arguments: list[str] | None = None) -> None:
    """Run a command. A user's mistake exits 2 with one message."""
    with escaping_output(), warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: warn(str(message))
        try:
            app(arguments, prog_name="srgm")
        except (SrgmError, OSError) as error:
            print(f"error: {error}", file=sys.stderr)
            sys.exit(2)
