# Settings for a network that learns across series. Each trial is scored on bundled projects that its
# training left out, and the verdict comes from others, which no trial saw.
name: tune-global
seed: 0
datasets:
  - musa-*-daily
  - tandem-*
  - ohba-*
  - printer-*
  - tomcat-*
  - {path: simulated, series: 100, seed: 0, train_only: true}
evaluation:
  origins: {fractions: [0.3, 0.5, 0.7]}
  horizon: 20
tune:
  # One small training for each fold, so that the search takes minutes.
  model: {model: global-mlp, members: 1, epochs: 12, examples: 6000, pretraining: 0, simulated: 0}
  score: pinball
  trials: 20
  holdout: 0.3
