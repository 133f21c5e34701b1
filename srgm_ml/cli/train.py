"""`srgm train`: train one model on a config's data sets, and save it."""

import math
import shlex
import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from srgm_ml.cli.output import AsJson, print_json, say
from srgm_ml.cli.run import (
    AllowCode,
    Out,
    Overrides,
    Tracking,
    TrackingUri,
    point_to_ui,
    some,
    working_on,
)

if TYPE_CHECKING:
    from srgm_ml.core.trainable import Epoch

_LINES_OF_PROGRESS = 10


def train(
    config: Annotated[str, typer.Argument(help="A YAML file, or a bundled config: train-global.")],
    out: Out = Path("runs"),
    overrides: Overrides = None,
    allow_code: AllowCode = False,
    tracking: Tracking = "full",
    tracking_uri: TrackingUri = None,
    as_json: AsJson = False,
) -> None:
    """Train a model on many series, and save it for --model FILE."""
    from srgm_ml.experiment.config.overrides import parse_overrides
    from srgm_ml.experiment.config.schema import TrainConfig
    from srgm_ml.experiment.running import train as training

    loaded = TrainConfig.load(config, parse_overrides(overrides or []), allow_code)
    series, projects = len(loaded.datasets), len(set(loaded.projects.values()))
    what = f"{loaded.model.name} on {some(series, 'series')} of {some(projects, 'project')}"
    with working_on(loaded):
        say(f"Training {what}.")
        trained = training.train(
            loaded, out, tracking=tracking, tracking_uri=tracking_uri, on_epoch=_tell_without_a_bar
        )
    epochs, path = getattr(trained.model, "losses", []), out / loaded.name / trained.path.name
    if as_json:
        print_json(
            {
                "name": loaded.name,
                "model": loaded.model.kind,
                "path": str(trained.path),
                "series": series,
                "projects": projects,
                "epochs": list(map(asdict, epochs)),
                "reused": trained.reused,
                "run_id": trained.run_id,
                "model_uri": trained.model_uri,
            }
        )
    else:
        lead = "An earlier command had trained" if trained.reused else "Trained"
        length = f", in {some(len(epochs), 'epoch')}" * (len(epochs) > 1)
        print(f"{lead} {what}{length}. The model is {path}.")
    say(f"Use it with: srgm forecast FILE --model {shlex.quote(str(path))}")
    if trained.model_uri:
        say(f"In MLflow it is {trained.model_uri}.")
    point_to_ui(trained.run_id, out, tracking_uri)


def _tell_without_a_bar(epoch: "Epoch") -> None:
    """A model draws its own bar on a terminal. A log gets a few lines."""
    if (
        not sys.stderr.isatty()
        and (epoch.number - 1) % math.ceil(epoch.of / _LINES_OF_PROGRESS) == 0
    ):
        held = f", held back {epoch.validation_loss:.3f}" * math.isfinite(epoch.validation_loss)
        say(f"Epoch {epoch.number} of at most {epoch.of}: loss {epoch.train_loss:.3f}{held}")
