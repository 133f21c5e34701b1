"""A run's tables: put together from its pieces, and written without losing an earlier run's."""

import html
import json
import platform
import shutil
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from srgm_ml.atomic import replacing, write_atomically
from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import SrgmError
from srgm_ml.evaluation.leaderboard import leaderboard, summary, with_relative_error
from srgm_ml.evaluation.remarks import remarks
from srgm_ml.evaluation.scores import score
from srgm_ml.experiment.config.schema import RunConfig
from srgm_ml.experiment.running.fingerprints import digest
from srgm_ml.experiment.running.store import Store, open_store
from srgm_ml.experiment.running.tasks import Plan
from srgm_ml.report import run_plots
from srgm_ml.report.tables import as_csv

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Version 2 added seeds and trainings. What version 1 wrote means the same, and is read as it is.
VERSION = 2
FORECASTS, RECORD = "forecasts.parquet", "run.json"
FILES = (FORECASTS, "scores.csv", "summary.csv", "leaderboard.csv", "config.yaml", RECORD)
_LIBRARIES = ("numpy", "scipy", "pandas", "scikit-learn", "torch", "mlflow")
_ROWS_AT_ONCE = 200_000
_SHOWN = [
    *(f"relative_error{part}" for part in ("", "_low", "_high", "_sd")),
    *("mean_rank", "coverage_90", "cases", "missed"),
]


@dataclass(repr=False)
class Results:
    """What a run found. It displays as its leaderboard.

    Attributes:
        folder: Where the tables are.
        record: The content of `run.json`: the run's key, versions, data digests and settings.
        scores: A row for each data set, model and origin.
        summary: A row for each data set and model.
        leaderboard: A row for each model, and one for the baseline if it is not among them.
        computed: How many cases this run fitted. The others were already on disk.
        reused: How many cases were already on disk.
        run_id: The id of the parent run in MLflow, if it was logged.
        trained: How many trainings this run did.
    """

    folder: Path
    record: dict[str, Any]
    scores: pd.DataFrame
    summary: pd.DataFrame
    leaderboard: pd.DataFrame
    computed: int = 0
    reused: int = 0
    run_id: str | None = None
    trained: int = 0

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        """A row for each data set, model, origin and future time. Read on first use."""
        key = self.record["key"]
        home = self.folder if recorded_key(self.folder) == key else self.folder / "earlier" / key
        return pd.read_parquet(home / FORECASTS)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each model's relative error with its 95% limits, on `ax` or on new axes."""
        return run_plots.draw_leaderboard(self.leaderboard, self.record["baseline"], ax)

    def __repr__(self) -> str:
        table = self._brief().to_string(float_format="{:.2f}".format, na_rep="-")
        return "\n".join([self._title(), table, *remarks(self.scores, self.leaderboard)])

    def _repr_html_(self) -> str:
        table = self._brief().to_html(float_format="{:.2f}".format, na_rep="-")
        title, *notes = (
            f"<p>{html.escape(words)}</p>"
            for words in [self._title(), *remarks(self.scores, self.leaderboard)]
        )
        return "\n".join([title, table, *notes])

    def _title(self) -> str:
        return f"{self.record['name']}: errors relative to {self.record['baseline']}"

    def _brief(self) -> pd.DataFrame:
        board = self.leaderboard.set_index("model").rename_axis(None)
        return board.filter(_SHOWN).dropna(axis="columns", how="all")


def recorded_key(folder: Path) -> str | None:
    """The key of the run whose tables are in `folder`, if a whole set of them is."""
    path = folder / RECORD
    if not path.exists():
        return None
    with suppress(ValueError, LookupError, TypeError, AttributeError):
        record = json.loads(path.read_bytes())
        if record["version"] <= VERSION and record["key"].isalnum():
            return record["key"]
    raise SrgmError(
        f"{path} was written by a newer srgm-ml, or is damaged. Upgrade, move it away, or choose "
        "another --out."
    )


def write_results(config: RunConfig, work: Plan, store: Store, folder: Path) -> Results:
    """Score all the pieces, a batch at a time, and write the tables."""
    listed, baseline = [model.name for model in config.models], config.baseline.name
    with replacing(folder / FORECASTS) as draft:
        every = pd.concat(_write_and_score(config, work, store, draft), ignore_index=True)
        scores, by_series = (
            table[table["model"].isin(listed)].reset_index(drop=True)
            for table in (with_relative_error(every, baseline), summary(every, baseline))
        )
        board = leaderboard(every, baseline, config.projects, config.seed)
        texts = {
            "scores.csv": as_csv(scores),
            "summary.csv": as_csv(by_series),
            "leaderboard.csv": as_csv(board),
        }
        record = _record(config, work, texts["scores.csv"])
        earlier = recorded_key(folder)
        if earlier == record["key"]:
            # The same run again: its libraries are those that computed it, whatever is here now.
            record["versions"] = json.loads((folder / RECORD).read_bytes())["versions"]
        elif earlier is not None:
            _keep_earlier(folder, earlier)
        for name, text in {**texts, "config.yaml": config.text}.items():
            write_atomically(folder / name, text)
    # Last, so that its presence vouches for the other files.
    write_atomically(folder / RECORD, json.dumps(record, indent=2, default=str) + "\n")
    return Results(folder, record, scores, by_series, board)


