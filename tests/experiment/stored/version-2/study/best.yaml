# The winner of a search. `srgm run` scores it on the held-out projects: the others would flatter
# it, because it was chosen on them. `srgm train` trains it on all of them.
name: study-best
seed: 0
datasets:
- tandem-3
- ohba-pl1
- musa-sys2-weekly
models:
- model: global-mlp
  epochs: 1
  members: 1
  examples: 100
  pretraining: 0
  simulated: 0
  width: 8
evaluation:
  target: counts
  origins:
    fractions:
    - 0.8
  horizon: 2
  window: all
training:
  folds:
  - - tandem-3
