# The winner of a search. Its origins lie in the held-out tails: scores at earlier
# ones would flatter it, because it was chosen on them.
name: study-best
seed: 0
datasets:
- tandem-1
models:
- model: gmdh
  window: 4
evaluation:
  target: counts
  origins:
    start: 0.75
    step: 2
  horizon: 2
  window: all
