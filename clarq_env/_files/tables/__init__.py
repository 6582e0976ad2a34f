"""Columns of numbers from the files that people have. Nothing here knows what they measure."""

from clarq_env._files.tables.columns.cells import shown
from clarq_env._files.tables.columns.names import NoColumnError, Wanted, is_named, words
from clarq_env._files.tables.columns.rows import Column, Table, check_rows
from clarq_env._files.tables.columns.units import stated_unit
from clarq_env._files.tables.reading import read_columns

__all__ = [
    "Column",
    "NoColumnError",
    "Table",
    "Wanted",
    "check_rows",
    "is_named",
    "read_columns",
    "shown",
    "stated_unit",
    "words",
]
