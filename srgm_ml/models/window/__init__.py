"""Learners that predict the next count or gap from a window of the last few."""
