"""Finds and reads a config, and tells each mistake in it with its place."""

import os
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import yaml
from pydantic import (
    BaseModel,
    ConfigDict,
    PlainValidator,
    PrivateAttr,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from srgm_ml.core.errors import SettingError, suggest
from srgm_ml.core.settings import Allowed
from srgm_ml.experiment.config.overrides import Place, apply_overrides
from srgm_ml.reading.bundled import bundled_folder
from srgm_ml.reading.documents import read_yaml

Source = str | os.PathLike[str] | Mapping[str, Any]

_MOST_SHOWN = 10
_LONGEST_NAME = 200
_WORDS = {
    "missing": "This is missing.",
    "list_type": "This must be a list, as in [first, second].",
    "model_type": "This must be keys with their values, as in {key: value}.",
    "too_short": "This list is empty. Give at least one entry.",
}


class Misplaced(SettingError):
    """A mistake under a key, or at an entry, of the section that is being checked."""

    def __init__(self, key: str | int | Place, message: str) -> None:
        super().__init__(message)
        self.place = key if isinstance(key, tuple) else (key,)


@dataclass(frozen=True)
class Surroundings:
    """What a config's entries need from outside it. Validators get it as their context.

    Attributes:
        folder: What its paths are relative to.
        allow_code: Whether a Python file that it names may be run.
    """

    folder: Path = Path()
    allow_code: bool = False

    @classmethod
    def of(cls, info: ValidationInfo) -> Self:
        """Those of the config that is being validated."""
        assert isinstance(info.context, cls)
        return info.context

    def locate(self, path: str | os.PathLike[str]) -> Path:
        """Where a path in the config leads."""
        # Unlike pathlib's, this does not raise for an unknown user.
        return self.folder / os.path.expanduser(path)  # noqa: PTH111


def label(key: str, text: Any) -> str:
    """`text`, if it can name a row in a table."""
    if (
        not isinstance(text, str)
        or not 0 < len(text.strip()) <= len(text) <= _LONGEST_NAME
        or any(unicodedata.category(character) in ("Cc", "Cs") for character in text)
    ):
        wanted = f"one line of text, of 1 to {_LONGEST_NAME} characters (put a number in quotes)"
        raise Misplaced(key, f"{key} must be {wanted}, got {text!r}.")
    return text


def named_once(entries: Sequence[Sequence[Any]]) -> list[Any]:
    """All that a list's entries stand for, in order. No two may have the same `name`."""
    found: dict[str, Any] = {}
    for place, entry in enumerate(entries):
        for item in entry:
            if found.setdefault(item.name, item) is not item:
                raise Misplaced(place, f"{item.name!r} is here twice. Give each its own name.")
    return list(found.values())


def refuse_unknown_keys(given: Iterable[Any], known: Sequence[str], lead: str) -> None:
    """Raise for the first key that is not known, with the nearest one that is."""
    for key in given:
        if key not in known:
            raise Misplaced(str(key), f"{lead} {key!r}. {suggest(key, known)}")


def checked(allowed: Allowed) -> PlainValidator:
    """Lets a key take the `allowed` values, as in `Annotated[int, checked(whole(1))]`."""

    def check(value: Any, info: ValidationInfo) -> Any:
        allowed.check(info.field_name or "It", value)
        return value

    return PlainValidator(check)


class Section(BaseModel):
    """A part of a config, which takes no keys but its own."""

    model_config = ConfigDict(frozen=True, arbitrary_types_allowed=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if isinstance(given, Mapping):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            refuse_unknown_keys(given, known, "There is no key")
        return given


class Document(Section):
    """A whole config."""

    _text: str = PrivateAttr("")
    _path: Path | None = PrivateAttr(None)

    @property
    def text(self) -> str:
        """The config as YAML: the file as it was written, unless it was overridden."""
        return self._text

    @property
    def path(self) -> Path | None:
        """The config's file, if it has one."""
        return self._path

    @classmethod
    def load(
        cls,
        source: "Source | Self",
        overrides: Mapping[str, Any] | None = None,
        allow_code: bool = False,
    ) -> Self:
        """From a file, a bundled config's name, or a mapping. `name` defaults to the file's."""
        if isinstance(source, cls):
            return source
        if not isinstance(overrides, Mapping | None):
            raise SettingError("overrides maps keys to values, as in {'evaluation.horizon': 2}.")
        path, given, name, text, folder = None, source, "run", "", Path()
        if isinstance(source, str | os.PathLike):
            path = _find(source)
            given, name = read_yaml(path), re.sub(r"[^\w.-]+", "-", path.stem).strip(".-")
            content = path.read_bytes()
            text = content.decode("utf-16" if content[0:1] in b"\xff\xfe" else "utf-8-sig")
            # Nobody keeps their data beside the bundled configs.
            folder = path.parent if path == Path(source) else Path()
        if not isinstance(given, Mapping):
            what = path or type(source).__name__
            raise SettingError(f"{what} is not a config. It needs keys, such as `datasets:`.")
        given, changed = apply_overrides(given, overrides or {})
        try:
            context = Surroundings(folder, allow_code)
            config = cls.model_validate({"name": name, **given}, context=context)
        except ValidationError as invalid:
            raise SettingError(_explain(invalid, path, text, changed)) from None
        config._text, config._path = text if path and not changed else as_yaml(given), path
        return config


def as_yaml(config: Mapping[str, Any]) -> str:
    """A config as text that reads back the same."""
    return yaml.dump(dict(config), Dumper=_Dumper, sort_keys=False, allow_unicode=True)


class _Dumper(yaml.SafeDumper):
    """Shows what YAML cannot hold, such as data given in Python, as text."""


_Dumper.add_multi_representer(object, lambda dumper, value: dumper.represent_str(str(value)))
# Text such as "1e3" gets quotes, since a config would read it as a number.
_Dumper.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"[-+.\d_]+[eE][-+]?\d+$"), None
)


