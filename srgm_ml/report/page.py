"""The release report: one HTML page that holds its own style and plots."""

import base64
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING, Any

import jinja2

from srgm_ml import __version__
from srgm_ml.assessment.release import Release
from srgm_ml.assessment.remaining import RemainingFaults
from srgm_ml.report import release_plots as plots
from srgm_ml.report import wording
from srgm_ml.report.canvas import render
from srgm_ml.report.evidence import classic_models, replay

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Report:
    """The release answers, with the evidence for them."""

    def __init__(self, release: Release) -> None:
        self.release = release
        self.summary = wording.summary(release)
        self.classic = classic_models(release)
        self.replay = replay(release)

    def to_dict(self) -> dict[str, Any]:
        """The page's figures as plain values, for JSON."""
        evidence = {"models": asdict(self.classic), "past_forecasts": asdict(self.replay)}
        return {"summary": self.summary} | self.release.to_dict() | evidence

    def to_html(self) -> str:
        """The page."""
        release, data, widened = self.release, self.release.data, self.release._left
        published = RemainingFaults(data, widened.n0) if widened.dispersion > 1 else widened
        drawers = {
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
            published=published,
            bars=plots.bars(data),
            pictures=lambda name: _pictures(drawers[name]),
            words=wording,
            version=__version__,
        )


def _pictures(draw: Callable[[float], "Figure"]) -> list[str]:
    """A plot for a page and for a phone, as addresses that hold the image itself."""
    images = (render(draw(width), "svg") for width in (plots.WIDE, plots.NARROW))
    return [f"data:image/svg+xml;base64,{base64.b64encode(image).decode()}" for image in images]
