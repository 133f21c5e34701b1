"""The code of a logged model. MLflow runs a copy of this file, and srgm-ml never imports it.

That copy may meet a later release of the package, so it uses only public names.
"""

import atexit
import shutil
import sys
import tempfile
import warnings
from functools import cache
from pathlib import Path
from typing import Any

import mlflow
import numpy as np
import pandas as pd
from mlflow.pyfunc.model import PythonModel
from sklearn.base import clone


@cache
def _package() -> Any:
    """srgm-ml, as it is installed or else as the model brought it. Likewise any plug-in."""
    for archive in Path(__file__).parent.glob("code/srgm_ml.zip"):
        folder = tempfile.mkdtemp(prefix="srgm-ml-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        shutil.unpack_archive(archive, folder)
        sys.path.append(folder)
    import srgm_ml

    return srgm_ml


def _history(rows: pd.DataFrame, column: str) -> Any:
    rows, kind = rows.sort_values("time"), _package().FailureData
    if column == "count":
        return kind.from_counts(rows["count"].astype(float), rows["time"])
    if not rows["event"].isin([0, 1]).all():
        raise ValueError("An event is 1 for a failure, or 0 for the end of testing.")
    return kind.from_times(rows["time"][rows["event"] == 1], rows["time"].max())


def _forecast(model: Any, given: Any) -> pd.DataFrame:
    frame = pd.DataFrame(given)
    if "time" not in frame:
        if frame.shape[1] != 1:
            raise ValueError("Give the future times in a column named 'time'.")
        frame = frame.set_axis(["time"], axis="columns")
    column = next((name for name in ("count", "event") if name in frame), None)
    if column and (past := frame[column].notna()).any():
        if past.all():
            raise ValueError(
                f"{column!r} is the history. Add future times, and leave it empty there."
            )
        model, frame = clone(model).fit(_history(frame[past], column)), frame[~past]
    elif not hasattr(model, "data_"):
        raise ValueError(
            "This model is trained, and needs a history to forecast from. Beside 'time', give a "
            "column 'count' with each past period's faults, and leave it empty at the future times."
        )
    times, places = np.unique(frame["time"], return_inverse=True)
    forecast = model.predict(times)
    columns = {"time": forecast.times, "point": forecast.point, "mean": forecast.mean}
    for percent in (5, 25, 50, 75, 95):
        columns[f"q{percent:02}"] = forecast.quantile(percent / 100)
    return pd.DataFrame(columns).iloc[places].set_axis(frame.index)


# MLflow warns, past any filter, that predict has no type hints. They would bring a signature,
# under which whole numbers are refused as times.
with warnings.catch_warnings(record=True):

    class Forecaster(PythonModel):
        def load_context(self, context: Any) -> None:
            self.model = _package().load_model(context.artifacts["forecaster"])

        def predict(self, context, model_input, params=None):  # type: ignore[no-untyped-def]
            return _forecast(self.model, model_input)


mlflow.models.set_model(Forecaster())
