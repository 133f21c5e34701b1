"""The published figures that the product must give. Furuyama's are with the remaining faults."""

import pytest

from experiments.reproduce import inoue, wu


@pytest.fixture(scope="module")
def errors(tmp_path_factory):
    return wu.errors(tmp_path_factory.mktemp("wu"))


@pytest.mark.parametrize(("share", "data_set"), wu.PUBLISHED.index)
def test_wus_akaike_weight_errors(errors, share, data_set):
    paper = wu.PUBLISHED["akaike"][share, data_set]
    assert errors["akaike"][share, data_set] == pytest.approx(paper, abs=1.5, rel=0.2)


@pytest.mark.parametrize(
    ("case", "top", "weight"),
    [
        ((0.8, "DS1"), "trunc-logistic", 0.35),
        ((0.8, "DS4"), "trunc-ev-min", 0.46),
        ((0.5, "DS5"), "log-ev-max", 0.80),
    ],
)
def test_wus_cases_with_finite_maxima_agree_closely(errors, case, top, weight):
    for model in ("min-aic", "akaike"):
        assert errors[model][case] == pytest.approx(wu.PUBLISHED[model][case], abs=0.015)
    weights = wu.weights().loc[case]
    assert (weights.idxmax(), weights.max()) == (top, pytest.approx(weight, abs=0.006))


@pytest.mark.parametrize(("series", "name"), inoue.PUBLISHED)
def test_inoue_and_yamadas_fits(series, name):
    mse, log_likelihood, _ = inoue.PUBLISHED[series, name]
    if (series, name) == ("musa-sys1-hourly", "three-difficulty"):
        # The paper's figures need a probability above 1.
        mse, log_likelihood = 25.216, -55.112
    ours = inoue.figures(series, name)
    assert ours[0] == pytest.approx(mse, rel=0.015)
    assert ours[1] == pytest.approx(log_likelihood, abs=0.006)
