"""Text as people save it and type it: encodings, and ways to write a number."""

import codecs
import io
import re
import stat
from pathlib import Path
from typing import TextIO

from clarq_env._checks.errors import InputError, TooLargeError
from clarq_env._files.signatures import first_bytes, open_unpacked, refuse_unread_format

MINUS_SIGNS = "\u2212\u2010\u2011\u2012\u2013\u2014\ufe63\uff0d"
_TO_HYPHEN = str.maketrans(dict.fromkeys(MINUS_SIGNS, "-"))
_MARKS = (  # UTF-32 comes first, since its mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, *range(1253, 1259), 932, 936, 949, 950)]
_UNDECODED = re.compile("[\udc80-\udcff]")
THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
"""A number whose comma may mark decimals or thousands."""


def check_file(path: Path, most_bytes: int) -> None:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path} is not a regular file; give a file's name.")
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if status.st_size > most_bytes:
        raise TooLargeError(
            f"{path} has {status.st_size:,} bytes, and the limit is {most_bytes:,}. Keep "
            "a part of it."
        )


def open_text(path: Path, unpack: bool = False) -> TextIO:
    """Open with any line ending, in UTF-8, UTF-16 or UTF-32. `unpack` admits gzip.

    A file does not say which Windows code page it is in. So bytes that are not UTF-8 are kept as
    they are, for `readings`; digits and separators are the same in every code page.
    """
    head = first_bytes(path, unpack)
    refuse_unread_format(path, head)
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), None)
    if encoding is None and 0 in head:
        even, odd = head[0::2].count(0), head[1::2].count(0)
        if abs(even - odd) < len(head) / 8:
            raise InputError(
                f"{path} is not a text file: it holds zero bytes. Save it as plain text."
            )
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    errors = "replace" if encoding else "surrogateescape"
    return io.TextIOWrapper(open_unpacked(path), encoding or "utf-8-sig", errors)


def readings(text: str) -> list[str]:
    """What text from `open_text` may stand for, the Western European reading first."""
    if not _UNDECODED.search(text):
        return [text]
    raw = text.encode(errors="surrogateescape")
    return [raw.decode(page, errors="replace") for page in _CODE_PAGES]


def plain_minus(text: str) -> str:
    """With the minus signs and dashes of typeset text as hyphens."""
    return text if text.isascii() else text.translate(_TO_HYPHEN)


def read_number(text: str) -> float | None:
    """The number in `text`, with any minus sign and a decimal point or comma; else `None`."""
    if "_" in text:
        return None
    try:
        return float(plain_minus(text).replace(",", "."))
    except ValueError:
        return None


def typed_number(name: str, text: str) -> float:
    """One number that a user typed."""
    number = read_number(text)
    if number is None:
        raise InputError(f"{name} must be a number, not {text!r:.60}.")
    if THOUSANDS.fullmatch(plain_minus(text).strip()):
        raise InputError(
            f"The comma in {name} = {text!r} may mark decimals or thousands. Write it without one."
        )
    return number
