"""Errors that need no graph: along one branch, and the accelerators of the baselines."""
