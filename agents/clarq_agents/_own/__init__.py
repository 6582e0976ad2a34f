"""A user's own agent: finding its code, telling one version from another, and running it."""
