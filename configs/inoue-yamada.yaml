# Inoue and Yamada's models of debugging difficulty, on their DS2 and DS3. The paper compares how
# well they fit. This asks how well they forecast.
name: inoue-yamada
datasets: [musa-sys1-hourly, ohba-pl1]
models:
  - delayed-s
  - three-stage
  - two-difficulty
  - three-difficulty
evaluation:
  origins: {start: 0.5, step: 1}
  horizon: rest