def _find(source: str | os.PathLike[str]) -> Path:
    if Path(source).is_file():
        return Path(source)
    bundled = {path.stem: path for path in sorted(bundled_folder("configs").glob("*.yaml"))}
    if str(source) not in bundled:
        nearest = suggest(Path(source).stem, bundled)
        raise SettingError(f"There is no file or bundled config {str(source)!r}. {nearest}")
    return bundled[str(source)]


def _explain(
    invalid: ValidationError, path: Path | None, text: str, changed: Mapping[Place, str]
) -> str:
    root = yaml.compose(text, yaml.SafeLoader) if path else None
    found = []
    for error in invalid.errors()[:_MOST_SHOWN]:
        cause = error.get("ctx", {}).get("error")
        keys = (*error["loc"], *(cause.place if isinstance(cause, Misplaced) else ()))
        place = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys)
        line = None if any(keys[: len(at)] == at for at in changed) else _line(root, keys)
        sets = [
            f"with --set {key}" for at, key in changed.items() if keys[: len(at)] == at[: len(keys)]
        ]
        where = filter(None, [str(path or ""), f"line {line}" if line else "", place[1:], *sets])
        message = cause or _WORDS.get(error["type"], f"{error['msg']}.")
        found.append((line or 0, f"{', '.join(where) or 'The config'}: {message}"))
    lines = [words for _, words in sorted(found)]
    if invalid.error_count() > _MOST_SHOWN:
        lines.append(f"There are {invalid.error_count() - _MOST_SHOWN} more.")
    return "\n".join(lines)


def _line(node: yaml.Node | None, keys: Sequence[Any]) -> int | None:
    """The line of the last of `keys` that is written in the file."""
    line = None
    for key in keys:
        if isinstance(node, yaml.MappingNode):
            pairs = [pair for pair in node.value if pair[0].value == key]
        elif isinstance(node, yaml.SequenceNode) and isinstance(key, int):
            pairs = [(item, item) for item in node.value[key : key + 1]]
        else:
            break
        if not pairs:
            break
        line, node = pairs[0][0].start_mark.line + 1, pairs[0][1]
    return line
