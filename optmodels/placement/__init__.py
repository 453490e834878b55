"""Exact placement: one MILP, or a decomposition into feeders."""
