"""What a config for a search may say, and the config for `srgm run` that the search leaves."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import (
    Field,
    ModelWrapValidatorHandler,
    PlainValidator,
    PrivateAttr,
    ValidationInfo,
    field_validator,
    model_validator,
)

from srgm_ml.core.errors import SettingError
from srgm_ml.core.settings import BOOLEAN, NONE, Allowed, number, one_of, whole
from srgm_ml.experiment.config import datasets, models
from srgm_ml.experiment.config.loading import (
    Misplaced,
    Section,
    as_yaml,
    checked,
    refuse_unknown_keys,
)
from srgm_ml.experiment.config.members import to_train
from srgm_ml.experiment.config.models import Model, build_model
from srgm_ml.experiment.config.schema import DEFAULT_BASELINE, ScoringConfig, Series, projects_of
from srgm_ml.experiment.config.sections import Evaluation, shuffled

DEFAULT_TRIALS = 30
TUNED, UNTUNED = "tuned", "untuned"
#: The scores that a search can minimise, and what to call them.
SCORES = {
    "pmae": "PMAE",
    "mse": "MSE",
    "pinball": "pinball loss",
    "interval_score": "interval score",
}
# Every trial trains once for each fold.
_USUAL_FOLDS = 3

_NUMBER = Allowed("a number", number(-1e300).holds)
_HOLDOUT = Allowed(
    "a fraction above 0 and below 1, such as 0.25",
    lambda value: number(0, above=True).holds(value) and value < 1,
)


@dataclass(frozen=True)
class _Entry:
    """A model's entry: in plain values with absolute paths, and with its files open."""

    written: dict[str, Any]
    opened: dict[str, Any]


def _entry(given: Any, info: ValidationInfo) -> _Entry:
    assert info.context is not None
    opened = models.open_files(given, info.context)
    if "grid" in opened:
        raise Misplaced("grid", "A search has `space` in place of a grid, with {choices: [...]}.")
    model = build_model(opened, seed=0)
    # The settings of one that comes trained change nothing, unless it is trained further.
    is_ready = not model.needs_training and to_train(model.forecaster, again=True)
    further = {"train": True} if is_ready and "train" not in opened else {}
    return _Entry(models.anchored(given, info.context) | further, opened | further)


def _dimension(entry: Mapping[str, Any], name: str, given: Any) -> dict[str, Any]:
    """One setting's part of a space, checked, with ints as limits only if it takes no others."""
    if not isinstance(given, Mapping):
        raise SettingError("Give a range, as in {low: 2, high: 12}, or {choices: [first, second]}.")
    refuse_unknown_keys(given, ["low", "high", "log", "choices"], "A range has no key")
    if "choices" in given:
        choices = given["choices"]
        if len(given) > 1 or not isinstance(choices, list | tuple) or not choices:
            raise SettingError("Give choices alone, as a list of one or more values.")
        for choice in choices:
            build_model({**entry, name: choice}, seed=0)
        return {"choices": list(choices)}
    if not {"low", "high"} <= set(given):
        raise SettingError("A range needs both low and high.")
    low, high, log = given["low"], given["high"], given.get("log", False)
    BOOLEAN.check("log", log)
    for end, value in (("low", low), ("high", high)):
        _NUMBER.check(end, value)
        model = build_model({**entry, name: value}, seed=0).forecaster
    if low >= high:
        raise SettingError(f"low must be below high, got {low:g} and {high:g}.")
    if log and low <= 0:
        raise SettingError(f"A log range must start above 0, got {low:g}.")
    # `weight_decay: {low: 0, high: 1}` does not mean only 0 and 1.
    fractional = name in model.allowed and model.allowed[name].holds(low + 0.5)
    if fractional or isinstance(low + high, float):
        low, high = float(low), float(high)
    return {"low": low, "high": high, "log": log}


