"""Fixed schedules, and the accelerators of the baselines."""
