"""The rules of a fault on a radial network, as kernels."""
