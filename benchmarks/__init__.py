"""Speed, memory and quality, each beside its peer. Run with `make bench`."""
