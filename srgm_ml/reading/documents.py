"""YAML documents, read safely and within limits."""

import os
import re
from pathlib import Path
from typing import Any

import yaml

from srgm_ml.core.errors import DataError, SettingError
from srgm_ml.reading import limits


class _Loader(yaml.SafeLoader):
    """Refuses a key given twice, where PyYAML would let the last one win."""

    def flatten_mapping(self, node: yaml.MappingNode) -> None:
        # PyYAML merges `<<` into the node itself, after which a repeat is a legal override.
        if not hasattr(node, "keys_checked"):
            node.keys_checked = True  # type: ignore[attr-defined]
            seen = set()
            for key, value in node.value:
                if isinstance(key, yaml.ScalarNode):
                    # Versions are text: as a number, 1.10 would be 1.1.
                    if key.value == "release" and value.tag.endswith((":float", ":int", "stamp")):
                        value.tag = "tag:yaml.org,2002:str"
                    if key.value in seen:
                        raise _problem(f"the key {key.value!r} is given twice", key.start_mark)
                    seen.add(key.value)
        super().flatten_mapping(node)


# YAML 1.1 wants a point and a signed exponent, and would leave 1e-3 as text.
_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float",
    re.compile(r"^[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)[eE][-+]?[0-9]+$"),
    list("-+0123456789."),
)


def read_yaml(path: str | os.PathLike[str], content: bytes | None = None) -> Any:
    """The plain values in a YAML file. Any fault in it is a `SettingError` that gives its line.

    With `content`, that is read instead, and `path` only names it in messages.
    """
    try:
        if content is None:
            content = limits.read_bytes(Path(path), limits.YAML_BYTES)
        _check_size(content)
        return yaml.load(content, _Loader)
    except DataError as error:
        raise SettingError(f"{path}: {error}") from None
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        cause = ", ".join(filter(None, [error.context, error.problem]))
        raise SettingError(f"{path}{line}: {cause}. Mend the YAML there.") from None
    except yaml.YAMLError:
        raise SettingError(f"{path} is not YAML text. Save it as UTF-8.") from None
    except (ValueError, LookupError, AttributeError, OverflowError) as error:
        # PyYAML lets these through for a value such as 2025-13-45 or `!!bool maybe`.
        raise SettingError(f"{path}: a value is not valid ({error}). Mend or quote it.") from None


def _check_size(content: bytes) -> None:
    """Measure the document as if its aliases were written out, without building it."""
    anchored: dict[str | None, tuple[int, int]] = {}
    opened: list[tuple[str | None, int]] = []
    deepest = [0]
    values = 0
    for event in yaml.parse(content, _Loader):
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchored:
                raise _problem(f"the alias *{event.anchor} has no value yet", event.start_mark)
            size, height = anchored[event.anchor]
            values += size
            deepest[-1] = max(deepest[-1], len(opened) + height)
        elif isinstance(event, yaml.ScalarEvent):
            anchored[event.anchor] = (1, 0)
            values += 1
        elif isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, values))
            deepest.append(len(opened))
            values += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            (anchor, before), depth = opened.pop(), deepest.pop()
            anchored[anchor] = (values - before, depth - len(opened))
            deepest[-1] = max(deepest[-1], depth)
        if deepest[-1] > limits.NESTING:
            raise _problem(f"nesting is past the limit of {limits.NESTING}", event.start_mark)
        if values > limits.YAML_VALUES:
            cause = f"with aliases written out, values are past the limit of {limits.YAML_VALUES:,}"
            raise _problem(cause, event.start_mark)


def _problem(cause: str, mark: Any) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=cause, problem_mark=mark)
