from dataclasses import replace

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from srgm_ml import FailureData
from srgm_ml.core.calendar import Calendar
from srgm_ml.core.context import Context
from srgm_ml.models.trained import cutting, sampling
from srgm_ml.models.trained.examples import described
from srgm_ml.models.trained.inputs import Inputs


def test_the_trackers_future_is_no_input(series, release):
    whole, context = series[release.name], series[release.name].context
    later = context.times >= release.end
    places = np.where(later, len(context.releases) - 1, context.places)
    changed = replace(whole, context=replace(context, places=places))
    assert changed != whole
    assert_array_equal(Inputs.of(changed.head(20)).features, Inputs.of(release).features)


def test_a_tracker_reads_alike_in_days_and_in_weeks(release):
    context = release.context
    by_day = replace(
        release,
        times=7 * release.times,
        end=7 * release.end,
        calendar=Calendar(release.calendar.start, "day"),
        context=Context(7 * context.times, context.places, context.releases, context.release),
    )
    assert_allclose(Inputs.of(by_day).features, Inputs.of(release).features, atol=1e-9)


def test_an_example_shows_what_a_forecast_at_its_origin_would_see(series, release):
    class Plainly:
        """Draws that keep every ticket, in weeks, at the true pace."""

        lognormal = staticmethod(lambda *_: 1.0)
        random = staticmethod(lambda size=None: 0.5 if size is None else np.full(size, 0.5))
        uniform = staticmethod(lambda low, high, size=(): np.full(size, low + 0.7 * (high - low)))

    whole = series[release.name]
    cut = cutting.Release(whole).cut(Plainly())
    past = whole.head(len(cut.counts))
    assert_allclose(described([cut]).features, Inputs.of(past).features, atol=1e-5)
    own = whole.context.times[whole.context.places == whole.context.own]
    came = [((own >= past.end) & (own < past.end * (1 + each))).sum() for each in cut.horizons]
    assert_array_equal(cut.new, came)


def test_each_member_holds_back_whole_projects():
    # A project's size gives its examples away.
    given = [
        replace(FailureData.from_counts([100**size + copy] * 12), project=f"project {size}")
        for size in (1, 2, 3)
        for copy in range(3)
    ]

    def projects(examples):
        return set(np.floor(np.log10(examples.pace) / 2).astype(int))

    shares = sampling.Pool.of(given, 300, 0).shares(3, None)
    assert sorted(map(list, (projects(share.held) for share in shares))) == [[1], [2], [3]]
    assert all(projects(share.learnt) == {1, 2, 3} - projects(share.held) for share in shares)
