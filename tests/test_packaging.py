import ast
import os
import re
import subprocess
import sys
import tomllib
import zipfile
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

import srgm_ml

ROOT = Path(__file__).parents[1]


def files_in(folder):
    found = (file.relative_to(folder) for file in folder.rglob("*") if file.is_file())
    return {
        file for file in found if not any(p.startswith((".", "__pycache__")) for p in file.parts)
    }


def imports():
    """Each file of the package, with each module that it imports."""
    for file in (ROOT / "srgm_ml").rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                yield from ((file, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield file, node.module


@pytest.mark.slow
def test_a_wheel_carries_the_series_configs_weights_and_templates(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    for folder, place in (
        ("srgm_ml", "."),
        ("configs", "srgm_ml/bundled"),
        ("data", "srgm_ml/bundled"),
    ):
        assert files_in(tmp_path / "site" / place / folder) >= files_in(ROOT / folder) != set()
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


def test_every_library_that_is_imported_is_declared_with_a_lower_bound():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    declared = {re.fullmatch(r"([a-z0-9-]+)>=[\d.]+", line)[1] for line in project["dependencies"]}
    # Flask only extends MLflow's own app, and Dask is the cluster extra.
    tops = {module.partition(".")[0] for _, module in imports()} - {"flask", "distributed"}
    owners = packages_distributions()
    for top in tops - {"srgm_ml", *sys.stdlib_module_names}:
        assert declared & {owner.lower().replace("_", "-") for owner in owners[top]}, top


def test_nothing_imports_from_the_packages_root():
    upward = {file.name for file, module in imports() if module == "srgm_ml"}
    # A logged model's own code, which is run outside the package.
    assert upward == {"pyfunc_model.py"}
