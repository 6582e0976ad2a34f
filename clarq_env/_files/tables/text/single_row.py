"""A series written along one line, with its name before it, above it, or nowhere."""

import re
from collections import Counter
from collections.abc import Sequence

from clarq_env._files.tables.columns.cells import cell_kind
from clarq_env._files.tables.columns.names import Wanted, loose_matches, matches
from clarq_env._files.tables.columns.request import Request
from clarq_env._files.tables.columns.rows import Rows, Table, check_rows
from clarq_env._files.tables.text import layout

_LONGEST_CELL = 100
_WIDEST_PADDING = 32
_NUMBERS_TO_A_WORD = 5
_CELL_BREAK = re.compile(r"[\t;|,]")
_HOLDS_NOTHING = re.compile(r"[\s;|,]*|sep=.\s*")


def read_single_row(every_line: Sequence[str], request: Request) -> Table | None:
    """`None` if the file is something else."""
    wanted = request.wanted[0]
    filled = layout.filled_lines(every_line)
    lines = [line for line in filled if not _HOLDS_NOTHING.fullmatch(line)]
    if not lines or len(request.wanted) > 1 or wanted.number or request.where:
        return None
    line = lines[-1].strip()
    names = [
        text.strip().rstrip("\t;|,") for text in lines[:-1] if not _is_title(text, line, wanted)
    ]
    if len(names) > 1 or (names and names[0] != lines[-2].strip() and _is_short(line)):
        return None
    above = "".join(names)
    if len(line) < _LONGEST_CELL and layout.is_bare([line]):
        return None
    if any(each in above for each in "\t;|,") or (" " in above and not matches([above], wanted)):
        return None
    for separator in (each for each in layout.SEPARATORS if each in line):
        check_rows(line.count(separator) // (_WIDEST_PADDING if separator == " " else 1))
        cells, name = layout.split(line.rstrip(separator), separator), above
        if _has_commented_header(every_line, separator, len(cells), wanted):
            return None
        if not above and cells and _kinds(cells[:1], request)["text"]:
            name = cells.pop(0).rstrip(":=")
        if name and not (matches([name], wanted) or loose_matches([name], wanted)):
            continue
        kinds = _kinds(cells[: layout.HEAD_LINES], request)
        # A word among many numbers is a fault in the row, and `Rows` names it.
        if len(cells) > 1 + bool(name) and kinds["number"] > _NUMBERS_TO_A_WORD * kinds["text"]:
            check_rows(len(cells))
            rows = Rows([name], request, "cell")
            for number, cell in enumerate(cells, 1):
                rows.add([cell], number)
            return rows.table()
    return None


def _kinds(cells: Sequence[str], request: Request) -> Counter[str]:
    return Counter(cell_kind(cell) for cell in cells if not request.missing.has_word(cell))


def _is_short(row: str) -> bool:
    """Whether it may be the only row of a table, under a header with empty names."""
    return len(_CELL_BREAK.findall(row)) < _NUMBERS_TO_A_WORD


def _is_title(line: str, row: str, wanted: Wanted) -> bool:
    """Several words in one cell, above a row that something other than spaces parts."""
    text = line.strip().rstrip("\t;|,")
    return (
        " " in text
        and " " not in row.replace(", ", ",").replace("; ", ";")
        and not _is_short(row)
        and not _CELL_BREAK.search(text)
        and cell_kind(text.split()[0]) == "text"
        and not matches([text], wanted)
    )


def _has_commented_header(lines: Sequence[str], separator: str, width: int, wanted: Wanted) -> bool:
    """Then the line is the only row of a table."""
    comments = filter(layout.COMMENT.match, lines)
    headers = (layout.as_header(line, separator, 0).header for line in comments)
    return any(
        len(header) == width or (len(header) > 1 and separator != " " and matches(header, wanted))
        for header in headers
    )
