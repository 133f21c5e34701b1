"""A combination's members, from the ways in which they may be written."""

from collections.abc import Mapping, Sequence
from typing import Any

from sklearn.base import clone

from srgm_ml.core.errors import SettingError
from srgm_ml.core.forecaster import Forecaster
from srgm_ml.models import registry

# A name, a forecaster, or a config's entry: {"model": ..., "name": ..., settings}.
Member = str | Forecaster | Mapping[str, Any]
ELEVEN = tuple(registry.FAMILIES["the eleven NHPP"])


def build_members(
    entries: Sequence[Member] | None, inherited: Mapping[str, Any]
) -> dict[str, Forecaster]:
    """Unfitted members by name. Each takes any `inherited` setting that it leaves unset."""
    members: dict[str, Forecaster] = {}
    for place, entry in enumerate(ELEVEN if entries is None else entries, 1):
        try:
            name, member = _build(entry, inherited)
        except SettingError as error:
            raise SettingError(f"Member {place}: {error}") from None
        if name in members:
            raise SettingError(
                f"Two members are called {name!r}. Name one of them, as in "
                f"{{'model': {name!r}, 'name': 'other'}}."
            )
        members[name] = member
    return members


def _build(entry: Member, inherited: Mapping[str, Any]) -> tuple[str, Forecaster]:
    settings = dict(entry) if isinstance(entry, Mapping) else {"model": entry}
    if "model" not in settings or not all(isinstance(key, str) for key in settings):
        raise SettingError("It needs a model and named settings, as in {'model': 'gamma'}.")
    model, name = settings.pop("model"), settings.pop("name", None)
    if isinstance(model, Forecaster):
        defaults = registry.settings_of(type(model))
        own = {key: v for key, v in model.get_params(deep=False).items() if v is not defaults[key]}
        unset = {key: v for key, v in inherited.items() if key in defaults and key not in own}
        member = clone(model).set_params(**{**unset, **settings})
        member.check_settings()
        return str(name or registry.name_of(model) or type(model).__name__), member
    defaults = registry.settings_of(registry.forecaster_class(model))
    unset = {key: value for key, value in inherited.items() if key in defaults}
    return str(name or model), registry.forecaster(model, **{**unset, **settings})
