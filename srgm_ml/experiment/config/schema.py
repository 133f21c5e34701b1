"""What a config may say. Loading one checks all of it, reads its data and builds its models."""

import inspect
import os
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, PlainValidator, ValidationInfo, field_validator, model_validator

from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import SettingError, suggest
from srgm_ml.core.forecaster import Forecaster
from srgm_ml.core.settings import number, one_of, whole
from srgm_ml.evaluation.backtest import Target
from srgm_ml.evaluation.origins import by_fraction, by_step
from srgm_ml.experiment.config.loading import (
    Document,
    Misplaced,
    Section,
    checked,
    refuse_unknown_keys,
)
from srgm_ml.experiment.folder import check_name
from srgm_ml.models.registry import (
    ALIASES,
    forecaster_class,
    from_entry,
    name_of,
    names,
    settings_of,
)
from srgm_ml.reading import bundled
from srgm_ml.reading.files import read
from srgm_ml.reading.options import ReadOptions

DEFAULT_BASELINE = "damped-rate"
_LONGEST_NAME = 200


@dataclass(frozen=True)
class Series:
    """An entry of `datasets`. `path` is its file, unless it is bundled or was given in Python."""

    name: str
    project: str
    data: FailureData
    path: Path | None = None


@dataclass(frozen=True)
class Model:
    """An entry of `models`: its name in the tables, its name in the registry, and itself."""

    name: str
    kind: str
    forecaster: Forecaster


def build_model(entry: Any, seed: int) -> Model:
    """The model that an entry asks for. It takes `seed` if it has one and was not given one."""
    kind = entry.get("model") if isinstance(entry, Mapping) else entry
    if isinstance(entry, Mapping) and isinstance(kind, str):
        known = ["model", "name", *settings_of(forecaster_class(kind))]
        refuse_unknown_keys(entry, known, f"{kind!r} has no setting")
    name, forecaster = from_entry(entry, {"seed": seed})
    if not isinstance(kind, str):
        kind = name_of(forecaster) or type(forecaster).__name__
    return Model(_label("name", name), kind, forecaster)


def _model(entry: Any, info: ValidationInfo) -> Model:
    return build_model(entry, info.data.get("seed", 0))


def _series(entry: Any, info: ValidationInfo) -> Series:
    if isinstance(entry, FailureData):
        if not entry.name:
            raise SettingError("Data need a name here. Give {path: data, name: ...}.")
        entry = {"path": entry, "name": entry.name}
    options = dict(entry) if isinstance(entry, Mapping) else {"path": entry}
    known = ["path", "name", "project", *inspect.signature(ReadOptions).parameters]
    refuse_unknown_keys(options, known, "A data set has no key")
    source, name, project = (options.pop(key, None) for key in known[:3])
    path = None
    if isinstance(source, FailureData) and not options:
        data, usual = source, source.name
    elif isinstance(source, str | Path):
        # Unlike pathlib's, these do not raise for an unknown user or a name that is too long.
        file = (info.context or {}).get("folder", Path()) / os.path.expanduser(source)  # noqa: PTH111
        if os.path.isfile(file) or Path(source).suffix or len(Path(source).parts) > 1:  # noqa: PTH113
            path = file
            data, usual = read(file, **options), file.stem
        elif options and source in bundled.names():
            raise SettingError(f"{source!r} is bundled, so it takes no reading options.")
        else:
            data, usual = bundled.load(str(source)), str(source)
    else:
        raise SettingError("Give a bundled series or a file, as in tandem-2 or {path: bugs.csv}.")
    name = _label("name", usual if name is None else name)
    if project is None:
        project = bundled.project_of(usual) if not path and usual in bundled.names() else name
    return Series(name, _label("project", project), data, path)


def _label(key: str, text: Any) -> str:
    if (
        not isinstance(text, str)
        or not 0 < len(text.strip()) <= len(text) <= _LONGEST_NAME
        or any(unicodedata.category(character) in ("Cc", "Cs") for character in text)
    ):
        wanted = f"one line of text, of 1 to {_LONGEST_NAME} characters (put a number in quotes)"
        raise Misplaced(key, f"{key} must be {wanted}, got {text!r}.")
    return text


def _named_once(entries: Sequence[Series | Model]) -> None:
    first: dict[str, int] = {}
    for place, entry in enumerate(entries):
        if first.setdefault(entry.name, place) != place:
            raise Misplaced(place, f"{entry.name!r} is here twice. Give each its own name.")


def _share(value: Any) -> float:
    if not (number(0, above=True).holds(value) and value < 1):
        raise SettingError(f"A fraction must be above 0 and below 1, such as 0.5, got {value!r}.")
    return value


def _start(value: Any) -> float:
    if not (whole(1).holds(value) or (number(0, above=True).holds(value) and value < 1)):
        raise SettingError(
            f"start must be a fraction below 1, or a count of periods or failures, got {value!r}."
        )
    return value


