from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import srgm_ml as srgm
from srgm_ml import FailureData, SrgmError

pytestmark = pytest.mark.filterwarnings("ignore::srgm_ml.SrgmWarning", "error::RuntimeWarning")

COSTS = {"runs": 1, "reviews": 4, "meetings": 1}


@pytest.fixture(scope="module")
def model():
    random = np.random.default_rng(0)
    work = {name: random.permutation(np.arange(25) % 11) for name in COSTS}
    hazards = np.exp(-4.5 + np.array([0.1, 0.2, -0.05]) @ list(work.values()))
    counts = random.poisson(-4000 * np.diff(np.exp(-hazards.cumsum()), prepend=1))
    return srgm.forecaster("covariate").fit(FailureData.from_counts(counts, covariates=work))


def found(model, effort, periods):
    return model.predict([model.data_.end + periods], effort).point[0] - model.data_.total


def test_the_budget_goes_to_what_finds_most_for_its_cost_up_to_its_limit(model):
    assert model.best_effort(14).effort == {"runs": 4, "reviews": 10, "meetings": 0}
    plan = model.best_effort(14, COSTS)
    assert plan.effort == {"runs": 10, "reviews": 1, "meetings": 0}
    assert (plan.budget, plan.costs["reviews"]) == (14, 4)
    assert plan.faults == pytest.approx(found(model, plan.effort, 1))
    assert plan.faults > plan.faults_as_usual > plan.faults_without
    assert model.best_effort(14, COSTS, most={"runs": 2}).effort["reviews"] == 3


def test_no_split_on_a_grid_beats_it_with_running_totals_over_several_periods():
    model = srgm.forecaster("covariate", link="probit").fit(srgm.load("dmetrics-2").head(20))
    plan = model.best_effort(900, {"tc": 1, "cov": 5000}, periods=3)
    assert plan.faults == pytest.approx(found(model, plan.effort, 3))
    for tc, cov in product(np.linspace(0, 300, 7), np.linspace(0, 0.06, 7)):
        if tc + 5000 * cov <= 300:
            assert found(model, {"tc": tc, "cov": cov}, 3) <= plan.faults * (1 + 1e-9)


def test_a_budget_that_cannot_help_is_left_over(model):
    plan = model.best_effort(100)
    assert plan.budget == 20
    assert "80 of the budget is left over" in plan.notes[0]
    assert "more of 'meetings' finds no more" in plan.notes[1]


def test_the_least_budget_is_the_inverse_of_the_best_split(model):
    best = model.best_effort(60, COSTS, periods=3)
    least = model.least_effort(best.faults, COSTS, periods=3)
    assert (least.budget, least.effort) == (pytest.approx(60), pytest.approx(best.effort))
    assert model.least_effort(best.faults_without / 2, periods=3).budget == 0


def test_what_is_no_activity_is_assumed_and_told(model):
    assert "'reviews' has no plan" in " ".join(model.best_effort(5, ["runs"]).notes)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda m: m.least_effort(1e4), "more faults in all, so no budget"),
        (lambda m: m.least_effort(0.9 * m.remaining_), "Allow more periods"),
        (lambda m: m.best_effort(-1), "budget must be"),
        (lambda m: m.best_effort(1, periods=0), "periods must be"),
        (lambda m: m.best_effort(1, "runs"), "must be a list"),
        (lambda m: m.best_effort(1, ["run"]), "Did you mean 'runs'"),
        (lambda m: m.best_effort(1, {"runs": 0}), "cost of 'runs' must be"),
        (lambda m: m.best_effort(1, ["runs"], most={"reviews": 1}), "no activity"),
    ],
)
def test_what_cannot_be_answered_is_refused(model, ask, message):
    with pytest.raises(SrgmError, match=message):
        ask(model)


def test_a_running_total_is_no_activity_and_an_unsettled_fit_gives_no_advice():
    data, model = srgm.load("dmetrics-1"), srgm.forecaster("covariate")
    assert list(model.fit(data).best_effort(9).effort) == ["tc", "cov"]
    with pytest.raises(SrgmError, match="'ctc' is a running total"):
        model.best_effort(9, ["ctc"])
    with pytest.raises(SrgmError, match="no-faults"):
        model.fit(replace(data, counts=0 * data.counts)).best_effort(9)
