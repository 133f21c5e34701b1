"""The settings that MLflow takes only from the environment, lent for the length of a call."""

import logging
import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

#: A user's own values win.
ENVIRONMENT = {
    # Failure data are confidential, and nothing is to go to the network unasked.
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    # By default, a server that is down holds up each call for minutes.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "20",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    # It would print a link for every run, on standard output.
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
}
# An older MLflow logs each opening of a database, and a traceback for each error it raises.
_CHATTY = ("alembic.runtime.migration", "mlflow.store.db.utils")
# The environment is the whole process's, so threads take turns with it.
_LOCK = threading.RLock()


@contextmanager
def mlflow_settings() -> Iterator[None]:
    """Import and call MLflow only in here. The caller's environment is afterwards as it was."""
    with _LOCK, ExitStack() as undo:
        for name in ENVIRONMENT.keys() - os.environ.keys():
            undo.callback(os.environ.pop, name, None)
            os.environ[name] = ENVIRONMENT[name]
        import mlflow

        if "MLFLOW_LOGGING_LEVEL" not in os.environ:
            logger = logging.getLogger(mlflow.__name__)
            undo.callback(logger.setLevel, logger.level)
            logger.setLevel(max(logger.level, logging.WARNING))
            for chatty in map(logging.getLogger, _CHATTY):
                if _is_news not in chatty.filters:
                    undo.callback(chatty.removeFilter, _is_news)
                    chatty.addFilter(_is_news)
        yield


def _is_news(record: logging.LogRecord) -> bool:
    return record.levelno >= logging.WARNING and not record.exc_info
