"""The entries of `models`: names, saved models and classes in files, with grids and seeds."""

import hashlib
import json
import math
import os
import re
import sys
import traceback
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import product
from pathlib import Path
from types import ModuleType
from typing import Any

from srgm_ml.core.errors import SettingError, suggest
from srgm_ml.core.forecaster import Forecaster
from srgm_ml.core.settings import BOOLEAN
from srgm_ml.core.trainable import TrainableForecaster
from srgm_ml.experiment.config.loading import Misplaced, Surroundings, label, refuse_unknown_keys
from srgm_ml.experiment.config.members import parts_of, to_train
from srgm_ml.models.registry import forecaster_class, from_entry, name_of, settings_of
from srgm_ml.models.saving import load_model

#: How the module of a class from a config's file begins. It ends with a hash of that file.
FROM_A_FILE = "srgm_file_"
_LARGEST_GRID = 1000


@dataclass(frozen=True)
class Model:
    """A row of the leaderboard.

    Attributes:
        name: Its name in the tables.
        kind: Its name in the registry, or that of its class.
        forecaster: Itself, with the first seed.
        train: Whether what comes trained is to be trained further.
        grid: The settings that its entry's grid gave it.
        repeats: Itself with each of the other seeds, if they change it.
    """

    name: str
    kind: str
    forecaster: Forecaster
    train: bool = False
    grid: Mapping[str, Any] = field(default_factory=dict)
    repeats: Mapping[int, Forecaster] = field(default_factory=dict)

    @property
    def needs_training(self) -> bool:
        """Whether it, or a member of it, must learn from many series first."""
        return bool(to_train(self.forecaster, self.train))


def build_model(entry: Any, seed: int) -> Model:
    """The model of an entry whose files are open. It takes `seed` unless it was given one."""
    keys = _keys(entry)
    settings = _settings(keys.get("model"))
    if settings is not None:
        known = dict.fromkeys(["model", "name", *settings, "grid", "train"])
        refuse_unknown_keys(keys, list(known), f"{_kind(keys['model'])!r} has no setting")
    # A forecaster's own setting of that name comes first.
    train = None if "train" in (settings or ()) else keys.pop("train", None)
    name, forecaster = from_entry(keys, {"seed": seed})
    if train is not None:
        _check_train(train, name, forecaster)
    return Model(label("name", name), _kind(keys["model"]), forecaster, bool(train))


def build_models(entry: Any, seeds: Sequence[int], surroundings: Surroundings) -> list[Model]:
    """A model for each point of an entry's grid, with its repeats."""
    keys = _keys(entry)
    opened = open_files(keys, surroundings)
    settings = _settings(opened.get("model"))
    if settings is None or "grid" in settings or "grid" not in keys:
        try:
            return [_repeated(opened, seeds)]
        except SettingError as error:
            if not (meant := _meant_as_a_grid(opened)):
                raise
            example = f"grid: {{{meant}: {json.dumps(opened[meant], default=str)}}}"
            raise Misplaced(meant, f"{error} To compare several, write `{example}`.") from None
    grid = _grid(opened.pop("grid"), opened, settings)
    models = []
    for values in product(*grid.values()):
        point = dict(zip(grid, values, strict=True))
        try:
            model = _repeated(open_files(opened | point, surroundings), seeds)
        except SettingError as error:
            raise Misplaced("grid", str(error)) from None
        words = " ".join(f"{key}={_shown(value)}" for key, value in point.items())
        models.append(replace(model, name=label("name", f"{model.name} {words}"), grid=point))
    return models


def idle_settings(model: Model) -> list[str]:
    """Those that were given to a model that ships trained, and that only a training would use."""
    own = model.forecaster
    if not isinstance(own, TrainableForecaster) or model.needs_training or own.training_digest:
        return []
    return [key for key in _changed(own) if key != "seed"]


