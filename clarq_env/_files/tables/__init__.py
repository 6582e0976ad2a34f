"""Columns of numbers from the files that people have. Nothing here knows what they measure."""

from clarq_env._files.tables.names import Wanted, words
from clarq_env._files.tables.reading import read_columns
from clarq_env._files.tables.rows import Column, Table, check_rows
from clarq_env._files.tables.units import stated_unit

__all__ = ["Column", "Table", "Wanted", "check_rows", "read_columns", "stated_unit", "words"]
