"""Folders of tables and figures: a benchmark's, and the paper's."""
