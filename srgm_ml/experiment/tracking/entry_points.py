"""Offers an entry point from a folder on Python's path, with nothing installed."""

import re
from importlib.metadata import EntryPoint


def installed_files(entry: EntryPoint) -> dict[str, str]:
    """The text of each file that an installer would leave for a package with only `entry`."""
    label = re.sub(r"\W", "_", f"srgm_ml_{entry.name}")
    about = f"{label}-0.dist-info"
    return {
        f"{about}/METADATA": f"Metadata-Version: 2.1\nName: {label}\nVersion: 0\n",
        f"{about}/entry_points.txt": f"[{entry.group}]\n{entry.name} = {entry.value}\n",
    }
