"""The second stage: from a grid to a table, with what each column looks like."""