class Tune(Section):
    """What is searched, and for how long. `model` is an entry as in a run's `models`."""

    entry: Annotated[_Entry, PlainValidator(_entry)] = Field(alias="model")
    score: Annotated[str, checked(one_of(*SCORES))] = "pmae"
    trials: Annotated[int | None, checked(whole(1) | NONE)] = None
    timeout: Annotated[float | None, checked(number(0, above=True) | NONE)] = None
    holdout: Annotated[float, checked(_HOLDOUT)] = 0.25
    space: dict[str, dict[str, Any]] = Field(None, validate_default=True)

    @field_validator("space", mode="plain")
    @classmethod
    def _given_or_default(cls, given: Any, info: ValidationInfo) -> dict[str, dict[str, Any]]:
        if "entry" not in info.data:
            return {}  # The model is at fault, and has been reported.
        entry = info.data["entry"].opened
        model = build_model(entry, seed=0)
        settings = list(model.forecaster.get_params(deep=False))
        if not settings:
            raise SettingError(f"{model.kind!r} has no settings to tune. Choose another model.")
        if given is None:
            given = {k: v for k, v in model.forecaster.search_space.items() if k not in entry}
        if not isinstance(given, Mapping) or not given:
            raise SettingError(
                f"Say which of {', '.join(settings)} to search, each with a range, as in "
                "{low: 2, high: 12}, or with {choices: [first, second]}."
            )
        refuse_unknown_keys(given, settings, f"{model.kind!r} has no setting")
        space = {}
        for name in sorted(given):
            if name in entry:
                raise Misplaced(name, f"{name} is also fixed under `model`. Keep one of the two.")
            try:
                space[name] = _dimension(entry, name, given[name])
            except SettingError as error:
                raise Misplaced(name, str(error)) from None
        return space

    @property
    def model(self) -> dict[str, Any]:
        """The model's entry, as a config would give it."""
        return self.entry.written

    @property
    def kind(self) -> str:
        """The model's name in the registry, or that of its class."""
        return build_model(self.entry.opened, seed=0).kind

    @property
    def most_trials(self) -> int | None:
        """The limit by trials, if there is one."""
        return self.trials or (None if self.timeout else DEFAULT_TRIALS)

    @property
    def seen(self) -> float:
        """The share of each series that trials see."""
        return round(1 - self.holdout, 12)


