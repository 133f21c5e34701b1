"""`--model` and `--set`, which choose forecasters and their settings."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from srgm_ml.core.errors import SettingError, suggest

if TYPE_CHECKING:
    from srgm_ml.core.forecaster import Forecaster

Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="A setting of the model, in YAML, such as max_total=10. May be repeated.",
    ),
]


def build_models(names: Sequence[str], written: Sequence[str] | None) -> "dict[str, Forecaster]":
    """The named or saved forecasters, each named one with the `--set` settings that it has."""
    from srgm_ml.models import registry
    from srgm_ml.models.saving import load_model

    settings = dict(map(_parse, written or []))
    saved = {name: load_model(name) for name in names if _is_file(name)}
    known = {
        name: registry.settings_of(registry.forecaster_class(name))
        for name in names
        if name not in saved
    }
    if settings and not known:
        raise SettingError("A saved model keeps its settings. Leave out --set, or name a model.")
    every = list(dict.fromkeys(key for keys in known.values() for key in keys))
    for key in settings:
        if key not in every:
            who = repr(next(iter(known))) if len(known) == 1 else "Each of these models"
            raise SettingError(f"{who} has no setting {key!r}. {suggest(key, every)}")
    built = saved | {
        name: registry.forecaster(name, **{k: v for k, v in settings.items() if k in keys})
        for name, keys in known.items()
    }
    return {name: built[name] for name in names}


def _is_file(name: str) -> bool:
    """Whether `--model` means a saved model. A file never hides a model of the same name."""
    from srgm_ml.models import registry

    path = Path(name)
    if name in (*registry.names(), *registry.ALIASES):
        return False
    if path.is_file():
        return True
    if path.suffix == ".json" or path.is_dir() or len(path.parts) > 1:
        raise SettingError(
            f"There is no file {name!r}. --model takes a name from `srgm models`, or a saved "
            "model such as the model.json that `srgm train` leaves."
        )
    return False


def _parse(written: str) -> tuple[str, Any]:
    from srgm_ml.reading.documents import read_yaml

    key, equals, text = written.partition("=")
    if not equals:
        raise SettingError(f"--set takes KEY=VALUE, such as max_total=10, got {written!r}.")
    value = None if text == "None" else read_yaml(f"--set {key}", text.encode())
    return key.strip().replace("-", "_"), value
