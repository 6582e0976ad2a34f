"""A series written along one line, with its name before it, above it, or nowhere."""

from collections.abc import Sequence

from clarq_env._tables.cells import cell_kind
from clarq_env._tables.layout import (
    COMMENT,
    HEAD_LINES,
    SEPARATORS,
    as_header,
    filled_lines,
    is_bare,
    split,
)
from clarq_env._tables.names import Wanted, loose_matches, matches
from clarq_env._tables.request import Request
from clarq_env._tables.rows import Rows, Table, check_rows

_LONGEST_CELL = 100
_WIDEST_PADDING = 32


def read_single_row(every_line: Sequence[str], request: Request) -> Table | None:
    """`None` if the file is something else."""
    wanted, lines = request.wanted[0], filled_lines(every_line)
    if not 1 <= len(lines) <= 2 or len(request.wanted) > 1 or wanted.number or request.where:
        return None
    line, above = lines[-1].strip(), "".join(lines[:-1]).strip()
    if len(line) < _LONGEST_CELL and is_bare([line]):
        return None
    if any(each in above for each in "\t;|,") or (" " in above and not matches([above], wanted)):
        return None
    for separator in (each for each in SEPARATORS if each in line):
        check_rows(line.count(separator) // (_WIDEST_PADDING if separator == " " else 1))
        cells, name = split(line.rstrip(separator), separator), above
        if _has_commented_header(every_line, separator, len(cells), wanted):
            return None
        if not above and cells and _kinds(cells[:1], request) == {"text"}:
            name = cells.pop(0).rstrip(":=")
        if name and not (matches([name], wanted) or loose_matches([name], wanted)):
            continue
        kinds = _kinds(cells[:HEAD_LINES], request)
        if len(cells) > 1 + bool(name) and "number" in kinds and "text" not in kinds:
            check_rows(len(cells))
            rows = Rows([name], request, "cell")
            for number, cell in enumerate(cells, 1):
                rows.add([cell], number)
            return rows.table()
    return None


def _kinds(cells: Sequence[str], request: Request) -> set[str]:
    return {cell_kind(cell) for cell in cells if not request.missing.has_word(cell)}


def _has_commented_header(lines: Sequence[str], separator: str, width: int, wanted: Wanted) -> bool:
    """Then the line is the only row of a table."""
    headers = (as_header(line, separator, 0).header for line in lines if COMMENT.match(line))
    return any(
        len(header) == width or (len(header) > 1 and separator != " " and matches(header, wanted))
        for header in headers
    )
