"""A file that a command writes: never over its input, and never half-written."""

from pathlib import Path
from typing import TYPE_CHECKING

import typer

from srgm_ml.atomic import write_atomically
from srgm_ml.cli.output import say
from srgm_ml.core.errors import SettingError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def checked_output(path: Path, context: typer.Context) -> None:
    """Refuse, before any work, a `path` that cannot take the result or that is DATA itself."""
    source = Path(context.params["data"])
    if not path.exists():
        if not path.resolve().parent.is_dir():
            raise SettingError(
                f"There is no folder {str(path.parent)!r}. Make it, or save elsewhere."
            )
    elif not path.is_file():
        raise SettingError(f"{str(path)!r} is not a plain file. Give the name of a file to write.")
    elif source.exists() and path.samefile(source):
        raise SettingError(f"{str(path)!r} is the data file. Save under another name.")


def checked_plot(path: Path, context: typer.Context) -> None:
    """The same for `--plot`, whose ending says which kind of picture to make."""
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise SettingError(f"--plot must end in .png, .svg or .pdf, got {str(path)!r}.")
    checked_output(path, context)


def save_plot(path: Path, figure: "Figure") -> None:
    """Write a figure as the kind of picture that `path` ends in, and say so."""
    from srgm_ml.report.canvas import render

    save(path, render(figure, path.suffix[1:].lower()))
    say(f"Saved {path}")


def save(path: Path, content: bytes) -> None:
    """Write all of `content` to `path`, or to the file that it links to, or else nothing."""
    write_atomically(path.resolve(), content)
