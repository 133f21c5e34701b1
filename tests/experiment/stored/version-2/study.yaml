name: study
datasets: [tandem-3, ohba-pl1, musa-sys2-weekly]
evaluation: {origins: {fractions: [0.8]}, horizon: 2}
tune:
  model: {model: global-mlp, epochs: 1, members: 1, examples: 100, pretraining: 0, simulated: 0}
  score: pinball
  trials: 3
  space:
    width: {low: 1, high: 8}
