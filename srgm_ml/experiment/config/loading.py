"""Finds and reads a config, and tells each mistake in it with its place."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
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
from srgm_ml.reading.bundled import bundled_folder
from srgm_ml.reading.documents import read_yaml

Source = str | os.PathLike[str] | Mapping[str, Any]

_MOST_SHOWN = 10
_WORDS = {
    "missing": "This is missing.",
    "list_type": "This must be a list, as in [first, second].",
    "model_type": "This must be keys with their values, as in {key: value}.",
    "too_short": "This list is empty. Give at least one entry.",
}


class Misplaced(SettingError):
    """A mistake under one key, or at one entry, of the section that is being checked."""

    def __init__(self, key: object, message: str) -> None:
        super().__init__(message)
        self.key = key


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
            refuse_unknown_keys(given, list(cls.model_fields), "There is no key")
        return given


class Document(Section):
    """A whole config."""

    _text: str = PrivateAttr("")

    @property
    def text(self) -> str:
        """The config as YAML: the file as it was written, if there was one."""
        return self._text

    @classmethod
    def load(cls, source: Source) -> Self:
        """From a file, a bundled config's name, or a mapping. `name` defaults to the file's."""
        if isinstance(source, Mapping):
            path, given, name = None, source, "run"
            text = yaml.dump(dict(source), Dumper=_Dumper, sort_keys=False, allow_unicode=True)
        else:
            path = _find(source)
            given, name = read_yaml(path), re.sub(r"[^\w.-]+", "-", path.stem).strip(".-")
            content = path.read_bytes()
            text = content.decode("utf-16" if content[0:1] in b"\xff\xfe" else "utf-8-sig")
        if not isinstance(given, Mapping):
            raise SettingError(f"{path} is not a config. It needs keys, such as `datasets:`.")
        try:
            context = {"folder": path.parent if path else Path()}
            config = cls.model_validate({"name": name, **given}, context=context)
        except ValidationError as invalid:
            raise SettingError(_explain(invalid, path, text)) from None
        config._text = text
        return config


class _Dumper(yaml.SafeDumper):
    """Shows what YAML cannot hold, such as data given in Python, as text."""


_Dumper.add_multi_representer(object, lambda dumper, value: dumper.represent_str(str(value)))


def _find(source: str | os.PathLike[str]) -> Path:
    if Path(source).is_file():
        return Path(source)
    bundled = {path.stem: path for path in sorted(bundled_folder("configs").glob("*.yaml"))}
    if str(source) not in bundled:
        nearest = suggest(Path(source).stem, bundled)
        raise SettingError(f"There is no file or bundled config {str(source)!r}. {nearest}")
    return bundled[str(source)]


def _explain(invalid: ValidationError, path: Path | None, text: str) -> str:
    root = yaml.compose(text, yaml.SafeLoader) if path else None
    found = []
    for error in invalid.errors()[:_MOST_SHOWN]:
        cause = error.get("ctx", {}).get("error")
        keys = [*error["loc"], *([cause.key] if isinstance(cause, Misplaced) else [])]
        place = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys)
        line = _line(root, keys)
        where = filter(None, [str(path or ""), f"line {line}" if line else "", place[1:]])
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
