"""`srgm tune`: search for a model's settings, and say whether that helped."""

import json
import shlex
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from srgm_ml.cli.output import AsJson, print_json, print_table, say
from srgm_ml.cli.run import AllowCode, Jobs, Out, Overrides, Tracking, TrackingUri, some, working_on

if TYPE_CHECKING:
    from srgm_ml.experiment.tuning.config import TuneConfig
    from srgm_ml.experiment.tuning.outcome import Outcome

_TRIAL_KEYS = ("number", "state", "error", "settings", "reason")
_TAIL_KEYS = ["relative_error", "relative_error_low", "relative_error_high", "cases", "missed"]


def tune(
    config: Annotated[str, typer.Argument(help="A YAML file, or a bundled config: tune-global.")],
    out: Out = Path("runs"),
    overrides: Overrides = None,
    allow_code: AllowCode = False,
    jobs: Jobs = 1,
    storage: Annotated[
        str | None,
        typer.Option(
            metavar="URL", help="A database for the study. By default, SQLite in the folder."
        ),
    ] = None,
    tracking: Tracking = "full",
    tracking_uri: TrackingUri = None,
    as_json: AsJson = False,
) -> None:
    """Search for a model's best settings, and test them on data that no trial saw."""
    from srgm_ml.experiment.config.overrides import parse_overrides
    from srgm_ml.experiment.tuning import search
    from srgm_ml.experiment.tuning.config import TuneConfig
    from srgm_ml.models.registry import ALIASES, names

    loaded = TuneConfig.load(config, parse_overrides(overrides or []), allow_code)
    with working_on(loaded) as progress:
        say(_size_of(loaded))
        outcome = search.tune(
            loaded,
            out,
            jobs=jobs,
            storage=storage,
            tracking=tracking,
            tracking_uri=tracking_uri,
            progress=progress,
        )
    if as_json:
        print_json({"name": loaded.name, **_as_dict(outcome)})
    else:
        _print(outcome)
    if not loaded.tune.timeout and len(outcome.trials) < (loaded.tune.most_trials or 0):
        say(f"The space has no more settings to try, after {some(len(outcome.trials), 'trial')}.")
    best = out / loaded.name / "best.yaml"
    say(f"The winner's config is {best}.")
    for dataset, uri in outcome.model_uris.items():
        how = "As it was tested" if outcome.held_out else f"Fitted to all of {dataset}"
        say(f"{how}, it is {uri} in MLflow.")
    if outcome.held_out and loaded.tune.kind in [*names(), *ALIASES]:
        say(f"Train it on every project with: srgm train {shlex.quote(str(best))}")


def _size_of(config: "TuneConfig") -> str:
    tune, scored = config.tune, {series.name for series in config.scored}
    fits = sum(len(config.origins_of(s)) for s in config.searched if s.name in scored)
    limit = f"Up to {some(tune.most_trials, 'trial')}" if tune.most_trials else "Trials"
    if not config.held_out:
        return f"{limit} of {some(fits, 'fit')} each."
    return (
        f"{limit} of {some(len(config.folds), 'training')} and {some(fits, 'fit')} each. "
        f"{some(len(config.held_out), 'project')} will be held out for the verdict."
    )


def _as_dict(outcome: "Outcome") -> dict[str, Any]:
    best, *trials = (
        {key: getattr(trial, key) for key in _TRIAL_KEYS}
        for trial in [outcome.best, *outcome.trials]
    )
    return {
        "folder": str(outcome.folder),
        "best": best,
        "score": outcome.score,
        "held_out": outcome.held_out,
        "helped": outcome.helped,
        "verdict": outcome.verdict,
        "tail": outcome.tail[_TAIL_KEYS].reset_index().to_dict("records"),
        "trials": trials,
        "run_id": outcome.run_id,
        "model_uris": outcome.model_uris,
    }


def _print(outcome: "Outcome") -> None:
    from srgm_ml.experiment.tuning.config import SCORES

    best, states = outcome.best, Counter(trial.state for trial in outcome.trials)
    tally = ", ".join(f"{states[state]} {state}" for state in ("complete", "pruned", "failed"))
    print(f"Trials: {tally}. The winner is trial {best.number}:")
    for name, value in best.settings.items():
        print(f"  {name}: {f'{value:.4g}' if isinstance(value, float) else json.dumps(value)}")
    print(
        f"\nErrors are {SCORES[outcome.score]} relative to the untuned model's: less is better.\n"
        f"The winner had {best.error:.2f} on the data that chose it. On {outcome.unseen}:\n"
    )
    rows = [
        [model, f"{error:.2f}", f"{low:.2f} to {high:.2f}", str(cases), str(missed)]
        for model, error, low, high, cases, missed in outcome.tail[_TAIL_KEYS].itertuples()
    ]
    print_table(
        ["model", "error", "95% limits", "cases", "missed"],
        [["-" if cell.startswith("nan") else cell for cell in row] for row in rows],
    )
    print(f"\n{outcome.verdict}")
