"""Configs, the runner, its result store, tracking and tuning."""
