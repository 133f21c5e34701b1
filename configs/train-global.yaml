# A network for all the bundled series and for simulated ones. Add your own exports to `datasets`.
name: train-global
seed: 0
datasets:
  - musa-*
  - tandem-*
  - ohba-*
  - printer-*
  - tomcat-*
  - {path: simulated, series: 200, seed: 0}
model: global-mlp
