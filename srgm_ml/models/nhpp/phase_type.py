"""The general phase-type model: the time to remove a fault is that of a Markov chain."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import clone

from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import SettingError
from srgm_ml.core.forecaster import Forecaster
from srgm_ml.core.settings import NONE, Allowed, whole
from srgm_ml.models.nhpp import search, uncertainty
from srgm_ml.models.nhpp.axes import Space
from srgm_ml.models.nhpp.canonical import Canonical
from srgm_ml.models.nhpp.chain import Chains
from srgm_ml.models.nhpp.likelihood import Likelihood, Samples
from srgm_ml.models.nhpp.model import NHPP, VANISHING
from srgm_ml.models.nhpp.newton import Peaks
from srgm_ml.models.nhpp.staged import Staged

_MOST_PHASES, _MOST_STAGES, _MOST_CHOSEN = 50, 20, 10
# A climb by differences costs about the fifth power of the phases.
_MOST_POLISHED = 10
_SCOUTS, _SCOUTING_STEPS, _SCOUTING_SKETCH = 2, 12, 60
_CLIMBING_SKETCH = 400
# On a long history each step is dear, and the last ones only creep along a ridge.
_POLISHING_TOLERANCE = 2e-3

_canonical = cache(Canonical)


class PhaseType(NHPP):
    """Any debugging process: your own `stages`, or a number of `phases` in canonical form.

    Args:
        phases: The number of phases. With neither this nor `stages`, phases are added until two in
            a row fail to lower AIC, up to 10.
        stages: Each stage's `rate`, which is a name, and its `next` stage or stages with their
            chances: {"detect": {"rate": "a", "next": {"fix": "p"}}, "fix": {"rate": "a"}}. A chance
            is a number, a name to be fitted, or "rest". What is left over removes the fault.
        start: Where faults begin, written as a `next` is. By default, in the first stage.
        max_total: As for every NHPP model.
        intervals: As for every NHPP model.
    """

    allowed: ClassVar = {
        "phases": whole(1, _MOST_PHASES) | NONE,
        "stages": NONE
        | Allowed(
            f"a mapping of 1 to {_MOST_STAGES} named stages",
            lambda v: isinstance(v, Mapping) and 0 < len(v) <= _MOST_STAGES,
        ),
        **NHPP.allowed,
    }
    search_space: ClassVar = {"phases": {"low": 1, "high": 5}, **NHPP.search_space}

    def __init__(
        self,
        phases: int | None = None,
        stages: Mapping[str, Mapping[str, Any]] | None = None,
        start: str | Mapping[str, Any] | None = None,
        max_total: float | None = None,
        intervals: str = "poisson",
    ) -> None:
        super().__init__(max_total, intervals)
        self.phases = phases
        self.stages = stages
        self.start = start

    def check_settings(self) -> None:
        super().check_settings()
        if self.stages is None and self.start is not None:
            raise SettingError("start names stages, so give stages too.")
        if self.stages is not None and self.phases is not None:
            raise SettingError("Give either phases or stages, not both.")
        self._process(1)

    def _process(self, values: int) -> Canonical | Staged:
        """The process whose shapes have this many values."""
        return Staged(self.stages, self.start) if self.stages else _canonical((values + 1) // 2)

    def _space(self) -> Space:
        return self._process(len(self.curve_) - 1).space

    def _log_tail(self, u: Floats, *shape: Floats) -> Floats:
        return self._evaluate(Chains.log_survival, u, shape)

    def _log_density(self, u: Floats, *shape: Floats) -> Floats:
        return self._evaluate(Chains.log_density, u, shape)

    def _evaluate(
        self, function: Callable[..., Floats], u: Floats, shape: Sequence[Floats]
    ) -> Floats:
        chains, start = self._process(len(shape)).chains([value.reshape(-1, 1) for value in shape])
        # Histories are fitted one at a time, so every row of times is the same.
        times = u[(0,) * (u.ndim - 1)]
        return function(chains, start, times).reshape(*shape[0].shape[:-1], -1)

    def _params(self, end: float, *shape: float) -> dict[str, Any]:
        return self._process(len(shape)).params(end, np.array(shape))

    def _is_endless(self, shape: Floats, found: float, on_edge: bool) -> bool:
        process = self._process(len(shape))
        # Faults that wait in a stage with a rate near 0 could be any number.
        stalled = isinstance(process, Staged) and shape[: len(process.rates)].min() < VANISHING
        return bool(found < 10 * VANISHING or stalled)

    @classmethod
    def _fit_batch(cls, models: Sequence[Self], histories: Sequence[FailureData]) -> None:
        # Each history may want its own number of phases.
        super(NHPP, cls)._fit_batch(models, histories)

    def _refitter(self) -> Forecaster:
        phases = None if self.stages else self.n_params_ // 2
        return clone(self).set_params(phases=phases, intervals="poisson")

    def _search(self, samples: Samples) -> tuple[Space, Peaks]:
        if self.stages:
            return self._search_stages(Staged(self.stages, self.start), samples)
        if self.phases:
            return self._search_phases(self.phases, samples)
        fits = []
        for phases in range(1, min(_MOST_CHOSEN, max(len(self.data_) // 2, 1)) + 1):
            fits.append(self._search_phases(phases, samples))
            # A phase adds two parameters, so it must gain 2 in log-likelihood.
            best = int(np.argmax([peak.value[0] - 2 * n for n, (_, peak) in enumerate(fits)]))
            if phases - best > 2:
                break
        return fits[best]

    def _search_phases(self, phases: int, samples: Samples) -> tuple[Space, Peaks]:
        form = _canonical(phases)
        likelihood = self._likelihood(samples, form.space)
        x, sure = form.space.high.clip(max=1)[None], phases > 1
        if sure and samples.totals[0]:
            x, sure = form.search(samples, self._cap)
        if not sure and phases <= _MOST_POLISHED:
            return form.space, _highest(likelihood, x[None])
        # Only full intervals need the slope and the curvature, and they work them out.
        value, unknown = likelihood(x[None], np.arange(1))[0], np.zeros((1, x.size, x.size))
        return form.space, Peaks(x, value, unknown[0, :1], unknown, np.array([sure]))

    def _search_stages(self, process: Staged, samples: Samples) -> tuple[Space, Peaks]:
        """The likelihood has many peaks, so the best starts of each group are scouted first."""
        rough = self._likelihood(samples.sketched(_SCOUTING_SKETCH), process.space)
        likelihood, groups = self._likelihood(samples, process.space), process.starts()
        starts = np.hstack([search.best_starts(rough, group[None], _SCOUTS) for group in groups])
        scouted = search.climb_all(rough, starts, most_steps=_SCOUTING_STEPS).x[None]
        best = search.best_starts(likelihood.sketched(_CLIMBING_SKETCH), scouted, 2)
        return process.space, _highest(likelihood, best)

    def _draw_curves(self, space: Space, peak: Peaks) -> None:
        if not self.stages and self.data_.total:
            likelihood = self._likelihood(Samples.of([self.data_]), space)
            peak = uncertainty.with_information(likelihood, peak)
        super()._draw_curves(space, peak)


def _highest(likelihood: Likelihood, starts: Floats) -> Peaks:
    """The highest peak by differences. Of a long history, only the last steps see all the data."""
    sketch = likelihood.sketched(_CLIMBING_SKETCH)
    peak = search.maximise(sketch, starts)
    if sketch.samples is likelihood.samples:
        return peak
    return search.polish(likelihood, peak, _POLISHING_TOLERANCE)
