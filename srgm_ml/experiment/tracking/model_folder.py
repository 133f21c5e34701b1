"""Writes a forecaster as an MLflow model that loads where srgm-ml is not installed."""

import re
import sys
import tempfile
from collections.abc import Iterator, Mapping
from importlib.metadata import EntryPoint, version
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

from srgm_ml.core.errors import SettingError
from srgm_ml.core.forecaster import Forecaster
from srgm_ml.experiment.tracking.entry_points import installed_files
from srgm_ml.models import registry
from srgm_ml.models.saving import load_model, save_model
from srgm_ml.reading.bundled import bundled_folder

# What loading, fitting and forecasting import. No index has srgm-ml itself, so it goes along.
_LIBRARIES = ("mlflow", "numpy", "pandas", "scikit-learn", "scipy")
# The others forecast with NumPy alone, also those that torch trained.
_NEED_TORCH = {"gru", "mlp"}
_SAVED = "forecaster.json"


def check_loadable(model: Forecaster) -> None:
    """Raise `SettingError` if `model` holds a class that no package offers."""
    with tempfile.TemporaryDirectory() as scratch:
        save_model(model, saved := Path(scratch, _SAVED))
        try:
            load_model(saved)
        except SettingError as error:
            raise SettingError(str(error).removeprefix(f"{saved} cannot be loaded. ")) from None


def write_model(model: Forecaster, folder: Path) -> None:
    """Write a fitted or trained forecaster as a pyfunc model, with its code and without pickle."""
    import mlflow.pyfunc

    names = set(map(registry.name_of, _forecasters_in(model)))
    plug_ins = [entry for name, entry in sorted(registry.plugins().items()) if name in names]
    # A plug-in may count on the torch that comes with srgm-ml.
    libraries = [*_LIBRARIES, *(["torch"] if plug_ins or names & _NEED_TORCH else [])]
    # No index has a local version, such as torch's 2.4.0+cpu.
    required = [f"{name}=={version(name).partition('+')[0]}" for name in libraries]
    required += [line for plug_in in plug_ins for line in _required_by(plug_in)]
    with tempfile.TemporaryDirectory() as scratch:
        saved, code = Path(scratch, _SAVED), Path(scratch, "srgm_ml.zip")
        save_model(model, saved)
        _write_code(code, plug_ins)
        mlflow.pyfunc.save_model(
            str(folder),
            python_model=str(Path(__file__).with_name("pyfunc_model.py")),
            artifacts={"forecaster": str(saved)},
            code_paths=[str(code)],
            pip_requirements=list(dict.fromkeys(required)),
        )


def _forecasters_in(value: Any) -> Iterator[Forecaster]:
    if isinstance(value, Forecaster):
        yield value
        yield from _forecasters_in(vars(value))
    elif isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _forecasters_in(item)


def _required_by(plug_in: EntryPoint) -> list[str]:
    required = (plug_in.dist and plug_in.dist.requires) or []
    return [line for line in required if not re.match(r"(?i)srgm[-_.]ml\b|.*\bextra *==", line)]


def _write_code(path: Path, plug_ins: list[EntryPoint]) -> None:
    """As one file: a server takes a request for each, and there are hundreds."""
    files: dict[str, Path] = {}
    for package in ("srgm_ml", *(plug_in.module.partition(".")[0] for plug_in in plug_ins)):
        module = sys.modules[package]
        for folder in getattr(module, "__path__", []):
            files |= _files_in(Path(folder), package)
        if not hasattr(module, "__path__") and module.__file__:
            files[Path(module.__file__).name] = Path(module.__file__)
    for which in ("configs", "data"):
        files |= _files_in(bundled_folder(which), f"srgm_ml/bundled/{which}")
    with ZipFile(path, "w", ZIP_DEFLATED, strict_timestamps=False) as archive:
        for name, file in files.items():
            archive.write(file, name)
        for plug_in in plug_ins:
            for name, text in installed_files(plug_in).items():
                archive.writestr(name, text)


def _files_in(folder: Path, name: str) -> dict[str, Path]:
    inside = {file.relative_to(folder): file for file in sorted(folder.rglob("*"))}
    return {
        f"{name}/{place.as_posix()}": file
        for place, file in inside.items()
        if file.is_file() and not any(part.startswith((".", "__pycache__")) for part in place.parts)
    }
