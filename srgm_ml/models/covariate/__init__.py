"""Faults found as an effect of what was done in each period: tests run, hours, coverage."""
