"""Exact restoration of cold load."""
