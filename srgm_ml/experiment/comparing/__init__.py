"""Finished runs set side by side: which model is better, and how sure that is."""
