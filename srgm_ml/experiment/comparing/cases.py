"""Reads the forecasts of finished runs, and keeps the cases that they have in common."""

import json
import os
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from srgm_ml.core.errors import DataError, SettingError, suggest
from srgm_ml.evaluation.backtest import QUANTILES
from srgm_ml.evaluation.leaderboard import ranked_models
from srgm_ml.evaluation.remarks import FLATTERY, listed
from srgm_ml.evaluation.scores import losses
from srgm_ml.experiment.running.results import FORECASTS, RECORD, VERSION, Results, recorded_key

Source = str | os.PathLike[str] | Results

_ROW = ["dataset", "origin", "step"]
_ROWS_AT_ONCE = 200_000
_MOST_NAMED = 5


@dataclass
class Run:
    """One run's forecasts, with a row for each dataset, origin and step.

    Attributes:
        losses: A column for each model, with its mean over any seeds. A miss is NaN.
        outcomes: The `time` and the `actual` value of each row.
        marks: For each model, the columns of `FLATTERY` that it has set on any row.
    """

    folder: Path
    record: dict[str, Any]
    losses: pd.DataFrame
    outcomes: pd.DataFrame
    marks: dict[str, set[str]]


@dataclass(frozen=True)
class Common:
    """What `Contest` needs, each case's share of its series if that says more than its origin."""

    losses: pd.DataFrame
    projects: dict[str, str]
    baseline: str | None
    shares: pd.Series | None
    notes: list[str]


def read_run(source: Source, score: str, datasets: Collection[str] | None) -> Run:
    """The losses of the run in a folder, of any version up to this release's."""
    folder = _folder(source)
    try:
        record = json.loads((folder / RECORD).read_bytes())
        if record["version"] > VERSION:
            raise DataError(f"{folder} was written by a newer srgm-ml. Upgrade to compare it.")
        _ = record["evaluation"]["target"], record["evaluation"]["origins"], record["baseline"]
        names = [name for name in record["datasets"] if datasets is None or name in datasets]
        rows = _rows(folder / FORECASTS, score, names)
    except DataError:
        raise
    except (ValueError, LookupError, TypeError, OSError, pa.ArrowException) as error:
        raise DataError(
            f"The run in {folder} is damaged ({error}). Run its config again, which writes its "
            "tables anew."
        ) from None
    by_row = rows.groupby(_ROW, observed=True)
    codes, models = pd.factorize(rows["model"])
    outcomes = by_row[["time", "actual"]].first()
    cell, cells = by_row.ngroup().to_numpy() * len(models) + codes, len(outcomes) * len(models)
    with np.errstate(invalid="ignore"):
        means = np.bincount(cell, rows["loss"], cells) / np.bincount(cell, minlength=cells)
    outcomes.index = outcomes.index.set_levels(outcomes.index.levels[0].astype(str), level=0)
    table = pd.DataFrame(means.reshape(len(outcomes), len(models)), outcomes.index, list(models))
    marks = {
        model: {mark for mark in FLATTERY if mark in own and own[mark].any()}
        for model, own in rows.groupby("model", observed=True)
    }
    return Run(folder, record, table, outcomes, marks)


def _folder(source: Source) -> Path:
    if isinstance(source, Results):
        key, folder = source.record["key"], source.folder
        return folder if recorded_key(folder) == key else folder / "earlier" / key
    if not isinstance(source, str | os.PathLike):
        raise SettingError(
            "Give runs' folders, or what srgm_ml.run returned, as in compare('runs/quickstart'), "
            f"got {type(source).__name__}."
        )
    folder = Path(os.path.expanduser(source))  # noqa: PTH111
    if (folder / RECORD).is_file():
        return folder
    near = [*folder.glob(f"*/{RECORD}"), *Path("runs", folder.name).glob(RECORD)]
    found = sorted(str(path.parent) for path in near)
    hint = f"Did you mean {_some(found, 'or')}?" if found else "`srgm run` leaves one as runs/NAME."
    raise DataError(f"{folder} is not the folder of a finished run: it has no {RECORD}. {hint}")


def _rows(path: Path, score: str, datasets: list[str]) -> pd.DataFrame:
    """Each row's loss. The quantiles and the notes of a large run are never in memory at once."""
    parts = []
    with pq.ParquetFile(path) as file:
        labels = [*_ROW, "model", "time", "actual", *FLATTERY.keys() & file.schema_arrow.names]
        for batch in file.iter_batches(_ROWS_AT_ONCE, columns=[*labels, "point", *QUANTILES]):
            part = batch.to_pandas()
            part = part[part["dataset"].isin(datasets)]
            loss = np.where(part["point"].isna(), np.nan, losses(part)[score])
            parts.append(part[labels].assign(loss=loss))
    return pd.concat(parts, ignore_index=True)


def common_cases(runs: Sequence[Run], models: Collection[str] | None) -> Common:
    """The rows that every run has, of the cases that every model answered."""
    first, notes = runs[0], list[str]()
    if len({run.record["evaluation"]["target"] for run in runs}) > 1:
        raise DataError("These runs forecast different things, counts and gaps. Compare each kind.")
    rows = _common_rows(runs, notes)
    table, marks = _side_by_side(runs, rows, models)
    table = _answered(table, notes)
    for mark, sentence in FLATTERY.items():
        if flattered := [model for model in table if mark in marks[model]]:
            notes.append(sentence.format(models=listed(flattered)))
    baseline = first.record["baseline"]
    if models is None and not any(baseline in run.losses for run in runs):
        notes.append(
            f"The baseline, {baseline}, is not among the config's models, so its forecasts were "
            "not kept. To compare it, list it and run again: nothing is fitted twice."
        )
    if table.shape[1] < 2:
        there = f"only {table.columns[0]}" if table.shape[1] else "none"
        raise DataError(" ".join([f"A comparison needs two models, and there is {there}.", *notes]))
    projects = {name: about["project"] for name, about in first.record["datasets"].items()}
    return Common(table, projects, baseline, _shares(first, table), notes)


