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

from sklearn.base import BaseEstimator

from srgm_ml.core.calendar import Calendar
from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import SrgmError
from srgm_ml.core.forecaster import Forecaster
from srgm_ml.experiment.config.models import FROM_A_FILE
from srgm_ml.models.registry import forecaster_class, plugins
from srgm_ml.version import __version__

_COMPUTING = ("core", "models", "simulation", "evaluation")
# Shipped weights count as code.
_CODE = (".py", ".npz", ".json", ".gz")


def digest(value: Any) -> str:
    """A SHA-256 of plain values and forecasters. What cannot be compared is new each time."""
    return hashlib.sha256(json.dumps(value, default=_plain).encode()).hexdigest()


def identity(model: Forecaster) -> str:
    """A digest of a forecaster's settings, of its training and of its code."""
    return digest([model, code_versions([model])])


def data_identity(data: FailureData) -> list[Any]:
    """All of a series that a forecaster may read, for `digest`."""
    return [data.digest, data.unit, data.calendar]


def refuse_other_code(models: Iterable[Forecaster], planned: Mapping[str, str]) -> None:
    """Raise unless this process has the `code_versions` that the work was planned with."""
    for name, version in code_versions(list(models)).items():
        if planned.get(name) != version:
            raise SrgmError(
                f"A worker has {name} {version}, and this run has {planned.get(name)}. "
                "Install the same version on both, and restart the worker."
            )


def code_versions(settings: Any) -> dict[str, str]:
    """The version of this package, and of each plug-in among some forecasters or their members."""
    versions = {"srgm-ml": __version__, "srgm-ml-code": _own_source()}
    for name in sorted(set(_plug_ins_in(settings))):
        package = plugins()[name].dist
        versions[name] = f"{package and package.version}+{_source(forecaster_class(name))}"
    return versions


def _plain(value: Any) -> Any:
    if isinstance(value, type):
        return [value.__module__, value.__qualname__, _source(value)]
    if isinstance(value, BaseEstimator):
        training = getattr(value, "training_digest", None)
        return [type(value), value.get_params(deep=False), training]
    if isinstance(value, Calendar | date | Path):
        return repr(value)
    return value.tolist() if hasattr(value, "tolist") else uuid.uuid4().hex


def _hash(files: Iterable[Path]) -> str:
    code = b"".join(file.read_bytes() for file in files)
    return hashlib.sha256(code.replace(b"\r\n", b"\n")).hexdigest()[:12]


def computing_files() -> list[Path]:
    """The package's own files that decide what a backtest gives."""
    package = Path(__file__).parents[2]
    files = (file for folder in _COMPUTING for file in (package / folder).rglob("[!.]*"))
    return sorted((file for file in files if file.suffix in _CODE), key=Path.as_posix)


@cache
def _own_source() -> str:
    """A hash of the code that computes, since a clone changes under one version number."""
    return _hash(computing_files())


@cache
def _source(kind: type) -> str:
    """A hash of the files of a user's class and its bases, which change under one version number.

    For a class from a notebook or from inside a function, no file says what it does. It is then
    the same only as itself, in this process. A config's file has its hash in its module's name.
    """
    own = [
        base
        for base in kind.__mro__
        if base not in Forecaster.__mro__
        and not base.__module__.startswith(("srgm_ml.", FROM_A_FILE))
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
