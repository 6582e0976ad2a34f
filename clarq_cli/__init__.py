"""The `clarq` command. It offers no Python interface."""
