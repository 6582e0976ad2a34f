"""Parsing a JSON file into documents: one, or one on each line. Numbers are kept as text."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from clarq_env._checks.errors import InputError, TooLargeError
from clarq_env._checks.limits import MAX_JSON_DOCUMENT_CHARACTERS, MAX_TRACE_ROWS
from clarq_env._files.tables.columns.rows import check_rows
from clarq_env._files.tables.text.layout import COMMENT
from clarq_env._files.text import open_text

_NOT_BETWEEN_DOCUMENTS = re.compile(r"[^\s,`\x1a\x1e\ufeff]")
_SURELY_JSON = re.compile(r'\s*(\{\s*["\']|\[\s*([\[{"]|[-\d.e]+\s*[,\s]\s*[-\d.n]|\Z))')
_LOG_LINE = re.compile(r'\s*\[[^][{"\n]*\].*[A-Za-z]{2}')  # as in "[10:01:02] rx ok"


class NotJsonError(InputError):
    may_be_table = False


def opens_like_json(path: Path) -> bool:
    with open_text(path, unpack=True) as file:
        lines = file.read(1 << 16).split("\n")
    filled = (line.lstrip(" \t\x1e") for line in lines if not COMMENT.match(line))
    return next(filter(None, filled), "").startswith(("[", "{"))


def documents(path: Path) -> Iterator[tuple[int, Any]]:
    """Each document with its first line. Whole lines are parsed one by one, to spare memory."""
    decoder = json.JSONDecoder(
        parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=as_object
    )
    most = MAX_JSON_DOCUMENT_CHARACTERS
    with open_text(path, unpack=True) as file:
        number = 0
        while text := file.readline(most + 1):
            number += 1
            if COMMENT.match(text):
                continue
            try:
                yield from list(_parsed(decoder, text, number))
            except NotJsonError:
                yield from _parsed(decoder, text + file.read(most + 1), number)


def _parsed(decoder: json.JSONDecoder, text: str, line: int) -> Iterator[tuple[int, Any]]:
    if len(text) > MAX_JSON_DOCUMENT_CHARACTERS:
        raise TooLargeError(
            f"the JSON from line {line} on passes the limit of {MAX_JSON_DOCUMENT_CHARACTERS:,} "
            "characters for one document. Write one whole record on each line."
        )
    if len(text) > 2 * MAX_TRACE_ROWS and "{" not in text and text.count("[") == 1:
        check_rows(text.count(",") + 1)
    start = end = 0
    while opening := _NOT_BETWEEN_DOCUMENTS.search(text, end):
        at = opening.start()
        line, start = line + text.count("\n", start, at), at
        try:
            if text[at] not in "[{":
                raise json.JSONDecodeError("Expecting an object or a list", text, at)
            document, end = decoder.raw_decode(text, at)
        except json.JSONDecodeError as error:
            refusal = NotJsonError(
                f"line {line + text.count(chr(10), start, error.pos)} is not valid JSON "
                f"({error.msg}, column {error.colno}). Correct it or, if the file was cut short "
                "there, remove the unfinished record."
            )
            refusal.may_be_table = line == 1 and bool(
                _LOG_LINE.match(text) or not _SURELY_JSON.match(text)
            )
            raise refusal from None
        yield line, document


def as_object(pairs: list[tuple[str, Any]]) -> Any:
    table = dict(pairs)
    if len(table) < len(pairs):  # an error only if that key is then read
        table |= {key: "a key given twice" for key, value in pairs if table[key] != value}
    if not pairs or not all(key.isdigit() and not is_nested(value) for key, value in pairs):
        return table
    return ByIndex(sorted(table.items(), key=lambda pair: (len(pair[0]), pair[0])))


class ByIndex(dict[str, Any]):
    """A column as pandas writes it by default: an object from each row's index to its value."""


def is_nested(value: Any) -> bool:
    return isinstance(value, dict | list)
