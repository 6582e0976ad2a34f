"""Look-up tables of optimal schedules, and their files."""
