"""pysrat, the peer that the benchmarks measure against, at its default settings."""

import warnings
from typing import Any

import numpy as np
from pysrat.data import NHPPData
from pysrat.nhpp import models

from srgm_ml import FailureData

ELEVEN = {
    "exp": models.ExponentialNHPP,
    "gamma": models.GammaNHPP,
    "pareto": models.Pareto2NHPP,
    "trunc-normal": models.TruncatedNormalNHPP,
    "log-normal": models.LogNormalNHPP,
    "trunc-logistic": models.TruncatedLogisticNHPP,
    "log-logistic": models.LogLogisticNHPP,
    "trunc-ev-max": models.TruncatedExtremeValueMaxNHPP,
    "log-ev-max": models.LogExtremeValueMaxNHPP,
    "trunc-ev-min": models.TruncatedExtremeValueMinNHPP,
    "log-ev-min": models.LogExtremeValueMinNHPP,
}
CF1 = models.CanonicalPhaseTypeNHPP


def convert(data: FailureData) -> NHPPData:
    """The same data in pysrat's form: intervals, the counts inside, and failures on their ends."""
    if data.kind == "counts":
        return NHPPData.from_intervals(intervals=data.gaps, counts=data.counts)
    quiet = [data.end - data.times[-1]] if data.end > data.times[-1] else []
    gaps = np.concatenate([data.gaps, quiet])
    failed = (np.arange(len(gaps)) < len(data)).astype(int)
    return NHPPData.from_intervals(intervals=gaps, counts=0 * failed, on_boundary=failed)


def log_likelihood(model: Any, data: NHPPData) -> float:
    """What a fit of pysrat's `model` reaches."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return float(model.fit(data).llf_)