def _common_rows(runs: Sequence[Run], notes: list[str]) -> pd.MultiIndex:
    first, *others = runs
    rows, changed = first.outcomes.index, set[str]()
    for run in others:
        _rename_like(run, first)
        rows = rows.intersection(run.outcomes.index)
        # Not by the digests: with and without its tracker or covariates, it is the same series.
        same = np.isclose(first.outcomes.loc[rows], run.outcomes.loc[rows], rtol=1e-9, atol=0)
        changed.update(rows[~same.all(axis=1)].get_level_values("dataset"))
    rows = rows[~rows.get_level_values("dataset").isin(changed)]
    if changed:
        notes.append(f"Left out, as their data differ between the runs: {_some(sorted(changed))}.")
    if not len(rows):
        said = "These runs have no case in common. They need the same data sets and origins."
        raise DataError(" ".join([said, *notes]))
    if any(len(run.outcomes) > len(rows) for run in runs):
        sizes = listed(f"{len(run.outcomes):,}" for run in runs)
        notes.append(
            f"The runs forecast {sizes} outcomes. Only the {len(rows):,} that all have are used."
        )
    return rows


def _rename_like(run: Run, first: Run) -> None:
    """Call the run's data sets what the first run calls the same data."""
    own, theirs = run.record["datasets"], first.record["datasets"]
    free = {about["digest"]: name for name, about in theirs.items() if name not in own}
    names = {name: free.pop(own[name]["digest"], name) for name in own if name not in theirs}
    run.losses = run.losses.rename(names, level="dataset")
    run.outcomes = run.outcomes.set_axis(run.losses.index)


def _side_by_side(
    runs: Sequence[Run], rows: pd.MultiIndex, wanted: Collection[str] | None
) -> tuple[pd.DataFrame, dict[str, set[str]]]:
    """Models of one name are one if their losses are. Otherwise each is named for its run too."""
    kept: list[tuple[str, int, pd.Series]] = []
    for place, run in enumerate(runs):
        for model, own in run.losses.loc[rows].items():
            twins = (other for name, _, other in kept if name == model)
            if not any(np.allclose(own, other, rtol=1e-9, equal_nan=True) for other in twins):
                kept.append((model, place, own))
    uses, labels = Counter(model for model, _, _ in kept), _labels(runs)
    columns, marks = {}, {}
    for model, place, own in kept:
        name = model if uses[model] == 1 else f"{model} ({labels[place]})"
        while name in columns:
            name += "′"
        columns[name], marks[name] = (model, own), runs[place].marks[model]
    for name in wanted or ():
        if name not in columns and name not in uses:
            raise SettingError(f"These runs have no model {name!r}. {suggest(name, columns)}")
    chosen = {
        name: own
        for name, (model, own) in columns.items()
        if wanted is None or name in wanted or model in wanted
    }
    return pd.DataFrame(chosen), marks


def _labels(runs: Sequence[Run]) -> list[str]:
    """For each run, as few of the last parts of its path as tell the folders apart."""
    paths = [run.folder.resolve().parts for run in runs]
    depth = 1
    while len({path[-depth:] for path in paths}) < len(set(paths)):
        depth += 1
    return ["/".join(path[-depth:]) for path in paths]


def _answered(table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """By the leaderboard's rule: a model that would leave under half of the cases is set apart."""
    answered = table.notna().groupby(level=["dataset", "origin"]).all()
    possible = answered[answered[answered.sum().idxmax()]]
    ranked = ranked_models(possible) if len(possible) else []
    if apart := [model for model in table if model not in ranked]:
        notes.append(f"Left out, for missing too many cases: {listed(apart)}.")
    answered = answered.drop(columns=apart)
    if lost := len(answered) - answered.all(axis=1).sum():
        missers = listed(answered.columns[~answered.all()])
        notes.append(f"{lost:,} of {len(answered):,} cases are left out, as missed by {missers}.")
    return table.drop(columns=apart).dropna()


def _shares(run: Run, table: pd.DataFrame) -> pd.Series | None:
    """Where series of unlike lengths were cut at shares of them: the share of each case."""
    rule = run.record["evaluation"]["origins"]
    cases = table.groupby(level=["dataset", "origin"]).size().index
    if len(cases.unique("dataset")) == 1 or not ("fractions" in rule or rule.get("start", 1) < 1):
        return None
    # A record has no lengths. The last outcome forecast tells them, or else the last origin does.
    rows = run.outcomes.index.to_frame(index=False)
    fractions = np.array(rule.get("fractions", np.arange(1, 10) / 10))
    last = fractions.max() if "fractions" in rule else 1
    reach = np.maximum(rows["origin"] + rows["step"], rows["origin"] / last)
    lengths = reach.groupby(rows["dataset"]).max()[cases.get_level_values("dataset")].to_numpy()
    shares = cases.get_level_values("origin").to_numpy() / lengths
    return pd.Series(fractions[np.abs(shares[:, None] - fractions).argmin(axis=1)], cases)


def _some(names: Sequence[str], word: str = "and") -> str:
    more = [f"{len(names) - _MOST_NAMED} more"] * (len(names) > _MOST_NAMED)
    return listed([*names[:_MOST_NAMED], *more], word)
