"""`srgm ui`: MLflow's UI on the runs in a folder."""

import signal
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from srgm_ml.cli.output import say
from srgm_ml.cli.run import Out
from srgm_ml.core.errors import SrgmError

_MOST_EARLIER = 8


def ui(
    out: Out = Path("runs"),
    port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, metavar="N", help="By default 5000, or else a free one."),
    ] = None,
) -> None:
    """Browse and compare the runs in MLflow's UI, served to this machine only."""
    from srgm_ml.experiment.tracking.ui import serve

    # Being told to end must stop the server too, as Ctrl-C does.
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with suppress(KeyboardInterrupt), serve(out, port) as (pages, server):
            (name, link), *earlier = pages
            print(link, flush=True)
            say(f"Open this link in a browser, for {name}. Ctrl-C stops the server.")
            for name, link in earlier[:_MOST_EARLIER]:
                say(f"{name}  {link}")
            if server.wait():
                raise SrgmError("MLflow's server has stopped. Start it again with `srgm ui`.")
    finally:
        signal.signal(signal.SIGTERM, before)
