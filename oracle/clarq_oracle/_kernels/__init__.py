"""Running fast: compiled kernels, their cache, all cores, and word of progress."""
