"""The numba kernels that score every plan. Private to feederopt."""
