"""Forecasters that learn across series, and the parts that they share."""
