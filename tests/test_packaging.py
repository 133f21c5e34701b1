import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

import srgm_ml

ROOT = Path(__file__).parents[1]


@pytest.mark.slow
def test_a_wheel_carries_the_series_configs_weights_and_templates(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    script = (
        "import srgm_ml; from srgm_ml.cli import app\n"
        "print(srgm_ml.__file__)\n"
        "for command in 'report tandem-2 -o report.html', 'run inoue-yamada --tracking off':\n"
        "    app(command.split(), standalone_mode=False)"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    finished = subprocess.run(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert finished.returncode == 0, finished.stderr
    assert finished.stdout.startswith(str(tmp_path / "site"))
    assert (tmp_path / "report.html").exists()
    assert (tmp_path / "runs" / "inoue-yamada" / "scores.csv").exists()


def test_every_public_name_can_be_imported():
    assert [getattr(srgm_ml, name).__name__ for name in srgm_ml.__all__] == srgm_ml.__all__
