"""Scores and repairs maintenance schedules."""
