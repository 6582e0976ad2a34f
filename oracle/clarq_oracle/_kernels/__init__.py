"""Running fast: compiled kernels, their cache, and all cores."""
