"""A table's header: where it is, and what it names."""
