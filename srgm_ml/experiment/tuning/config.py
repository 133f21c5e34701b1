"""What a config for a search may say, and the config for `srgm run` that the search leaves."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self

import yaml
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
from srgm_ml.core.settings import BOOLEAN, NONE, Allowed, number, whole
from srgm_ml.experiment.config.loading import Misplaced, Section, checked, refuse_unknown_keys
from srgm_ml.experiment.config.schema import DEFAULT_BASELINE, Config, Series, build_model

DEFAULT_TRIALS = 30
TUNED, UNTUNED = "tuned", "untuned"

_NUMBER = Allowed("a number", number(-1e300).holds)
_HOLDOUT = Allowed(
    "a fraction above 0 and below 1, such as 0.25",
    lambda value: number(0, above=True).holds(value) and value < 1,
)


def _entry(given: Any) -> dict[str, Any]:
    build_model(given, seed=0)
    return dict(given) if isinstance(given, Mapping) else {"model": given}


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

    model: Annotated[dict[str, Any], PlainValidator(_entry)]
    trials: Annotated[int | None, checked(whole(1) | NONE)] = None
    timeout: Annotated[float | None, checked(number(0, above=True) | NONE)] = None
    holdout: Annotated[float, checked(_HOLDOUT)] = 0.25
    space: dict[str, dict[str, Any]] = Field(None, validate_default=True)

    @field_validator("space", mode="plain")
    @classmethod
    def _given_or_default(cls, given: Any, info: ValidationInfo) -> dict[str, dict[str, Any]]:
        if "model" not in info.data:
            return {}  # The model is at fault, and has been reported.
        entry = info.data["model"]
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
    def most_trials(self) -> int | None:
        """The limit by trials, if there is one."""
        return self.trials or (None if self.timeout else DEFAULT_TRIALS)

    @property
    def seen(self) -> float:
        """The share of each series that trials see."""
        return round(1 - self.holdout, 12)


class TuneConfig(Config):
    """A config for `srgm tune`."""

    tune: Tune
    _entries: list[Any] = PrivateAttr([])

    @model_validator(mode="wrap")
    @classmethod
    def _keep_entries(cls, given: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        if "models" in given:
            raise Misplaced("models", "A search has `tune` in place of `models`. Use `srgm run`.")
        if "baseline" in given:
            raise Misplaced("baseline", "A search's baseline is the untuned model. Leave this out.")
        config = validate(given)
        config._entries = list(given["datasets"])
        for series, entry in zip(config.datasets, config._entries, strict=True):
            if not series.path and not isinstance(_as_mapping(entry)["path"], str):
                problem = "is given in Python, so best.yaml cannot name it. Save it as a file"
            elif config.cut(series) == len(series.data):
                problem = "is too short to hold any of it out. Leave it out, or raise holdout"
            elif not config.evaluation.origins.of(config.cut(series)):
                problem = "has no origin before its held-out tail. Leave it out, or change origins"
            else:
                continue
            raise Misplaced("datasets", f"{series.name!r} {problem}.")
        return config

    def cut(self, series: Series) -> int:
        """How many periods or failures come before the held-out tail."""
        return round(self.tune.seen * len(series.data))

    def on_the_tails(self) -> dict[str, Any]:
        """A config's `evaluation` for the held-out tails, with no origin before them."""
        evaluation, horizon = self.evaluation, self.evaluation.options["horizon"]
        step = horizon if evaluation.origins.start is None else evaluation.origins.step
        seen = self.tune.seen
        origins = {"start": seen, "step": step} if step else {"fractions": [seen]}
        return {**evaluation.as_written(), "origins": origins}

    def best_yaml(self, settings: Mapping[str, Any]) -> str:
        """A config that runs the model with these settings on the tails, from any directory."""
        datasets = [
            {**_as_mapping(entry), "path": str(series.path.absolute())} if series.path else entry
            for series, entry in zip(self.datasets, self._entries, strict=True)
        ]
        winner = {**self.tune.model, **settings}
        if winner.get("name", winner["model"]) == DEFAULT_BASELINE:
            winner["name"] = TUNED  # Or it would be measured against itself.
        config = {
            "name": f"{self.name[:75]}-best",
            "seed": self.seed,
            "datasets": datasets,
            "models": [winner],
            "evaluation": self.on_the_tails(),
        }
        plain = json.loads(json.dumps(config, default=str))
        return (
            "# The winner of a search. Its origins lie in the held-out tails: scores at earlier\n"
            "# ones would flatter it, because it was chosen on them.\n"
        ) + yaml.dump(plain, Dumper=_Dumper, sort_keys=False, allow_unicode=True)


def _as_mapping(entry: Any) -> Mapping[str, Any]:
    if isinstance(entry, Mapping):
        return entry
    return {"path": str(entry) if isinstance(entry, Path) else entry}


class _Dumper(yaml.SafeDumper):
    """Quotes text such as "1e3", which a config would read as a number."""


_Dumper.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"[-+.\d_]+[eE][-+]?\d+$"), None
)
