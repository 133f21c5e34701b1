import json
import subprocess
import sys
from importlib.metadata import EntryPoint, PackageNotFoundError, distribution

import numpy as np
import pandas as pd
import pytest
from packaging.requirements import Requirement

from srgm_ml import FailureData, SrgmWarning, forecaster, load
from srgm_ml.experiment.folder import claim
from srgm_ml.experiment.tracking.client import Tracker
from srgm_ml.experiment.tracking.model_folder import write_model
from srgm_ml.models import registry
from srgm_ml.models.baselines import MeanRate

DATA = load("tandem-2")
PLUG_IN = """
from srgm_ml.models.baselines import MeanRate

class Theirs(MeanRate):
    pass
"""
ELSEWHERE = """
import importlib.util, json, sys
sys.path.append(sys.argv[1])
assert not any(map(importlib.util.find_spec, ["srgm_ml", "theirs", "torch", "optuna"]))
import mlflow
given = {"time": [1, 2, 3, 4, 5, 6, 7, 8, 12, 10], "count": [9, 7, 8, 4, 4, 2, 3, 1, None, None]}
models = map(mlflow.pyfunc.load_model, sys.argv[2:])
print(json.dumps([list(model.predict(given)["point"]) for model in models]))
"""


def link_into(site, requirements, seen):
    """Make `site` hold what installing `requirements` would, by links to what is here."""
    for line in requirements:
        wanted = Requirement(line)
        if wanted.name not in seen and (not wanted.marker or wanted.marker.evaluate({"extra": ""})):
            seen.add(wanted.name)
            try:
                found = distribution(wanted.name)
            except PackageNotFoundError:
                continue
            for top in {file.parts[0] for file in found.files} - {"..", "__pycache__"}:
                if not (site / top).exists():
                    (site / top).symlink_to(found.locate_file(top))
            link_into(site, found.requires or [], seen)


@pytest.mark.slow
def test_a_model_loads_where_there_is_only_what_it_requires(tmp_path, monkeypatch):
    (tmp_path / "plug").mkdir()
    (tmp_path / "plug" / "theirs.py").write_text(PLUG_IN)
    monkeypatch.syspath_prepend(tmp_path / "plug")
    entry = EntryPoint("theirs", "theirs:Theirs", registry.ENTRY_POINT_GROUP)
    monkeypatch.setattr(registry, "plugins", lambda: {"theirs": entry})
    # First, since the package reads its plug-ins once.
    models = {name: forecaster(name).fit(DATA) for name in ("theirs", "akaike", "auto", "gmdh")}
    for name, model in models.items():
        write_model(model, tmp_path / name)
    required = (tmp_path / "auto" / "requirements.txt").read_text().split()
    assert not [line for line in required if "srgm" in line or "+" in line]
    assert not list(tmp_path.rglob("*.pkl"))

    (tmp_path / "site").mkdir()
    link_into(tmp_path / "site", required, set())
    command = [sys.executable, "-I", "-S", "-c", ELSEWHERE, tmp_path / "site"]
    command += [tmp_path / name for name in models]
    finished = subprocess.run(command, cwd=tmp_path / "site", capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    history = FailureData.from_counts([9, 7, 8, 4, 4, 2, 3, 1])
    expected = [model.fit(history).predict([10, 12]).point[::-1] for model in models.values()]
    assert json.loads(finished.stdout) == pytest.approx(np.array(expected))


def test_a_model_that_forecasts_with_torch_requires_it(tmp_path):
    write_model(forecaster("mlp", epochs=1).fit(DATA), tmp_path / "model")
    assert "torch==" in (tmp_path / "model" / "requirements.txt").read_text()


def test_times_come_in_any_order_and_a_history_may_come_with_them(tmp_path):
    import mlflow

    model = forecaster("exp").fit(DATA)
    write_model(model, tmp_path / "model")
    loaded = mlflow.pyfunc.load_model(str(tmp_path / "model"))
    table = loaded.predict(pd.DataFrame({"time": [30, 22, 30, 25]}, index=list("abcd")))
    forecast, places = model.predict([22, 25, 30]), [2, 0, 2, 1]
    assert table["point"].to_dict() == dict(zip("abcd", forecast.point[places], strict=True))
    assert list(table["q95"]) == list(forecast.quantile(0.95)[places])

    given = {"time": [50, 1, 3, 4, 9, 20, 30], "event": [None, 1, 1, 1, 1, 1, 0]}
    expected = model.fit(FailureData.from_times([1, 3, 4, 9, 20], 30)).predict([50])
    assert list(loaded.predict(given)["point"]) == list(expected.point)
    with pytest.raises(ValueError, match="column named 'time'"):
        loaded.predict({"week": [30], "day": [1]})
    for column in ("count", "event"):
        with pytest.raises(ValueError, match="leave it empty"):
            loaded.predict({"time": [30, 40], column: [1, 1]})


def test_a_model_is_logged_once_and_one_that_could_not_be_loaded_never(store):
    class Unnamed(MeanRate):
        pass

    model = forecaster("mean-rate").fit(DATA)
    with claim(store.out, "model") as folder, Tracker(folder).run("a", "a") as logged:
        assert logged.log_model(model) == logged.log_model(model)
        with pytest.warns(SrgmWarning, match="No model is logged .* no registered name"):
            assert logged.log_model(Unnamed().fit(DATA), "other") is None
    found = store.client.get_run(logged.id)
    assert (found.info.status, len(found.outputs.model_outputs)) == ("FINISHED", 1)
