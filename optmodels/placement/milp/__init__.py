"""The parts of the Pyomo model that optmodels/placement/model.py puts together."""
