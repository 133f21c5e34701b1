# The next 26 weeks of each release in a folder of tracker exports, one file for each project.
# docs/experiments.md says where these exports are published, and how to point this at your own.
name: releases
seed: 0
datasets:
  # The exports list only bugs that were fixed by the end of 2018, so that year is thin.
  - {path: exports, by: release, period: week, end: 2017-12-31}
  # These share their code and their people, so they are one project, and in one fold.
  - path: [exports/hadoop.csv, exports/hdfs.csv, exports/yarn.csv, exports/mapreduce.csv]
    project: hadoop
    by: release
    period: week
    end: 2017-12-31
models: [akaike, damped-rate, mlp, global-mlp, gru, forest]
baseline: akaike
training: {folds: 5}
evaluation:
  origins: {at: [8, 13, 26, 39, 52, 78], least_faults: 10}
  horizon: 26
