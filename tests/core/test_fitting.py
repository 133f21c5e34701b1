import pytest
from sklearn.exceptions import NotFittedError

import srgm_ml as srgm
from srgm_ml.core.fitting import fit_each, shared_fits
from srgm_ml.models.baselines import MeanRate, RecentRate

DATA = srgm.load("tandem-2")


class Fussy(MeanRate):
    def _fit(self, data):
        if len(data) == 7:
            raise ArithmeticError("seven")
        super()._fit(data)


def test_one_failed_fit_leaves_the_others():
    fits = fit_each(Fussy(), [DATA.head(n) for n in range(4, 10)])
    assert [isinstance(fit, ArithmeticError) for fit in fits] == [n == 7 for n in range(4, 10)]


def test_a_failed_refit_does_not_leave_the_earlier_fit_to_answer():
    model = Fussy().fit(DATA)
    with pytest.raises(ArithmeticError):
        model.fit(DATA.head(7))
    with pytest.raises(NotFittedError):
        model.predict([30])


def test_fits_are_shared_only_between_equal_settings_and_inside_the_block():
    with shared_fits():
        first, same, other = (fit_each(RecentRate(r), [DATA])[0] for r in (0.2, 0.2, 0.3))
    assert first is same
    assert first is not other
    assert fit_each(RecentRate(0.2), [DATA])[0] is not first
