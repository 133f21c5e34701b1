import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import srgm_ml as srgm
from srgm_ml import FailureData, SrgmError
from srgm_ml.core.fitting import fit_each, shared_fits
from srgm_ml.models.baselines import RecentRate
from srgm_ml.models.nhpp.model import NHPP

DATA = srgm.load("tandem-2").head(14)
THREE = ["exp", "gamma", "three-difficulty"]
RATES = ["mean-rate", "recent-rate", "exp"]


def separately(names, data=DATA):
    capped = {name: {"max_total": 10} for name in THREE}
    return [srgm.forecaster(name, **capped.get(name, {})).fit(data) for name in names]


def weights(rule, members, data=DATA, **options):
    model = srgm.forecaster("ensemble", members=members, weights=rule, **options).fit(data)
    return np.array(list(model.weights_.values()))


@pytest.mark.parametrize(
    ("rule", "penalty"),
    [
        ("aic", lambda k: 2 * k),
        ("aicc", lambda k: 2 * k + 2 * k * (k + 1) / (14 - k - 1)),
        ("bic", lambda k: k * np.log(14)),
    ],
)
def test_criteria_follow_their_formulas(rule, penalty):
    fits = zip(separately(THREE), (2, 3, 4), strict=True)
    raw = np.exp([fit.log_likelihood_ - penalty(k) / 2 for fit, k in fits])
    assert_allclose(weights(rule, THREE), raw / raw.sum())


def test_the_forecast_is_the_mixture_of_the_members_distributions():
    model = srgm.forecaster("akaike", members=THREE).fit(DATA)
    shares = np.array(list(model.weights_.values()))
    means = np.array([fit.predict([30]).mean[0] - DATA.total for fit in separately(THREE)])
    cdf = stats.poisson.cdf(np.arange(400)[:, None], means) @ shares
    forecast = model.predict([30])
    assert forecast.point[0] == pytest.approx(DATA.total + shares @ means)
    for level in (0.05, 0.5, 0.95):
        assert forecast.quantile(level)[0] == DATA.total + np.argmax(cdf >= level)
    chances = [1 - fit.reliability(0.3) for fit in separately(THREE)]
    assert model.predict_gap().cdf(0.3) == pytest.approx(shares @ chances)


def test_forecasts_of_unlike_kinds_mix():
    members = ["exp", "gmdh"]
    forecast = srgm.forecaster("ensemble", members=members, weights="equal").fit(DATA).predict([19])
    parts = [fit.predict([19]) for fit in separately(members)]
    assert_allclose(forecast.point, np.mean([part.point for part in parts]))
    assert_allclose(forecast.cdf(135), np.mean([part.cdf(135) for part in parts]))


def test_min_aic_is_its_best_member():
    model = srgm.forecaster("min-aic", members=THREE).fit(DATA)
    best = min(separately(THREE), key=lambda fit: fit.aic_)
    assert sorted(model.weights_.values()) == [0, 0, 1]
    assert_allclose(model.predict([19]).point, best.predict([19]).point)


def test_the_median_rule_takes_the_middle_forecast():
    model = srgm.forecaster("ensemble", members=RATES, weights="median").fit(DATA)
    parts = [fit.predict([16, 40]) for fit in separately(RATES)]
    forecast = model.predict([16, 40])
    assert_allclose(forecast.point, np.median([part.point for part in parts], axis=0))
    assert_allclose(forecast.quantile(0.9), np.median([p.quantile(0.9) for p in parts], axis=0))
    gaps = [fit.predict_gap().point for fit in separately(RATES)]
    assert model.predict_gap().point == pytest.approx(np.median(gaps))


def test_prequential_weights_multiply_the_chances_given_to_what_came():
    chances = np.ones(3)
    for n in (11, 12, 13):
        means = [
            fit.predict([n + 1]).mean[0] - fit.data_.total
            for fit in separately(RATES, DATA.head(n))
        ]
        chances *= stats.poisson.pmf(DATA.counts[n], means)
    assert_allclose(weights("prequential", RATES, lookback=3), chances / chances.sum())


def test_prequential_weights_of_exact_times_use_the_density_of_the_gap():
    data = srgm.load("musa-sys3").head(30)
    rates = np.array([fit.params_["rate"] for fit in separately(RATES[:2], data.head(29))])
    densities = rates * np.exp(-rates * data.gaps[29])
    found = weights("prequential", RATES[:2], data, lookback=1)
    assert_allclose(found, densities / densities.sum(), rtol=1e-4)


def test_error_weights_are_inverse_to_past_squared_error():
    errors = np.zeros(3)
    for n in (12, 13):
        points = [fit.predict(DATA.times[n:]).point for fit in separately(RATES, DATA.head(n))]
        errors += ((points - DATA.cumulative[n:]) ** 2).mean(axis=1)
    assert_allclose(weights("error", RATES, lookback=2), (1 / errors) / (1 / errors).sum())


def test_nhpp_gmdh_and_mlp_members_mix_by_skill():
    members = ["gamma", "gmdh", {"model": "mlp", "epochs": 20}]
    found = weights("error", members, lookback=4)
    assert found.sum() == pytest.approx(1)
    assert (found > 0).all()


