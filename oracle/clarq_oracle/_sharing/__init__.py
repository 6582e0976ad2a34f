"""Sharing one frame among devices."""
