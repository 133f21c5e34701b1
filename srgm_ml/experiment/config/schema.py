"""What a config may say. Loading one checks all of it, reads its data and builds its models."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainValidator,
    ValidationInfo,
    field_validator,
    model_validator,
)

from srgm_ml.core.errors import SettingError, SrgmWarning, suggest
from srgm_ml.core.settings import whole
from srgm_ml.experiment.config.datasets import Series as Series
from srgm_ml.experiment.config.datasets import read_entry, share_out
from srgm_ml.experiment.config.loading import Document, Misplaced, Surroundings, checked, named_once
from srgm_ml.experiment.config.members import parts_of, to_train
from srgm_ml.experiment.config.models import Model as Model
from srgm_ml.experiment.config.models import build_model as build_model
from srgm_ml.experiment.config.models import build_models, idle_settings
from srgm_ml.experiment.config.sections import Evaluation, Training
from srgm_ml.experiment.folder import check_name
from srgm_ml.models.registry import ALIASES, ENTRY_POINT_GROUP, name_of, names
from srgm_ml.reading.cells.text import listing

DEFAULT_BASELINE = "damped-rate"
USUAL_FOLDS = 5
_SEED = whole(0, 2**32 - 1)


def _models(entry: Any, info: ValidationInfo) -> list[Model]:
    seeds = info.data.get("seeds") or [info.data.get("seed", 0)]
    return build_models(entry, seeds, Surroundings.of(info))


# An entry stands for one or more series or models, and the list of entries for all of them.
_Datasets = Annotated[
    list[Annotated[Series, PlainValidator(read_entry)]],
    Field(min_length=1),
    BeforeValidator(share_out),
    AfterValidator(named_once),
]
_Models = Annotated[
    list[Annotated[Model, PlainValidator(_models)]], Field(min_length=1), AfterValidator(named_once)
]


class Config(Document):
    """What every config has."""

    name: Annotated[str, PlainValidator(check_name)]
    seed: Annotated[int, checked(_SEED)] = 0
    datasets: _Datasets

    @property
    def projects(self) -> dict[str, str]:
        """The project of each data set."""
        return {series.name: series.project for series in self.datasets}


class ScoringConfig(Config):
    """What a run and a search have in common."""

    evaluation: Evaluation = Evaluation()
    training: Training = Training()

    @model_validator(mode="after")
    def _suits_the_evaluation(self) -> Self:
        if not self._candidates:
            raise Misplaced("datasets", "They are all train_only. Add some to score.")
        unfit = [series for series in self._candidates if not self.origins_of(series)]
        for series in unfit:
            if not series.one_of_many or len(unfit) == len(self._candidates):
                raise Misplaced(("datasets", series.entry), self._why_not(series))
        if unfit:
            lack = "failure times or no " * (self.evaluation.target == "gaps")
            message = (
                f"{len(unfit):,} of {len(self._candidates):,} series have no {lack}origin, so they "
                f"are not scored: {listing([series.name for series in unfit], most=3)}."
            )
            warnings.warn(message, SrgmWarning, stacklevel=2)
        return self

    def origins_of(self, series: Series) -> list[int]:
        """Where a series is cut."""
        if self.evaluation.target == "gaps" and series.data.kind != "times":
            return []
        return self.evaluation.origins.of(series.data)

    @cached_property
    def scored(self) -> list[Series]:
        """The series that have cases. Models may learn from the others too."""
        return [series for series in self._candidates if self.origins_of(series)]

    @cached_property
    def _candidates(self) -> list[Series]:
        free = [series for series in self.datasets if not series.train_only]
        if not isinstance(self.training.folds, list):
            return free
        folds = self.training.folds_of(projects_of(free), USUAL_FOLDS)
        return [series for series in free if any(series.project in fold for fold in folds)]

    def _why_not(self, series: Series) -> str:
        if self.evaluation.target == "gaps" and series.data.kind != "times":
            return (
                f"{series.name!r} holds counts per period, and the target 'gaps' needs exact "
                "failure times. Leave it out, or use the target 'counts'."
            )
        faults = f" and {series.data.total} faults" * bool(self.evaluation.origins.least_faults)
        return (
            f"{series.name!r} has a length of {len(series.data)}{faults}, so no origin leaves "
            "something to fit and something to forecast. Leave it out, or change origins."
        )


def projects_of(datasets: Sequence[Series]) -> list[str]:
    """The projects that may be scored, each once."""
    return list(dict.fromkeys(series.project for series in datasets if not series.train_only))


class RunConfig(ScoringConfig):
    """A config for `srgm run`."""

    seeds: list[Annotated[int, checked(_SEED)]] = Field([], min_length=1)
    models: _Models
    baseline: Model = Field(DEFAULT_BASELINE, validate_default=True)

    @model_validator(mode="before")
    @classmethod
    def _is_for_a_run(cls, given: Any) -> Any:
        if "tune" in given:
            raise Misplaced("tune", "This config is for a search. Use `srgm tune`.")
        if "model" in given and "models" not in given:
            raise Misplaced("model", "A run has a list of `models`. For one, use `srgm train`.")
        if isinstance(given.get("seed"), list | tuple):
            raise Misplaced(
                "seed", f"This is one seed. Repeats are `seeds: {list(given['seed'])}`."
            )
        if "seeds" not in given:
            return given
        if "seed" in given:
            raise Misplaced("seeds", "Give seed or seeds, but not both.")
        seeds = given["seeds"]
        has_first = isinstance(seeds, list | tuple | range) and seeds and _SEED.holds(seeds[0])
        return {**given, "seed": seeds[0]} if has_first else given

    @field_validator("seeds")
    @classmethod
    def _each_once(cls, seeds: list[int]) -> list[int]:
        if len(set(seeds)) < len(seeds):
            raise SettingError("A seed is here twice. Give each once.")
        return seeds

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
        return _models(name, info)[0]

    @field_validator("models")
    @classmethod
    def _no_idle_settings(cls, models: list[Model]) -> list[Model]:
        for model in models:
            if idle := idle_settings(model):
                raise SettingError(
                    f"{model.name!r} comes trained, so {idle[0]} would change nothing. Add "
                    "`train: true` to train it further, or leave the setting out."
                )
        return models

    @model_validator(mode="after")
    def _has_something_to_learn_from(self) -> Self:
        learners = [model.name for model in self.models_and_baseline if model.needs_training]
        if not learners:
            return self
        if self.training.mode == "past":
            for series in self.datasets:
                if not series.data.calendar and not series.train_only:
                    raise Misplaced(
                        ("datasets", series.entry),
                        f"{series.name!r} has no dates, which the mode 'past' needs. Give it a "
                        "`start`, leave it out, or let models learn from all of it by "
                        "`train_only: true`.",
                    )
        elif any(set(fold) >= set(self.projects.values()) for fold in self.folds):
            raise Misplaced(
                "datasets",
                f"Too few projects for folds: {learners[0]!r} must learn from other projects than "
                f"it forecasts, and there is only {listing(self.folds[0], most=3)}. Add other "
                "projects, or {path: simulated, train_only: true}; or learn from this project's "
                "own past, by `training: {mode: past}`.",
            )
        return self

    @property
    def folds(self) -> list[list[str]]:
        """The projects that each training leaves out, and then forecasts."""
        return self.training.folds_of(projects_of(self.datasets), USUAL_FOLDS)

    @property
    def models_and_baseline(self) -> list[Model]:
        """What is computed: the baseline too, whether or not it is listed."""
        return list({model.name: model for model in [*self.models, self.baseline]}.values())


class TrainConfig(Config):
    """A config for `srgm train`. A run's will do, if just one of its models needs training."""

    models: _Models = Field([])
    model: Model = Field(None, validate_default=True)

    @model_validator(mode="before")
    @classmethod
    def _is_for_training(cls, given: Any) -> Any:
        if "tune" in given:
            raise Misplaced("tune", "This is a search. Use `srgm tune`, and train its best.yaml.")
        if "seeds" in given:
            raise Misplaced("seeds", "One model has one seed. Choose it, as by --set seed=0.")
        of_a_run = RunConfig.model_fields.keys() - cls.model_fields.keys()
        return {key: value for key, value in given.items() if key not in of_a_run}

    @field_validator("model", mode="plain")
    @classmethod
    def _the_one_that_learns(cls, entry: Any, info: ValidationInfo) -> Model | None:
        if entry is None and "models" not in info.data:
            return None  # The models are at fault, and have been reported.
        given = info.data["models"] if entry is None else _models(entry, info)
        learners = [model for model in given if model.needs_training] or [
            model for model in given if to_train(model.forecaster, again=True)
        ]
        if not learners:
            lead = f"{given[0].name!r} does not learn" if given else "Give a `model` that learns"
            raise SettingError(f"{lead} from many series. 'global-mlp', 'gru' and 'forest' do.")
        if len(learners) > 1:
            raise SettingError(
                f"{listing([model.name for model in learners], most=5)} could each be trained. "
                f"Choose one with no grid, as by --set model={learners[0].kind}."
            )
        (model,) = learners
        for part in [model.forecaster, *parts_of(model.forecaster)]:
            if name_of(part) is None:
                raise SettingError(
                    f"{type(part).__name__} has no registered name, so its model.json could not be "
                    f"loaded. Give it an entry point in the group {ENTRY_POINT_GROUP!r}."
                )
        # What comes trained is trained further, unless it is a member beside one that must be.
        return model if model.needs_training else replace(model, train=True)
