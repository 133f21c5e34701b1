"""The learners on the bundled series, but for the papers' test system, Musa's system 1.

python -m experiments.learners
"""

from srgm_ml.experiment.running.runner import run
from srgm_ml.reading import bundled

WINDOW_LEARNERS = [
    "gmdh",
    {"model": "gmdh", "name": "gmdh, log, ridge 1", "transform": "log", "ridge": 1},
    "improved-gmdh",
    {"model": "improved-gmdh", "name": "improved-gmdh, log", "transform": "log"},
    "mlp",
    {"model": "mlp", "name": "mlp, no transform", "transform": "none"},
]
QUESTIONS = {
    "counts": ("counts", [0.5, 0.65, 0.8], []),
    "gaps": (
        "times",
        [n / 20 for n in range(8, 20)],
        ["jelinski-moranda", "schick-wolverton", "moranda"],
    ),
}

if __name__ == "__main__":
    names = [n for n in bundled.names() if bundled.project_of(n) != bundled.project_of("musa-sys1")]
    for target, (kind, fractions, others) in QUESTIONS.items():
        config = {
            "name": target,
            "datasets": [name for name in names if bundled.load(name).kind == kind],
            "models": [*WINDOW_LEARNERS, *others],
            "evaluation": {"target": target, "origins": {"fractions": fractions}},
        }
        board = run(config, "runs/learners", tracking="off").leaderboard.set_index("model")
        print(f"{target}: {len(config['datasets'])} series")
        print(board[["relative_error", "coverage_90", "cases", "missed"]].round(2), end="\n\n")