def open_files(entry: Any, surroundings: Surroundings) -> dict[str, Any]:
    """An entry in which each saved model, or name in a Python file, has become the thing itself."""
    keys = _keys(entry)
    for setting, (python_file, name) in _settings_in_files(keys).items():
        try:
            keys[setting] = _from_file(_found(python_file, surroundings), name, surroundings)
        except SettingError as error:
            raise Misplaced(setting, str(error)) from None
    if file := _file_in(keys.get("model")):
        path, class_name = _found(file[0], surroundings), file[1]
        if class_name is None:
            # `srgm train` calls every model's file the same, and its folder says which it is.
            usual = path.resolve().parent.name if path.stem == "model" else path.stem
            keys = {"name": usual, **keys, "model": load_model(path)}
        else:
            keys["model"] = _from_class(path, class_name, surroundings)
    if isinstance(members := keys.get("members"), list | tuple):
        opened = [open_files(member, surroundings) for member in members]
        if opened != list(map(_keys, members)):
            keys["members"] = opened
    return keys


def anchored(entry: Any, surroundings: Surroundings) -> dict[str, Any]:
    """An entry with absolute paths, which means the same from any folder."""
    keys = _keys(entry)
    for key, file in {"model": _file_in(keys.get("model")), **_settings_in_files(keys)}.items():
        if file:
            path = str(surroundings.locate(file[0]).absolute())
            keys[key] = ":".join(filter(None, [path, file[1]]))
    if isinstance(members := keys.get("members"), list | tuple):
        moved = [anchored(member, surroundings) for member in members]
        if moved != list(map(_keys, members)):
            keys["members"] = moved
    return keys


def by_name(entry: Mapping[str, Any]) -> dict[str, Any]:
    """An entry with a forecaster object as its name and its settings, if those say all of it."""
    model = entry["model"]
    if not isinstance(model, Forecaster) or getattr(model, "training_digest", None):
        return dict(entry)
    return {"model": None, **_changed(model), **entry} | {"model": _kind(model)}


def _changed(model: Forecaster) -> dict[str, Any]:
    usual, given = settings_of(type(model)), model.get_params(deep=False)
    return {key: value for key, value in given.items() if repr(value) != repr(usual[key])}


def _keys(entry: Any) -> dict[str, Any]:
    return dict(entry) if isinstance(entry, Mapping) else {"model": entry}


def _settings(model: Any) -> Mapping[str, Any] | None:
    if isinstance(model, str):
        return settings_of(forecaster_class(model))
    return settings_of(type(model)) if isinstance(model, Forecaster) else None


def _kind(model: str | Forecaster) -> str:
    return model if isinstance(model, str) else name_of(model) or type(model).__name__


def _check_train(train: Any, name: str, forecaster: Forecaster) -> None:
    BOOLEAN.check("train", train)
    if not to_train(forecaster, again=True):
        raise Misplaced("train", f"{name!r} does not learn from many series. Leave this out.")
    if not train and to_train(forecaster, again=False):
        raise Misplaced("train", f"{name!r} does not come trained, so it must be. Leave this out.")


def _repeated(entry: Mapping[str, Any], seeds: Sequence[int]) -> Model:
    first, *others = (build_model(entry, seed) for seed in seeds)
    repeats = {
        seed: other.forecaster
        for seed, other in zip(seeds[1:], others, strict=True)
        if _seeds_that_count(other) != _seeds_that_count(first)
    }
    return replace(first, repeats=repeats)


def _seeds_that_count(model: Model) -> list[Any]:
    """A combination only passes its seed on, and one that comes trained has spent its own."""
    return [
        getattr(part, "seed", None)
        for part in parts_of(model.forecaster)
        if not isinstance(part, TrainableForecaster) or to_train(part, model.train)
    ]


def _meant_as_a_grid(entry: Mapping[str, Any]) -> str | None:
    """A setting that was given a list, and takes each value in it."""
    model = entry.get("model")
    if not isinstance(model, str | Forecaster):
        return None
    allowed = (forecaster_class(model) if isinstance(model, str) else model).allowed
    for key, values in entry.items():
        if key in allowed and isinstance(values, list) and not allowed[key].holds(values):
            return key if values and all(map(allowed[key].holds, values)) else None
    return None


