import json
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

import srgm_ml as srgm
from srgm_ml import SrgmError
from srgm_ml.core.calendar import Calendar
from srgm_ml.models import registry
from srgm_ml.models.baselines import MeanRate

# Written once, by the release that brought in each format version. Never write them again.
SAVED = Path(__file__).parent / "saved"
EXPECTED = json.loads((SAVED / "expected.json").read_text())


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "model.json"
    srgm.save_model(srgm.forecaster("gamma").fit(srgm.load("tandem-2")), path)
    return path


@pytest.mark.filterwarnings("ignore::srgm_ml.SrgmWarning")
@pytest.mark.parametrize("name", EXPECTED)
def test_models_saved_by_earlier_releases_forecast_as_they_did(name):
    for key, member in srgm.load_model(SAVED / name).members_.items():
        forecast = member.predict([1.5 * member.data_.end])
        found = [forecast.point[0], forecast.quantile(0.9)[0], member.predict_gap().cdf(1.0)]
        assert_allclose(found, EXPECTED[name][key], rtol=1e-6, err_msg=key)


@pytest.mark.parametrize("key", ["global-mlp", "gru", "forest"])
def test_a_saved_training_reads_a_history_as_it_did(key):
    """This fails if the inputs change, since the saved weights learnt from the old ones."""
    saved = srgm.load_model(SAVED / "version-2-release.json").members_[key]
    assert_allclose(clone(saved).fit(saved.data_).expected_, saved.expected_, rtol=1e-4)


def test_version_2_keeps_every_part_of_the_data():
    release, effort = (
        srgm.load_model(SAVED / f"version-2-{name}.json").data_ for name in ("release", "effort")
    )
    assert (release.total, len(release.context.times)) == (36, 100)
    assert release.working_time.min() < 1
    assert srgm.assess_release(effort, model="exp").backlog.open == 54 - 47
    assert effort.covariates["Tests"].sum() == 450
    assert effort.plan.effort.tolist() == [40, 8]


def test_every_forecaster_is_among_the_saved():
    members = [m for name in EXPECTED for m in srgm.load_model(SAVED / name).members_.values()]
    assert {*map(registry.name_of, members), "ensemble"} == set(registry.names())


def test_the_data_keep_their_labels_and_dates(tmp_path):
    calendar = Calendar(datetime(2024, 1, 1), "week")
    data = replace(srgm.load("tandem-2"), name="不具合", calendar=calendar)
    srgm.save_model(srgm.forecaster("exp").fit(data), tmp_path / "m.json")
    loaded = srgm.load_model(tmp_path / "m.json").data_
    assert (loaded.name, loaded.unit, loaded.calendar) == ("不具合", "week", calendar)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 2', '"version": 3', "Upgrade srgm-ml"),
        ('"srgm-ml model"', '"other"', "not a saved model"),
        ('"series": [{', "", "not a saved model"),
        ('"name": "gamma"', '"name": "os:system"', "no model 'os:system'"),
        ('"float64"', '"object"', "damaged"),
        ('"status_"', '"predict"', "damaged"),
        ('"series": 0', '"series": 5', "damaged"),
    ],
)
def test_a_file_that_is_not_a_whole_saved_model_is_refused(file, old, new, message):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))
    with pytest.raises(SrgmError, match=message):
        srgm.load_model(file)


def test_a_model_that_cannot_be_saved_leaves_the_earlier_file(file):
    class Unregistered(MeanRate):
        pass

    before, data = file.read_bytes(), srgm.load("tandem-2")
    with_code = srgm.forecaster("exp").fit(data)
    with_code.hook_ = print
    for model, message in [
        (srgm.forecaster("exp"), "Call fit"),
        (Unregistered().fit(data), "entry point"),
        (with_code, "cannot be saved"),
    ]:
        with pytest.raises(SrgmError, match=message):
            srgm.save_model(model, file)
    assert file.read_bytes() == before
