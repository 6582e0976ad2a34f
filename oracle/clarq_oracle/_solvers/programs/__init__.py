"""The exact algorithms. They work on tables of errors, and know no scenario."""
