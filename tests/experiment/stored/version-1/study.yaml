name: study
datasets: [tandem-1]
evaluation: {origins: {fractions: [0.8, 0.9]}, horizon: 2}
tune:
  model: gmdh
  trials: 3
  space:
    window: {low: 2, high: 4}
