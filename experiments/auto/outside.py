"""The figures of docs/auto.md: python -m experiments.auto.outside RELEASES SERIES

Each project is forecast by the `auto` that `experiments.auto.folds` trained without it.

RELEASES has tickets/PROJECT.csv, and a cases.csv with a project, release, start, origin (in weeks)
and the `reference_pmae` of `akaike`. SERIES has series/NAME.csv, and a cases.csv with a series,
group, origin and `reference_pmae`. A series named apache_PROJECT or gitbugs_PROJECT is of PROJECT.
"""

import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import srgm_ml as srgm
from experiments.auto.folds import FOLDER, left_out

WEEKS = 26
Row = dict[str, Any]


def scored(model: srgm.Forecaster, past: srgm.FailureData, ahead: Any, new: Any, case: Any) -> Row:
    """The log of the error over the reference's, and what the intervals held."""
    if model.was_trained_on(past):
        raise RuntimeError(f"The model has seen {case}.")
    forecast, came = model.fit(past).predict(past.end + ahead), past.total + np.cumsum(new)
    error = np.abs(forecast.point - came).mean()
    row = {"error": np.log((error + 1) / (case.reference_pmae + 1))}
    for level in (0.5, 0.9):
        low, high = forecast.interval(level)
        row[f"inside {level:.0%}"] = np.mean((low <= came) & (came <= high))
    return row


def releases(folder: Path) -> Iterator[Row]:
    ahead = np.arange(1, WEEKS + 1)
    for project, cases in pd.read_csv(folder / "cases.csv", dtype={"release": str}).groupby(
        "project"
    ):
        tickets = pd.read_csv(folder / "tickets" / f"{project}.csv", dtype=str)
        for (release, start), own in cases.groupby(["release", "start"]):
            weeks = int(own.origin.max()) + WEEKS
            end = str((pd.Timestamp(start) + pd.Timedelta(days=7 * weeks - 1)).date())
            options = {"release": release, "period": "week", "end": end}
            given, found = (srgm.read(tickets, start=day, **options) for day in (start, None))
            for case in own.itertuples():
                past, new = given.head(case.origin), given.counts[case.origin :][:WEEKS]
                views = {
                    "with the tracker": past,
                    "from its steady start": found.head(case.origin + len(found) - weeks),
                    "alone": srgm.FailureData.from_counts(past.counts),
                }
                for view, data in views.items():
                    row = scored(left_out(project), data, ahead, new, case)
                    yield {"view": view, "project": project, "origin": case.origin, **row}


def series(folder: Path) -> Iterator[Row]:
    for case in pd.read_csv(folder / "cases.csv").itertuples():
        data, project = (
            srgm.read(folder / "series" / f"{case.series}.csv"),
            case.series.split("_")[1],
        )
        known = (FOLDER / f"{project}.json").exists()
        model = left_out(project) if known else srgm.forecaster("auto")
        past = data.head(case.origin)
        row = scored(
            model, past, data.times[case.origin :] - past.end, data.counts[case.origin :], case
        )
        yield {"group": case.group, "project": case.series, "third": case.Index % 3, **row}


def summary(rows: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Means with one vote for each project, and 95% limits of the error from resampling them."""
    projects = rows.groupby([*by, "project"])[["error", "inside 50%", "inside 90%"]].mean()
    table = projects.groupby(by).mean()
    for label, errors in projects["error"].groupby(by if by[1:] else by[0]):
        means = np.random.default_rng(0).choice(errors, (4000, len(errors))).mean(axis=1)
        table.loc[label, ["low", "high"]] = np.exp(np.quantile(means, [0.025, 0.975]))
    return table.assign(error=np.exp(table["error"])).round(3)


if __name__ == "__main__":
    warnings.simplefilter("ignore", srgm.SrgmWarning)
    rows = pd.DataFrame(releases(Path(sys.argv[1])))
    print(summary(rows, ["view"]), summary(rows, ["view", "origin"]), sep="\n\n")
    tracked = rows[rows["view"] == "with the tracker"]
    print(np.exp(tracked.groupby("project")["error"].mean()).sort_values().round(2).to_dict())
    rows = pd.DataFrame(series(Path(sys.argv[2])))
    print(summary(rows, ["group"]), summary(rows, ["group", "third"]), sep="\n\n")
