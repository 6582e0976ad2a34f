"""A code that is known from measured errors."""
