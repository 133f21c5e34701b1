"""`srgm compare`: which model is better, and how sure that is."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from srgm_ml.cli.output import AsJson, print_json, print_table, say

_MOST_ROWS = 30


def compare(
    folders: Annotated[
        list[Path], typer.Argument(metavar="FOLDER...", help="A run's folder: runs/quickstart.")
    ],
    score: Annotated[
        str, typer.Option(metavar="NAME", help="pmae, mse, pinball or interval_score.")
    ] = "pmae",
    model: Annotated[
        list[str] | None,
        typer.Option("--model", "-m", metavar="NAME", help="Only this model. May be repeated."),
    ] = None,
    dataset: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this data set. May be repeated.")
    ] = None,
    level: Annotated[float, typer.Option(help="The probability of the limits.")] = 0.95,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Write the tables here as Markdown, LaTeX and CSV, and the plots."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Say which model of one or more runs is better, and how sure that is."""
    from srgm_ml.experiment.comparing import comparison

    found = comparison.compare(
        folders, score=score, models=model or None, datasets=dataset or None, level=level
    )
    if out:
        found.save(out)
    if as_json:
        print_json(found.to_dict())
    else:
        for name, table in found._shown().items():
            if name in ("pairs", "worst") and len(table.rows) > _MOST_ROWS:
                title = f"{table.title} These are the first {_MOST_ROWS} rows of {len(table.rows)}."
                table = replace(table, title=title, rows=table.rows[:_MOST_ROWS])
            print(table.title, end="\n\n")
            print_table(table.header, table.rows, table.left)
            print()
        print(found)
    say(
        f"The tables and plots are in {out}."
        if out
        else "For the plots, and the whole tables as Markdown, LaTeX and CSV, add --out DIR."
    )
