"""The release report: one HTML page that holds its own style and plots."""

import base64
import math
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING, Any

import jinja2

from srgm_ml.assessment.answers import Release
from srgm_ml.assessment.earlier import replay_exit
from srgm_ml.assessment.remaining import RemainingFaults
from srgm_ml.assessment.targets import Estimate
from srgm_ml.assessment.working import describe_working_time
from srgm_ml.report import phrases, shipping_plots, wording
from srgm_ml.report import release_plots as plots
from srgm_ml.report.axes import NARROW, WIDE
from srgm_ml.report.canvas import render
from srgm_ml.report.evidence import classic_models, replay
from srgm_ml.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Report:
    """The release answers, with the evidence for them."""

    def __init__(self, release: Release) -> None:
        self.release = release
        self.summary = wording.summary(release)
        self.classic = classic_models(release)
        self.replay = replay(release)
        self.earlier = replay_exit(release)

    def to_dict(self) -> dict[str, Any]:
        """The page's figures as plain values, for JSON."""
        evidence = {
            "models": asdict(self.classic),
            "past_forecasts": asdict(self.replay),
            "earlier_releases": [asdict(case) for case in self.earlier],
        }
        return self.release.to_dict() | {"summary": self.summary} | evidence

    def to_html(self) -> str:
        """The page."""
        release, data, widened = self.release, self.release.data, self.release.total.left
        published = RemainingFaults(data, widened.n0) if widened.dispersion > 1 else widened
        drawers = {
            "chance": partial(shipping_plots.chance_plot, release),
            "backlog": partial(shipping_plots.backlog_plot, release),
            "fan": partial(plots.fan_plot, release),
            "periods": partial(plots.period_plot, data),
            "trend": partial(plots.trend_plot, release),
            "remaining": partial(plots.remaining_plot, published, widened),
            "replay": partial(plots.replay_plot, data, self.replay),
        }
        environment = jinja2.Environment(
            loader=jinja2.PackageLoader(__package__, "templates"),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        return environment.get_template("report.html").render(
            vars(self),
            data=data,
            widened=widened,
            methods_of_remaining=partial(_remaining_rows, release, published),
            bars=plots.bars(data),
            pictures=lambda name: _pictures(drawers[name]),
            words=wording,
            say=phrases,
            working_time=describe_working_time(data),
            inf=math.inf,
            version=__version__,
        )


def _remaining_rows(
    release: Release, published: RemainingFaults, answer: Estimate
) -> list[list[str]]:
    """For each method, best first: its name, middle estimate, interval and chance of none."""
    methods = {"Furuyama": published}
    if published is not release.total.left:
        methods = {"Furuyama, widened": release.total.left} | methods
    rows = []
    for name, left in methods.items():
        ends = "{:,} to {:,}".format(*left.interval(release.level))
        if math.isinf(answer.high) and left.rests_on_n0((1 + release.level) / 2):
            ends += " or more"
        rows.append(
            [name, f"{left.quantile(0.5):,.0f}", ends, phrases.percent(left.chance_of_none)]
        )
    mean = published.poisson_mean
    if math.isfinite(mean):
        ends = "{:,} to {:,}".format(*published.poisson_interval(release.level))
        rows.append(["Plain Poisson", f"{mean:,.0f}", ends, phrases.percent(math.exp(-mean))])
    return rows


def _pictures(draw: Callable[[float], "Figure"]) -> list[str]:
    """A plot for a page and for a phone, as addresses that hold the image itself."""
    images = (render(draw(width), "svg") for width in (WIDE, NARROW))
    return [f"data:image/svg+xml;base64,{base64.b64encode(image).decode()}" for image in images]
