"""What runs of every kind say of their data, their settings and their training."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from typing import Any

from srgm_ml.core.trainable import Epoch
from srgm_ml.experiment.config.schema import Series
from srgm_ml.experiment.tracking.client import safe_key

# Each costs every run that names it a few rows in MLflow's tables.
MOST_DATASETS, FEW_DATASETS = 100, 20
MOST_STEPS = 1000
# The UI shows it after each name.
_DIGEST = 12


def datasets(series: Sequence[Series], most: int = MOST_DATASETS) -> list[dict[str, str]]:
    """The series as MLflow's data sets. Of very many, the last entry stands for the rest."""
    if len(series) <= most:
        return [_dataset(each) for each in series]
    first, rest = series[: most - 1], series[most - 1 :]
    digest = hashlib.sha256("".join(each.data.digest for each in rest).encode()).hexdigest()
    more = {
        "name": f"{len(rest):,} more series",
        "digest": digest[:_DIGEST],
        **_described("The config lists them."),
    }
    return [*map(_dataset, first), more]


def settings(values: Mapping[str, Any]) -> dict[str, Any]:
    """A forecaster's settings as a run's parameters."""
    return {safe_key(name): value for name, value in values.items()}


def model(record: Mapping[str, Any], name: str) -> dict[str, Any]:
    """The parameters of a run that stands for this model of a `run.json`."""
    values = dict(record["models"][name])
    kind, target = values.pop("model"), record["evaluation"]["target"]
    return {**settings(values), "model": name, "forecaster": kind, "target": target}


def losses(epochs: Sequence[Epoch], label: str = "") -> dict[str, list[tuple[int, float]]]:
    """The two curves of a training, with the epoch as the step."""
    ending = f"/{safe_key(label.replace(' ', '-'))}" if label else ""
    return {
        f"train_loss{ending}": [(epoch.number, epoch.train_loss) for epoch in epochs],
        f"validation_loss{ending}": [(epoch.number, epoch.validation_loss) for epoch in epochs],
    }


def literal(text: str) -> str:
    """Users' text in a run's description, which is Markdown."""
    return "".join(c if c.isalnum() or c in " -" else f"&#{ord(c)};" for c in text)


def _dataset(series: Series) -> dict[str, str]:
    data = series.data
    if series.path:
        source = {"source_type": "local", "source": json.dumps({"uri": str(series.path.resolve())})}
    else:
        source = _described(data.description or "Given in Python.")
    profile = {"num_rows": len(data), "faults": data.total, "project": series.project}
    return {
        "name": series.name,
        "digest": data.digest[:_DIGEST],
        "profile": json.dumps(profile, default=float),
        **source,
    }


def _described(text: str) -> dict[str, str]:
    return {"source_type": "code", "source": json.dumps({"tags": {"mlflow.source.name": text}})}
