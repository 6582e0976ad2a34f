"""CLARQ in other libraries' terms."""
