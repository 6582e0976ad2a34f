"""What users get from a solver: a `Solution` or a table's entries, and the notes on them."""
