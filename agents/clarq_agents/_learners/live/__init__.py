"""The learners for the live link."""
