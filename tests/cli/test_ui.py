import shutil
import socket
import subprocess
import sys
from urllib.parse import urlsplit

import pytest

from srgm_ml import run

# The browser finds no host but this machine, and asks nothing of its maker.
OFFLINE = [
    "--host-resolver-rules=MAP * ~NOTFOUND , EXCLUDE 127.0.0.1",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
]


def test_a_folder_without_runs_is_told(cli, tmp_path):
    finished = cli("ui", "--out", tmp_path)
    assert (finished.code, "srgm run quickstart" in finished.err) == (2, True)


def test_a_port_that_is_taken_is_told(cli, tmp_path):
    (tmp_path / "mlflow.db").touch()
    with socket.create_server(("127.0.0.1", 0)) as taken:
        finished = cli("ui", "--out", tmp_path, "--port", taken.getsockname()[1])
    assert (finished.code, "is taken" in finished.err) == (2, True)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium on the PATH")
def test_the_link_opens_on_the_runs_and_two_models_can_be_compared(tmp_path):
    from playwright.sync_api import sync_playwright

    evaluation = {"origins": {"start": 5}, "horizon": 3}
    config = {"name": "pair", "datasets": ["tandem-2"], "models": ["exp", "gamma"]}
    results = run({**config, "evaluation": evaluation}, tmp_path / "my runs")
    command = [sys.executable, "-m", "srgm_ml", "ui", "--out", tmp_path / "my runs", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as ui:
        try:
            link = ui.stdout.readline().strip()
            with sync_playwright() as playwright:
                browser = playwright.chromium.launch(
                    executable_path=shutil.which("chromium"), args=OFFLINE
                )
                page = browser.new_page(viewport={"width": 1600, "height": 1000})
                page.set_default_timeout(90_000)
                page.goto(link)
                page.locator(".ag-row", has_text="pair").locator("button").first.click()
                for name in ("exp on tandem-2", "gamma on tandem-2"):
                    row = page.locator(".ag-row", has_text=name)
                    row.get_by_label("toggle row selection").check()
                page.get_by_role("button", name="Compare", exact=True).click()
                for pmae in results.summary["pmae"]:
                    page.get_by_text(f"{round(pmae, 3):g}", exact=True).wait_for(state="attached")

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
