"""Fits one forecaster to many histories, and each history only once."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from copy import copy
from typing import Any

from sklearn.base import clone

from srgm_ml.core.data import FailureData
from srgm_ml.core.forecaster import Forecaster, identity

Outcome = Forecaster | Exception

_shared: ContextVar[dict[Any, dict[FailureData, Outcome]] | None] = ContextVar("fits", default=None)


@contextmanager
def shared_fits() -> Iterator[None]:
    """Inside this block, `fit_each` reuses the fits of equal settings to equal data."""
    outer = _shared.get()
    token = _shared.set({} if outer is None else outer)
    try:
        yield
    finally:
        _shared.reset(token)


def fit_each(model: Forecaster, histories: Sequence[FailureData]) -> list[Outcome]:
    """A fitted copy of `model` for each history, or the exception that its fit raised."""
    shared = _shared.get()
    known = {} if shared is None else shared.setdefault(identity(model), {})
    missing = [history for history in dict.fromkeys(histories) if history not in known]
    if missing:
        known.update(zip(missing, _fit_together(model, missing), strict=True))
    return [known[history] for history in histories]


def _fit_together(model: Forecaster, histories: Sequence[FailureData]) -> list[Outcome]:
    # Fits only read their settings, so shallow copies of one clone do, at a fraction of the cost.
    unfitted = clone(model)
    copies = [copy(unfitted) for _ in histories]
    try:
        type(model)._fit_batch(copies, [model._as_seen(history) for history in histories])
    except MemoryError:
        raise
    except Exception as error:
        if len(histories) == 1:
            return [error]
        # One history must not take the others with it. Halving finds it and keeps batches large.
        half = len(histories) // 2
        return _fit_together(model, histories[:half]) + _fit_together(model, histories[half:])
    return [fit._redate(history) for fit, history in zip(copies, histories, strict=True)]
