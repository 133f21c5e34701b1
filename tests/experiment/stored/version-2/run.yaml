name: run
seeds: [0, 1]
datasets: [tandem-3, ohba-pl1]
models:
  - exp
  - {model: global-mlp, epochs: 1, members: 1, examples: 100, pretraining: 0, simulated: 0, grid: {width: [1]}}
evaluation: {origins: {fractions: [0.5, 0.8]}, horizon: 2}
