"""`srgm fit`: which model suits the data best, whether it fits at all, and how sure it is."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from srgm_ml.cli.data_options import takes_data
from srgm_ml.cli.fit_text import Entry, by_rank, print_fits, verdict
from srgm_ml.cli.model_options import Settings, build_models
from srgm_ml.cli.output import AsJson, print_json, say, warn
from srgm_ml.cli.saving import checked_plot, save_plot
from srgm_ml.core.errors import FitError

if TYPE_CHECKING:
    from srgm_ml.core.data import FailureData
    from srgm_ml.core.forecaster import Forecaster

Models = Annotated[
    list[str] | None,
    typer.Option(
        "--model",
        "-m",
        help="May be repeated. By default the eleven NHPP models, and with covariates, covariate.",
    ),
]
Mission = Annotated[
    float | None,
    typer.Option(help="The time that reliability is for. By default, a period or the mean gap."),
]
Draws = Annotated[
    int | None,
    typer.Option(
        help="Histories simulated for EIC and the test of fit: 199 by default, 0 for none."
    ),
]
Plot = Annotated[
    Path | None, typer.Option(help="Save curves and residuals to this .png, .svg or .pdf file.")
]
# Beyond these sizes the extras take many times as long as the fits, so they must be asked for.
_LONG, _LONG_DRAWS, _MOST_PARAMS = 2000, 59, 8


@takes_data
def fit(
    context: typer.Context,
    data: "FailureData",
    model: Models = None,
    settings: Settings = None,
    level: Annotated[float, typer.Option(help="The confidence of the intervals.")] = 0.95,
    mission: Mission = None,
    draws: Draws = None,
    seed: Annotated[int, typer.Option(help="The seed of those histories.")] = 0,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Fit models, and show their weights, a test of fit, and parameters with their intervals."""
    from srgm_ml.assessment.working import describe_working_time
    from srgm_ml.core.settings import number, whole
    from srgm_ml.models.inference.bootstrap import DRAWS, LEAST_DRAWS
    from srgm_ml.models.inference.model import LEVEL
    from srgm_ml.models.registry import ELEVEN

    LEVEL.check("--level", level)
    number(0, above=True).check("--mission", 1 if mission is None else mission)
    whole(LEAST_DRAWS).check("--draws, if not 0,", draws or DRAWS)
    whole(0).check("--seed", seed)
    if plot:
        checked_plot(plot, context)
    names = model or [*ELEVEN, *["covariate"] * bool(data.covariates)]
    fits = {name: m.fit(data) for name, m in build_models(names, settings).items()}
    entries = [_describe(name, fitted) for name, fitted in fits.items()]
    _weigh(entries, fits)
    pairs = _with_likelihood(by_rank(entries), fits)
    best = pairs[0][0] if pairs else None
    length = mission or data.in_working_time().usual_gap
    only_best = draws is None and len(data) > _LONG
    if draws is None:
        draws = _LONG_DRAWS if only_best else DRAWS
    for entry, fitted in pairs:
        if draws and (entry is best or not only_best):
            _add_bootstrap(entry, fitted, draws, seed)
        if as_json or entry is best or entry["model"] in (model or ()):
            _add_intervals(entry, fitted, level, length)
    result = {"data": data.name, "level": level, "mission": length}
    result |= verdict([entry for entry, _ in pairs], data.kind) | {"models": entries}
    if as_json:
        print_json(result)
    else:
        print_fits(result, [entry for entry, _ in pairs])
    for sentence in describe_working_time(data):
        say(sentence)
    _warn(entries)
    if only_best and len(pairs) > 1:
        warn("On so long a series only the best model is tested. Give --draws 199 to test all.")
    if plot:
        _plot(plot, data, {entry["model"]: fits[entry["model"]] for entry in by_rank(entries)})


def _describe(name: str, model: "Forecaster") -> Entry:
    entry: Entry = {"model": name, "status": model.status_, "weight": None}
    for key in ("log_likelihood", "aic", "remaining", "params"):
        entry[key] = getattr(model, f"{key}_", None)
    entry |= dict.fromkeys(("eic", "fit_test", "param_intervals", "measures", "measure_intervals"))
    entry["notes"] = list(model.notes_)
    if hasattr(model, "weights_") and hasattr(model, "members_"):
        entry["weights"] = model.weights_
        entry["members"] = [
            _describe(key, member) | {"weight": model.weights_[key]}
            for key, member in model.members_.items()
        ]
    if hasattr(model, "polynomial") and model.status_ != "too-short":
        entry["polynomial"] = model.polynomial()
    return entry


def _weigh(entries: list[Entry], fits: "dict[str, Forecaster]") -> None:
    import numpy as np

    from srgm_ml.models.combination.weights import contenders, from_logs

    rivals = {entry["model"]: entry for entry in entries if entry["aic"] is not None}
    periods = {name: len(fits[name]._in_working_time().data_) for name in rivals}
    for name in [name for name in periods if periods[name] > min(periods.values())]:
        rivals.pop(name)["notes"].append(
            "It keeps the periods without testing, which the others merge. So its AIC and EIC "
            "cannot be compared with theirs, and it has no weight."
        )
    if len(rivals) > 1:
        sound = contenders({name: fits[name] for name in rivals})
        aic = [entry["aic"] if name in sound else np.inf for name, entry in rivals.items()]
        for entry, weight in zip(rivals.values(), from_logs(-np.array(aic) / 2), strict=True):
            entry["weight"] = float(weight)


def _with_likelihood(entries: list[Entry], fits: Any) -> list[tuple[Entry, Any]]:
    """The fits that have intervals and a test, in order, and then those inside combinations."""
    from srgm_ml.models.inference.model import LikelihoodModel

    pairs = [(entry, fits[entry["model"]]) for entry in entries]
    found = [(entry, fit) for entry, fit in pairs if isinstance(fit, LikelihoodModel)]
    for entry, fit in pairs:
        if "members" in entry:
            found += _with_likelihood(by_rank(entry["members"]), fit.members_)
    return found


def _add_bootstrap(entry: Entry, model: Any, draws: int, seed: int) -> None:
    from srgm_ml.models.inference.bootstrap import bootstrap

    # The fit's status says why there is none.
    with suppress(FitError):
        test, entry["eic"] = bootstrap(model, draws, seed)
        entry["fit_test"] = test._asdict()


def _add_intervals(entry: Entry, model: Any, level: float, mission: float) -> None:
    with suppress(FitError):
        entry["measures"] = model.measures(mission)
        if model.n_params_ > _MOST_PARAMS and "rate_1" in model.params_:
            entry["notes"].append(
                "The intervals of so many phases are slow, and are left out. In Python, "
                "param_intervals and measure_intervals give them."
            )
            return
        entry["param_intervals"] = model.param_intervals(level)
        entry["measure_intervals"] = model.measure_intervals(level, mission)


def _warn(entries: list[Entry]) -> None:
    notes: dict[str, list[str]] = {}
    for entry in entries:
        for note in entry["notes"]:
            notes.setdefault(note, []).append(entry["model"])
    for note, names in notes.items():
        warn(f"{', '.join(names)}: {note}")


def _plot(path: Path, data: "FailureData", fits: "dict[str, Forecaster]") -> None:
    from srgm_ml.models.inference.residuals import expected_so_far
    from srgm_ml.report.fit_plot import fit_plot

    curves = {name: expected_so_far(model) for name, model in fits.items() if len(data)}
    if drawn := {name: curve for name, curve in curves.items() if curve is not None}:
        save_plot(path, fit_plot(data, drawn))
    else:
        warn("No plot was saved, as none of these fits has a curve through the data.")
