"""The restoration problem, built from a case."""
