"""The entries of `datasets`: bundled series, files, folders, patterns and the simulator."""

import fnmatch
import glob
import inspect
import os
import warnings
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pydantic import ValidationInfo

from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import SettingError, SrgmError, SrgmWarning
from srgm_ml.core.settings import BOOLEAN
from srgm_ml.experiment.config.loading import Surroundings, label, refuse_unknown_keys
from srgm_ml.reading import bundled
from srgm_ml.reading.cells.text import listing
from srgm_ml.reading.files import read_split
from srgm_ml.reading.many import files_in
from srgm_ml.reading.options import ReadOptions

SIMULATED = "simulated"
_OWN_KEYS = ("path", "name", "project", "train_only")
# Releases that name no project may all be from one tracker, and then each holds the others' future.
_UNNAMED_TRACKER = "tracker"

#: A file, or the name of a bundled series.
_Item = Path | str


@dataclass(frozen=True)
class Series:
    """One series of `datasets`.

    Attributes:
        path: Its file, unless it is bundled, simulated or was given in Python.
        entry: The place of its entry in `datasets`.
        one_of_many: Whether a pattern, a folder or a split found it, so that nobody chose it.
        train_only: Whether models may learn from it, but are never scored on it.
    """

    name: str
    project: str
    data: FailureData
    path: Path | None = None
    entry: int = 0
    one_of_many: bool = False
    train_only: bool = False
    simulated: bool = False


@dataclass(frozen=True)
class _Match:
    """What one path stands for. It is `exact` unless it is a folder or a pattern."""

    items: list[_Item]
    exact: bool

    def is_narrower_than(self, other: "_Match") -> bool:
        if other.exact or self is other:
            return False
        return self.exact or set(map(_identity, self.items)) < set(map(_identity, other.items))


@dataclass(frozen=True)
class _Entry:
    """An entry as it was given, and what it must know of the others.

    Attributes:
        items: Its files and bundled series, less those that a narrower entry names.
        stems: What to call each file.
    """

    given: Any
    place: int
    items: list[_Item]
    stems: Mapping[_Item, str]


def share_out(entries: Any, info: ValidationInfo) -> Any:
    """Give each file to the entry that names it most narrowly, so that none is counted twice."""
    if isinstance(entries, Mapping) and _is_named_data(entries):
        entries = [{"path": entries}]
    if not isinstance(entries, list | tuple):
        return entries
    matches: list[list[_Match]] = [[] for _ in entries]
    for found, entry in zip(matches, entries, strict=True):
        with suppress(SrgmError):  # It is told when the entry is read.
            found += _matches(_keys(entry).get("path"), Surroundings.of(info))
    every = [match for found in matches for match in found]
    stems = _stems({item for match in every for item in match.items if isinstance(item, Path)})

    def own(match: _Match) -> list[_Item]:
        narrower = [] if match.exact else [m for m in every if m.is_narrower_than(match)]
        taken = {_identity(item) for other in narrower for item in other.items}
        return [item for item in match.items if _identity(item) not in taken]

    return [
        _Entry(entry, place, [item for match in found for item in own(match)], stems)
        for place, (entry, found) in enumerate(zip(entries, matches, strict=True))
    ]


def read_entry(entry: _Entry, info: ValidationInfo) -> list[Series]:
    """The series that an entry stands for, each with its project in its data too."""
    options = _keys(entry.given)
    source, name, project, train_only = (options.pop(key, None) for key in _OWN_KEYS)
    name = None if name is None else label("name", name)
    train_only = False if train_only is None else train_only
    BOOLEAN.check("train_only", train_only)
    if _is_simulator(source, Surroundings.of(info)):
        found = _simulated(options, name)
    else:
        known = [*_OWN_KEYS, "by", *inspect.signature(ReadOptions).parameters]
        refuse_unknown_keys(options, known, "A data set has no key")
        if _is_data(source):
            found = _given_in_python(source, options, name)
        else:
            matches = _matches(source, Surroundings.of(info))
            exact = all(match.exact for match in matches) and options.get("by") is None
            several = len(matches) > 1 or not matches[0].exact
            found = [
                replace(series, one_of_many=not exact)
                for series in _from_items(entry, options, name, several)
            ]
    every = []
    for series in found:
        own = label("project", series.project if project is None else project)
        data = series.data if series.data.project == own else replace(series.data, project=own)
        label("name", series.name)
        every.append(
            replace(series, project=own, data=data, entry=entry.place, train_only=train_only)
        )
    return every


def anchored(entries: Any, surroundings: Surroundings) -> list[Any] | None:
    """The entries with absolute paths, which mean the same from any folder.

    None if some data were given in Python, and so have no path.
    """
    if _is_named_data(entries) or any(_is_data(_keys(entry)["path"]) for entry in entries):
        return None
    return [_anchored(entry, surroundings) for entry in entries]


def _anchored(entry: Any, surroundings: Surroundings) -> Any:
    keys = _keys(entry)
    source = keys["path"]
    if _is_simulator(source, surroundings):
        return entry

    def absolute(path: Any) -> str:
        if isinstance(_match(path, surroundings).items[0], str):
            return str(path)
        return _pattern(path, replace(surroundings, folder=surroundings.folder.absolute()))

    path = list(map(absolute, source)) if isinstance(source, list | tuple) else absolute(source)
    return entry if path == source else {**keys, "path": path}


