import shutil
import socket
import subprocess
import sys
from importlib.metadata import version
from urllib.parse import urlsplit

import pytest
from packaging.version import Version

from srgm_ml import run, tune

# The browser finds no host but this machine, and asks nothing of its maker.
OFFLINE = [
    "--host-resolver-rules=MAP * ~NOTFOUND , EXCLUDE 127.0.0.1",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
]
# An older UI takes no widths and no order of columns from a view, and words its legends otherwise.
NEW = Version(version("mlflow")) >= Version("3.18")


def test_a_folder_without_runs_is_told(cli, tmp_path):
    finished = cli("ui", "--out", tmp_path)
    assert (finished.code, "srgm run quickstart" in finished.err) == (2, True)


def test_a_port_that_is_taken_is_told(cli, tmp_path):
    (tmp_path / "mlflow.db").touch()
    with socket.create_server(("127.0.0.1", 0)) as taken:
        finished = cli("ui", "--out", tmp_path, "--port", taken.getsockname()[1])
    assert (finished.code, "is taken" in finished.err) == (2, True)


def cells(page, column):
    """The text of a column of the table of runs, from the top."""
    found = page.locator(f'.ag-row [col-id="{column}"]')
    found.first.wait_for()
    ordered = sorted(found.all(), key=lambda cell: cell.bounding_box()["y"])
    box = ordered[0].bounding_box()
    assert box["x"] + box["width"] <= page.viewport_size["width"], f"{column} is out of sight"
    # A name comes after the hidden label of its colour.
    return [cell.inner_text().strip().rpartition("\n")[2] for cell in ordered]


def look_at_the_models(page, results):
    board = results.leaderboard
    for score in ("relative_error", "pmae", "mse", "coverage_90"):
        assert list(map(float, cells(page, f"metrics.`{score}`"))) == list(board[score])
    assert cells(page, "attributes.`Run Name`") == list(board["model"])
    assert sorted(cells(page, "params.`window`")) == ["-", "-", "2", "3"]
    assert page.locator(".ag-row", has_text="tandem-2").count() == 4 * NEW

    for name in ("exp", "gmdh window=2"):
        row = page.locator(".ag-row", has=page.get_by_role("link", name=name, exact=True))
        row.get_by_label("toggle row selection").check()
    page.get_by_role("button", name="Compare", exact=True).click()
    page.get_by_role("link", name="by_origin", exact=True).wait_for()
    page.get_by_role("link", name="by_horizon", exact=True).click()
    for name in ("exp", "gmdh window=2"):
        page.get_by_text(f"{name} (by_horizon)" if NEW else f"by_horizon, {name}").wait_for()
    page.locator("path.js-line").first.wait_for(state="attached")


def look_at_one_data_set(page, results):
    search = page.locator("[data-testid=search-box], [data-test-id=search-box]")
    search.fill("params.dataset = 'tandem-2'")
    search.press("Enter")
    page.get_by_role("link", name="exp on tandem-2").wait_for()
    assert list(map(float, cells(page, "metrics.`relative_error`"))) == sorted(
        results.summary["relative_error"]
    )
    page.get_by_role("link", name="exp on tandem-2").click()
    # The view for language models has no such tab.
    page.get_by_role("tab", name="Model metrics").wait_for()


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium on the PATH")
def test_the_links_open_on_the_models_and_the_trials_with_the_best_first(tmp_path):
    from playwright.sync_api import sync_playwright

    out = tmp_path / "my 100% runs"
    common = {"datasets": ["tandem-2"], "evaluation": {"origins": {"at": [10, 12]}, "horizon": 3}}
    space = {"window": {"low": 2, "high": 4}}
    search = {"name": "search", "tune": {"model": "gmdh", "trials": 3, "space": space}}
    trials = tune({**common, **search}, out).trials
    models = [{"model": "gmdh", "grid": {"window": [2, 3]}}, "exp"]
    results = run({**common, "name": "sweep", "models": models}, out)
    command = [sys.executable, "-m", "srgm_ml", "ui", "--out", out, "--port", "0"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as ui:
        try:
            link = ui.stdout.readline().strip()
            assert link, ui.stderr.read()
            earlier = next(line for line in ui.stderr if ": trials" in line).split()[-1]
            with sync_playwright() as playwright:
                browser = playwright.chromium.launch(
                    executable_path=shutil.which("chromium"), args=OFFLINE
                )
                page = browser.new_page(viewport={"width": 1280 if NEW else 1600, "height": 800})
                page.set_default_timeout(90_000)
                for look in (look_at_the_models, look_at_one_data_set):
                    page.goto(link)
                    look(page, results)

                page.goto(earlier)
                best_first = sorted(trials, key=lambda trial: trial.error)
                assert cells(page, "params.`window`") == [
                    str(trial.settings["window"]) for trial in best_first
                ]

                address = link.partition("#")[0]
                plot = page.request.get(
                    f"{address}get-artifact",
                    params={"run_uuid": results.run_id, "path": "plots/calibration.png"},
                )
                assert plot.body().startswith(b"\x89PNG")
        finally:
            ui.terminate()
    assert (urlsplit(link).hostname, ui.returncode) == ("127.0.0.1", 0)
    # The server has let go of its port.
    socket.create_server(("127.0.0.1", urlsplit(link).port)).close()
