"""What the exact solvers of all studies share. It knows no study."""
