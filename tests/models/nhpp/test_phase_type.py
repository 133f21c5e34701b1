import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats

import srgm_ml as srgm
from srgm_ml import FailureData
from srgm_ml.models.nhpp.chain import Chains

LAST = {"rate": "rate"}
CLOSED_FORMS = {
    "exp": {"fix": LAST},
    "delayed-s": {"find": {**LAST, "next": "fix"}, "fix": LAST},
    "three-stage": {
        "find": {**LAST, "next": "study"},
        "study": {**LAST, "next": "fix"},
        "fix": LAST,
    },
    "two-difficulty": {"find": {**LAST, "next": {"fix": "p"}}, "fix": LAST},
    "three-difficulty": {
        "find": {**LAST, "next": {"study": "p"}},
        "study": {**LAST, "next": {"fix": "q"}},
        "fix": LAST,
    },
}


@pytest.mark.parametrize("series", ["ohba-pl1", "musa-sys1-hourly", "musa-sys17"])
@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_the_general_form_equals_the_closed_forms(name, series):
    data = srgm.load(series)
    closed = srgm.forecaster(name).fit(data)
    general = srgm.forecaster("phase-type", stages=CLOSED_FORMS[name]).fit(data)
    assert general.aic_ == pytest.approx(closed.aic_, abs=1e-4)
    assert general.params_ == pytest.approx(closed.params_, rel=2e-3, abs=2e-3)
    future = data.end * np.array([1.1, 2, 1e6])
    assert_allclose(general.predict(future).point, closed.predict(future).point, rtol=1e-4)


def test_chains_agree_with_the_matrix_exponential():
    flows = np.random.default_rng(0).exponential(5, (3, 5, 5)) * (1 - np.eye(5))
    flows[:, -1] = 0
    start, u = np.tile([0.5, 0.3, 0.2, 0, 0], (3, 1)), np.array([0, 1e-3, 0.37, 1, 4.2])
    states = np.array(
        [[start[0] @ linalg.expm((f - np.diag(f.sum(axis=1))) * t) for t in u] for f in flows]
    )
    with np.errstate(all="ignore"):
        survival, density = (
            Chains(flows).log_survival(start, u),
            Chains(flows).log_density(start, u),
        )
    assert_allclose(np.exp(survival), states[..., :-1].sum(axis=2), rtol=1e-9)
    assert_allclose(np.exp(density), np.einsum("cts,cs->ct", states, flows[..., -1]), rtol=1e-9)


def test_a_tiny_chance_of_absorption_keeps_its_digits():
    flows = np.diag(np.full(6, 1e-10), 1)[None]
    logs = Chains(flows).log_survival(np.eye(7)[:1], np.array([0.5]))
    assert -logs[0, 0] == pytest.approx(stats.gamma(6).cdf(0.5e-10), rel=1e-9, abs=0)


def ideal(survival):
    return FailureData.from_counts(-500 * np.diff(survival(np.arange(41.0))))


def test_a_choice_of_first_stage_is_recovered():
    data = ideal(lambda t: 0.3 * np.exp(-0.8 * t) + 0.7 * stats.gamma(2, scale=10).sf(t))
    stages = {"easy": {"rate": "a"}, "hard": {"rate": "b", "next": "fix"}, "fix": {"rate": "b"}}
    model = srgm.forecaster("phase-type", stages=stages, start={"hard": "rest", "easy": "p"})
    wanted = {"omega": 500, "a": 0.8, "b": 0.1, "p": 0.3}
    assert model.fit(data).params_ == pytest.approx(wanted, rel=1e-3)


def test_a_fix_that_fails_by_a_fixed_chance_loops_back():
    model = srgm.forecaster("phase-type", stages={"fix": {"rate": "a", "next": {"fix": 0.25}}})
    assert model.fit(ideal(lambda t: np.exp(-0.06 * t))).params_["a"] == pytest.approx(0.08)


def test_aic_chooses_the_number_of_phases():
    model = srgm.forecaster("phase-type").fit(ideal(stats.gamma(3, scale=5).sf))
    rates = {f"rate_{i}": 0.2 for i in (1, 2, 3)}
    wanted = {"omega": 500, **rates, "start_1": 1, "start_2": 0, "start_3": 0}
    assert model.params_ == pytest.approx(wanted, rel=0.02, abs=1e-3)
    assert model.n_params_ == 6


