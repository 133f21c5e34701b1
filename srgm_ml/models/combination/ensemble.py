"""Combinations of forecasters. The forecast is the mixture of the members' distributions."""

from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np

from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import DataError, FitError, SettingError, TooShortError
from srgm_ml.core.fitting import Outcome, fit_each, shared_fits
from srgm_ml.core.forecast import Forecast
from srgm_ml.core.forecaster import TOO_SHORT, Forecaster
from srgm_ml.core.gap import GapForecast
from srgm_ml.core.mixture import pool_forecasts, pool_gaps
from srgm_ml.core.settings import NONE, Allowed, one_of, whole
from srgm_ml.core.trainable import TrainableForecaster
from srgm_ml.models.combination import weights as rules
from srgm_ml.models.inference.bootstrap import DRAWS, LEAST_DRAWS
from srgm_ml.models.inference.model import LikelihoodModel
from srgm_ml.models.measures import MeanValueModel
from srgm_ml.models.nhpp.model import NHPP
from srgm_ml.models.registry import ELEVEN, Entry, from_entry

_LIST = Allowed("a list of models", lambda v: isinstance(v, list | tuple) and len(v) > 0)
_TROUBLES = {
    "no-faults": "No fault has been found, so {names} forecast none.",
    "underdetermined": "The data are too few to settle {names}, with {share} of the weight.",
    "unbounded": "There is no finite total for {names}, with {share} of the weight.",
    "capped": "The max_total limit binds for {names}, with {share} of the weight.",
    "not-converged": "The search did not converge for {names}, with {share} of the weight.",
}


