import numpy as np
import pandas as pd
import pytest
from scipy import stats

from srgm_ml.evaluation.leaderboard import leaderboard, summary, with_relative_error
from srgm_ml.evaluation.remarks import remarks
from srgm_ml.evaluation.scores import MEANS

MISS = np.nan


def cases(**datasets):
    """Scores from {model: errors by origin} for each data set."""
    return pd.DataFrame(
        {
            "dataset": dataset,
            "model": model,
            "origin": origin,
            "status": "failed" if np.isnan(error) else "ok",
            "reason": "It broke." if np.isnan(error) else "",
            **dict.fromkeys(MEANS, error),
            "pit": 1 / (1 + error),
            "log_score": -error,
            "no_further_failure": 0,
            "plain_poisson": False,
            "trained_on": False,
        }
        for dataset, models in datasets.items()
        for model, errors in models.items()
        for origin, error in enumerate(errors, start=1)
    )


def board(scores, projects=None):
    return leaderboard(scores, "base", projects).set_index("model")


def test_neither_the_largest_nor_the_longest_series_decides():
    scores = cases(
        large={"base": [1000.0] * 50, "a": [2000.0] * 50},
        small={"base": [4.0], "a": [1.0]},
        other={"base": [4.0], "a": [1.0]},
    )
    table = board(scores)
    assert table.index.tolist() == ["a", "base"]
    assert table.loc["a", "relative_error"] == pytest.approx(stats.gmean([2, 0.25, 0.25]))
    assert table["mean_rank"].tolist() == pytest.approx([4 / 3, 5 / 3])


def test_the_series_of_one_project_share_a_vote():
    worse, better = {"base": [1.0], "a": [4.0]}, {"base": [4.0], "a": [1.0]}
    scores = cases(daily=worse, weekly=worse, hourly=worse, other=better)
    row = board(scores, dict.fromkeys(["daily", "weekly", "hourly"], "one")).loc["a"]
    assert (row.relative_error, row.projects) == (pytest.approx(1), 2)
    assert (row.relative_error_low, row.relative_error_high) == (0.01, 100)


@pytest.mark.parametrize("projects", [3, 25])
def test_limits_agree_with_students_t(projects):
    logs = np.random.default_rng(0).normal(-0.2, 0.5, projects)
    scores = cases(**{f"s{i}": {"base": [1.0], "a": [np.exp(x)]} for i, x in enumerate(logs)})
    row = board(scores).loc["a"]
    expected = stats.ttest_1samp(logs, 0).confidence_interval()
    limits = np.log([row.relative_error_low, row.relative_error_high])
    np.testing.assert_allclose(limits, expected, atol=0.02)


def test_limits_follow_a_skew_as_the_bootstrap_does():
    logs = np.array([0.0] * 57 + [4.0] * 3)
    scores = cases(**{f"s{i}": {"base": [1.0], "a": [np.exp(x)]} for i, x in enumerate(logs)})
    expected = stats.bootstrap([logs], np.mean, method="percentile", random_state=0)
    high = np.log(board(scores).loc["a", "relative_error_high"])
    assert high == pytest.approx(expected.confidence_interval.high)
    assert high > stats.ttest_1samp(logs, 0).confidence_interval().high


def test_one_project_has_no_limits():
    assert board(cases(s={"base": [1.0], "a": [2.0]}))["relative_error_low"].isna().all()


def test_missing_the_hard_case_gains_nothing():
    table = board(cases(s={"base": [90, 2, 2], "shirker": [MISS, 2, 2], "a": [500, 1, 1]}))
    assert table["relative_error"].to_dict() == {"a": 0.5, "base": 1, "shirker": 1}
    assert table["missed"].to_dict() == {"a": 0, "base": 0, "shirker": 1}
    assert table["mean_rank"].tolist() == [1, 2.5, 2.5]
    assert (table["cases"] == 2).all()


def test_models_that_miss_most_cases_are_set_apart():
    scores = cases(
        s={"rare": [MISS, MISS, 1], "never": [MISS] * 3, "base": [2, 2, 8], "a": [6, 6, 12]}
    )
    table = board(scores)
    assert table["ranked"].to_dict() == {"base": True, "a": True, "rare": False, "never": False}
    np.testing.assert_allclose(table["relative_error"], [1, 2, 1 / 8, np.nan])
    assert table["cases"].tolist() == [3, 3, 1, 0]
    said = " ".join(remarks(scores, table.reset_index()))
    assert "rare missed 2 of 3 cases. Mostly: It broke." in said
    assert "too many misses: rare and never" in said


