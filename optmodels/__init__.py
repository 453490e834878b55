"""The Pyomo models and the exact solvers built on them. Private to feederopt."""
