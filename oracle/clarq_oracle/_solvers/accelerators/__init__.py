"""Solvers for the paper's long frames. Each runs a compiled program on tables of errors."""
