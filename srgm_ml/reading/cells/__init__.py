"""One cell at a time: its text, its number or its date."""
