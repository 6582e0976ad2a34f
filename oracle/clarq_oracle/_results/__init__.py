"""What users get from a solver: a `Solution`, and the notes that a reader of any result needs."""
