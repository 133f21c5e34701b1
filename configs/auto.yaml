# The model that ships as `auto`. docs/auto.md says where the exports are published.
name: auto
seed: 0
datasets:
  # The exports list only bugs that were fixed by the end of 2018, so that year is thin.
  - {path: exports, by: release, period: week, end: 2017-12-31}
  # These share their code and their people, so they are one project.
  - path: [exports/hadoop.csv, exports/hdfs.csv, exports/yarn.csv, exports/mapreduce.csv]
    project: hadoop
    by: release
    period: week
    end: 2017-12-31
  - musa-*
  - tandem-*
  - ohba-*
  - printer-*
  - tomcat-*
model:
  model: global-mlp
  width: 96
  depth: 3
  members: 4
  pretraining: 160
  epochs: 8
  simulated: 0.55
  examples: 50000
