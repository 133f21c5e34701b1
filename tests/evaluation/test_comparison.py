import numpy as np
import pandas as pd
import pytest
from scipy import stats

from experiments import false_alarms
from srgm_ml.evaluation.comparison import Contest
from srgm_ml.evaluation.significance import diebold_mariano
from srgm_ml.evaluation.verdicts import cautions, verdicts


def contest(projects=None, stride=1, **models):
    """From each model's losses, by series, origin and step."""
    arrays = {name: np.atleast_3d(np.array(each, dtype=float)) for name, each in models.items()}
    series, origins, steps = next(iter(arrays.values())).shape
    names = [f"s{place:02}" for place in range(series)]
    levels = [names, stride * np.arange(1, origins + 1), range(1, steps + 1)]
    rows = pd.MultiIndex.from_product(levels, names=["dataset", "origin", "step"])
    losses = pd.DataFrame({name: each.ravel() for name, each in arrays.items()}, rows)
    return Contest(losses, dict(zip(names, projects or names, strict=True)))


def words(found):
    return " ".join([*verdicts(found, found.pairs()), *cautions(found, found.pairs())])


def test_a_model_that_wins_everywhere_is_called_better_with_its_ratio_and_difference():
    sizes = 2.0 ** np.arange(8)[:, None]
    found = contest(slow=sizes * [3, 5], quick=sizes * [1, 3])
    (pair,) = found.pairs().itertuples()
    assert (pair.first, pair.wins, pair.losses, pair.distinct) == ("quick", 8, 0, True)
    assert (pair.ratio, pair.difference, pair.p_value) == pytest.approx((0.5, -63.75, 2 / 2**8))
    assert pair.difference_low < pair.difference < pair.difference_high
    assert words(found).startswith("quick is better than slow (error ratio 0.50")


def test_many_series_of_one_project_are_one_vote():
    a, b = [[1]] * 20 + [[3]], [[2]] * 21
    assert contest(a=a, b=b).pairs()["distinct"].all()
    found = contest(["big"] * 20 + ["small"], a=a, b=b)
    (pair,) = found.pairs().itertuples()
    assert (found.votes, pair.wins, pair.losses, pair.distinct) == (2, 1, 1, False)
    assert pair.ratio == pytest.approx(np.sqrt(0.5 * 1.5))
    assert "The data cannot tell a and b apart" in words(found)
    assert "for 1 pair it takes 6" in words(found)


def test_the_series_of_a_lone_project_vote_with_a_warning():
    found = contest(["one"] * 7, a=[[1]] * 7, b=[[2]] * 7)
    assert (found.unit, found.votes) == ("series", 7)
    assert "says nothing of other projects" in words(found)


def test_more_pairs_need_more_evidence():
    a, b, c = ([[loss]] * 6 for loss in (1, 2, 3))
    assert contest(a=a, b=b).pairs()["distinct"].all()
    found = contest(a=a, b=b, c=c)
    assert found.pairs()["p_adjusted"].tolist() == pytest.approx([3 * 2 / 2**6] * 3)
    assert not found.pairs()["distinct"].any()
    assert "go by the test" in words(found)


@pytest.mark.parametrize(("stride", "overlap"), [(1, 4), (2, 2), (3, 2), (4, 1)])
def test_one_series_is_tested_over_its_origins_allowing_for_their_overlap(stride, overlap):
    a, b = np.random.default_rng(0).gamma(2, size=(2, 1, 30, 4))
    found = contest(stride=stride, a=a, b=b + 1)
    (pair,) = found.pairs().itertuples()
    expected = diebold_mariano((a - b - 1).mean(axis=2)[0], overlap)
    assert (pair.statistic, pair.p_value) == pytest.approx(expected[:2])
    assert pair.difference_high - pair.difference == pytest.approx(expected.reach)
    assert pair.distinct


def test_origins_that_all_overlap_get_no_test_and_a_remedy():
    found = contest(a=np.ones((1, 3, 9)), b=np.full((1, 3, 9), 2))
    assert not found.pairs()["distinct"].any()
    assert "There is no test" in words(found)


@pytest.mark.parametrize("series", [1, 12])
def test_a_solvers_rounding_is_no_difference(series):
    losses = np.random.default_rng(0).gamma(2, size=(series, 20))
    found = contest(a=losses, b=losses * (1 + 1e-9))
    assert words(found) == "The data cannot tell a and b apart: their errors are equal."


def test_errors_of_zero_leave_every_figure_finite():
    found = contest(a=[[0], [0], [1]], b=[[0], [2], [0]])
    for table in (found.pairs(), found.ranking(), found.by_horizon(), found.worst()):
        assert np.isfinite(table.select_dtypes("number")).all(axis=None)


def test_mean_ranks_are_friedmans():
    losses = np.random.default_rng(1).gamma(2, size=(3, 10, 1))
    ranking = contest(**dict(zip("abc", losses, strict=True))).ranking().set_index("model")
    expected = stats.rankdata(losses[..., 0], axis=0).mean(axis=1)
    assert ranking.loc[list("abc"), "mean_rank"].tolist() == pytest.approx(expected)


def test_errors_by_horizon_and_origin_and_the_worst_series():
    a = np.array([[[1, 2], [3, 4]], [[1, 2], [3, 4]]])
    found = contest(a=a, b=a * np.array([8, 0.5])[:, None, None])
    by_horizon, by_origin = (
        t.query("model == 'b'") for t in (found.by_horizon(), found.by_origin())
    )
    assert by_horizon["error"].tolist() == [2 * 4.25, 3 * 4.25]
    assert by_origin["error"].tolist() == [1.5 * 4.25, 3.5 * 4.25]
    assert by_origin["ratio"].tolist() == pytest.approx([2, 2])
    worst = found.worst()[["model", "dataset", "best", "ratio"]]
    assert worst.to_numpy().tolist() == [["a", "s01", "b", 2], ["b", "s00", "a", 8]]


def test_equal_models_are_seldom_told_apart_though_their_cases_go_together():
    rates = false_alarms.many_projects(10, 2, draws=60)
    assert rates["any pair differs"] <= 0.1 < 0.2 < rates["t test of cases"]
