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
  # One network, trained briefly, so that the search takes minutes.
  model: {model: global-mlp, members: 1, pretraining: 8, epochs: 8, examples: 6000}
  # These act after the pretraining, so all trials share that. Each new width would need its own.
  space:
    learning_rate: {low: 1e-4, high: 1e-2, log: true}
    weight_decay: {low: 0.01, high: 3, log: true}
    simulated: {low: 0, high: 0.8}
  score: pinball
  trials: 20
  holdout: 0.3
