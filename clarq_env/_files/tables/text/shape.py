"""The layout of a text table when no name leads to its header: from the shape of its rows.

The usual row sets the separator, the width, and which columns hold numbers. The data begin at the
first line that is like it, and the header is the nearest line above that is as wide.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from clarq_env._files.tables.columns.cells import cell_kind, is_unit, shown
from clarq_env._files.tables.columns.names import Wanted, matches
from clarq_env._files.tables.text.layout import (
    COMMENT,
    NO_SEPARATOR,
    SEPARATORS,
    Layout,
    as_header,
    filled_lines,
    is_bare,
    split,
)

_JUDGED_LINES = 100
_COMMAS_PART_COLUMNS = (
    "its commas were taken to part two columns. If they mark decimals, leave `column` (--column) "
    "out."
)


def layout_by_shape(head: Sequence[str], wanted: Wanted) -> Layout | None:
    """`None` if no rows with numbers share a shape."""
    separator, numeric = _usual_row(filled_lines(head)[-_JUDGED_LINES:])
    if not numeric:
        return None
    rows = {
        index: split(line, separator)
        for index, line in enumerate(head)
        if line.strip() and not COMMENT.match(line)
    }
    first = next((index for index, row in rows.items() if _is_data(row, numeric)), None)
    if first is None:
        return None
    layout = _header_above(head[:first], separator, numeric)
    layout = layout or _numbered_header(head[first], separator, first, wanted)
    if layout is None:
        layout = Layout(separator, [""] * len(numeric), first)
        if wanted.number == 1 and separator == "," and is_bare([head[first]]):
            named = filled_lines(head[:first]) and _header_above(head[:first], NO_SEPARATOR, [True])
            return named or replace(layout, doubts=[_COMMAS_PART_COLUMNS])
    if len(rows) == 1 and len(numeric) > 1 and not any(layout.header):
        doubt = "it has one row. To read all of that row's values, leave `column` (--column) out."
        return replace(layout, doubts=[doubt])
    position = (wanted.number or 0) - 1
    for index, row in rows.items():
        if index >= layout.first_line or layout.doubts:
            break
        # With no header, a line above may be the part of a row before a quoted line break.
        cells = row[position : position + 1] if any(layout.header) else row
        if "number" in map(cell_kind, cells) and not matches(row, wanted):
            doubt = (
                f"line {index + 1} ({shown(head[index])!r:.60}) was taken for a title or a header, "
                "and not read. If it is data, add a first line that names the columns."
            )
            return replace(layout, doubts=[doubt])
    return layout


def _usual_row(lines: Sequence[str]) -> tuple[str, tuple[bool, ...]]:
    """The separator, and for each column whether it holds numbers."""
    shapes = {}
    for separator in SEPARATORS:
        rows = [[cell_kind(cell) for cell in split(line, separator)] for line in lines]
        rows = [row for row in rows if "number" in row]
        if not rows:
            continue
        width = Counter(map(len, rows)).most_common(1)[0][0]
        if width > 1 or separator == NO_SEPARATOR:
            columns = zip(*(row for row in rows if len(row) == width), strict=True)
            numeric = tuple(each.count("number") > each.count("text") for each in columns)
            shapes[separator] = sum(len(row) > 1 or width == 1 for row in rows), numeric
    most = max((count for count, _ in shapes.values()), default=0)
    usual = {each: numeric for each, (count, numeric) in shapes.items() if 2 * count > most}
    # Commas and spaces also occur inside cells, so there the share of numbers decides.
    if "," in usual and " " in usual:
        commas, spaces = (sum(usual[each]) / len(usual[each]) for each in ", ")
        del usual["," if spaces > commas else " "]
    return next(iter(usual.items()), (NO_SEPARATOR, ()))


def _is_data(row: Sequence[str], numeric: Sequence[bool]) -> bool:
    kinds = [cell_kind(cell) for cell in row]
    clashes = any(kind == "text" and number for kind, number in zip(kinds, numeric, strict=False))
    valued = "number" in kinds or any(
        number and cell.strip() for cell, number in zip(row, numeric, strict=False)
    )
    return valued and 2 * len(row) > len(numeric) and not clashes


def _header_above(above: Sequence[str], separator: str, numeric: Sequence[bool]) -> Layout | None:
    found = None
    for index in reversed(range(len(above))):
        layout = as_header(above[index], separator, index)
        names = [name for name in layout.header if cell_kind(name) == "text"]
        filled = max((at + 1 for at, name in enumerate(layout.header) if name.strip()), default=0)
        if not names:
            continue
        # A header of another width is still one, so that its rows are mended or refused.
        near = not COMMENT.match(above[index]) and len(names) > 1 and separator != " "
        if len(numeric) in (filled, len(layout.header)) or near:
            if not any(map(is_unit, names)):
                return layout
            found = found or layout
    return found


def _numbered_header(line: str, separator: str, index: int, wanted: Wanted) -> Layout | None:
    """Columns that are called 0, 1, 2, as pandas writes them, or by other whole numbers."""
    layout = as_header(line, separator, index)
    names = [name.strip() for name in layout.header if cell_kind(name) == "number"]
    if not names or not all(re.fullmatch(r"[0-9]{1,9}", name) for name in names):
        return None
    width, start = len(layout.header), int(names[0])
    named = bool(matches(layout.header, wanted))
    if named and not 1 <= (wanted.number or 0) <= width:
        return layout
    counting = len(names) > 1 and list(map(int, names)) == list(range(start, start + len(names)))
    if not named and not (counting and start <= 1 and len(names) >= width - 1):
        return None
    # Two such numbers are as likely a counter and a value.
    is_header = counting and (named or len(names) > 2)
    doubt = (
        f"line {index + 1} may name the columns or hold data, and was taken for "
        f"{'a header' if is_header else 'data'}. To settle it, name the columns with words."
    )
    if is_header:
        return replace(layout, doubts=[doubt])
    return Layout(separator, [""] * width, index, doubts=[doubt])