class Akaike(MeanValueModel):
    """The members' forecasts, mixed by Akaike weights: Wu, Dohi and Okamura's method.

    Args:
        members: Names, forecasters, or mappings of `model`, `name` and settings. By default, the
            eleven NHPP models.
        max_total: For each NHPP member that does not set its own. Without it, one curve that never
            levels off can wreck the average.
        intervals: "poisson" or "full", for each NHPP member that does not set its own.

    Attributes:
        members_: The fitted members, by name.
        weights_: Each member's weight, by name. A member that could not be fitted has 0, as has one
            whose search did not converge while another's did.
        status_: The members' status that has over half of the weight, if that is a troubled one
            such as "capped". Otherwise "ok".
    """

    allowed: ClassVar = {"members": _LIST | NONE, **NHPP.allowed}
    search_space: ClassVar = NHPP.search_space

    def __init__(
        self,
        members: Sequence[Entry] | None = None,
        max_total: float | None = 10,
        intervals: str = "poisson",
    ) -> None:
        self.members = members
        self.max_total = max_total
        self.intervals = intervals

    @property
    def _rule(self) -> str:
        return "aic"

    def check_settings(self) -> None:
        super().check_settings()
        # The default members need no check, and building them is a large part of a batched fit.
        if self.members is None:
            return
        members = self.named_members()
        unlike = [name for name, member in members.items() if not member.has_likelihood]
        if unlike and self._rule in rules.CRITERIA:
            raise SettingError(
                f"{self._rule.upper()} compares likelihoods of the same failure data, and there is "
                f"none for {', '.join(unlike)}. Weigh by past forecast skill instead: use "
                "'ensemble' with weights 'prequential' or 'error'."
            )
        fixed = [name for name, m in members.items() if not isinstance(m, LikelihoodModel)]
        if fixed and self._rule == "eic":
            raise SettingError(
                f"EIC simulates from each member, which {', '.join(fixed)} cannot do. "
                "Use weights 'aic'."
            )

    @property
    def is_trained(self) -> bool:
        """Whether some members learn from many series, and all of those have done so."""
        states = [
            getattr(member, "is_trained", False)
            for member in self.named_members().values()
            if isinstance(member, TrainableForecaster) or getattr(member, "is_trained", False)
        ]
        return bool(states) and all(states)

    def was_trained_on(self, data: FailureData) -> bool:
        return any(member.was_trained_on(data) for member in self.named_members().values())

    def named_members(self) -> dict[str, Forecaster]:
        """The unfitted members, by name."""
        passed_on = [key for key in ("max_total", "intervals", "seed") if key in self.allowed]
        inherited: dict[str, Any] = {key: getattr(self, key) for key in passed_on}
        members: dict[str, Forecaster] = {}
        for place, entry in enumerate(self.members or ELEVEN, 1):
            try:
                name, member = from_entry(entry, inherited)
            except SettingError as error:
                raise SettingError(f"Member {place}: {error}") from None
            if members.setdefault(str(name), member) is not member:
                raise SettingError(
                    f"Two members are called {name!r}. Name one, as in {{model: {name}, name: b}}."
                )
        return members

    def _fit(self, data: FailureData) -> None:
        members = self.named_members()
        with shared_fits():
            self._combine(members, [fit_each(member, [data])[0] for member in members.values()])

    @classmethod
    def _fit_batch(cls, models: Sequence[Self], histories: Sequence[FailureData]) -> None:
        models[0].check_settings()
        members = models[0].named_members()
        with shared_fits():
            fits = [fit_each(member, histories) for member in members.values()]
            for model, history, *outcomes in zip(models, histories, *fits, strict=True):
                with model._fitting(history):
                    model._combine(members, outcomes)

    def _combine(self, members: dict[str, Forecaster], outcomes: Sequence[Outcome]) -> None:
        self.members_: dict[str, Forecaster] = {}
        for name, outcome in zip(members, outcomes, strict=True):
            if isinstance(outcome, DataError):
                raise DataError(f"The member {name!r} cannot take these data. {outcome}")
            if isinstance(outcome, FitError):
                self.notes_.append(f"{name} is left out. {outcome}")
            elif isinstance(outcome, Exception):
                raise outcome
            elif outcome.status_ == TOO_SHORT:
                self.notes_.append(f"{name} is left out. {outcome.notes_[0]}")
            else:
                self.members_[name] = outcome
        if not self.members_:
            short = not any(isinstance(outcome, Exception) for outcome in outcomes)
            raise (TooShortError if short else FitError)(
                f"No member could be fitted. {self.notes_[0]}"
            )
        rivals = rules.contenders(self.members_)
        if failed := [name for name in self.members_ if name not in rivals]:
            self.notes_.append(
                f"No weight goes to {', '.join(failed)}: the search did not converge."
            )
        weights = self._weigh(list(rivals.values()), [members[name] for name in rivals])
        self.weights_ = dict.fromkeys(members, 0.0)
        self.weights_.update(zip(rivals, weights.tolist(), strict=True))
        self._report_troubles()

    def _weigh(self, fits: list[Forecaster], unfitted: list[Forecaster]) -> Floats:
        return rules.from_logs(-rules.criterion(self._rule, fits) / 2)

    def _report_troubles(self) -> None:
        for status, note in _TROUBLES.items():
            names = [name for name, m in self._weighted().items() if m.status_ == status]
            share = sum(self.weights_[name] for name in names)
            if share >= 0.005:
                self.notes_.append(note.format(names=", ".join(names), share=f"{share:.0%}"))
            if share > 0.5:
                self.status_ = status

    def _weighted(self) -> dict[str, Forecaster]:
        return {name: member for name, member in self.members_.items() if self.weights_[name] > 0}

    def _mixing_weights(self) -> Any:
        return np.array([self.weights_[name] for name in self._weighted()])

    def _predict(self, times: Floats) -> Forecast:
        parts = [member._predict(times) for member in self._weighted().values()]
        return pool_forecasts(parts, self._mixing_weights())

    def _predict_gap(self) -> GapForecast:
        parts = [member._predict_gap() for member in self._weighted().values()]
        return pool_gaps(parts, self._mixing_weights(), self.data_.end)

    def _mean_value(self, times: Floats) -> Floats:
        return self._pooled("mean_value", times)

    def _intensity(self, times: Floats) -> Floats:
        return self._pooled("intensity", times)

    def _reliability(self, mission: Floats, start: Floats) -> Floats:
        return self._pooled("reliability", mission, start)

    def _pooled(self, measure: str, *times: Floats) -> Floats:
        """The members' answers, mixed as their forecasts are."""
        members, weights = self._weighted(), self._mixing_weights()
        if mute := [name for name, member in members.items() if not hasattr(member, measure)]:
            raise SettingError(
                f"There is no {measure} for {', '.join(mute)}, so there is none for the "
                "combination. Use predict and predict_gap, or combine only NHPP models."
            )
        answers = [getattr(member, measure)(*times) for member in members.values()]
        if weights is None:
            return np.asarray(np.median(answers, axis=0))
        return np.asarray(np.average(answers, axis=0, weights=weights))


