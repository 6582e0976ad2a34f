"""The problems that an agent can be set. Runs, sweeps and reports ask one, and never test which."""
