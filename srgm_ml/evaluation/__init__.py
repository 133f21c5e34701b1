"""Origins, backtests, scores and comparisons."""
