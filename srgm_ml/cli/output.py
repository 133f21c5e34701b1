"""Results go to standard output, and everything else to standard error."""

import io
import json
import math
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]


class Command(TyperCommand):
    """A command whose help shows no value beside a flag."""

    def get_params(self, ctx: Any) -> list[Any]:
        return _with_bare_flags(super().get_params(ctx))


class Group(TyperGroup):
    """A group of commands whose help shows no value beside a flag."""

    def get_params(self, ctx: Any) -> list[Any]:
        return _with_bare_flags(super().get_params(ctx))


@contextmanager
def escaping_output() -> Iterator[None]:
    """Print what the output's encoding lacks as an escape. On Windows, a pipe is not Unicode."""
    with ExitStack() as undo:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                undo.callback(_restore, stream, stream.errors)
                stream.reconfigure(errors="backslashreplace")
        yield


def say(message: str) -> None:
    """Tell the user something that is not part of the result."""
    print(message, file=sys.stderr)


def warn(message: str) -> None:
    """Warn the user."""
    say(f"warning: {message}")


def print_json(result: Any) -> None:
    """Print strict JSON, in which a number that is not finite is null."""
    print(json.dumps(_plain(result), indent=2, allow_nan=False))


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], left: Sequence[int] = (0,)
) -> None:
    """Print text cells in columns, to the right but for those in `left`. No cell is ever cut."""
    from rich.cells import cell_len

    table = [list(map(_as_printed, row)) for row in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*table, strict=True)]
    table.insert(1, ["-" * width for width in widths])
    for row in table:
        pads = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        cells = [
            c + p if i in left else p + c for i, (c, p) in enumerate(zip(row, pads, strict=True))
        ]
        print("  ".join(cells).rstrip())


def _as_printed(text: str) -> str:
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def _restore(stream: io.TextIOWrapper, errors: str | None) -> None:
    # This flushes, and the reader of a pipe may have gone.
    with suppress(OSError, ValueError):
        stream.reconfigure(errors=errors)


def _with_bare_flags(params: list[Any]) -> list[Any]:
    # Typer shows the type of each option that has no metavar, and so <bool> even for --help.
    for param in params:
        if getattr(param, "is_flag", False):
            param.metavar = ""
    return params


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value.isoformat() if hasattr(value, "isoformat") else value
