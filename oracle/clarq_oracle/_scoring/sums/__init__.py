"""Summing a policy's error over the branches of a frame."""
