"""Tells when two forecasters are the same, in their settings and in their code."""

import hashlib
import inspect
import json
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

from srgm_ml.core.calendar import Calendar
from srgm_ml.core.forecaster import Forecaster
from srgm_ml.models.registry import forecaster_class, plugins
from srgm_ml.version import __version__

# The folders whose files decide what a backtest gives.
_COMPUTING = ("core", "models", "evaluation")


def digest(value: Any) -> str:
    """A SHA-256 of plain values and forecasters. What cannot be compared is new each time."""
    return hashlib.sha256(json.dumps(value, default=_plain).encode()).hexdigest()


def code_versions(settings: Any) -> dict[str, str]:
    """The version of this package, and of each plug-in among some forecasters or their members."""
    versions = {"srgm-ml": __version__, "srgm-ml-code": _own_source()}
    for name in sorted(set(_plug_ins_in(settings))):
        package = plugins()[name].dist
        versions[name] = f"{package and package.version}+{_source(forecaster_class(name))}"
    return versions


def _plain(value: Any) -> Any:
    if isinstance(value, Forecaster):
        kind = type(value)
        return [kind.__module__, kind.__qualname__, _source(kind), value.get_params(deep=False)]
    if isinstance(value, Calendar | date | Path):
        return repr(value)
    return value.tolist() if hasattr(value, "tolist") else uuid.uuid4().hex


def _hash(files: Iterable[Path]) -> str:
    code = b"".join(file.read_bytes() for file in files)
    return hashlib.sha256(code.replace(b"\r\n", b"\n")).hexdigest()[:12]


@cache
def _own_source() -> str:
    """A hash of the code that computes, since a clone changes under one version number."""
    package = Path(__file__).parents[2]
    files = (file for folder in _COMPUTING for file in (package / folder).rglob("[!.]*"))
    return _hash(sorted((f for f in files if f.suffix in (".py", ".npz")), key=Path.as_posix))


@cache
def _source(kind: type) -> str:
    """A hash of the files of a user's class and its bases, which change under one version number.

    For a class from a notebook or from inside a function, no file says what it does. It is then
    the same only as itself, in this process.
    """
    own = [
        base
        for base in kind.__mro__
        if base not in Forecaster.__mro__ and not base.__module__.startswith("srgm_ml.")
    ]
    with suppress(OSError, TypeError):
        if not any("<locals>" in base.__qualname__ for base in own):
            return _hash(Path(inspect.getfile(base)) for base in own)
    return uuid.uuid4().hex[:12]


def _plug_ins_in(value: Any) -> Iterator[str]:
    if isinstance(value, Forecaster):
        place = (type(value).__module__.partition(".")[0], type(value).__qualname__)
        for name, plug_in in plugins().items():
            if (plug_in.module.partition(".")[0], plug_in.attr) == place:
                yield name
        yield from _plug_ins_in(value.get_params(deep=False))
    elif isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _plug_ins_in(item)
    elif isinstance(value, str) and value in plugins():
        yield value
