"""The network that the studies share, and what its outages cost."""
