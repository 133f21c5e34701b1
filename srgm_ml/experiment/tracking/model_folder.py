"""Writes a forecaster as an MLflow model that loads where srgm-ml is not installed."""

import re
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping
from importlib.metadata import EntryPoint, version
from pathlib import Path
from typing import Any

from srgm_ml.core.forecaster import Forecaster
from srgm_ml.core.trainable import TrainableForecaster
from srgm_ml.experiment.tracking.entry_points import offer
from srgm_ml.models import registry
from srgm_ml.models.saving import save_model
from srgm_ml.reading.bundled import bundled_folder

# What loading, fitting and forecasting import. No index has srgm-ml itself, so it goes along.
_LIBRARIES = ("mlflow", "numpy", "pandas", "scikit-learn", "scipy")


def write_model(model: Forecaster, folder: Path) -> None:
    """Write a fitted or trained forecaster as a pyfunc model, with its code and without pickle."""
    import mlflow.pyfunc

    parts = list(_forecasters_in(model))
    libraries = [*_LIBRARIES, *(["torch"] if any(map(_may_need_torch, parts)) else [])]
    # No index has a local version, such as torch's 2.4.0+cpu.
    required = [f"{name}=={version(name).partition('+')[0]}" for name in libraries]
    with tempfile.TemporaryDirectory() as scratch:
        saved, code = Path(scratch, "forecaster.json"), Path(scratch, "code")
        save_model(model, saved)
        _copy_module("srgm_ml", code)
        _copy(bundled_folder("data"), code / "srgm_ml" / "bundled" / "data")
        _copy(bundled_folder("configs"), code / "srgm_ml" / "bundled" / "configs")
        for name in sorted(registry.plugins().keys() & set(map(registry.name_of, parts))):
            required += _copy_plug_in(registry.plugins()[name], code)
        mlflow.pyfunc.save_model(
            str(folder),
            python_model=str(Path(__file__).with_name("pyfunc_model.py")),
            artifacts={"forecaster": str(saved)},
            code_paths=sorted(map(str, code.iterdir())),
            pip_requirements=list(dict.fromkeys(required)),
        )


def _forecasters_in(value: Any) -> Iterator[Forecaster]:
    if isinstance(value, Forecaster):
        yield value
        yield from _forecasters_in(vars(value))
    elif isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _forecasters_in(item)


def _may_need_torch(model: Forecaster) -> bool:
    return isinstance(model, TrainableForecaster) or registry.name_of(model) == "mlp"


def _copy_plug_in(plug_in: EntryPoint, code: Path) -> list[str]:
    """Copy a plug-in's package and its entry point, and return what it requires."""
    _copy_module(plug_in.module.partition(".")[0], code)
    offer(plug_in, code)
    required = (plug_in.dist and plug_in.dist.requires) or []
    return [line for line in required if not re.match(r"(?i)srgm[-_.]ml\b|.*\bextra *==", line)]


def _copy_module(name: str, code: Path) -> None:
    module = sys.modules[name]
    for folder in getattr(module, "__path__", []):
        _copy(Path(folder), code / name)
    if not hasattr(module, "__path__") and module.__file__:
        shutil.copyfile(module.__file__, code / Path(module.__file__).name)


def _copy(source: Path, target: Path) -> None:
    # Not copytree, which would make a copy of a read-only installation read-only too.
    for file in source.rglob("*"):
        inside = file.relative_to(source)
        if file.is_file() and not any(p.startswith((".", "__pycache__")) for p in inside.parts):
            (target / inside).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, target / inside)
