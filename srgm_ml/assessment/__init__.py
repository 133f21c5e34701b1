"""Trend tests, remaining faults and release questions."""
