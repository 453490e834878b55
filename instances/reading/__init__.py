"""From the files that people really save to typed tables."""
