# Growth curves, their Akaike-weighted mix, window learners and the default forecaster, on eight
# real series. Each is trained on the first part of a series and forecasts all the rest.
name: quickstart
seed: 0
datasets:
  - musa-sys1-hourly
  - musa-sys2-weekly
  - musa-sys3-weekly
  - tandem-1
  - tandem-2
  - ohba-pl1
  - printer-1
  - printer-2
models:
  - exp
  - gamma
  - akaike
  - gmdh
  - improved-gmdh
  - mlp
  - auto
  - damped-rate
evaluation:
  target: counts
  origins: {fractions: [0.4, 0.6, 0.8]}
  horizon: rest
