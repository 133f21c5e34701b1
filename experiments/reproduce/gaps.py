"""The two papers that forecast the gaps of Musa's system 1 with GMDH and with a neural network."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import srgm_ml as srgm
from experiments.reproduce.markdown import table
from srgm_ml.atomic import write_atomically
from srgm_ml.reading.bundled import bundled_folder
from srgm_ml.reading.documents import read_yaml
from srgm_ml.report.canvas import COLOURS, INK, canvas, render

SPLIT = 95
WAYS = ["fitted once, at failure 95", "refitted at each failure"]
WINDOWED = "jelinski-moranda, last 10"
# The neural-network paper's mean squared errors before and after failure 95, on no stated scale.
PUBLISHED = {
    "jelinski-moranda": (0.081, 0.587),
    WINDOWED: (0.027, 0.139),
    "network": (0.038, 0.009),
}


def section(out: Path, picture: Path) -> str:
    """The Markdown section. Its picture is written to `picture`."""
    config = read_yaml(bundled_folder("configs") / "next-gap.yaml")

    def run(name: str, models: Any = config["models"], **changes: Any) -> Any:
        evaluation = config["evaluation"] | changes
        changed = config | {"name": name, "models": models, "evaluation": evaluation}
        return srgm.run(changed, out=out, tracking="off")

    rolling = run("next-gap")
    windowed = run("next-gap-window", ["jelinski-moranda"], window=10)
    once = run("next-gap-once", origins={"start": SPLIT, "step": 1000}, horizon="rest")
    curves = _cumulative_mtbf(rolling.forecasts, once.forecasts)
    write_atomically(picture, _plot(curves))

    errors = _errors(pd.concat([rolling.scores, windowed.scores.assign(model=WINDOWED)]))
    rows = [
        [
            name,
            *(_spread(runs[score, late]) for score in ("pmae", "rmse") for late in (False, True)),
            int(runs["none"].sum(axis=1).max()),
        ]
        for name, runs in errors.groupby(_family, sort=False)
    ]
    header = ["model", "MAE before", "MAE after", "RMSE before", "RMSE after", "no further failure"]
    typical = errors.groupby(_family).median()
    orders = [
        [
            when,
            " < ".join(sorted(PUBLISHED, key=lambda name: PUBLISHED[name][late])),
            " < ".join(typical["rmse", late][list(PUBLISHED)].sort_values().index),
        ]
        for late, when in ((False, "up to failure 95"), (True, "after it"))
    ]
    off = curves.sub(_observed().iloc[SPLIT:], axis=0).abs().mean().unstack(0)
    distances = [
        [name, *(_spread(runs[way]) for way in WAYS)]
        for name, runs in off.loc[once.scores["model"]].groupby(_family, sort=False)
    ]
    nearest = [off[way].groupby(_family).median().idxmin() for way in WAYS]
    return f"""## GMDH and a neural network on the gaps of Musa's system 1

Shinohara, Dohi and Osaki compare `gmdh`, `improved-gmdh`, a 10-10-1 network and three models of the
time between failures, in a figure only. A second paper sets the network against Jelinski and
Moranda's model, fitted to all past gaps and to the last 10.

### Errors of the next gap

`srgm run next-gap` refits each model at each failure from the 20th. Errors are in seconds, up to
failure 95 and after it. The network's are the median of five seeds, with their range. Where a model
has no faults left, its [error is all the time tested so far](scores.md), which swamps the rest.

{table(header, rows)}

After failure 95, `{typical["pmae", True].idxmin()}` has the least mean absolute error.
The first paper chose its network's settings on the test data. Ours has its shape and learning rate,
and was not tuned.

The second paper gives mean squared errors on a scale that it does not state, so only their order
can be compared:

{table(["", "paper", "ours"], orders)}

It does not say what it did when Jelinski and Moranda's model had no faults left.

### Cumulative MTBF

![Cumulative MTBF after failure 95, as observed and as forecast](images/{picture.name})

On the left, each model is fitted once, to the first 95 gaps, and forecasts the time of every later
failure. A line ends where its model expects no further failure. Schick and Wolverton's model has
fewer faults than were already found, so has no line. On the right, the models are refitted at each
failure, and their forecasts of the next gap are added up. This is each line's mean distance from
the observed one, in seconds:

{table(["model", *WAYS], distances)}

The nearest are `{nearest[0]}` on the left and `{nearest[1]}` on the right. The first
paper finds improved GMDH to track best. Errors of single gaps cancel in this sum, so a model can
track it well and still forecast each gap badly: compare the first table.
"""


def _family(model: str) -> str:
    return "network" if model.startswith("network") else model


def _errors(scores: pd.DataFrame) -> pd.DataFrame:
    """A row for each model, and each score before and after the split."""
    groups = scores.groupby(["model", (scores["origin"] >= SPLIT).rename("late")], sort=False)
    errors = groups.agg(
        pmae=("pmae", "mean"), rmse=("mse", "mean"), none=("no_further_failure", "sum")
    )
    return errors.assign(rmse=np.sqrt(errors["rmse"])).unstack().loc[scores["model"].unique()]


def _spread(values: pd.Series) -> str:
    spread = f" ({values.min():,.0f} to {values.max():,.0f})" if len(values) > 1 else ""
    return f"{values.median():,.0f}{spread}" if np.isfinite(values).all() else "runs out of faults"


def _observed() -> pd.Series:
    data = srgm.load("musa-sys1")
    return pd.Series(data.times / data.cumulative, index=range(1, len(data) + 1))


def _cumulative_mtbf(rolling: pd.DataFrame, once: pd.DataFrame) -> pd.DataFrame:
    """A row for each failure after the split, and a column for each way of fitting and model."""
    later = rolling[rolling["origin"] >= SPLIT]
    waits = [
        once.pivot(index="step", columns="model", values="point"),
        later.pivot(index="origin", columns="model", values="point").cumsum(),
    ]
    failures = _observed().index[SPLIT:]
    table = pd.concat([each.set_axis(failures) for each in waits], axis=1, keys=WAYS)
    return (table + SPLIT * _observed()[SPLIT]).div(failures, axis=0)


def _plot(curves: pd.DataFrame) -> bytes:
    with canvas(9, 4.2) as figure:
        for axes, way in zip(figure.subplots(1, 2, sharey=True), WAYS, strict=True):
            drawn = curves[way].loc[:, np.isfinite(curves[WAYS[0]].iloc[0])]
            families = list(dict.fromkeys(map(_family, drawn)))
            for model, curve in drawn.items():
                colour = COLOURS[families.index(_family(model))]
                axes.plot(curve, label=_family(model), color=colour, linewidth=1.2)
            axes.plot(_observed(), color=INK, label="observed")
            axes.set(title=way, xlabel="failure", xlim=(80, curves.index[-1]), ylim=(200, 800))
        figure.axes[0].set_ylabel("cumulative MTBF (seconds)")
        lines = dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
        figure.legend(lines.values(), lines, loc="outside lower center", ncols=4)
        return render(figure)
