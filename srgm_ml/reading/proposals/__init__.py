"""The third stage: each kind of data proposes a reading of a table, and one is chosen."""