def test_models_that_answer_different_halves_leave_cases_to_compare():
    table = board(cases(s={"base": [1, 1], "a": [2, MISS], "b": [MISS, 3]}))
    assert table["ranked"].to_dict() == {"base": True, "a": True, "b": False}


def test_a_baseline_that_missed_everything_ranks_nothing():
    scores = cases(s={"base": [MISS], "a": [2.0]})
    table = board(scores)
    assert not table["ranked"].any()
    assert table["missed"].to_dict() == {"base": 1, "a": 0}
    assert "The baseline missed every case" in " ".join(remarks(scores, table.reset_index()))


def test_a_summary_sums_the_log_scores_and_pairs_with_the_baseline():
    scores = cases(s={"base": [9, 2, 4], "a": [MISS, 1, 2]})
    row = summary(scores, "base").set_index("model").loc["a"]
    assert (row.cases, row.missed, row.pmae, row.relative_error) == (2, 1, 1.5, 0.5)
    assert (row.prequential_log_likelihood, row.log_score_gain) == (-3, 1.5)
    assert row.u_distance == pytest.approx(stats.kstest([1 / 2, 1 / 3], "uniform").statistic)
    assert row.y_distance == pytest.approx(np.log(2) / np.log(3))
    ratios = with_relative_error(scores, "base")["relative_error"]
    np.testing.assert_array_equal(ratios, [1, 1, 1, np.nan, 0.5, 0.5])


def test_remarks_tell_of_training_odd_fits_and_poisson_intervals():
    scores = cases(s={"base": [1, 1], "a": [2, 2]}, t={"base": [1], "a": [2]})
    scores.loc[[2, 3], ["trained_on", "status"]] = True, "capped"
    scores.loc[[0, 1], "plain_poisson"] = True
    said = " ".join(remarks(scores, board(scores).reset_index()))
    assert "a was trained on 1 of these series" in said
    assert "a: of 3 fits, 2 capped" in said
    assert "intervals of base are plain Poisson" in said


def repeated(*runs):
    return pd.concat([run.assign(seed=seed) for seed, run in enumerate(runs)], ignore_index=True)


def test_seeds_are_repeats_of_one_model():
    first = cases(s={"base": [2, 2], "a": [1, 1]}, t={"base": [8], "a": [1]})
    scores = repeated(first, cases(s={"a": [2, 6]}, t={"a": [4]}))
    table = board(scores)
    assert table["seeds"].to_dict() == {"a": 2, "base": 1}
    assert table.loc["a", "relative_error"] == pytest.approx(stats.gmean([2.5 / 2, 2.5 / 8]))
    assert table.loc["a", "relative_error_sd"] == pytest.approx(np.std([0.25, 1], ddof=1))
    assert np.isnan(table.loc["base", "relative_error_sd"])
    assert with_relative_error(scores, "base")["pmae"].tolist() == [2, 2, 1.5, 3.5, 8, 2.5]


def test_a_case_that_one_seed_missed_is_missed():
    scores = repeated(cases(s={"base": [2, 2], "a": [1, 1]}), cases(s={"a": [3, MISS]}))
    row = board(scores).loc["a"]
    assert (row.cases, row.missed, row.relative_error) == (1, 1, 1)
    assert with_relative_error(scores, "base")["reason"].tolist() == ["", "", "", "It broke."]


def test_plain_errors_give_each_project_one_vote():
    scores = cases(a={"base": [1, 3]}, b={"base": [4]}, c={"base": [9]})
    assert board(scores, {"a": "one", "b": "one"}).loc["base", "pmae"] == 6


def test_a_model_that_knew_the_plan_is_marked():
    scores = cases(s={"base": [1, 1], "a": [2, 2]}).assign(planned=[False, False, False, True])
    table = board(scores)
    assert table["planned"].to_dict() == {"base": 0, "a": 1}
    assert "† a knew the covariates" in " ".join(remarks(scores, table.reset_index()))
