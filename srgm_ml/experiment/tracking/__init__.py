"""MLflow: what is logged, and the UI that shows it."""
