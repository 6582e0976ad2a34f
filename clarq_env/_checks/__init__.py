"""Refusing bad input: the errors, the checks on values, and the limits of size."""
