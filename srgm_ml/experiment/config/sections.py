"""How a config's models are judged: its `evaluation` and its `training`."""

import hashlib
from collections.abc import Sequence
from typing import Annotated, Any, Self

from pydantic import Field, PlainValidator, model_validator

from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import SettingError, suggest
from srgm_ml.core.settings import BOOLEAN, number, one_of, whole
from srgm_ml.evaluation.backtest import Target
from srgm_ml.evaluation.origins import origins_of
from srgm_ml.experiment.config.loading import Misplaced, Section, checked, label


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
    """Where each series is cut: at `fractions` of it, every `step` from `start`, or `at` these."""

    fractions: list[Annotated[float, PlainValidator(_share)]] = Field(default=[], min_length=1)
    start: Annotated[float | None, PlainValidator(_start)] = None
    step: Annotated[int, checked(whole(1))] = 1
    at: list[Annotated[int, checked(whole(1))]] = Field(default=[], min_length=1)
    least_faults: Annotated[int, checked(whole(0))] = 0

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        given = self.model_fields_set - {"least_faults"}
        if given not in ({"fractions"}, {"start"}, {"start", "step"}, {"at"}):
            raise SettingError(
                "Give either {fractions: [0.2, 0.5]}, {start: 0.3, step: 1} or {at: [8, 13]}."
            )
        return self

    def of(self, data: FailureData) -> list[int]:
        """The origins of a series."""
        return origins_of(data, self.as_written())

    def as_written(self) -> dict[str, Any]:
        """These origins as a config gives them."""
        step = {} if self.start is None else {"step": self.step}
        return self.model_dump(exclude_defaults=True, warnings=False) | step


class Evaluation(Section):
    """What is forecast, from where, and how far."""

    target: Annotated[Target, checked(one_of("counts", "gaps"))] = "counts"
    origins: Origins = Origins(fractions=[0.2, 0.5, 0.8])
    horizon: Annotated[int | str | None, checked(whole(1) | one_of("rest"))] = None
    window: Annotated[int | str, checked(whole(1) | one_of("all"))] = "all"
    planned: Annotated[bool, checked(BOOLEAN)] = False

    @property
    def options(self) -> dict[str, Any]:
        """The keywords for `backtest`."""
        horizon = self.horizon or (1 if self.target == "gaps" else "rest")
        return {
            "target": self.target,
            "horizon": None if horizon == "rest" else horizon,
            "window": None if self.window == "all" else self.window,
            **({"planned": True} if self.planned else {}),
        }

    def as_written(self) -> dict[str, Any]:
        """This evaluation as a config gives it, with the defaults filled in."""
        return {
            "target": self.target,
            "origins": self.origins.as_written(),
            **self.options,
            "horizon": self.options["horizon"] or "rest",
            "window": self.window,
        }


def _folds(value: Any) -> int | list[list[str]] | None:
    if value is None or whole(2).holds(value):
        return value
    if not (
        isinstance(value, list | tuple)
        and value
        and all(isinstance(fold, list | tuple) and fold for fold in value)
    ):
        raise SettingError(
            "folds must be a whole number of 2 or more, or a list of the projects in each fold, "
            f"as in [[kafka, hive], [derby]], got {value!r}."
        )
    projects = [label("project", project) for fold in value for project in fold]
    for project in projects:
        if projects.count(project) > 1:
            raise SettingError(f"{project!r} is here twice. A project belongs to one fold.")
    return list(map(list, value))


class Training(Section):
    """What a model that learns from many series may learn from, before it forecasts one."""

    mode: Annotated[str, checked(one_of("folds", "past"))] = "folds"
    folds: Annotated[int | list[list[str]] | None, PlainValidator(_folds)] = None
    retrain: Annotated[str, checked(one_of("year", "quarter", "month", "origin"))] = "quarter"

    @model_validator(mode="after")
    def _keys_of_its_mode(self) -> Self:
        if self.mode == "past" and self.folds is not None:
            raise Misplaced("folds", "The mode 'past' has no folds. Leave one of the two out.")
        if self.mode == "folds" and "retrain" in self.model_fields_set:
            raise Misplaced("retrain", "This goes with `mode: past`. Add that, or leave it out.")
        return self

    def folds_of(self, projects: Sequence[str], usual: int) -> list[list[str]]:
        """The projects of each fold. Unless they were given, there are `usual` folds at most."""
        if isinstance(self.folds, list):
            for project in (project for fold in self.folds for project in fold):
                if project not in projects:
                    words = f"There is no project {project!r} to score."
                    raise Misplaced(("training", "folds"), f"{words} {suggest(project, projects)}")
            return self.folds
        count = self.folds or min(usual, len(projects))
        if count > len(projects):
            raise Misplaced(
                ("training", "folds"),
                f"{count} folds need as many projects, and there are {len(projects)}. Give fewer "
                "folds, or more projects.",
            )
        order = shuffled(projects)
        return [sorted(order[first::count]) for first in range(count)]


def shuffled(projects: Sequence[str], salt: str = "") -> list[str]:
    """In an order that only their names decide, so that no count of faults can move one."""
    return sorted(projects, key=lambda name: hashlib.sha256(f"{salt}{name}".encode()).digest())
