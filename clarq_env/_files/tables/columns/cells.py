"""What one cell of text holds: a number, a mark for no value, a unit, or other text."""

import math
import re
import unicodedata

from clarq_env._files.text import plain_minus, read_number, readings

DB_SUFFIX = re.compile(r"[\s_/,-]*[(\[]?(in )?dbm?[)\]]?$", re.IGNORECASE)
_LINEAR = re.compile(r"[(\[]?lin(ear)?[)\]]?", re.IGNORECASE)
_MISSING = {"", "-", "--", "---", "?", ".", "na", "n/a", "n.a.", "#n/a", "#na", "#nv", "<na>"}
_MISSING |= {"nan", "null", "none", "nil", "missing"}
_MISSING |= {"#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!"}


def cell_value(cell: str) -> float | None:
    """The number in a cell; NaN if it marks a missing value; `None` if it is other text."""
    number = read_number(cell)
    if number is None:
        text = plain_minus(composed(shown(cell))).lower()
        return float("nan") if text in _MISSING else read_number(DB_SUFFIX.sub("", text))
    return number


def cell_kind(cell: str) -> str:
    value = cell_value(cell)
    return "text" if value is None else "gap" if math.isnan(value) else "number"


def is_unit(cell: str) -> bool:
    return bool(DB_SUFFIX.fullmatch(cell.strip()) or _LINEAR.fullmatch(cell.strip()))


def composed(text: str) -> str:
    """Trimmed, with no invisible character, and with an accent joined to its letter."""
    if not text.isascii():
        text = "".join(each for each in text if unicodedata.category(each) != "Cf")
    return unicodedata.normalize("NFC", text.strip())


def shown(cell: str) -> str:
    try:
        return readings(cell)[0].strip()
    except UnicodeEncodeError:  # JSON can spell half of a surrogate pair
        return ascii(cell)
