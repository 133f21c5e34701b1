import pytest
from sklearn.base import clone

import srgm_ml as srgm
from srgm_ml import FailureData, SrgmError
from srgm_ml.core.trainable import Epoch

SERIES = [FailureData.from_counts([4, 2]), FailureData.from_counts([6, 4])]


class UsualRate(srgm.TrainableForecaster):
    def __init__(self, factor=1):
        self.factor = factor

    def _train(self, series, validation, report):
        for number in (1, 2):
            report(Epoch(number, 2, 1 / number, 2 / number))
        return {"rate": sum(data.total / data.end for data in series) / len(series)}

    def _fit(self, data):
        self.rate_ = self.factor * self.training_["rate"]

    def _predict(self, times):
        return srgm.PoissonForecast(times, self.data_.total, self.rate_ * (times - self.data_.end))


def test_an_untrained_model_says_how_to_train_it():
    with pytest.raises(SrgmError, match=r"train\(series\).*srgm train"):
        UsualRate().fit(SERIES[0])


def test_training_outlasts_fit_and_clone_but_not_a_new_setting():
    model = UsualRate().train(dict(enumerate(SERIES))).fit(SERIES[1])
    copy = clone(model)
    assert not hasattr(copy, "data_")
    assert copy.fit(SERIES[0]).predict([3]).mean[0] == 6 + 4
    assert copy.set_params(factor=1).is_trained
    assert not copy.set_params(factor=2).is_trained
    assert model.is_trained


def test_a_new_training_discards_the_fit():
    model = UsualRate().train(SERIES).fit(SERIES[0]).train(SERIES[:1])
    with pytest.raises(SrgmError, match="not fitted"):
        model.predict([3])


def test_epochs_are_passed_on_and_kept():
    seen = []
    assert UsualRate().train(SERIES, on_epoch=seen.append).losses == seen
    assert [epoch.validation_loss for epoch in seen] == [2, 1]


def test_a_stopped_training_leaves_the_model_as_it_was():
    def stop(epoch):
        raise KeyboardInterrupt

    model = UsualRate().train(SERIES)
    with pytest.raises(KeyboardInterrupt):
        model.train(SERIES[:1], on_epoch=stop)
    assert model.training_["rate"] == 4


@pytest.mark.parametrize("given", [[], "exports", SERIES[0], [[1, 2]], None])
def test_anything_but_series_is_refused(given):
    with pytest.raises(SrgmError, match="list or a mapping"):
        UsualRate().train(given)
