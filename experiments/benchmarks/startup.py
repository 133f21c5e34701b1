"""How long the commands take to start, beside importing the libraries that they need."""

import subprocess
import sys
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import srgm_ml as srgm

ROUNDS = 7


def seconds(arguments: list[str]) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    return time.perf_counter() - start


def main() -> None:
    counts = srgm.load("tomcat-jasper").counts[:100]
    with TemporaryDirectory() as folder:
        file = Path(folder) / "bugs.csv"
        file.write_text("time,count\n" + "".join(f"{n},{c:g}\n" for n, c in enumerate(counts, 1)))
        commands = {
            "imports": ["-c", "import pandas, scipy.stats, sklearn.base"],
            "srgm --help": ["-m", "srgm_ml", "--help"],
            "srgm forecast": ["-m", "srgm_ml", "forecast", str(file)],
        }
        # In turns, so that a busy moment falls on all alike.
        rounds = [[seconds(command) for command in commands.values()] for _ in range(ROUNDS)]
    medians = dict(zip(commands, map(median, zip(*rounds, strict=True)), strict=True))
    for name, taken in medians.items():
        print(f"{name:14} {taken:.2f} s, {taken / medians['imports']:.2f} times the imports")


if __name__ == "__main__":
    main()
