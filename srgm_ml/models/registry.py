"""The forecasters by name."""

import inspect
from collections.abc import Mapping
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from pkgutil import resolve_name
from typing import Any

from sklearn.base import clone

from srgm_ml.core.errors import SettingError, suggest
from srgm_ml.core.forecaster import Forecaster

ENTRY_POINT_GROUP = "srgm_ml.forecasters"
# A name, a forecaster, or a mapping of either as "model", an optional "name", and settings.
Entry = str | Forecaster | Mapping[str, Any]

# Each class by its place under `srgm_ml.models`, so that only the family in use is imported.
FAMILIES = {
    "default": {
        "auto": "trained.auto:Auto",
    },
    "trained across series": {
        "global-mlp": "trained.neural:GlobalMLP",
        "gru": "trained.neural:GRU",
        "forest": "trained.forest:Forest",
    },
    "the eleven NHPP": {
        "exp": "nhpp.eleven:Exponential",
        "gamma": "nhpp.eleven:Gamma",
        "pareto": "nhpp.eleven:Pareto",
        "trunc-normal": "nhpp.eleven:TruncNormal",
        "log-normal": "nhpp.eleven:LogNormal",
        "trunc-logistic": "nhpp.eleven:TruncLogistic",
        "log-logistic": "nhpp.eleven:LogLogistic",
        "trunc-ev-max": "nhpp.eleven:TruncEVMax",
        "log-ev-max": "nhpp.eleven:LogEVMax",
        "trunc-ev-min": "nhpp.eleven:TruncEVMin",
        "log-ev-min": "nhpp.eleven:LogEVMin",
    },
    "phase-type": {
        "delayed-s": "nhpp.difficulty:DelayedS",
        "three-stage": "nhpp.difficulty:ThreeStage",
        "two-difficulty": "nhpp.difficulty:TwoDifficulty",
        "three-difficulty": "nhpp.difficulty:ThreeDifficulty",
        "phase-type": "nhpp.phase_type:PhaseType",
    },
    "other NHPP": {
        "manifold": "nhpp.others:Manifold",
        "burr-iii": "nhpp.others:BurrIII",
        "burr-xii": "nhpp.others:BurrXII",
        "power-law": "nhpp.others:PowerLaw",
        "musa-okumoto": "nhpp.others:MusaOkumoto",
    },
    "covariates": {
        "covariate": "covariate.model:CovariateModel",
    },
    "time between failures": {
        "jelinski-moranda": "between_failures:JelinskiMoranda",
        "schick-wolverton": "between_failures:SchickWolverton",
        "moranda": "between_failures:Moranda",
    },
    "window learners": {
        "gmdh": "window.gmdh:GMDH",
        "improved-gmdh": "window.improved_gmdh:ImprovedGMDH",
        "mlp": "window.mlp:MLP",
    },
    "combinations": {
        "akaike": "combination.ensemble:Akaike",
        "min-aic": "combination.ensemble:MinAIC",
        "ensemble": "combination.ensemble:Ensemble",
    },
    "baselines": {
        "mean-rate": "baselines:MeanRate",
        "recent-rate": "baselines:RecentRate",
        "damped-rate": "baselines:DampedRate",
    },
}
ELEVEN = tuple(FAMILIES["the eleven NHPP"])
_PLACES = {
    name: f"srgm_ml.models.{place}"
    for family in FAMILIES.values()
    for name, place in family.items()
}

ALIASES = {
    "goel-okumoto": "exp",
    "weibull": "log-ev-min",
    "inflection-s": "trunc-logistic",
    "gompertz": "trunc-ev-max",
    "crow-amsaa": "power-law",
    "duane": "power-law",
    # SRATS's names
    "tnorm": "trunc-normal",
    "lnorm": "log-normal",
    "tlogis": "trunc-logistic",
    "llogis": "log-logistic",
    "txvmax": "trunc-ev-max",
    "lxvmax": "log-ev-max",
    "txvmin": "trunc-ev-min",
    "lxvmin": "log-ev-min",
}


def forecaster(name: str, /, **settings: Any) -> Forecaster:
    """An unfitted forecaster, by its name or an alias, with these settings."""
    return _make(forecaster_class(name), name, settings)


def from_entry(entry: Entry, inherited: Mapping[str, Any]) -> tuple[str, Forecaster]:
    """The name and the unfitted forecaster of an entry in a list of models.

    The forecaster takes each `inherited` setting that it has and leaves unset.
    """
    settings = dict(entry) if isinstance(entry, Mapping) else {"model": entry}
    if "model" not in settings or not all(isinstance(key, str) for key in settings):
        raise SettingError("Say which model, as in {model: mlp, window: 4}.")
    model, name = settings.pop("model"), settings.pop("name", None)
    if isinstance(model, Forecaster):
        kind, label = type(model), name_of(model) or type(model).__name__
        if getattr(model, "training_digest", None):
            if settings:
                raise SettingError(
                    f"{label!r} is trained already, so {next(iter(settings))!r} cannot be set. "
                    "Leave the setting out, or train the model anew with it."
                )
            return label if name is None else name, clone(model)
        given = clone(model).get_params(deep=False)
        defaults = settings_of(kind)
        settings = {k: v for k, v in given.items() if repr(v) != repr(defaults[k])} | settings
    else:
        kind, label = forecaster_class(model), model
    unset = {key: value for key, value in inherited.items() if key in settings_of(kind)}
    return label if name is None else name, _make(kind, label, unset | settings)


def _make(kind: type[Forecaster], label: str, settings: Mapping[str, Any]) -> Forecaster:
    known = settings_of(kind)
    for key in settings:
        if key not in known:
            raise SettingError(f"{label!r} has no setting {key!r}. {suggest(key, known)}")
    model = kind(**settings)
    model.check_settings()
    return model


def forecaster_class(name: str) -> type[Forecaster]:
    """The class that a name or an alias stands for."""
    if not isinstance(name, str):
        raise SettingError(f"A model's name must be text, such as 'gamma', got {name!r}.")
    place = _PLACES.get(ALIASES.get(name, name))
    if place:
        return resolve_name(place)
    if name not in plugins():
        raise SettingError(f"There is no model {name!r}. {suggest(name, [*names(), *ALIASES])}")
    plugin = plugins()[name]
    try:
        kind = plugin.load()
    except Exception as error:
        raise SettingError(
            f"The model {name!r} cannot be imported from {plugin.value} ({error}). "
            "Mend or reinstall the package that provides it."
        ) from error
    if not (isinstance(kind, type) and issubclass(kind, Forecaster)):
        raise SettingError(f"The model {name!r} must be a subclass of srgm_ml.Forecaster.")
    return kind


@cache
def settings_of(kind: type[Forecaster]) -> Mapping[str, Any]:
    """A class's settings, with their defaults."""
    return {name: p.default for name, p in inspect.signature(kind).parameters.items()}


def names() -> list[str]:
    """Every forecaster's name, those from other packages last."""
    return [*_PLACES, *plugins()]


def name_of(model: Forecaster) -> str | None:
    """The name under which the model's class is registered, if it is."""
    kind = type(model)
    for name, place in _PLACES.items():
        if place.endswith(f":{kind.__name__}") and resolve_name(place) is kind:
            return name
    for name, plugin in plugins().items():
        if plugin.attr == kind.__qualname__ and forecaster_class(name) is kind:
            return name
    return None


@cache
def plugins() -> dict[str, EntryPoint]:
    """The forecasters that other packages offer, under names that are not taken."""
    taken = {*_PLACES, *ALIASES}
    return {p.name: p for p in entry_points(group=ENTRY_POINT_GROUP) if p.name not in taken}
