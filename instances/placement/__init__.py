"""The placement problem, built from a case."""
