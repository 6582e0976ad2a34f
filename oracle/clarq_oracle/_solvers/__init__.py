"""The optimum of a scenario."""
