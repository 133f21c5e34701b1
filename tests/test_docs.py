"""The examples in the README and the docs run as they are written."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path
from unittest import mock

import pytest

from srgm_ml.experiment.config.schema import RunConfig
from srgm_ml.experiment.tuning.config import TuneConfig

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
pages = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
# The commands for runs, studies and servers take long, and have tests of their own.
QUICK = re.compile(r"printf |srgm (forecast|fit|data|models|release|remaining|report|effort)\b")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.fixture
def own_tracking_uri():
    """An example sets MLflow's address, which MLflow keeps in a global and in the environment."""
    with mock.patch.dict(os.environ):
        yield
        if "mlflow" in sys.modules:
            sys.modules["mlflow"].set_tracking_uri(None)


@pytest.mark.usefixtures("own_tracking_uri")
@pytest.mark.filterwarnings("ignore::srgm_ml.SrgmWarning")
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks(page, "python") and page.stem != "own-forecaster"],
    ids=lambda page: page.name,
)
def test_the_examples_run(page, tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    for block in blocks(page, "sh"):
        for line in filter(QUICK.match, [] if block.startswith("gh ") else block.splitlines()):
            if line.startswith("srgm"):
                result = cli(*shlex.split(line, comments=True)[1:])
                assert result.code == 0, (line, result.err)
            else:
                subprocess.run(line, shell=True, check=True)
    exec("\n".join(blocks(page, "python")), {})
    for config in blocks(page, "yaml"):
        if config.startswith("name:"):
            Path("config.yaml").write_text(config)
            kind = TuneConfig if "\ntune:" in config else RunConfig
            assert kind.load("config.yaml").datasets


@pytest.mark.slow
def test_a_forecaster_of_ones_own_runs_with_and_without_a_name(tmp_path):
    page = ROOT / "docs" / "own-forecaster.md"
    (module, script), (project,), (command,) = (blocks(page, k) for k in ("python", "toml", "sh"))
    (tmp_path / "fading.py").write_text(module)

    def python(*arguments):
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        options = {"cwd": tmp_path, "env": environment, "capture_output": True, "text": True}
        finished = subprocess.run([sys.executable, *arguments], **options)
        assert finished.returncode == 0, finished.stderr
        return finished.stdout

    assert "fading" in python("-c", script)
    # What installing the package would leave.
    (tmp_path / "pyproject.toml").write_text(project)
    python("-c", "import hatchling.build as b; b.build_wheel('.')")
    python("-m", "zipfile", "--extract", str(next(tmp_path.glob("*.whl"))), ".")
    assert "Forecast by fading-rate" in python("-m", "srgm_ml", *shlex.split(command)[1:])


@pages
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", file.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]
