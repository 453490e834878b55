"""Solvers and fronts side by side."""
