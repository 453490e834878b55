"""Our own pymoo algorithms. They know no study."""
