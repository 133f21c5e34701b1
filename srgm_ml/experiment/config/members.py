"""Finds what must be trained in a forecaster, which may be a combination of others."""

from collections.abc import Iterator, Mapping

from sklearn.base import clone

from srgm_ml.core.forecaster import Forecaster
from srgm_ml.core.trainable import TrainableForecaster


def parts_of(model: Forecaster) -> list[Forecaster]:
    """The members of a combination, and theirs in turn; or else the model itself."""
    return [part for member in _members(model).values() for part in parts_of(member)] or [model]


def to_train(model: Forecaster, again: bool) -> list[TrainableForecaster]:
    """The parts that are not trained yet; and with `again`, also those that are."""
    return [
        part
        for part in parts_of(model)
        if isinstance(part, TrainableForecaster) and (again or not part.is_trained)
    ]


def with_trained(model: Forecaster, again: bool, trained: Iterator[Forecaster]) -> Forecaster:
    """`model`, with the next of `trained` in the place of each part that `to_train` gives."""
    if not to_train(model, again):
        return model
    members = [
        {"model": with_trained(member, again, trained), "name": name}
        for name, member in _members(model).items()
    ]
    return clone(model).set_params(members=members) if members else next(trained)


def _members(model: Forecaster) -> Mapping[str, Forecaster]:
    if hasattr(model, "named_members") and not isinstance(model, TrainableForecaster):
        return model.named_members()
    return {}
