"""Scoring by playing."""
