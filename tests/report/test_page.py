import re
import shutil
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from srgm_ml import FailureData, assess_release, load
from srgm_ml.core.account import Account
from srgm_ml.core.backlog import FixCounts
from srgm_ml.core.calendar import Calendar
from srgm_ml.core.context import Context
from srgm_ml.report.page import Report

pytestmark = pytest.mark.slow

MARKUP = "</title><script>document.title='ran'</script><img src=x> {{ 7 * 7 }} $\\x{$"
NAME = f"障害管理票 {MARKUP} {'x' * 90}"
SERIES = {
    "levels off": replace(load("tandem-2"), calendar=Calendar(datetime(2026, 1, 5), "week")),
    "rises": FailureData.from_counts([10_000 * n for n in range(1, 30)]),
    "five periods": replace(
        FailureData.from_counts([12, 8, 5, 3, 1]),
        name=NAME,
        unit="週 <i>$\\x{$",
        description=MARKUP,
    ),
    "a release": replace(
        FailureData.from_counts([9] * 8),
        calendar=Calendar(datetime(2026, 1, 5), "week"),
        context=Context(
            np.append(np.linspace(-40, -20, 180), np.arange(72) / 9),
            [0] * 180 + [1] * 72,
            (MARKUP, "2.0"),
            "2.0",
        ),
        backlog=FixCounts([6] * 8),
        account=Account(MARKUP, "", dropped=((MARKUP, (3, 8)),), notes=(MARKUP,)),
    ),
    "exact times": load("musa-sys1"),
    "no faults": FailureData.from_times([], end=50),
}
SECTIONS = "reading chance questions forecast replay periods trend remaining models"


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("Chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture(scope="module")
def opened(browser, tmp_path_factory):
    """Each series' page, open in the browser, with all that it asked for or complained of."""
    pages = {}

    def open_page(name):
        if name not in pages:
            path = tmp_path_factory.mktemp("page") / "report.html"
            path.write_text(Report(assess_release(SERIES[name])).to_html(), encoding="utf-8")
            page, heard = browser.new_page(offline=True), []
            page.on("request", lambda request: heard.append(request.url))
            page.on("console", lambda message: heard.append(message.text))
            page.goto(path.as_uri())
            heard.remove(path.as_uri())
            pages[name] = page, heard
        return pages[name]

    return open_page


@pytest.mark.parametrize("name", SERIES)
def test_the_page_is_whole_needs_nothing_else_and_fits_any_screen(opened, name):
    page, heard = opened(name)
    assert page.locator("main > :first-child > p").count() == 3
    sections = page.eval_on_selector_all("section", "all => all.map(each => each.id)")
    assert [each for each in sections if each not in ("backlog", "earlier")] == SECTIONS.split()
    opening = page.inner_text("main").partition("Faults per period")[0]
    assert not re.search("N₀|N0|Furuyama|Laplace|Poisson|AIC", opening)
    assert not re.search(r"\d\.\d+ (more |new )?faults?\b(?! per)", opening)
    assert not re.search(r"\b(nan|inf|None)\b", page.inner_text("body"))
    for width in (1280, 600, 320):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") == width
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert [each for each in heard if not each.startswith("data:")] == []


def test_users_text_stays_text(opened):
    page, _ = opened("five periods")
    assert page.title() == f"Release report: {NAME}"
    assert NAME in page.inner_text("h1")
    assert MARKUP in page.inner_text("footer")
    assert page.locator("script, i, img[src=x]").count() == 0


def test_a_release_opens_with_its_date_and_reading_and_shows_its_backlog_and_forerunners(opened):
    page, _ = opened("a release")
    assert re.match(r"There is an? \d+% chance of meeting", page.inner_text("#answer"))
    assert "5 Jan 2026 to 1 Mar 2026" in page.inner_text("#reading")
    assert f"2 rows ({MARKUP})" in page.inner_text("#reading")
    assert "24 faults are open" in page.inner_text("#backlog")
    assert page.locator("#earlier tbody th").all_inner_texts() == [MARKUP] * 2
    assert page.locator("script, img[src=x]").count() == 0


def test_a_series_that_levels_off_has_every_plot_and_dates(opened):
    page, _ = opened("levels off")
    assert page.locator("img:visible").count() == 6
    assert "to 21 Jun 2026" in page.inner_text("#answer")
    assert page.locator("#models tbody tr").count() == 11
    assert "trust" in page.inner_text("#remaining").lower()


def test_a_series_that_does_not_level_off_has_no_total(opened):
    page, _ = opened("rises")
    assert "Reliability is not growing" in page.inner_text("#answer")
    assert page.locator("#remaining img, #remaining table").count() == 0
    assert "Remain" not in page.inner_text("#models")


def test_it_prints_on_a_few_pages(opened):
    page, _ = opened("levels off")
    assert 2 <= len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="A4"))) <= 5
