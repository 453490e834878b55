"""The maintenance problem, built from a case."""