def long_table(config: RunConfig, work: Plan, folder: Path) -> Iterator[pd.DataFrame]:
    """The forecasts of every model and of the baseline, in parts that fit in memory."""
    with open_store(folder) as store:
        for batch in _batches(config, work, store):
            yield batch.to_pandas(date_as_object=False)


def _write_and_score(
    config: RunConfig, work: Plan, store: Store, path: Path
) -> Iterator[pd.DataFrame]:
    listed = pc.field("model").isin([model.name for model in config.models])
    writer = None
    try:
        for batch in _batches(config, work, store):
            if writer is None:
                schema = batch.schema.with_metadata({"srgm_ml.version": str(VERSION)})
                writer = pq.ParquetWriter(path, schema, compression="zstd")
            writer.write_table(batch.filter(listed))
            yield score(batch.to_pandas(date_as_object=False))
    finally:
        if writer:
            writer.close()


def _batches(config: RunConfig, work: Plan, store: Store) -> Iterator[pa.Table]:
    """The long table, in parts that fit in memory."""
    pieces, rows = [], 0
    for piece in _labelled_pieces(config, work, store):
        pieces.append(piece)
        rows += len(piece)
        if rows >= _ROWS_AT_ONCE:
            yield pa.concat_tables(pieces).combine_chunks()
            pieces, rows = [], 0
    if pieces:
        yield pa.concat_tables(pieces).combine_chunks()


def _labelled_pieces(config: RunConfig, work: Plan, store: Store) -> Iterator[pa.Table]:
    """Each piece, in the config's order, with its names and any dates."""
    dated = any(series.data.calendar for series in config.scored)
    for series in config.scored:
        dates = _dates(series.data)
        for model in config.models_and_baseline:
            trained_on = bool(model.forecaster.was_trained_on(series.data))
            for seed, key in work.pieces[series.name, model.name]:
                piece = store.get(key)
                piece = piece.add_column(0, "dataset", pa.repeat(series.name, len(piece)))
                piece = piece.add_column(1, "model", pa.repeat(model.name, len(piece)))
                if len(config.seeds) > 1:
                    piece = piece.add_column(2, "seed", pa.repeat(seed, len(piece)))
                if dated:
                    entry = piece["origin"].to_numpy() + piece["step"].to_numpy() - 1
                    piece = piece.append_column("date", dates.take(entry))
                yield piece.append_column("trained_on", pa.repeat(trained_on, len(piece)))


def _dates(data: FailureData) -> pa.Array:
    if not data.calendar:
        return pa.nulls(len(data), pa.date32())
    return pa.array(map(data.calendar.last_day, data.times.tolist()), pa.date32())


def _record(config: RunConfig, work: Plan, scores: str) -> dict[str, Any]:
    pieces, scored = list(work.pieces.items()), {series.name for series in config.scored}
    asked: dict[str, Any] = {
        "name": config.name,
        "seed": config.seed,
        "seeds": config.seeds or [config.seed],
        "baseline": config.baseline.name,
        "evaluation": config.evaluation.as_written(),
        "models": {
            model.name: {"model": model.kind, **model.forecaster.get_params(deep=False)}
            for model in config.models_and_baseline
        },
    }
    if work.trainings:
        by_date = config.training.mode == "past"
        how = {"retrain": config.training.retrain} if by_date else {"folds": config.folds}
        asked["training"] = {"mode": config.training.mode, **how}
    return {
        "version": VERSION,
        # The scores count too: a fit that lacked memory last time may have succeeded now.
        "key": digest([asked, pieces, config.projects, scores])[:16],
        **asked,
        "datasets": {
            series.name: {
                "project": series.project,
                "digest": series.data.digest,
                "description": series.data.description,
            }
            for series in config.scored
        },
        "unscored": {s.name: s.data.digest for s in config.datasets if s.name not in scored},
        "versions": {
            **work.versions,
            "python": platform.python_version(),
            **{library: version(library) for library in _LIBRARIES},
        },
    }


def _keep_earlier(folder: Path, key: str) -> None:
    """Set the files of the run with this key aside. Stopped at any point, it can be done again."""
    home = folder / "earlier" / key
    home.mkdir(parents=True, exist_ok=True)
    for name in FILES:
        if (folder / name).exists():
            with replacing(home / name) as draft:
                shutil.copy2(folder / name, draft)
    (folder / RECORD).unlink()
