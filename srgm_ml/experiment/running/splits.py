"""What a model may learn from before it forecasts a case: other projects, or the past alone."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np

from srgm_ml.core.data import FailureData
from srgm_ml.core.dated import is_steady, moments_of
from srgm_ml.experiment.config.datasets import Series
from srgm_ml.experiment.config.schema import RunConfig
from srgm_ml.experiment.running.fingerprints import data_identity, digest

_MONTHS = {"year": 12, "quarter": 3, "month": 1}
# Dates go through floating point on their way to times. This is well under a second.
_ROUNDING = 1e-8


@dataclass(frozen=True, eq=False)
class Split:
    """What one training learns from, and the cases that it then forecasts.

    Attributes:
        label: What to call it, such as "fold 1" or "before 2024-04-01".
        pool: The series to learn from.
        cases: The origins to forecast from, by data set.
        before: The moment at which the dated series of the pool are cut.
    """

    label: str
    pool: Sequence[Series]
    cases: Mapping[str, list[int]]
    before: datetime | None = None

    def examples(self) -> list[FailureData]:
        """The pool as training sees it. Made anew each time, since each cut copies its tracker."""
        # By name, so that the order of a config's entries changes no weight.
        pool = sorted(self.pool, key=lambda series: series.name)
        known = (_known(series, self.before) for series in pool)
        return [data for data in known if data is not None]

    @cached_property
    def digest(self) -> str:
        """Of the examples alone: what comes after the cut does not call for a new training."""
        return digest([[data.project, *data_identity(data)] for data in self.examples()])


def splits_of(config: RunConfig) -> list[Split]:
    """Each case of a config is in one of these."""
    cases = {series.name: config.origins_of(series) for series in config.scored}
    if config.training.mode == "past":
        return by_date(config.datasets, cases, config.training.retrain)
    return by_fold(config.datasets, cases, config.folds)


def by_fold(
    datasets: Sequence[Series], cases: Mapping[str, list[int]], folds: Sequence[Sequence[str]]
) -> list[Split]:
    """A split for each fold of projects that has cases. It learns from all other projects."""
    splits = []
    for number, fold in enumerate(folds, 1):
        inside = [series for series in datasets if series.project in fold]
        # One series may be there twice, under another project's name.
        same = {series.data for series in inside}
        pool = [series for series in datasets if series.data not in same]
        if own := {series.name: cases[series.name] for series in inside if series.name in cases}:
            splits.append(Split(f"fold {number}", pool, own))
    return splits


def by_date(
    datasets: Sequence[Series], cases: Mapping[str, list[int]], retrain: str
) -> list[Split]:
    """A split for each year, quarter or month with an origin in it, or for each origin's moment."""
    cuts: dict[datetime, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for series in datasets:
        for origin in cases.get(series.name, []):
            assert series.data.calendar
            cut = series.data.calendar.to_date(series.data.times[origin - 1])
            if months := _MONTHS.get(retrain):
                cut = datetime(cut.year, cut.month - (cut.month - 1) % months, 1)
            cuts[cut][series.name].append(origin)
    return [
        Split(f"before {str(cut).removesuffix(' 00:00:00')}", datasets, dict(own), cut)
        for cut, own in sorted(cuts.items())
    ]


def _known(series: Series, before: datetime | None) -> FailureData | None:
    """What there was of a series before a moment, if anyone could have known of it by then."""
    data, calendar = series.data, series.data.calendar
    if before is None or calendar is None or (series.simulated and series.train_only):
        return data
    # A period that ends at the moment is over. A failure at that moment has yet to come.
    time = calendar.to_time(before) + (_ROUNDING if data.kind == "counts" else -_ROUNDING)
    length = int(np.searchsorted(data.times, time))
    if not data.counts[:length].any() or data.times[length - 1] <= 0:
        return None
    head = data.head(length)
    # Until its tickets come steadily, only later ones say that a release is a series, and where it
    # starts.
    if context := head.context:
        own = context.times[context.places == context.own]
        return head if is_steady(moments_of(own, calendar)) else None
    return head
