"""Changes to a config from outside it, as in `--set evaluation.horizon=2`."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from srgm_ml.core.errors import SettingError, suggest
from srgm_ml.reading.documents import read_yaml

#: The keys and places in lists that lead to a value.
Place = tuple[str | int, ...]

# An entry may be written as one word, which is then the value of this key.
_ONE_WORD = {"models": "model", "model": "model", "members": "model", "datasets": "path"}
# Setting a key takes away those that it is given in place of. "" is the top of the config.
_RIVALS = {
    ("", "seed"): ("seeds",),
    ("", "seeds"): ("seed",),
    ("origins", "fractions"): ("start", "step", "at"),
    ("origins", "start"): ("fractions", "at"),
    ("origins", "at"): ("fractions", "start", "step"),
}


def parse_overrides(texts: Iterable[str]) -> dict[str, Any]:
    """Values by key, from texts of the form KEY=VALUE. A value is read as it would be in YAML."""
    overrides = {}
    for text in texts:
        key, equals, value = (part.strip() for part in text.partition("="))
        if not (key and equals and value):
            raise SettingError(
                f"--set takes KEY=VALUE, as in evaluation.horizon=2, got {text!r}. "
                "For no value, give null."
            )
        # Under its own key, since a release is read as text.
        last = "release" if key.endswith("release") else "value"
        overrides[key] = read_yaml(f"--set {key}", f"{last}: {value}".encode())[last]
    return overrides


def apply_overrides(
    config: Mapping[str, Any], overrides: Mapping[str, Any]
) -> tuple[Mapping[str, Any], dict[Place, str]]:
    """A changed copy of `config`, and the key that changed each place in it."""
    changed = {}
    for key, value in overrides.items():
        steps = re.sub(r"\[(\d+)\]", r".\1", str(key)).split(".")
        try:
            config, place = _set(config, steps, value, "")
        except SettingError as error:
            raise SettingError(f"--set {key}: {error}") from None
        changed[place] = key
    return config, changed


def _set(part: Any, steps: list[str], value: Any, under: str) -> tuple[Any, Place]:
    """Copies what it changes, since YAML's aliases may share it with other places."""
    if not steps:
        return value, ()
    step, *further = steps
    if isinstance(part, list | tuple):
        at, items = _place_in(part, step, under), list(part)
        items[at], place = _set(items[at], further, value, under)
        return items, (at, *place)
    if part is not None and not isinstance(part, Mapping):
        if under not in _ONE_WORD:
            raise SettingError(f"{under} is {part!r}, and has no keys.")
        part = {_ONE_WORD[under]: part}
    rivals = _RIVALS.get((under, step), ())
    keys = {key: own for key, own in (part or {}).items() if key not in rivals}
    keys[step], place = _set(keys.get(step), further, value, step)
    return keys, (step, *place)


def _place_in(entries: list[Any] | tuple[Any, ...], step: str, under: str) -> int:
    if step.isdecimal() and int(step) < len(entries):
        return int(step)
    names = [
        str(entry.get("name", entry.get(_ONE_WORD.get(under))))
        if isinstance(entry, Mapping)
        else str(entry)
        for entry in entries
    ]
    if names.count(step) != 1:
        nearest = "" if step in names or step.isdecimal() else f" {suggest(step, names)}"
        raise SettingError(
            f"{under} is a list. Choose one entry by its name, or by its place from 0 to "
            f"{len(entries) - 1}.{nearest}"
        )
    return names.index(step)
