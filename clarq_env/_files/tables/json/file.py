"""JSON documents as rows and columns.

A column is a path of keys, such as `gateways.snr`. Each item of a list is a row. Lists that lie
side by side in an object are read in step, and a value beside a list holds for all of its rows.
Numbers stay text until they are needed, so that they follow the rules of a text table's cells.
"""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from clarq_env._checks.errors import InputError
from clarq_env._files.tables.binary.arrays import check_columns
from clarq_env._files.tables.columns.cells import cell_kind
from clarq_env._files.tables.columns.names import listed
from clarq_env._files.tables.columns.request import Request
from clarq_env._files.tables.columns.rows import Rows, Table, check_rows
from clarq_env._files.tables.json.documents import ByIndex, as_object, documents, is_nested
from clarq_env._files.text import open_text

_Keys = tuple[str | int, ...]
"""The way to a value: an object's key, or a place in a row that is written as a list."""
_Row = dict[int, str]
_HALF_A_PAIR = re.compile("[\ud800-\udc7f\udd00-\udfff]")


def read_json(path: Path, request: Request) -> Table:
    first_two = list(islice(documents(path), 2))
    single = len(first_two) == 1
    if not single:  # counting the lines that open a record is far quicker than parsing to the limit
        with open_text(path, unpack=True) as file:
            blocks = iter(lambda: file.read(1 << 20), "")
            check_rows(sum(block.count("\n{") + block.count("\n[") for block in blocks))

    def records() -> Iterator[tuple[int, Any]]:
        numbered = enumerate(_items(first_two[0][1]), 1) if single else documents(path)
        return _named_by_first(numbered)

    found: dict[_Keys, None] = {}
    for count, (_, record) in enumerate(records(), 1):
        check_rows(count)
        _find_keys(record, (), found, in_list=True)
    # A null where other records have an object or a list is no column of its own.
    inner = {keys[:end] for keys in found for end in range(len(keys))}
    columns = [keys for keys in found if keys not in inner]
    if not columns:
        raise InputError("it holds no rows.")
    unnamed = all(len(keys) == 1 and isinstance(keys[0], int) for keys in columns)
    header = ["" if unnamed else _name(keys) for keys in columns]
    rows = Rows(header, request, "item" if single else "line", nested=True)
    picker = _Picker(columns, rows)
    for number, record in records():
        for row in picker.rows(record, (), in_list=True)[0] or [{}]:
            rows.add(defaultdict(str, row), number)
        check_rows(len(rows.columns[0].values))
    table = rows.table()
    chosen = request.wanted[0].given is not None or request.where
    if single and len(table.columns[0].values) == 1 and not chosen and _has_series(first_two[0][1]):
        raise InputError(
            f"{table.columns[0].name!r} is a single number, and the file also holds a list. The "
            f"columns are: {listed(header)}. Choose one with `column` (--column)."
        )
    return table


def _has_series(node: Any) -> bool:
    if isinstance(node, list | ByIndex) and len(node) > 1:
        return True
    return is_nested(node) and any(map(_has_series, _values(node)))


def _values(node: Any) -> Any:
    return node.values() if isinstance(node, dict) else node


def _items(document: Any) -> list[Any]:
    if isinstance(document, list):
        if len(document) == 1 and isinstance(document[0], list):
            return _items(document[0])
        check_rows(len(document))
        return document
    names, data = document.get("columns"), document.get("data", document.get("values"))
    if isinstance(names, list) and isinstance(data, list) and _is_header(names):
        return [names, *data]
    return [document]


def _is_header(record: Any) -> bool:
    if not isinstance(record, list) or not record:
        return False
    return all(isinstance(cell, str) and cell_kind(_cell(cell)) == "text" for cell in record)


def _named_by_first(records: Iterator[tuple[int, Any]]) -> Iterator[tuple[int, Any]]:
    """Rows that are lists take their names from a first row of text."""
    names = None
    for index, (number, record) in enumerate(records):
        if index == 0 and _is_header(record):
            names = record
        elif names and isinstance(record, list):
            if len(record) != len(names):
                raise InputError(
                    f"record {number} has {len(record)} cells for {len(names)} names. Write null "
                    "for a missing value."
                )
            yield number, as_object(list(zip(names, record, strict=True)))
        else:
            yield number, record


def _children(node: Any, in_list: bool) -> Any:
    """The (key, value) pairs of an object, or of a list that is one row; else `None`."""
    if isinstance(node, list):
        return enumerate(node, 1) if in_list and not any(map(is_nested, node)) else None
    return None if isinstance(node, ByIndex) else node.items()


def _find_keys(node: Any, keys: _Keys, found: dict[_Keys, None], in_list: bool = False) -> None:
    if not is_nested(node):
        if keys not in found:
            found[keys] = None
            check_columns(len(found))
    elif (children := _children(node, in_list)) is not None:
        for key, value in children:
            _find_keys(value, (*keys, key), found)
    else:
        check_rows(len(node))
        for item in _values(node):
            _find_keys(item, keys, found, in_list=True)


def _name(keys: _Keys) -> str:
    return _cell(".".join(map(str, keys)))


def _cell(value: Any) -> str:
    if not isinstance(value, str):
        return "" if value is None else json.dumps(value)
    return value if value.isascii() else _HALF_A_PAIR.sub("\ufffd", value)


class _Picker:
    """Takes the needed fields out of a record."""

    def __init__(self, columns: list[_Keys], rows: Rows) -> None:
        self._positions = {columns[at]: at for at in (*rows.needed, *rows.labels, *rows.beside)}
        self._ways = {keys[:end] for keys in self._positions for end in range(len(keys) + 1)}
        needed = [columns[at] for at in rows.needed]
        self._needed_ways = {keys[:end] for keys in needed for end in range(len(keys) + 1)}

    def rows(self, node: Any, keys: _Keys, in_list: bool = False) -> tuple[list[_Row], bool]:
        """The rows under `node`, and whether they come from a list."""
        if not is_nested(node):
            if keys in self._positions:
                return [{self._positions[keys]: _cell(node)}], False
            if keys in self._needed_ways and cell_kind(_cell(node)) == "number":
                raise InputError(
                    f"{_name(keys) or 'a record'} is a number in one place and an object or a list "
                    "in another. Write it in one way."
                )
            return [{}], False
        children = _children(node, in_list)
        if children is None:
            return [row for item in _values(node) for row in self.rows(item, keys, True)[0]], True
        shared: _Row = {}
        lists: dict[_Keys, list[_Row]] = {}
        for key, value in children:
            if (way := (*keys, key)) in self._ways:
                rows, is_list = self.rows(value, way)
                if not is_list:
                    shared |= rows[0]
                elif rows:
                    lists[way] = rows
        lengths = {way: len(rows) for way, rows in lists.items() if way in self._needed_ways}
        if not lengths:
            return [shared], False
        if len(set(lengths.values())) > 1:
            counts = ", ".join(f"{_name(way)} has {count}" for way, count in lengths.items())
            raise InputError(f"its lists differ in length ({counts}). Give each one item a row.")
        in_step = [rows for rows in lists.values() if len(rows) in lengths.values()]
        return [
            shared | {at: cell for row in step for at, cell in row.items()}
            for step in zip(*in_step, strict=True)
        ], True
