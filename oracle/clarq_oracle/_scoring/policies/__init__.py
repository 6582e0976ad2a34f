"""Asking a policy, and checking that its answers can be relied on."""
