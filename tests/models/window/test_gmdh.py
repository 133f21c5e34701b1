"""Both kinds of GMDH, against plain least squares."""

import re
from itertools import combinations

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from srgm_ml.core.data import FailureData
from srgm_ml.models.registry import forecaster
from srgm_ml.models.window.improved_gmdh import stepwise
from srgm_ml.models.window.polynomial import moments
from srgm_ml.reading.bundled import load

each_kind = pytest.mark.parametrize("name", ["gmdh", "improved-gmdh"])


def terms(u, v):
    return np.column_stack([np.ones_like(u), u, v, u * u, u * v, v * v])


def logistic_map(n):
    values = [0.3]
    for _ in range(n - 1):
        values.append(3.9 * values[-1] * (1 - values[-1]))
    return 100 * np.array(values)


@each_kind
def test_a_quadratic_law_is_found_exactly(name):
    gaps = logistic_map(81)
    model = forecaster(name).fit(FailureData.from_gaps(gaps[:80]))
    assert model.predict_gap().point == pytest.approx(gaps[80], rel=1e-4)
    assert len(model.pairs_) == 1


def test_improved_gmdh_keeps_only_the_terms_that_matter():
    gaps = logistic_map(300)
    noisy = gaps + np.random.default_rng(0).normal(0, 0.01, 300) * (np.arange(300) == 299)
    line = forecaster("improved-gmdh").fit(FailureData.from_gaps(noisy)).polynomial().split("\n")[0]
    match = re.fullmatch(r"y = \S+ \+ (\S+)\*x1 - (\S+)\*x1\^2", line)
    assert [float(b) for b in match.groups()] == pytest.approx([3.9, 0.039], rel=1e-3)


@each_kind
@pytest.mark.parametrize("transform", ["none", "log"])
def test_the_printed_polynomial_is_the_model(name, transform):
    data = load("musa-sys1").head(95)
    model = forecaster(name, transform=transform).fit(data)
    *lines, scale, limits = model.polynomial().split("\n")
    low, high = map(float, re.search(r"between (\S+) and (\S+)", limits).groups())
    values = data.gaps
    if transform == "log":
        values = np.log1p(values / float(re.search(r"gap/(\S+)\)", scale)[1]))
    known = {f"x{lag}": values[-lag] for lag in range(1, 11)}
    for line in lines:
        unit, formula = line.split(" = ")
        known[unit] = np.clip(eval(formula.replace("^", "**"), {}, known), low, high)
    assert len(lines) > 1
    if transform == "none":
        assert model.predict_gap().point == pytest.approx(known["y"], rel=1e-4)
    else:
        assert model._next(values[None, -10:], model._series()) == pytest.approx(known["y"], 1e-4)


def test_the_first_layer_is_fitted_on_even_examples_and_ranked_on_odd_ones():
    gaps = np.random.default_rng(3).uniform(5, 15, 120)
    windows, targets = sliding_window_view(gaps[:-1], 4), gaps[4:]
    candidates = []
    for i, j in combinations(range(4), 2):
        design = terms(windows[:, i], windows[:, j])
        b = np.linalg.lstsq(design[1::2], targets[1::2])[0]
        error = np.mean((design[::2] @ b - targets[::2]) ** 2)
        candidates.append((error, (terms(gaps[[i - 4]], gaps[[j - 4]]) @ b)[0]))
    model = forecaster("gmdh", window=4, max_layers=1).fit(FailureData.from_gaps(gaps))
    assert model.predict_gap().point == pytest.approx(min(candidates)[1], rel=1e-5)


def test_layers_are_added_while_the_error_falls_and_units_survive():
    data = load("musa-sys1").head(95)
    assert len(forecaster("gmdh").fit(data).pairs_) > 3
    assert len(forecaster("gmdh", max_layers=3).fit(data).pairs_) == 3
    assert len(forecaster("gmdh", threshold=1).fit(data).pairs_) == 1
    assert len(forecaster("gmdh", max_layers=100).fit(data).pairs_) < 100


def test_a_heavy_ridge_leaves_the_mean_of_the_even_examples():
    data = load("musa-sys2").head(54)
    model = forecaster("gmdh", ridge=1e12).fit(data)
    assert model.predict_gap().point == pytest.approx(data.gaps[11::2].mean(), rel=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_stepwise_ends_where_no_step_lowers_the_aic(seed):
    random = np.random.default_rng(seed)
    signals = random.uniform(0, 2, (2, 60))
    design = terms(*signals)
    targets = design @ (random.normal(size=6) * random.integers(0, 2, 6)) + random.normal(
        0, 0.3, 60
    )

    def fit(held):
        b, squares, *_ = np.linalg.lstsq(design[:, [0, *sorted(held)]], targets)
        return 60 * np.log(squares[0] / 60) + 2 * (len(held) + 1), b

    (b,), (aic,), _ = stepwise(moments(signals, np.array([[0, 1]]), targets), 60)
    held = set(np.flatnonzero(b)) - {0}
    assert aic == pytest.approx(fit(held)[0])
    assert b[b != 0] == pytest.approx(fit(held)[1])
    for add in range(6):
        for drop in range(6):
            assert fit((held | {add}) - {0, drop})[0] >= aic - 1e-9


def test_improved_gmdh_brings_the_inputs_back_in_later_layers():
    random = np.random.default_rng(0)
    gaps = [1.0] * 6
    for _ in range(2000):
        gaps.append(0.3 * (gaps[-1] + gaps[-3] + gaps[-6]) + random.uniform(0, 1))
    text = forecaster("improved-gmdh", window=6).fit(FailureData.from_gaps(gaps)).polynomial()
    units = "\n".join(text.split("\n")[:-2])
    assert {"x1", "x3", "x6"} <= set(re.findall(r"x\d", units))
    assert any(re.search(r"= .*z", line) and "x" in line for line in units.split("\n"))
