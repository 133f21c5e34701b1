"""MLflow's server as `srgm ui` runs it. The server imports a copy of this, as a plug-in app."""

from importlib.metadata import version
from pathlib import Path
from typing import Any

# A link can choose the UI's mode only until the next click, and cannot keep the chat panel from
# covering the scores. The browser remembers both, so they get a first value there.
_FIRST_VALUES = """<script>
for (const [key, value] of Object.entries({
  "mlflow.workflowType_v1": "machine_learning",
  "mlflow.assistant.fab.autoOpenedOnFirstLoad_v1": true,
})) if (localStorage.getItem(key) === null) localStorage.setItem(key, JSON.stringify(value));
</script>"""


def create_app() -> Any:
    """MLflow's own app, with one script more in its page."""
    import flask
    from mlflow.server import app

    page = Path(app.static_folder or "", "index.html")

    @app.before_request
    def first_page() -> str | None:
        if flask.request.path != "/" or not page.is_file():
            return None
        return page.read_text(encoding="utf-8").replace("</head>", f"{_FIRST_VALUES}</head>", 1)

    # Before 3.3, MLflow serves with gunicorn or waitress, which take the Flask app itself.
    if tuple(map(int, version("mlflow").split(".")[:2])) < (3, 3):
        return app
    from mlflow.server import fastapi_app

    return fastapi_app.app