class MinAIC(Akaike):
    """The forecast of the member with the least AIC. Its settings are those of `akaike`."""

    def _weigh(self, fits: list[Forecaster], unfitted: list[Forecaster]) -> Floats:
        aic = rules.criterion("aic", fits)
        # Curves that share a limit tie but for rounding, and then the first is taken.
        return np.eye(len(aic))[np.argmax(aic <= aic.min() + 1e-4)]


class Ensemble(Akaike):
    """Any forecasters, combined by one of eight rules.

    Args:
        members: As for `akaike`.
        weights: "aic", "aicc", "bic" or "eic", for members with a likelihood. For any members:
            "equal"; "median", the middle of their forecasts; "prequential", by the likelihood that
            their earlier one-step forecasts gave to what came; or "error", by the inverse of their
            earlier forecasts' mean squared error.
        lookback: How many of the latest origins "prequential" and "error" look back on.
        max_total: As for `akaike`.
        intervals: As for `akaike`.
        seed: For "eic", and for each member that has a seed and does not set its own.
        draws: How many histories "eic" simulates from each member.
    """

    allowed: ClassVar = {
        **Akaike.allowed,
        "weights": one_of(*rules.CRITERIA, "equal", "median", *rules.BY_SKILL),
        "lookback": whole(1),
        "seed": whole(0),
        "draws": whole(LEAST_DRAWS),
    }
    search_space: ClassVar = {
        **Akaike.search_space,
        "weights": {"choices": ["equal", "median", *rules.BY_SKILL]},
        "lookback": {"low": 2, "high": 20},
    }

    def __init__(
        self,
        members: Sequence[Entry] | None = None,
        weights: str = "aic",
        lookback: int = 10,
        max_total: float | None = 10,
        intervals: str = "poisson",
        seed: int = 0,
        draws: int = DRAWS,
    ) -> None:
        super().__init__(members, max_total, intervals)
        self.weights = weights
        self.lookback = lookback
        self.seed = seed
        self.draws = draws

    @property
    def _rule(self) -> str:
        return self.weights

    def _weigh(self, fits: list[Forecaster], unfitted: list[Forecaster]) -> Floats:
        if self.weights == "eic":
            eic = rules.bootstrapped(fits, self.draws, self.seed)
            if np.isfinite(eic).any():
                return rules.from_logs(-eic / 2)
            self.notes_.append("The data are too few for any member's EIC, so AIC stands in.")
            return rules.from_logs(-rules.criterion("aic", fits) / 2)
        if self.weights in rules.CRITERIA:
            return super()._weigh(fits, unfitted)
        if self.weights in rules.BY_SKILL:
            earlier = rules.earlier_histories(self.data_, self.lookback)
            record = [fit_each(member, earlier) for member in unfitted]
            weights = rules.by_skill(self.weights, self.data_, record)
            if weights is not None:
                return weights
            self.notes_.append("The members have no earlier forecasts in common, so weigh equally.")
        return np.full(len(unfitted), 1 / len(unfitted))

    def _mixing_weights(self) -> Any:
        return None if self.weights == "median" else super()._mixing_weights()
