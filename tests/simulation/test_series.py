import numpy as np
import pytest

import srgm_ml as srgm
from srgm_ml.simulation.series import counted


def test_a_longer_data_set_begins_with_the_shorter_one():
    short, long = srgm.simulate(10), srgm.simulate(25)
    assert len(long) == 25
    assert list(short.items()) == list(long.items())[:10]
    assert not set(short.values()) & set(srgm.simulate(10, seed=1).values())


def test_there_are_counts_times_and_releases_whose_trackers_hold_their_faults():
    series = srgm.simulate(120).values()
    kinds = {(data.kind, data.context is not None) for data in series}
    assert kinds == {("counts", False), ("counts", True), ("times", False)}
    for data in (data for data in series if data.context is not None):
        own = data.context.times[data.context.places == data.context.own]
        np.testing.assert_array_equal(np.histogram(own, np.append(0, data.times))[0], data.counts)


def test_counts_are_whole_and_unbiased_and_some_are_steadier_than_chance():
    counts = counted(np.random.default_rng(0), np.full((2000, 30), 2.5))
    assert (counts >= 0).all()
    assert (counts % 1 == 0).all()
    assert counts.mean() == pytest.approx(2.5, rel=0.01)
    assert 0.02 < (counts.var(axis=1) < 0.6).mean() < 0.1


@pytest.mark.parametrize("settings", [{"series": 0}, {"series": 2.5}, {"seed": -1}])
def test_a_bad_size_or_seed_is_named(settings):
    with pytest.raises(srgm.SrgmError, match=next(iter(settings))):
        srgm.simulate(**settings)
