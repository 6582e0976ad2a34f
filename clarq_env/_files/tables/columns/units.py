"""What a file says of the unit of a column."""

from clarq_env._files.tables.columns.names import words
from clarq_env._files.tables.columns.rows import Column

_LINEAR_WORDS = {"lin", "linear"}


def stated_unit(column: Column) -> str | None:
    """What the column's name, a row of units or its cells say; `None` if they do not."""
    name, unit = words(column.name), words(column.unit)
    if {"db", "dbm"}.intersection(name + unit) or column.name.lower().endswith("nrdb"):
        return "db"
    # Only as the last word, or in "linear SNR": elsewhere it may tell of a receiver or a fit.
    ends = (name if len(name) == 2 else name[-1:]) + unit
    joined = column.name.lower().endswith(("nrlin", "nrlinear"))
    return "linear" if joined or _LINEAR_WORDS.intersection(ends) else None
