# One set of settings for six projects, each with one vote.
name: tune-counts
seed: 0
datasets: [tandem-1, ohba-pl1, printer-1, musa-sys1-hourly, musa-sys17-daily, musa-sys27-daily]
evaluation:
  target: counts
  origins: {start: 0.6, step: 2}
  horizon: 4
tune:
  model: mlp
  trials: 30
  holdout: 0.25
