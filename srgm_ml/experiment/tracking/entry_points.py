"""Offers an entry point from a folder on Python's path, with nothing installed."""

import re
from importlib.metadata import EntryPoint
from pathlib import Path


def offer(entry: EntryPoint, folder: Path) -> None:
    """Write what an installer would leave in `folder` for a package with only this entry point."""
    label = re.sub(r"\W", "_", f"srgm_ml_{entry.name}")
    about = folder / f"{label}-0.dist-info"
    about.mkdir()
    texts = {
        "METADATA": f"Metadata-Version: 2.1\nName: {label}\nVersion: 0\n",
        "entry_points.txt": f"[{entry.group}]\n{entry.name} = {entry.value}\n",
    }
    for name, text in texts.items():
        (about / name).write_text(text, encoding="utf-8")
