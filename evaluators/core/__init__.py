"""What the evaluators and solvers of all studies share. It knows no study."""
