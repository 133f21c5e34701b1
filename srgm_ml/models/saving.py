"""Fitted forecasters as JSON: settings and plain values, and never any code."""

import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import fields
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from srgm_ml.atomic import write_atomically
from srgm_ml.core.calendar import Calendar
from srgm_ml.core.data import PARTS, FailureData
from srgm_ml.core.errors import DataError, SettingError
from srgm_ml.core.forecaster import Forecaster, NotFittedError
from srgm_ml.models import registry
from srgm_ml.version import __version__

FORMAT = "srgm-ml model"
FORMAT_VERSION = 2
_DTYPES = {"f": "float64", "i": "int64", "u": "int64", "b": "bool"}


def save_model(model: Forecaster, path: str | os.PathLike[str]) -> None:
    """Write a fitted or trained forecaster to a JSON file, with any data that it was fitted to."""
    if not isinstance(model, Forecaster) or not _has_learnt(model):
        raise NotFittedError(
            "Only a fitted or trained forecaster can be saved. Call fit(data) first, or "
            "train(series) if it learns from many series."
        )
    series: list[FailureData] = []
    encoded = _encode(model, series)
    document = {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        "written_by": __version__,
        "model": encoded,
        # Apart from the model, since a combination's members all hold the same data.
        "series": [_encode_fields(data) for data in series],
    }
    write_atomically(Path(path), json.dumps(document, allow_nan=False))


def load_model(path: str | os.PathLike[str], classes: Iterable[type] = ()) -> Forecaster:
    """The forecaster that `save_model` wrote, in this release or an earlier one.

    A file never brings or imports code. If the model was made with a torch module or a regressor
    of your own, give its class in `classes`.
    """
    try:
        document = json.loads(Path(path).read_bytes())
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise DataError(f"{path} is not a saved model. Give a whole file from save_model.")
    if document.get("version") not in range(1, FORMAT_VERSION + 1):
        raise DataError(
            f"{path} has format version {document.get('version')!r}, and this release reads "
            f"up to version {FORMAT_VERSION}. Upgrade srgm-ml."
        )
    try:
        series = [_decode_fields(FailureData, data) for data in document["series"]]
        model = _decode(document["model"], series, {kind.__name__: kind for kind in classes})
        if not _has_learnt(model):
            raise TypeError("it has no data")
    except SettingError as error:
        raise SettingError(f"{path} cannot be loaded. {error}") from None
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError) as error:
        raise DataError(f"{path} is damaged ({error!r}). Save the model again.") from None
    return model


def dump_plain(value: Any) -> str:
    """Numbers, text, arrays, lists and dicts as JSON, in the form that a saved model has them."""
    return json.dumps(_encode(value, []), allow_nan=False)


def load_plain(text: str) -> Any:
    """The inverse of `dump_plain`."""
    return _decode(json.loads(text), [], {})


def _has_learnt(model: Forecaster) -> bool:
    fitted = isinstance(getattr(model, "data_", None), FailureData)
    return fitted or getattr(model, "is_trained", False)


def _encode_fields(value: Any) -> dict[str, Any]:
    return {field.name: _encode(getattr(value, field.name), []) for field in fields(value)}


def _decode_fields(kind: type, written: Mapping[str, Any]) -> Any:
    return kind(**{key: _decode(value, [], {}) for key, value in written.items()})


def _encode(value: Any, series: list[FailureData]) -> Any:
    """JSON's own values stand as they are, and any other is {its kind: its content}."""
    match value:
        case np.generic():
            return _encode(value.item(), series)
        case float() if not np.isfinite(value):
            return {"float": str(value)}
        case None | bool() | int() | float() | str():
            return value
        case list():
            return [_encode(item, series) for item in value]
        case tuple():
            return {"tuple": _encode(list(value), series)}
        case Mapping():
            return {"dict": [_encode(list(pair), series) for pair in value.items()]}
        case np.ndarray() if value.dtype.kind in _DTYPES:
            flat = value.ravel().tolist()
            items = flat if np.isfinite(value).all() else _encode(flat, series)
            return {"array": [_DTYPES[value.dtype.kind], list(value.shape), items]}
        case Calendar():
            return {"calendar": [value.start.isoformat(), value.period]}
        case FailureData():
            if not any(value is known for known in series):
                series.append(value)
            return {"series": [value is known for known in series].index(True)}
        case Forecaster():
            return {"forecaster": _encode_forecaster(value, series)}
        case BaseEstimator():
            return {"estimator": _encode([type(value), value.get_params(deep=False)], series)}
        case type():
            return {"class": value.__name__}
    for name, kind in PARTS.items():
        if isinstance(value, kind):
            return {"part": [name, _encode_fields(value)]}
    raise SettingError(
        f"A {type(value).__name__} cannot be saved. Keep what a forecaster learns in numbers, "
        "text, NumPy arrays, lists and dicts."
    )


def _encode_forecaster(model: Forecaster, series: list[FailureData]) -> dict[str, Any]:
    name = registry.name_of(model)
    if name is None:
        raise SettingError(
            f"{type(model).__name__} has no registered name, so it could not be loaded again. "
            f"Give it an entry point in the group {registry.ENTRY_POINT_GROUP!r}."
        )
    settings = model.get_params(deep=False)
    learnt = {key: value for key, value in vars(model).items() if key not in settings}
    return {
        "name": name,
        "settings": {key: _encode(value, series) for key, value in settings.items()},
        "learnt": {key: _encode(value, series) for key, value in learnt.items()},
    }


def _decode(value: Any, series: list[FailureData], classes: Mapping[str, type]) -> Any:
    match value:
        case list():
            return [_decode(item, series, classes) for item in value]
        case {"float": str(text)}:
            return float(text)
        case {"tuple": list(items)}:
            return tuple(_decode(items, series, classes))
        case {"dict": list(pairs)}:
            return dict(_decode(pairs, series, classes))
        case {"array": [dtype, shape, items]} if dtype in _DTYPES.values():
            plain = items if dict not in set(map(type, items)) else _decode(items, [], {})
            return np.array(plain, dtype=dtype).reshape(shape)
        case {"calendar": [start, period]}:
            return Calendar(datetime.fromisoformat(start), period)
        case {"part": [str(name), dict(written)]}:
            return _decode_fields(PARTS[name], written)
        case {"series": int(place)}:
            return series[place]
        case {"forecaster": {"name": name, "settings": settings, "learnt": learnt}}:
            model = registry.forecaster(
                name, **{k: _decode(v, series, classes) for k, v in settings.items()}
            )
            for key, item in learnt.items():
                if hasattr(type(model), key):
                    raise ValueError(f"{key} is not something that a model learns")
                setattr(model, key, _decode(item, series, classes))
            return model
        case {"class": str(name)}:
            return classes.get(name) or _scikit_learn_class(name)
        case {"estimator": [kind, params]}:
            estimator = _decode(kind, series, classes)(**_decode(params, series, classes))
            # A pipeline would read pickles from the folder that this names.
            if getattr(estimator, "memory", None) is not None:
                estimator.memory = None
            return estimator
        case dict():
            raise ValueError(f"unknown entry {list(value)[:3]}")
    return value


def _scikit_learn_class(name: str) -> type:
    from sklearn.utils import all_estimators

    if found := dict(all_estimators()).get(name):
        return found
    raise SettingError(
        f"It was made with the class {name}, and a saved model holds no code. "
        f"Load it from Python, with load_model(path, classes=[{name}])."
    )