class Origins(Section):
    """Where each series is cut: at `fractions` of it, or every `step` from `start`."""

    fractions: list[Annotated[float, PlainValidator(_share)]] = Field([], min_length=1)
    start: Annotated[float | None, PlainValidator(_start)] = None
    step: Annotated[int, checked(whole(1))] = 1

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.model_fields_set not in ({"fractions"}, {"start"}, {"start", "step"}):
            raise SettingError("Give either {fractions: [0.2, 0.5]} or {start: 0.3, step: 1}.")
        return self

    def of(self, length: int) -> list[int]:
        """The origins of a series of this many periods or failures."""
        if self.start is None:
            return by_fraction(length, self.fractions)
        return by_step(length, self.start, self.step)

    def as_written(self) -> dict[str, Any]:
        """These origins as a config gives them."""
        if self.start is None:
            return {"fractions": self.fractions}
        return {"start": self.start, "step": self.step}


class Evaluation(Section):
    """What is forecast, from where, and how far."""

    target: Annotated[Target, checked(one_of("counts", "gaps"))] = "counts"
    origins: Origins = Origins(fractions=[0.2, 0.5, 0.8])
    horizon: Annotated[int | str | None, checked(whole(1) | one_of("rest"))] = None
    window: Annotated[int | str, checked(whole(1) | one_of("all"))] = "all"

    @property
    def options(self) -> dict[str, Any]:
        """The keywords for `backtest`."""
        horizon = self.horizon or (1 if self.target == "gaps" else "rest")
        return {
            "target": self.target,
            "horizon": None if horizon == "rest" else horizon,
            "window": None if self.window == "all" else self.window,
        }

    def as_written(self) -> dict[str, Any]:
        """This evaluation as a config gives it, with the defaults filled in."""
        return {
            "target": self.target,
            "origins": self.origins.as_written(),
            "horizon": self.options["horizon"] or "rest",
            "window": self.window,
        }


class Config(Document):
    """What a run and a search have in common."""

    name: Annotated[str, PlainValidator(check_name)]
    seed: Annotated[int, checked(whole(0, 2**32 - 1))] = 0
    evaluation: Evaluation = Evaluation()
    datasets: Annotated[list[Annotated[Series, PlainValidator(_series)]], Field(min_length=1)]

    @field_validator("datasets")
    @classmethod
    def _suit_the_evaluation(cls, datasets: list[Series], info: ValidationInfo) -> list[Series]:
        _named_once(datasets)
        if (evaluation := info.data.get("evaluation")) is None:
            return datasets  # The evaluation is at fault, and has been reported.
        for place, series in enumerate(datasets):
            if evaluation.target == "gaps" and series.data.kind != "times":
                raise Misplaced(
                    place,
                    f"{series.name!r} holds counts per period, and the target 'gaps' needs exact "
                    "failure times. Leave it out, or use the target 'counts'.",
                )
            if not evaluation.origins.of(len(series.data)):
                raise Misplaced(
                    place,
                    f"{series.name!r} has a length of {len(series.data)}, so no origin leaves "
                    "something to fit and something to forecast. Leave it out, or change origins.",
                )
        return datasets

    @property
    def projects(self) -> dict[str, str]:
        """The project of each data set."""
        return {series.name: series.project for series in self.datasets}


class RunConfig(Config):
    """A config for `srgm run`."""

    models: Annotated[list[Annotated[Model, PlainValidator(_model)]], Field(min_length=1)]
    baseline: Model = Field(DEFAULT_BASELINE, validate_default=True)

    @model_validator(mode="before")
    @classmethod
    def _is_not_a_search(cls, given: Any) -> Any:
        if isinstance(given, Mapping) and "tune" in given:
            raise Misplaced("tune", "This config is for a search. Use `srgm tune`.")
        return given

    @field_validator("models")
    @classmethod
    def _distinct(cls, models: list[Model]) -> list[Model]:
        _named_once(models)
        return models

    @field_validator("baseline", mode="plain")
    @classmethod
    def _listed_or_built(cls, name: Any, info: ValidationInfo) -> Model | None:
        if not isinstance(name, str):
            raise SettingError(f"baseline must be a model's name, got {name!r}.")
        if "models" not in info.data:
            return None  # The models are at fault, and have been reported.
        listed = {model.name: model for model in info.data["models"]}
        if name in listed:
            return listed[name]
        if name not in names() and name not in ALIASES:
            raise SettingError(f"There is no model {name!r}. {suggest(name, [*listed, *names()])}")
        return _model(name, info)

    @property
    def models_and_baseline(self) -> list[Model]:
        """What is computed: the baseline too, whether or not it is listed."""
        return list({model.name: model for model in [*self.models, self.baseline]}.values())
