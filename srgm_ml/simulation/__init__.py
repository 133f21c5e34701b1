"""Simulated projects, for trained models to learn from."""
