"""`srgm models`: the forecasters and their settings."""

import inspect
import json
from typing import Annotated, Any

import typer

from srgm_ml.cli.output import AsJson, print_json, print_table, warn
from srgm_ml.core.errors import SettingError


def models(
    name: Annotated[str | None, typer.Argument(help="A model to describe in full.")] = None,
    as_json: AsJson = False,
) -> None:
    """List the forecasters and their settings, or describe one."""
    from srgm_ml.models import registry

    entries = []
    for each in registry.names() if name is None else [name]:
        try:
            entries.append(_describe(registry.ALIASES.get(each, each)))
        except SettingError as error:
            if name is not None:
                raise
            # Another package's broken model must not hide the rest.
            warn(str(error))
    if as_json:
        print_json(entries)
    elif name is None:
        rows = [
            [e["name"], e["family"], ", ".join(e["settings"]), ", ".join(e["aliases"])]
            for e in entries
        ]
        print_table(["model", "family", "settings", "also called"], rows, left=range(4))
        print("\nFor a model's formula and defaults: srgm models NAME")
    else:
        entry = entries[0]
        print(f"{entry['name']}: {entry['description']}")
        if entry["settings"]:
            print()
            rows = [
                [key, json.dumps(default, default=repr), entry["allowed"].get(key, "")]
                for key, default in entry["settings"].items()
            ]
            print_table(["setting", "default", "allowed"], rows, left=range(3))


def _describe(name: str) -> dict[str, Any]:
    from srgm_ml.models import registry

    kind = registry.forecaster_class(name)
    families = [family for family, members in registry.FAMILIES.items() if name in members]
    return {
        "name": name,
        "family": families[0] if families else "from another package",
        "aliases": [alias for alias, meant in registry.ALIASES.items() if meant == name],
        "description": inspect.cleandoc(kind.__doc__ or ""),
        "needs_times": kind.needs_times,
        "settings": registry.settings_of(kind),
        "allowed": {key: allowed.words for key, allowed in kind.allowed.items()},
    }
