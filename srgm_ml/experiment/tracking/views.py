"""Saved views of MLflow's table of runs: which rows it shows, in what order, with which columns.

The UI keeps each in a tag of the experiment, in a form that only its own code describes.
"""

import json
import re
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlencode

_TAG = "mlflow.sharedViewState."
_DATASET = "attributes.`Dataset`"
# An older server's limit on an experiment's tag.
_LONGEST = 5000
# An older UI has no defaults for these, and crashes without them.
_USUAL: dict[str, Any] = {
    "startTime": "ALL",
    "lifecycleFilter": "Active",
    "modelVersionFilter": "All Runs",
    "runsHiddenMode": "FIRST_10_RUNS",
    **{key: [] for key in ("datasetsFilter", "runsPinned", "runsHidden")},
    **{key: {} for key in ("runsExpanded", "runsVisibilityMap", "groupsExpanded")},
}


@dataclass(frozen=True)
class View:
    """A view of the runs that `search` finds.

    Attributes:
        key: Names it in links. Saving a key again replaces that view.
        name: Names it in the UI's menu.
        search: A filter, as in the UI's search box.
        columns: Pairs such as ("metrics", "pmae"), ("params", "window") or ("tags", "state").
        least: The metric whose least value comes first. Otherwise the latest run does.
        first: Whether `srgm ui` may open on it.
        wide: The columns whose values would mislead if their ends were cut off.
        curves: The metrics that come first in the charts, drawn against their steps.
    """

    key: str
    name: str
    search: str
    columns: Sequence[tuple[str, str]]
    least: str | None = None
    first: bool = False
    wide: Sequence[str] = ()
    curves: Sequence[str] = ()

    def as_tag(self) -> tuple[str, str]:
        """The key and the value of the experiment's tag, with as many columns as fit in it."""
        values = (self._value(self.columns[:n]) for n in range(len(self.columns), -1, -1))
        return _TAG + self.key, next(value for value in values if len(value) <= _LONGEST)

    def _value(self, columns: Sequence[tuple[str, str]]) -> str:
        shown = [f"{kind}.`{name}`" for kind, name in columns]
        widths = {key: self._width(name) for key, (_, name) in zip(shown, columns, strict=True)}
        state = {
            **_USUAL,
            "searchFilter": self.search,
            "orderByKey": f"metrics.`{self.least}`" if self.least else "attributes.start_time",
            "orderByAsc": bool(self.least),
            "selectedColumns": [*shown, _DATASET, "attributes.`Source`"],
            "columnOrder": [*shown, _DATASET, "tags.`mlflow.source.name`", "duration"],
            "columnWidths": {**widths, _DATASET: 250},
            **self._charts(),
        }
        now = time.time_ns() // 10**6
        # Newer UIs look for the state inside the value. Older ones take the whole for it, and
        # would put the data set and the source before the scores.
        named = {"name": self.name, "createdAt": now, "state": json.dumps(state)}
        older = {key: state[key] for key in state if not key.startswith("column")}
        return json.dumps({**older, "selectedColumns": shown, **named, "srgmFirst": self.first})

    def _width(self, name: str) -> int:
        arrow = 15 * (name == self.least)
        return 190 if name in self.wide else max(88, 7 * len(name) + 38 + arrow)

    def _charts(self) -> dict[str, Any]:
        """The UI adds a chart of its own for each other metric."""
        if not self.curves:
            return {}
        own = {"isGenerated": False, "deleted": False}
        line = {"type": "LINE", "metricSectionId": "curves", "xAxisKey": "step", **own}
        # By default it smooths them.
        line |= {"lineSmoothness": 0, "scaleType": "linear"}
        section = {"uuid": "curves", "name": "Curves", "display": True, "columns": 2, **own}
        return {
            "compareRunSections": [section],
            "compareRunCharts": [{"uuid": key, "metricKey": key, **line} for key in self.curves],
            "isAccordionReordered": True,
        }


def link(experiment_id: str, key: str | None = None) -> str:
    """The part after the server's address, of the link to an experiment or to one of its views."""
    # Without the first, the UI opens in its view for language models.
    query = {"workflowType": "machine_learning", **({"viewStateShareKey": key} if key else {})}
    return f"#/experiments/{experiment_id}/runs?{urlencode(query)}"


def for_release(page: str, release: str) -> str:
    """A link from `link`, for the UI of this release of MLflow."""
    is_older = [int(part) for part in re.findall(r"\d+", release)[:2]] < [3, 2]
    return page.replace("/runs?", "?", 1) if is_older else page


def first_pages(experiments: Iterable[Mapping[str, Any]]) -> list[tuple[str, str]]:
    """The name and link of each, the latest first, in experiments from MLflow's REST API."""
    found = []
    for experiment in experiments:
        for tag in experiment.get("tags", []):
            # The user's own views are among them.
            with suppress(ValueError, LookupError, TypeError):
                if tag["key"].startswith(_TAG) and (view := json.loads(tag["value"]))["srgmFirst"]:
                    page = link(experiment["experiment_id"], tag["key"].removeprefix(_TAG))
                    found.append((view["createdAt"], view["name"], page))
    return [(name, page) for _, name, page in sorted(found, reverse=True)]
