# The network of the GMDH and neural-network papers, on their data, without their hindsight:
# the last 41 failures choose nothing, and then judge the winner.
name: tune-gaps
seed: 0
datasets: [musa-sys1]
evaluation:
  target: gaps
  origins: {start: 0.4, step: 1}
  horizon: 1
tune:
  model: mlp
  trials: 30
  holdout: 0.3
