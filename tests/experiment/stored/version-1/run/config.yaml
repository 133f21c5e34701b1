name: run
datasets: [tandem-3, musa-sys3]
models: [exp, {model: gmdh, name: small-gmdh, window: 2}]
evaluation: {origins: {fractions: [0.5, 0.8]}, horizon: 2}
