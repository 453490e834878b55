"""The investment problem, built from a case."""
