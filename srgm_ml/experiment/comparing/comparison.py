"""Which model is better, and how sure that is."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from srgm_ml.atomic import write_atomically
from srgm_ml.core.errors import SettingError, suggest
from srgm_ml.core.settings import Allowed, one_of
from srgm_ml.evaluation.comparison import SCORES, Contest
from srgm_ml.evaluation.verdicts import cautions, counted, verdicts
from srgm_ml.experiment.comparing.cases import Source, common_cases, read_run
from srgm_ml.models.inference.model import LEVEL
from srgm_ml.report import comparison_plots as plots
from srgm_ml.report import comparison_tables
from srgm_ml.report.canvas import canvas, render
from srgm_ml.report.tables import Table, as_csv, as_markdown

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TABLES = ("ranking", "pairs", "by_horizon", "by_origin", "worst")
_PLOTS = {"ranks": "critical_difference", "horizon": "by_horizon", "origin": "by_origin"}
_NAMES = Allowed(
    "a list of names",
    lambda v: isinstance(v, list | tuple) and len(v) > 0 and all(isinstance(n, str) for n in v),
)


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """What `compare` found. A ratio below 1, or a difference below 0, is in a model's favour.

    Attributes:
        score: The loss that was compared.
        level: The probability of the limits.
        reference: The model that `ratio` is relative to, in every table but `pairs` and `worst`.
        cases: How many cases every model answered.
        unit: What has one vote: a "project", a "series" of the only project, or an "origin" of
            the only series.
        votes: How many of those there are.
        ranking: A row for each model, the best first.
        pairs: A row for each pair of models, with its limits and its test.
        by_horizon: A row for each step ahead and model.
        by_origin: A row for each origin and model.
        worst: For each model, the series on which it is furthest behind the best one there.
        verdicts: What the tests show, in sentences.
        notes: What was left out, and what else a reader must know.
    """

    score: str
    level: float
    reference: str
    cases: int
    unit: str
    votes: int
    ranking: pd.DataFrame
    pairs: pd.DataFrame
    by_horizon: pd.DataFrame
    by_origin: pd.DataFrame
    worst: pd.DataFrame
    verdicts: list[str]
    notes: list[str]

    def plot(self, ax: "Axes | None" = None, *, kind: str = "ranks") -> "Axes":
        """Draw the critical-difference plot, or the error by "horizon" or by "origin"."""
        one_of(*_PLOTS).check("kind", kind)
        if kind == "ranks":
            return plots.critical_difference(self.ranking, self.pairs, self.unit, ax)
        reference = None if self.unit == "origin" else self.reference
        return plots.error_curves(getattr(self, _PLOTS[kind]), self.score, reference, ax)

    def to_markdown(self) -> str:
        """The verdicts, the notes and every table."""
        sentences = map(as_markdown, [self._heading(), *self.verdicts, *self.notes])
        tables = (table.markdown() for table in self._shown().values())
        return "\n\n".join([*sentences, *tables]) + "\n"

    def to_latex(self) -> str:
        """Every table, for a document that uses the package booktabs."""
        return "\n\n".join(table.latex() for table in self._shown().values()) + "\n"

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write each table as CSV, Markdown and LaTeX, and each plot as PNG and PDF."""
        files: dict[str, str | bytes] = {"comparison.md": self.to_markdown()}
        for name, table in self._shown().items():
            files[f"{name}.csv"] = as_csv(getattr(self, name))
            files |= {f"{name}.md": table.markdown() + "\n", f"{name}.tex": table.latex() + "\n"}
        for kind, name in _PLOTS.items():
            size = plots.rank_size(self.ranking, self.pairs) if kind == "ranks" else (7, 4)
            with canvas(*size) as figure:
                self.plot(figure.subplots(), kind=kind)
            files |= {f"{name}.{form}": render(figure, form) for form in ("png", "pdf")}
        home = Path(folder).expanduser()
        try:
            home.mkdir(parents=True, exist_ok=True)
            for name, content in files.items():
                write_atomically(home / name, content)
        except OSError as error:
            raise SettingError(
                f"Cannot write to {home} ({error.strerror}). Choose another folder."
            ) from None

    def to_dict(self) -> dict[str, Any]:
        """All of it in plain values, with a list of rows for each table."""
        return {k: v.to_dict("records") if k in TABLES else v for k, v in vars(self).items()}

    def _heading(self) -> str:
        among = "one series" if self.unit == "origin" else f"{counted(self.votes, self.unit)}"
        votes = "" if self.unit == "origin" else " with one vote each"
        return f"{counted(self.cases, 'common case')}, from {among}{votes}."

    def _shown(self) -> dict[str, Table]:
        """The tables as people read them."""
        reference = None if self.unit == "origin" else self.reference
        return {
            "ranking": comparison_tables.ranking(self.ranking, self.score, self.reference),
            "pairs": comparison_tables.pairs(self.pairs, self.score, self.level, self.unit),
            "by_horizon": comparison_tables.curves(self.by_horizon, self.score, reference),
            "by_origin": comparison_tables.curves(self.by_origin, self.score, reference),
            "worst": comparison_tables.worst(self.worst, self.score),
        }

    def _repr_markdown_(self) -> str:
        return self.to_markdown()

    def __repr__(self) -> str:
        return "\n".join([self._heading(), *self.verdicts, *self.notes])


def compare(
    *runs: Source | Sequence[Source],
    score: str = "pmae",
    models: Sequence[str] | None = None,
    datasets: Sequence[str] | None = None,
    level: float = 0.95,
) -> Comparison:
    """Compare the models of one or more finished runs, on the cases that they all answered.

    Args:
        runs: Runs' folders, or what `run` returned.
        score: "pmae", "mse", "pinball" or "interval_score".
        models: Only these. The fewer the pairs, the less their tests must be corrected.
        datasets: Only these. One series alone gets Diebold and Mariano's test.
        level: The probability of the limits. The chance of any false alarm is 1 less this.
    """
    one_of(*SCORES).check("score", score)
    LEVEL.check("level", level)
    for key, names in (("models", models), ("datasets", datasets)):
        if names is not None:
            _NAMES.check(key, names)
    sources: list[Any] = [
        each for given in runs for each in (given if isinstance(given, list | tuple) else [given])
    ]
    if not sources:
        raise SettingError("Give the folder of one or more runs, as in compare('runs/quickstart').")
    read = [read_run(source, score, datasets) for source in sources]
    known = read[0].record["datasets"]
    for name in datasets or ():
        if name not in known:
            raise SettingError(f"{read[0].folder} has no data set {name!r}. {suggest(name, known)}")
    common = common_cases(read, models)
    contest = Contest(common.losses, common.projects, level, common.baseline)
    pairs = contest.pairs()
    return Comparison(
        score=score,
        level=level,
        reference=contest.reference,
        cases=len(contest.cases),
        unit=contest.unit,
        votes=contest.votes,
        ranking=contest.ranking(),
        pairs=pairs,
        by_horizon=contest.by_horizon(),
        by_origin=contest.by_origin(common.shares),
        worst=contest.worst(),
        verdicts=verdicts(contest, pairs),
        notes=[*cautions(contest, pairs), *common.notes],
    )
