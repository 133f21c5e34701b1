"""Failure data, forecasts and the forecaster interface: arithmetic only, no I/O."""
