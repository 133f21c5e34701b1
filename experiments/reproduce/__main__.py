"""Rebuilds docs/reproduction.md: python -m experiments.reproduce"""

from pathlib import Path
from tempfile import TemporaryDirectory

from experiments.reproduce import furuyama, gaps, inoue, wu
from srgm_ml.atomic import write_atomically

DOCS = Path(__file__).parents[2] / "docs"
OPENING = """# The five papers, reproduced

Each published figure stands beside ours. `make reproduce`, which runs
`python -m experiments.reproduce`, writes this page in about a minute. Do not edit it by hand.
"""


def main() -> None:
    # A fresh folder, so that no figure comes from work stored by earlier code.
    with TemporaryDirectory() as folder:
        out = Path(folder)
        sections = [
            wu.section(out),
            inoue.section(out),
            furuyama.section(),
            gaps.section(out, DOCS / "images" / "cumulative-mtbf.png"),
        ]
    write_atomically(DOCS / "reproduction.md", "\n".join([OPENING, *sections]))
    print(f"Wrote {DOCS / 'reproduction.md'}")


if __name__ == "__main__":
    main()
