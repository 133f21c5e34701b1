"""Configs: safe YAML, checked as a whole before any work."""
