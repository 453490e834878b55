"""Fits and forecasts cable failures, and scores renewal plans."""
