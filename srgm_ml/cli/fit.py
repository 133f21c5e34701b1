"""`srgm fit`: parameters, likelihood, AIC, weights and status."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from srgm_ml.cli.data_options import takes_data
from srgm_ml.cli.model_options import Settings, build_models
from srgm_ml.cli.output import AsJson, print_json, print_table, warn

if TYPE_CHECKING:
    from srgm_ml.core.data import FailureData
    from srgm_ml.core.forecaster import Forecaster

Models = Annotated[
    list[str] | None,
    typer.Option("--model", "-m", help="May be repeated. By default, the eleven NHPP models."),
]
_FIGURES = {"weight": ".3f", "log_likelihood": ".3f", "aic": ".2f", "remaining": ".5g"}


@takes_data
def fit(
    data: "FailureData", model: Models = None, settings: Settings = None, as_json: AsJson = False
) -> None:
    """Fit models, and show their parameters, likelihood, AIC, weight and status."""
    import numpy as np

    from srgm_ml.models.combination.weights import from_logs
    from srgm_ml.models.registry import ELEVEN

    fits = {name: m.fit(data) for name, m in build_models(model or ELEVEN, settings).items()}
    entries = [_describe(name, fitted) for name, fitted in fits.items()]
    rivals = [entry for entry in entries if entry["aic"] is not None]
    if len(rivals) > 1:
        weights = from_logs(-np.array([entry["aic"] for entry in rivals]) / 2)
        for entry, weight in zip(rivals, weights.tolist(), strict=True):
            entry["weight"] = weight
    if as_json:
        print_json({"data": data.name, "models": entries})
    else:
        _print(entries)
    notes: dict[str, list[str]] = {}
    for entry in entries:
        for note in entry["notes"]:
            notes.setdefault(note, []).append(entry["model"])
    for note, names in notes.items():
        warn(f"{', '.join(names)}: {note}")


def _describe(name: str, model: "Forecaster") -> dict[str, Any]:
    entry: dict[str, Any] = {"model": name, "status": model.status_, "weight": None}
    for key in ("log_likelihood", "aic", "remaining", "params"):
        entry[key] = getattr(model, f"{key}_", None)
    entry["notes"] = model.notes_
    if hasattr(model, "weights_") and hasattr(model, "members_"):
        entry["weights"] = model.weights_
        entry["members"] = [
            _describe(key, member) | {"weight": model.weights_[key]}
            for key, member in model.members_.items()
        ]
    if hasattr(model, "polynomial") and model.status_ != "too-short":
        entry["polynomial"] = model.polynomial()
    return entry


def _print(entries: list[dict[str, Any]]) -> None:
    rows = []
    for entry in _by_weight(entries):
        rows.append(_row(entry))
        rows += [_row(member, "  ") for member in _by_weight(entry.get("members", []))]
    header = ["model", "status", "weight", "log-likelihood", "AIC", "remaining", "parameters"]
    print_table(header, rows, left=(0, 1, 6))
    for entry in entries:
        if "polynomial" in entry:
            print(f"\n{entry['model']}:\n{entry['polynomial']}")


def _by_weight(entries: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return sorted(entries, key=lambda entry: -(entry["weight"] or 0))


def _row(entry: dict[str, Any], indent: str = "") -> list[str]:
    figures = [
        "" if entry[key] is None else f"{entry[key]:{form}}" for key, form in _FIGURES.items()
    ]
    params = " ".join(f"{key}={value:.6g}" for key, value in (entry["params"] or {}).items())
    return [indent + entry["model"], entry["status"], *figures, params]