class TuneConfig(ScoringConfig):
    """A config for `srgm tune`.

    Trials never see the end of any series or, if the model is trained, some whole projects.
    """

    tune: Tune
    _entries: list[Any] | None = PrivateAttr(None)

    @model_validator(mode="wrap")
    @classmethod
    def _holds_something_out(
        cls, given: Any, validate: ModelWrapValidatorHandler[Self], info: ValidationInfo
    ) -> Self:
        if "models" in given:
            raise Misplaced("models", "A search has `tune` in place of `models`. Use `srgm run`.")
        if "baseline" in given:
            raise Misplaced("baseline", "A search's baseline is the untuned model. Leave this out.")
        config = validate(given)
        assert info.context is not None
        config._entries = datasets.anchored(given["datasets"], info.context)
        if config.untuned.needs_training:
            config._check_projects()
        else:
            config._check_tails()
        return config

    def _check_projects(self) -> None:
        if self.training.mode == "past":
            raise Misplaced(
                ("training", "mode"),
                "A search validates on other projects, so it has no mode 'past'. Leave this out, "
                "or compare a `grid` of settings by `srgm run`.",
            )
        seen = set(self.projects.values()) - set(self.held_out)
        if not self.folds or any(set(fold) >= seen for fold in self.folds):
            raise Misplaced(
                "datasets",
                f"Too few projects: of {len(projects_of(self.scored))} to score, the verdict needs "
                f"{len(self.held_out)}, and trials need one to validate on and another to learn "
                "from. Add projects, or {path: simulated}.",
            )

    def _check_tails(self) -> None:
        for series in self.scored:
            if (problem := self._problem(series)) and not (series.one_of_many and self.searched):
                raise Misplaced(("datasets", series.entry), f"{series.name!r} {problem}.")

    def _problem(self, series: Series) -> str:
        if self.cut(series) == len(series.data):
            return "is too short to hold any of it out. Leave it out, or raise holdout"
        if not self.cut(series) or not self.origins_of(self._head(series)):
            return "has no origin before its held-out tail. Leave it out, or change origins"
        return ""

    def _head(self, series: Series) -> Series:
        return replace(series, data=series.data.head(self.cut(series)))

    def cut(self, series: Series) -> int:
        """How many periods or failures come before the held-out tail."""
        return round(self.tune.seen * len(series.data))

    @cached_property
    def untuned(self) -> Model:
        """The model with the settings that are fixed, and defaults for the rest."""
        return build_model(self.tune.entry.opened, self.seed)

    @cached_property
    def held_out(self) -> list[str]:
        """The projects that no trial sees: none, unless the model is trained."""
        if not self.untuned.needs_training:
            return []
        projects = shuffled(projects_of(self.scored), f"{self.seed} ")
        return sorted(projects[: max(round(self.tune.holdout * len(projects)), 1)])

    @cached_property
    def folds(self) -> list[list[str]]:
        """The projects on which a trial validates each of its trainings."""
        every = projects_of(self.datasets)
        if isinstance(self.training.folds, list):
            folds = self.training.folds_of(every, _USUAL_FOLDS)
            folds = [[name for name in fold if name not in self.held_out] for fold in folds]
            return list(filter(None, folds))
        seen = [name for name in projects_of(self.scored) if name not in self.held_out]
        return self.training.folds_of(seen, _USUAL_FOLDS)

    @cached_property
    def searched(self) -> list[Series]:
        """All that trials see of the data."""
        if not self.held_out:
            return [self._head(series) for series in self.scored if not self._problem(series)]
        unseen = {series.data for series in self.datasets if series.project in self.held_out}
        return [series for series in self.datasets if series.data not in unseen]

    def for_the_verdict(self) -> list[dict[str, Any]]:
        """The `datasets` of a run on what was held out. Those without a case are train_only."""
        origins = Evaluation(**self.on_the_held_out()["evaluation"]).origins
        tested = {s.name for s in (self.scored if self.held_out else self.searched)}
        return [
            {
                "path": series.data,
                "name": series.name,
                "project": series.project,
                "train_only": series.name not in tested or not origins.of(series.data),
            }
            for series in self.datasets
        ]

    def on_the_held_out(self) -> dict[str, Any]:
        """The keys of a run's config that score what no trial saw, and nothing else."""
        evaluation, horizon = self.evaluation.as_written(), self.evaluation.options["horizon"]
        if self.held_out:
            return {"evaluation": evaluation, "training": {"folds": [self.held_out]}}
        given = self.evaluation.origins
        step, seen = horizon if given.start is None else given.step, self.tune.seen
        origins = {"start": seen, "step": step} if step else {"fractions": [seen]}
        least = {"least_faults": given.least_faults} if given.least_faults else {}
        return {"evaluation": {**evaluation, "origins": origins | least}}

    def best_yaml(self, settings: Mapping[str, Any]) -> str:
        """A config that runs the model with these settings on what was held out, from anywhere."""
        winner = {**models.by_name(self.tune.model), **settings}
        if self.untuned.name == DEFAULT_BASELINE:
            winner["name"] = TUNED  # Or it would be measured against itself.
        config = {
            "name": f"{self.name[:75]}-best",
            "seed": self.seed,
            **({"datasets": self._entries} if self._entries else {}),
            "models": [winner],
            **self.on_the_held_out(),
        }
        note = (_OF_PROJECTS if self.held_out else _OF_TAILS) + _NO_FILES * (not self._entries)
        return note + as_yaml(json.loads(json.dumps(config, default=str)))


_OF_TAILS = """\
# The winner of a search. Its origins lie in the held-out tails: scores at earlier
# ones would flatter it, because it was chosen on them.
"""
_NO_FILES = """\
# Its data were given in Python. Give them again, as by overrides={"datasets": series}.
"""
_OF_PROJECTS = """\
# The winner of a search. `srgm run` scores it on the held-out projects: the others would flatter
# it, because it was chosen on them. `srgm train` trains it on all of them.
"""