@pytest.mark.parametrize(
    ("series", "phases"),
    [("tandem-2", 3), ("printer-1", 3), ("musa-sys3-weekly", 3), ("tomcat-catalina", 9)],
)
def test_the_search_reaches_pysrats_canonical_form(series, phases):
    from experiments.benchmarks.phases import compare

    assert compare(srgm.load(series), phases)["ahead"] > -0.1


@pytest.mark.parametrize("options", [{"phases": 2}, {"stages": CLOSED_FORMS["two-difficulty"]}])
def test_data_that_do_not_level_off_have_no_total(options):
    model = srgm.forecaster("phase-type", **options).fit(FailureData.from_counts(np.arange(2, 14)))
    assert (model.status_, model.params_["omega"]) == ("unbounded", np.inf)
    assert model.predict([13]).point[0] == pytest.approx(90 + 14, rel=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"phases": 2, "stages": {"a": LAST}}, "not both"),
        ({"start": "a"}, "give stages too"),
        ({"stages": {"a": {"rate": 2}}}, "a name for its rate"),
        ({"stages": {"a": {**LAST, "nxt": "a"}}}, "Did you mean 'next'"),
        ({"stages": {"find": {**LAST, "next": "fixx"}, "fix": LAST}}, "Did you mean 'fix'"),
        ({"stages": {"a": {**LAST, "next": ["b"]}, "b": LAST}}, "stages with chances"),
        ({"stages": {"a": {**LAST, "next": {"b": 1.5}}, "b": LAST}}, "up to 1"),
        ({"stages": {"a": {**LAST, "next": {"a": 0.6, "b": 0.6}}, "b": LAST}}, "add up"),
        ({"stages": {"a": {**LAST, "next": {"b": "rate"}}, "b": LAST}}, "two things"),
        ({"stages": {"a": LAST, "b": LAST}}, "No fault reaches the stage 'b'"),
        ({"stages": {"a": {**LAST, "next": "a"}}}, "never removed"),
        ({"stages": {"a": LAST}, "start": {"a": 0.5}}, "add up to 1"),
        (
            {
                "stages": {
                    "a": {**LAST, "next": {"a": 0.5, "b": "p"}},
                    "b": {**LAST, "next": {"a": "p"}},
                }
            },
            "cannot have one value",
        ),
    ],
)
def test_a_faulty_process_is_refused_with_its_place(options, message):
    with pytest.raises(srgm.SrgmError, match=message):
        srgm.forecaster("phase-type", **options)


def test_one_more_phase_never_fits_these_data_worse():
    # A sharp burst and one straggler: with few phases, the best curve all but rules that one out.
    data = FailureData.from_counts([5, 300, 900, 200, 3, *[0] * 80, 1])
    fits = [srgm.forecaster("phase-type", phases=n).fit(data) for n in (1, 2, 3, 9, 10, 11)]
    assert (np.diff([fit.log_likelihood_ for fit in fits]) > 0).all()
    assert fits[1].log_likelihood_ > srgm.forecaster("delayed-s").fit(data).log_likelihood_ - 1e-4


def test_fifty_phases_follow_a_sharp_curve():
    shape = stats.gamma(50, scale=0.4)
    model = srgm.forecaster("phase-type", phases=50).fit(ideal(shape.sf))
    assert_allclose(model.mean_value([15, 20, 25]), 500 * shape.cdf([15, 20, 25]), rtol=1e-3)


def test_the_cap_binds_inside_the_canonical_search():
    data = FailureData.from_counts(np.arange(2, 14))
    model = srgm.forecaster("phase-type", phases=2, max_total=3).fit(data)
    assert (model.status_, model.params_["omega"]) == ("capped", pytest.approx(270))
    closed = srgm.forecaster("delayed-s", max_total=3).fit(data)
    assert model.log_likelihood_ > closed.log_likelihood_ - 1e-4


def test_full_intervals_of_one_phase_are_those_of_exp():
    data = srgm.load("tandem-2")
    general = srgm.forecaster("phase-type", phases=1, intervals="full").fit(data)
    closed = srgm.forecaster("exp", intervals="full").fit(data)
    # Each mixes 64 curves of its own.
    assert_allclose(general.predict([28]).interval(), closed.predict([28]).interval(), atol=4)
