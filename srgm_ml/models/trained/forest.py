"""The forecaster `forest`: any scikit-learn regressor, with a distribution learnt around it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np
from sklearn.base import BaseEstimator, clone, is_regressor

from srgm_ml.core.arrays import Floats
from srgm_ml.core.settings import NONE, Allowed, number, whole
from srgm_ml.core.trainable import Report
from srgm_ml.models.trained import perceptron, sampling, trees
from srgm_ml.models.trained.examples import SHORT, SPREAD, Examples
from srgm_ml.models.trained.history import SIZE_AND_NOISE
from srgm_ml.models.trained.inputs import Inputs
from srgm_ml.models.trained.learner import ScenarioLearner
from srgm_ml.models.trained.outputs import OUTPUTS
from srgm_ml.models.trained.plain import rounded
from srgm_ml.models.trained.schedule import Stage

Predict = Callable[[Floats], Floats]

# The horizons at which the regressor is asked, as multiples of the time observed.
_ASKED = 2.0 ** np.array([-4, -2, -1, 0, 2])
_FOLDS = 3
_LAYER = 24
# The layer gets an epoch for so many examples.
_PER_EPOCH = 2000
# Regressors that are not trees, by the digest of the training that they belong to.
_fitted: dict[str, list[Predict]] = {}
_MOST_FITTED = 8


@dataclass(kw_only=True, eq=False, repr=False)
class Forest(ScenarioLearner):
    """Extremely randomised trees, trained across series on each history and its tracker.

    The regressor predicts how the rate will change. A small layer turns that into a distribution,
    and learns from predictions for projects that the regressor has not seen.

    Args:
        trees: The number of trees.
        leaf: The fewest examples in a leaf.
        features: The share of the inputs that each split may choose from.
        regressor: Any scikit-learn regressor, in place of the trees and their three settings.
        examples: How many examples are cut from the given series.
        seed: Decides the examples and the trees, and is any `random_state` that is left unset.
    """

    allowed: ClassVar = {
        "trees": whole(1),
        "leaf": whole(1),
        "features": number(0, 1, above=True),
        "regressor": NONE
        | Allowed(
            "a scikit-learn regressor, such as Ridge()",
            lambda given: isinstance(given, BaseEstimator) and is_regressor(given),
        ),
        "examples": whole(100),
        "seed": whole(0),
    }
    search_space: ClassVar = {
        "leaf": {"low": 3, "high": 100, "log": True},
        "features": {"low": 0.05, "high": 0.8, "log": True},
    }

    trees: int = 90
    leaf: int = 15
    features: float = 0.25
    regressor: BaseEstimator | None = None
    examples: int = 20_000
    seed: int = 0

    def _learn(
        self,
        pool: sampling.Pool,
        held: Examples | None,
        report: Report,
    ) -> dict[str, Any]:
        from srgm_ml.models.trained import loop
        from srgm_ml.models.trained.networks import Perceptron, Sizes

        examples = pool.examples
        # One series has no others to be predicted from, so its examples are dealt instead.
        groups = pool.groups if pool.groups.any() else np.arange(len(pool.groups))
        folds = np.unique(groups, return_inverse=True)[1] % _FOLDS
        rows, changes = _table(examples, self.seed)
        learnt: dict[str, Any] = {"rows": rows, "changes": changes, "folds": folds}
        report.show("Fitting the regressor")
        regressors = self._regressors(learnt)
        if trees.is_exportable(regressors[0]):
            learnt = {"trees": [trees.exported(each) for each in regressors]}

        predictors = [each.predict for each in regressors]
        answers = np.zeros((len(folds), _answers(predictors, examples.features[:1]).shape[1]))
        for fold, predict in enumerate(predictors):
            answers[folds == fold] = _answers([predict], examples.features[folds == fold])
        pool = pool._replace(examples=examples._replace(features=answers.astype(np.float32)))
        if held is not None:
            held = held._replace(features=_answers(predictors, held.features).astype(np.float32))
        stage = Stage(1 + len(folds) // _PER_EPOCH, 0.01, weight_decay=0.1, simulated=0)
        with loop.seeded(self.seed):
            sizes = Sizes(answers.shape[1], 0, OUTPUTS, _LAYER, 1, 0.0)
            layers = [Perceptron(sizes) for _ in range(2)]
            weights = loop.learn(layers, pool.shares(len(layers), held), None, stage, report)
        return learnt | {"weights": weights}

    def _regressors(self, table: dict[str, Any]) -> list[Any]:
        """A fitted regressor for each fold, which has not seen it."""
        from sklearn.ensemble import ExtraTreesRegressor

        fitted, folds = [], table["folds"]
        regressor = self.regressor
        if regressor is None:
            regressor = ExtraTreesRegressor(
                -(-self.trees // _FOLDS),
                min_samples_leaf=self.leaf,
                max_features=float(self.features),
            )
        params = regressor.get_params().items()
        unset = [key for key, value in params if key.endswith("random_state") and value is None]
        for fold in range(folds.max() + 1):
            seeded = clone(regressor).set_params(**dict.fromkeys(unset, self.seed * _FOLDS + fold))
            fitted.append(seeded.fit(table["rows"][folds != fold], table["changes"][folds != fold]))
        return fitted

    def _predictors(self) -> list[Predict]:
        training = self.training_
        if "trees" in training:
            return [partial(trees.predict, each) for each in training["trees"]]
        # Only a pickle could hold any regressor. So its examples are kept, and it is fitted again.
        if training["digest"] not in _fitted:
            if len(_fitted) >= _MOST_FITTED:
                _fitted.clear()
            _fitted[training["digest"]] = [each.predict for each in self._regressors(training)]
        return _fitted[training["digest"]]

    def _outputs(self, row: Inputs) -> Floats:
        answers = _answers(self._predictors(), row.features)
        return np.vstack([perceptron.forward(w, answers) for w in self.training_["weights"]])


def _table(examples: Examples, seed: int) -> tuple[Floats, Floats]:
    """What the regressor learns: at one horizon, the log of the faults over those at the pace."""
    rng = np.random.default_rng(seed)
    pick = np.arange(len(examples.pace)), SHORT + rng.integers(SPREAD, size=len(examples.pace))
    horizons = examples.horizons[pick]
    changes = np.log((examples.new[pick] + 1) / (examples.pace * horizons + 1))
    return rounded(np.column_stack([examples.features, np.log(horizons)])), rounded(changes)


def _answers(predictors: list[Predict], features: Floats) -> Floats:
    """The layer's inputs: the mean prediction at each horizon, and the history's size and noise."""
    horizons = np.tile(np.log(_ASKED), len(features))
    rows = np.column_stack([features.repeat(len(_ASKED), axis=0), horizons])
    mean = np.mean([predict(rows) for predict in predictors], axis=0).reshape(len(features), -1)
    return np.hstack([np.nan_to_num(mean).clip(-8, 8), features[:, SIZE_AND_NOISE]])
