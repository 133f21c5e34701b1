"""Rebuilds the tables of docs/results.md: `python -m experiments.auto.results`.

Run it where `experiments.auto.folds` was run.
"""

import re
from collections.abc import Callable
from pathlib import Path

import pandas as pd
from rich.progress import track

from experiments.auto.folds import left_out
from srgm_ml.core.data import FailureData
from srgm_ml.core.fitting import shared_fits
from srgm_ml.core.forecaster import Forecaster
from srgm_ml.evaluation.backtest import backtest
from srgm_ml.evaluation.leaderboard import leaderboard
from srgm_ml.evaluation.origins import by_fraction, by_step
from srgm_ml.evaluation.scores import score
from srgm_ml.models import registry
from srgm_ml.reading import bundled

PAGE = Path(__file__).parents[2] / "docs" / "results.md"
BASELINE = "akaike"
FULL_INTERVALS = ("akaike", "exp", "gamma")
GAP_MODELS = (
    *("auto", "akaike", "exp", "musa-okumoto", "jelinski-moranda", "moranda"),
    *("improved-gmdh", "mlp", "recent-rate"),
)


def contestants(data: FailureData) -> dict[str, Forecaster]:
    """Every built-in forecaster that takes these data with no training, by its label."""
    auto = left_out(data.project)
    if auto.was_trained_on(data):
        raise RuntimeError(f"auto has seen {data.name}, under the name of another project.")
    names = [name for family in registry.FAMILIES.values() for name in family]
    apart = {"covariate", *registry.FAMILIES["trained across series"]}
    models = {name: registry.forecaster(name) for name in names if name not in apart}
    models["auto"] = auto
    for name in FULL_INTERVALS:
        models[f"{name}, intervals=full"] = registry.forecaster(name, intervals="full")
    return {name: m for name, m in models.items() if data.kind == "times" or not m.needs_times}


def rest_of_series(model: Forecaster, data: FailureData) -> pd.DataFrame:
    """The rest of a series, from 20, 50 and 80% of it."""
    return backtest(model, data, by_fraction(len(data), (0.2, 0.5, 0.8)))


def next_gaps(model: Forecaster, data: FailureData) -> pd.DataFrame:
    """The next gap, at some 25 to 50 origins from 30% of a series on."""
    origins = by_step(len(data), 0.3, max(len(data) // 40, 1))
    return backtest(model, data, origins, target="gaps", horizon=1)


def scored(
    kind: str,
    question: Callable[[Forecaster, FailureData], pd.DataFrame],
    only: tuple[str, ...] = (),
) -> pd.DataFrame:
    """The scores of each case, over the bundled series of one kind."""
    # Those with covariates have the same counts as three of the others.
    series = [d for d in map(bundled.load, bundled.names()) if d.kind == kind and not d.covariates]
    tables = []
    for data in track(series, f"{kind}: {question.__name__}"):
        models = contestants(data)
        with shared_fits():
            for name in only or models:
                forecasts = question(models[name], data)
                tables.append(score(forecasts.assign(dataset=data.name, model=name)))
    return pd.concat(tables, ignore_index=True)


def markdown(scores: pd.DataFrame, one_step: bool = False) -> str:
    """The leaderboard as a table."""
    projects = {name: bundled.project_of(name) for name in bundled.names()}
    columns = {
        "model": "`{model}`",
        "error": "{relative_error:.2f}",
        "95% limits": "{relative_error_low:.2f} to {relative_error_high:.2f}",
        "pinball": "{relative_pinball:.2f}",
        "inside 50%": "{coverage_50:.0%}",
        "inside 90%": "{coverage_90:.0%}",
        **({"u-plot": "{u_distance:.2f}", "y-plot": "{y_distance:.2f}"} if one_step else {}),
        "cases": "{cases}",
        "missed": "{missed}",
    }
    board = leaderboard(scores, BASELINE, projects).to_dict("records")
    cells = [[cell.format(**row) for cell in columns.values()] for row in board]
    rule = ["---", *["---:"] * (len(columns) - 1)]
    return "".join(f"| {' | '.join(row)} |\n" for row in (columns, rule, *cells))


def write(tables: list[str]) -> None:
    """Put these in place of the page's last tables, and leave its words alone."""
    parts = re.split(r"((?:^\|.*\n)+)", PAGE.read_text(encoding="utf-8"), flags=re.MULTILINE)
    parts[-2 * len(tables) :: 2] = tables
    PAGE.write_text("".join(parts), encoding="utf-8")


if __name__ == "__main__":
    write(
        [
            markdown(scored("counts", rest_of_series)),
            markdown(scored("times", rest_of_series)),
            markdown(scored("times", next_gaps, GAP_MODELS), one_step=True),
        ]
    )
