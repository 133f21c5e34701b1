# Wu, Dohi and Okamura's Table 6: minimum AIC against Akaike weights, on their DS1 to DS6.
name: wu-table-6
datasets: [musa-sys2-weekly, musa-sys3-weekly, tandem-2, tandem-3, printer-1, printer-2]
models:
  - akaike
  - min-aic
  # The members on their own, for the column of the best in hindsight. They are not fitted again.
  - {model: exp, max_total: 10}
  - {model: gamma, max_total: 10}
  - {model: pareto, max_total: 10}
  - {model: trunc-normal, max_total: 10}
  - {model: log-normal, max_total: 10}
  - {model: trunc-logistic, max_total: 10}
  - {model: log-logistic, max_total: 10}
  - {model: trunc-ev-max, max_total: 10}
  - {model: log-ev-max, max_total: 10}
  - {model: trunc-ev-min, max_total: 10}
  - {model: log-ev-min, max_total: 10}
baseline: min-aic
evaluation:
  origins: {fractions: [0.2, 0.5, 0.8]}
  horizon: rest
