"""Columns of numbers from the files that people have. Nothing here knows what they measure."""

# ruff: noqa: F401 (what it imports is what it offers)
from clarq_env._files.tables.columns.cells import shown
from clarq_env._files.tables.columns.names import NoColumnError, Wanted, is_named, words
from clarq_env._files.tables.columns.rows import Column, Table, check_rows
from clarq_env._files.tables.reading import read_columns
