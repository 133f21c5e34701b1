"""`--model` and `--set`, which choose forecasters and their settings."""

from collections.abc import Sequence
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
    """The named forecasters, each with those of the `--set` settings that it has."""
    from srgm_ml.models import registry

    settings = dict(map(_parse, written or []))
    known = {name: registry.settings_of(registry.forecaster_class(name)) for name in names}
    every = list(dict.fromkeys(key for keys in known.values() for key in keys))
    for key in settings:
        if key not in every:
            who = repr(names[0]) if len(known) == 1 else "Each of these models"
            raise SettingError(f"{who} has no setting {key!r}. {suggest(key, every)}")
    return {
        name: registry.forecaster(name, **{k: v for k, v in settings.items() if k in keys})
        for name, keys in known.items()
    }


def _parse(written: str) -> tuple[str, Any]:
    from srgm_ml.reading.documents import read_yaml

    key, equals, text = written.partition("=")
    if not equals:
        raise SettingError(f"--set takes KEY=VALUE, such as max_total=10, got {written!r}.")
    value = None if text == "None" else read_yaml(f"--set {key}", text.encode())
    return key.strip().replace("-", "_"), value