def _grid(grid: Any, keys: Mapping[str, Any], settings: Mapping[str, Any]) -> Mapping[str, Any]:
    example = "as in {window: [2, 4]}"
    if not isinstance(grid, Mapping) or not grid:
        raise Misplaced("grid", f"Give each setting a list of values, {example}.")
    for name, values in grid.items():
        place = ("grid", str(name))
        if name not in settings:
            lead = f"{_kind(keys['model'])!r} has no setting {name!r}."
            raise Misplaced(place, f"{lead} {suggest(name, settings)}")
        if name in keys:
            raise Misplaced(place, f"{name} is also fixed beside the grid. Keep one of the two.")
        if not isinstance(values, list | tuple | range) or not values:
            raise Misplaced(place, f"Give a list of one or more values, {example}.")
        if len(set(map(_shown, values))) < len(values):
            raise Misplaced(place, "A value is here twice. Give each once.")
    if (size := math.prod(map(len, grid.values()))) > _LARGEST_GRID:
        raise Misplaced(
            "grid",
            f"This makes {size:,} models, and the most is {_LARGEST_GRID:,}. Give fewer values, "
            "or search with `srgm tune`.",
        )
    return grid


def _shown(value: Any) -> str:
    if isinstance(value, str):
        return value
    return json.dumps(value, separators=(",", ":"), default=str).replace('"', "")


def _file_in(model: Any) -> tuple[str, str | None] | None:
    """The path of a saved model, or that of a Python file with the name of a class in it."""
    text = str(model) if isinstance(model, str | Path) else ""
    file, _, name = text.rpartition(":")
    if file.endswith(".py"):
        return file, name
    if text.endswith(".py"):
        raise SettingError(f"Say which class in the file, as in {text}:MyForecaster.")
    return (text, None) if text.lower().endswith(".json") else None


def _settings_in_files(keys: Mapping[str, Any]) -> dict[str, tuple[str, str]]:
    """The file and the name in it, for each setting such as `network: nets.py:Wide`."""
    return {
        key: (found[1], found[2])
        for key, value in keys.items()
        if key not in ("model", "name")
        and isinstance(value, str)
        and (found := re.fullmatch(r"(.+\.py):(\w+)", value))
    }


def _found(file: str, surroundings: Surroundings) -> Path:
    path = surroundings.locate(file)
    if not os.path.isfile(path):  # noqa: PTH113 (Path's raises for a name that is too long)
        raise SettingError(f"There is no file {path}. A path is relative to the config.")
    return path


def _module(path: Path, surroundings: Surroundings) -> ModuleType:
    if not surroundings.allow_code:
        raise SettingError(
            f"This would run the code in {path}. If you trust that file, add --allow-code "
            "(in Python, allow_code=True)."
        )
    return _run_file(path.resolve(), path.read_bytes())


def _from_file(path: Path, name: str, surroundings: Surroundings) -> Any:
    defined = vars(_module(path, surroundings))
    if name not in defined:
        own = [key for key in defined if not key.startswith("_")]
        raise SettingError(f"{path} defines no {name!r}. {suggest(name, own)}")
    return defined[name]


def _from_class(path: Path, name: str, surroundings: Surroundings) -> Forecaster:
    module = _module(path, surroundings)
    kinds = {
        key: kind
        for key, kind in vars(module).items()
        if isinstance(kind, type) and issubclass(kind, Forecaster)
    }
    if name not in kinds:
        own = [key for key, kind in kinds.items() if kind.__module__ == module.__name__]
        raise SettingError(
            f"{path} has no subclass of srgm_ml.Forecaster called {name!r}. {suggest(name, own)}"
        )
    try:
        return kinds[name]()
    except Exception as error:
        raise SettingError(
            f"{name}() cannot be made ({error}). A forecaster needs _fit and _predict, and a "
            "default for each setting."
        ) from error


@cache
def _run_file(path: Path, code: bytes) -> ModuleType:
    """Once for each content. It cannot be imported later, so workers are sent its classes whole."""
    content = hashlib.sha256(code.replace(b"\r\n", b"\n")).hexdigest()[:16]
    module = ModuleType(f"{FROM_A_FILE}{content}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # A dataclass looks for its module there.
    try:
        exec(compile(code, path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f", line {frame.lineno}" for frame in frames if frame.filename == str(path)]
        raise SettingError(
            f"{path}{''.join(lines[-1:])} failed with {type(error).__name__}: {error}. Mend it."
        ) from error
    finally:
        del sys.modules[module.__name__]
    return module
