"""Scores plans for picking up cold load."""
