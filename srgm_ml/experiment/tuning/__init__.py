"""`srgm tune`: a search for good settings that never sees the end of any series."""
