"""The debugging processes that users write for `phase-type`."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from srgm_ml.core.arrays import Floats
from srgm_ml.core.errors import SettingError, suggest
from srgm_ml.models.nhpp.axes import Space, chance, positive
from srgm_ml.models.nhpp.canonical import FASTEST
from srgm_ml.models.nhpp.chain import Chains

REST = "rest"
# The next stage's place, and the chance of going there: a number, a name, or REST.
Branch = list[tuple[int, float | str]]


class Staged:
    """Stages with named rates, and branches between them with named or fixed chances.

    A shape holds the rates, then each named chance as a share of what its branch has left.
    """

    def __init__(self, stages: Mapping[Any, Any], start: Any) -> None:
        self._names = list(stages)
        self._before: dict[str, tuple[Any, ...]] = {}
        self._rate_of = [self._rate(name, stage) for name, stage in stages.items()]
        self._next = [
            self._branch(f"stages.{name}.next", stage.get("next")) for name, stage in stages.items()
        ]
        self._start = self._branch("start", self._names[0] if start is None else start)
        self.rates = list(dict.fromkeys(self._rate_of))
        self._chances = list(self._before)
        for name in ({*self.rates} & {*self._chances}) | (
            {*self.rates, *self._chances} & {"omega"}
        ):
            raise SettingError(f"The name {name!r} stands for two things in stages. Rename one.")
        self.space = Space(
            *[positive(low=1e-9, high=FASTEST)] * len(self.rates), *[chance()] * len(self._chances)
        )
        self._check_paths()

    def chains(self, shape: Sequence[Floats]) -> tuple[Chains, Floats]:
        """The chain of each shape, and its chances of starting in each state."""
        flows, start = self._flows(shape)
        return Chains(flows), start

    def params(self, end: float, shape: Floats) -> dict[str, float]:
        """The named rates and chances."""
        values = self._named(list(shape[:, None, None]))
        params = {name: values[name][0] / end for name in self.rates}
        for branch in [self._start, *self._next]:
            spread = self._spread(branch, values)[0]
            params.update({str(p): spread[to] for to, p in branch if p in self._chances})
        return params

    def starts(self) -> list[Floats]:
        """Groups of coordinates to look at first, from slow to fast."""
        normal = np.random.default_rng(0).normal(0, 1.2, (60, len(self.space.axes)))
        is_rate = np.arange(normal.shape[1]) < len(self.rates)
        return [normal + pace * is_rate for pace in (0, 1.5, 3)]

    def _named(self, shape: Sequence[Floats]) -> dict[str, Floats]:
        return dict(zip([*self.rates, *self._chances], (v[:, 0] for v in shape), strict=True))

    def _flows(self, shape: Sequence[Floats]) -> tuple[Floats, Floats]:
        values, size = self._named(shape), len(self._names) + 1
        flows = np.zeros((len(shape[0]), size, size))
        for stage, (rate, branch) in enumerate(zip(self._rate_of, self._next, strict=True)):
            flows[:, stage] = values[rate][:, None] * self._spread(branch, values)
        return flows, self._spread(self._start, values)

    def _spread(self, branch: Branch, values: Mapping[str, Floats]) -> Floats:
        """The chance of going to each state. What no stage takes goes to removal."""
        spread = np.zeros((len(values[self.rates[0]]), len(self._names) + 1))
        left = np.full(len(spread), _unfixed(branch))
        for to, given in branch:
            if isinstance(given, str):
                part = 1.0 if given == REST else values[given]
                spread[:, to], left = left * part, left * (1 - part)
            else:
                spread[:, to] = given
        spread[:, -1] = left
        return spread

    @staticmethod
    def _rate(name: Any, stage: Any) -> str:
        if not isinstance(stage, Mapping) or not isinstance(stage.get("rate"), str):
            raise SettingError(
                f"stages.{name} needs a name for its rate, as in {{rate: a, next: fix}}. "
                "Stages that use the same name share one fitted rate."
            )
        for key in stage.keys() - {"rate", "next"}:
            raise SettingError(
                f"stages.{name} has no key {key!r}. {suggest(key, ['rate', 'next'])}"
            )
        return stage["rate"]

    def _branch(self, place: str, written: Any) -> Branch:
        if written is None:
            return []
        if isinstance(written, list | tuple):
            raise SettingError(
                f"{place} must be a stage, or stages with chances, as in {{fix: p}}."
            )
        branch: Branch = []
        for to, given in (written if isinstance(written, Mapping) else {written: 1.0}).items():
            if to not in self._names:
                known = suggest(to, map(str, self._names))
                raise SettingError(f"{place} names the stage {to!r}, which is not there. {known}")
            fixed = (
                isinstance(given, Real) and not isinstance(given, bool) and 0 < float(given) <= 1
            )
            if not fixed and not (isinstance(given, str) and given.isidentifier()):
                raise SettingError(
                    f"{place}.{to} must be a number above 0 and up to 1, a name for a fitted "
                    f"chance, or {REST!r} for what the others leave. Got {given!r}."
                )
            branch.append((self._names.index(to), float(given) if fixed else given))
        branch.sort(key=lambda entry: entry[1] == REST)
        named = [given for _, given in branch if isinstance(given, str)]
        if _unfixed(branch) < 0 or (named and not _unfixed(branch)) or len({*named}) < len(named):
            raise SettingError(f"The chances in {place} must add up to at most 1, each named once.")
        for i, name in enumerate(named):
            before = (_unfixed(branch), *named[:i])
            if name != REST and self._before.setdefault(name, before) != before:
                raise SettingError(
                    f"The chance {name!r} in {place} is also used beside other chances, so it "
                    "cannot have one value. Give it another name here."
                )
        return branch

    def _check_paths(self) -> None:
        flows, start = self._flows([np.full((1, 1), 0.5)] * len(self.space.axes))
        if start[0, -1] > 0:
            raise SettingError(f"The chances in start must add up to 1. Give one stage {REST!r}.")
        reach = np.linalg.matrix_power(flows[0] + np.eye(len(flows[0])), len(self._names)) > 0
        for stage, name in enumerate(self._names):
            if not reach[start[0] > 0, stage].any():
                raise SettingError(f"No fault reaches the stage {name!r}. Name it in a `next`.")
            if not reach[stage, -1]:
                raise SettingError(
                    f"A fault in the stage {name!r} is never removed. Leave out the last stage's "
                    "`next`, or let its chances add up to less than 1."
                )


def _unfixed(branch: Branch) -> float:
    """What a branch's fixed chances leave of 1."""
    return round(1.0 - sum(given for _, given in branch if not isinstance(given, str)), 12)