@pytest.mark.parametrize("name", ["akaike", "min-aic", "ensemble"])
def test_akaike_weights_without_a_likelihood_are_refused(name):
    with pytest.raises(SrgmError, match=r"none for gmdh, mlp.*past forecast skill"):
        srgm.forecaster(name, members=["exp", "gmdh", "mlp"])


def test_a_member_is_fitted_once_however_many_combinations_use_it(monkeypatch):
    fitted, adopt = [], NHPP._adopt
    monkeypatch.setattr(NHPP, "_adopt", lambda *given: fitted.append(given[0]) or adopt(*given))
    models = [srgm.forecaster(name) for name in ("akaike", "min-aic", "ensemble")]
    with shared_fits():
        for model in [*models, srgm.forecaster("gamma", max_total=10)]:
            fit_each(model, [DATA.head(8), DATA])
    assert len(fitted) == 2 * 11


def test_members_inherit_only_the_settings_that_they_leave_unset():
    members = [
        "exp",
        {"model": "exp", "name": "free", "max_total": None},
        srgm.forecaster("gamma", max_total=4),
        srgm.forecaster("pareto"),
    ]
    model = srgm.forecaster("akaike", members=members, max_total=7).fit(DATA)
    caps = {name: member.max_total for name, member in model.members_.items()}
    assert caps == {"exp": 7, "free": None, "gamma": 4, "pareto": 7}
    assert members[3].max_total is None


def test_a_binding_limit_is_reported():
    model = srgm.forecaster("akaike").fit(FailureData.from_counts([1, 2, 4, 7, 14, 30]))
    assert model.status_ == "capped"
    assert "max_total limit binds" in model.notes_[0]
    assert model.predict([1000]).point[0] <= 10 * 58 + 1


def test_a_member_with_too_little_history_is_left_out_and_named():
    short = DATA.head(3)
    model = srgm.forecaster("ensemble", members=["gmdh", "mean-rate"], weights="error").fit(short)
    assert model.weights_ == {"gmdh": 0, "mean-rate": 1}
    assert model.notes_[0].startswith("gmdh is left out")
    alone = srgm.forecaster("ensemble", members=["gmdh"], weights="equal").fit(short)
    assert alone.status_ == "too-short"


def test_aicc_gives_no_weight_where_it_is_undefined():
    assert_allclose(weights("aicc", ["exp", "gamma"], DATA.head(4)), [1, 0])
    assert srgm.forecaster("ensemble", weights="aicc").fit(DATA.head(3)).status_ == "too-short"


def test_a_member_that_cannot_take_counts_is_an_error():
    with pytest.raises(SrgmError, match="'moranda' cannot take these data"):
        srgm.forecaster("akaike", members=["exp", "moranda"]).fit(DATA)


def test_a_bug_in_a_member_is_not_hidden():
    class Broken(RecentRate):
        def _fit(self, data):
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        srgm.forecaster("ensemble", members=["exp", Broken()], weights="equal").fit(DATA)


@pytest.mark.parametrize(
    ("members", "message"),
    [
        (["exp", "gama"], "Member 2: .*Did you mean 'gamma'"),
        (["exp", "exp"], "Two members are called 'exp'"),
        ([{"name": "x"}], "Say which model"),
        ([{"model": "exp", "max_totl": 3}], "Did you mean 'max_total'"),
        ([], "a list of models"),
        ("exp", "a list of models"),
    ],
)
def test_faulty_members_are_refused(members, message):
    with pytest.raises(SrgmError, match=message):
        srgm.forecaster("akaike", members=members)


def test_eic_weights_follow_the_members_own_eic():
    raw = np.exp([-fit.eic(39, seed=3) / 2 for fit in separately(THREE[:2])])
    assert_allclose(weights("eic", THREE[:2], draws=39, seed=3), raw / raw.sum())


def test_a_combination_answers_what_its_members_do():
    model, times = srgm.forecaster("akaike", members=THREE).fit(DATA), [3, 14, 20]
    shares, fits = np.array(list(model.weights_.values())), separately(THREE)
    for measure in ("mean_value", "intensity", "reliability"):
        mixed = shares @ [getattr(fit, measure)(times) for fit in fits]
        assert_allclose(getattr(model, measure)(times), mixed)
    assert_allclose(model.mtbf(times), 1 / model.intensity(times))
    assert model.reliability(0.3) == pytest.approx(1 - model.predict_gap().cdf(0.3))
    with pytest.raises(SrgmError, match="no intensity for gmdh"):
        srgm.forecaster("ensemble", members=["exp", "gmdh"], weights="equal").fit(DATA).mtbf(3)


@pytest.mark.parametrize("name", ["min-aic", "akaike"])
def test_a_failed_search_has_weight_only_when_it_is_alone(name):
    data = FailureData.from_times([5, 5, 5, 9, 9, 20, 20, 20, 41, 41, 70, 70])
    model = srgm.forecaster(name, members=["exp", "burr-xii"]).fit(data)
    assert model.members_["burr-xii"].aic_ < model.members_["exp"].aic_
    assert model.weights_ == {"exp": 1, "burr-xii": 0}
    alone = srgm.forecaster(name, members=["burr-xii"]).fit(data)
    assert (alone.weights_, alone.status_) == ({"burr-xii": 1}, "not-converged")
