import os
import subprocess
import sys

import pytest

from srgm_ml.experiment.tracking.environment import mlflow_settings

# scikit-learn's import sets two variables that keep OpenMP from crashing.
PROGRAM = """
import os, sys, sklearn
before = dict(os.environ), list(sys.path)
import srgm_ml
config = {"datasets": ["tandem-2"], "models": [{"model": "mlp", "epochs": 1}]}
assert srgm_ml.run(config, sys.argv[1]).run_id
assert (dict(os.environ), sys.path) == before, os.environ.items() ^ before[0].items()
assert not getattr(sys.modules.get("mlflow.telemetry.client"), "_MLFLOW_TELEMETRY_CLIENT", None)
"""


@pytest.mark.slow
def test_a_run_leaves_the_callers_environment_as_it_was(new_store, tmp_path):
    clean = {k: v for k, v in os.environ.items() if not k.startswith(("MLFLOW", "TORCH"))}
    command = [sys.executable, "-c", PROGRAM, new_store(tmp_path).out]
    finished = subprocess.run(command, env=clean, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr


def test_a_users_own_setting_wins_and_stays(monkeypatch):
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_TIMEOUT", "300")
    monkeypatch.delenv("MLFLOW_DISABLE_TELEMETRY", raising=False)
    before = dict(os.environ)
    with mlflow_settings():
        assert os.environ["MLFLOW_HTTP_REQUEST_TIMEOUT"] == "300"
        assert os.environ["MLFLOW_DISABLE_TELEMETRY"] == "true"
    assert os.environ == before
