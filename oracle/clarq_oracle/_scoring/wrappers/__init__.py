"""What an environment's wrappers show a policy, and do to its actions."""