def _keys(entry: Any) -> dict[str, Any]:
    is_keys = isinstance(entry, Mapping) and not _is_named_data(entry, but_for="path")
    return dict(entry) if is_keys else {"path": entry}


def _is_data(source: Any) -> bool:
    return isinstance(source, FailureData) or _is_named_data(source)


def _is_named_data(value: Any, but_for: str | None = None) -> bool:
    """Whether this is a mapping such as `read_many` gives."""
    return (
        isinstance(value, Mapping)
        and len(value) > 0
        and but_for not in value
        and all(isinstance(data, FailureData) for data in value.values())
    )


def _is_simulator(source: Any, surroundings: Surroundings) -> bool:
    return isinstance(source, str) and source == SIMULATED and not _exists(source, surroundings)


def _exists(path: str | Path, surroundings: Surroundings) -> bool:
    # Unlike pathlib's, this does not raise for a name that is too long.
    return os.path.exists(surroundings.locate(path))  # noqa: PTH110


def _matches(source: Any, surroundings: Surroundings) -> list[_Match]:
    paths = source if isinstance(source, list | tuple) and source else [source]
    return [_match(path, surroundings) for path in paths]


def _match(path: Any, surroundings: Surroundings) -> _Match:
    if not isinstance(path, str | Path) or not str(path):
        raise SettingError(
            "Give a bundled series, a file, a folder or a pattern, as in tandem-2 or "
            "{path: exports/*.csv}."
        )
    file, text = surroundings.locate(path), str(path)
    if os.path.isfile(file):  # noqa: PTH113
        return _Match([file], exact=True)
    if names := [name for name in bundled.names() if fnmatch.fnmatchcase(name, text)]:
        return _Match([*names], exact=names == [text])
    is_word = not Path(text).suffix and not os.path.dirname(text)  # noqa: PTH120
    if _exists(path, surroundings) or glob.has_magic(text):
        return _Match([*files_in(_pattern(path, surroundings))], exact=False)
    # It is not there, and whatever reads it says so best.
    return _Match([text if is_word else file], exact=True)


def _pattern(path: str | Path, surroundings: Surroundings) -> str:
    """A path from the config's folder, whose own name is no pattern even with brackets in it."""
    if not _exists(path, surroundings):
        surroundings = replace(surroundings, folder=Path(glob.escape(str(surroundings.folder))))
    return str(surroundings.locate(path))


def _identity(item: _Item) -> str:
    return item if isinstance(item, str) else os.path.realpath(item)


def _stems(files: set[Path]) -> dict[_Item, str]:
    """Each file's stem, after as many of its folders as tell it from others of that name."""
    parts = {
        file: [*Path(os.path.abspath(file)).parent.parts, file.stem]  # noqa: PTH100
        for file in files
    }
    stems: dict[_Item, str] = {}
    depth = 0
    while len(stems) < len(files):
        depth += 1
        shared = Counter(path[-depth:] for path in set(map(tuple, parts.values())))
        for file, path in parts.items():
            if shared[tuple(path[-depth:])] == 1:
                stem = "/".join(path[-depth:])
                stems.setdefault(file, "".join(c if c.isprintable() else " " for c in stem))
    return stems


def _from_items(
    entry: _Entry, options: Mapping[str, Any], name: str | None, several: bool
) -> list[Series]:
    keywords = {key: value for key, value in options.items() if key != "by"}
    by, found, small = options.get("by"), [], []
    for item in entry.items:
        stem = entry.stems.get(item, str(item))
        called = (f"{name}/{stem}" if several else name) if name else stem
        if isinstance(item, str):
            series = bundled.load(item)
            if options:
                raise SettingError(f"{item!r} is bundled, so it takes no reading options.")
            found.append(Series(called, series.project, series))
            continue
        for usual, data in read_split(item, by, ReadOptions.of(keywords)).items():
            part = usual.partition("/")[2]
            whole_name = f"{called}/{part}" if part and (by or several or not name) else called
            if data is None:
                small.append(whole_name)
            else:
                found.append(Series(whole_name, stem if part else called, data, item))
    if small:
        note = f"{len(small)} have too few tickets for a series: {listing(small, most=5)}."
        if not found:
            raise SettingError(f"All {note}")
        warnings.warn(f"Left out of datasets[{entry.place}]: {note}", SrgmWarning, stacklevel=2)
    return found


def _given_in_python(source: Any, options: Mapping[str, Any], name: str | None) -> list[Series]:
    if options:
        raise SettingError("Data that are given in Python take no reading options.")
    if not isinstance(source, FailureData):
        named = {f"{name}/{key}" if name else key: data for key, data in source.items()}
        return [Series(key, _project(d, key), d, one_of_many=True) for key, d in named.items()]
    if not (name := name or source.name):
        raise SettingError("Data need a name here. Give {path: data, name: ...}.")
    return [Series(name, _project(source, name), source)]


def _project(data: FailureData, name: str) -> str:
    if data.context is not None:
        return data.project or _UNNAMED_TRACKER
    if data.project not in ("", data.name):
        return data.project
    return bundled.project_of(data.name) if data.name in bundled.names() else name


def _simulated(options: dict[str, Any], name: str | None) -> list[Series]:
    from srgm_ml.simulation.series import simulate

    known = [*_OWN_KEYS, *inspect.signature(simulate).parameters]
    refuse_unknown_keys(options, known, "The simulator has no key")
    found = _given_in_python(simulate(**options), {}, name)
    return [replace(series, simulated=True) for series in found]
