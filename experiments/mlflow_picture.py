"""Makes docs/images/mlflow.png: the page that `srgm ui` opens on. Needs Chromium on the PATH."""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

import srgm_ml as srgm
from srgm_ml.experiment.tracking.ui import serve

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "mlflow.png"
MODELS = ["auto", "akaike", "gamma", "mlp", {"model": "exp", "grid": {"max_total": [2, 10]}}]
OFFLINE = ["--host-resolver-rules=MAP * ~NOTFOUND , EXCLUDE 127.0.0.1", "--disable-quic"]


def main() -> None:
    with tempfile.TemporaryDirectory() as out:
        srgm.run("quickstart", out, tracking="summary", overrides={"models": MODELS})
        with serve(Path(out), 0) as ([(_, link)], _), sync_playwright() as playwright:
            chromium = shutil.which("chromium")
            browser = playwright.chromium.launch(executable_path=chromium, args=OFFLINE)
            page = browser.new_page(viewport={"width": 1480, "height": 600})
            page.goto(link, timeout=120_000)
            page.get_by_role("link", name="akaike").wait_for(timeout=120_000)
            page.wait_for_timeout(3000)
            page.screenshot(path=PICTURE)


if __name__ == "__main__":
    main()
