"""Scores plans of switches and generators, and assesses one plan in detail."""
