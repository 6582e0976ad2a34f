"""Finding the separator of a text table, and the header that names a column.

Each line near the top is tried as the header, with each separator. The reading wins under which it
names the wanted column and the most rows below have its width and a value in that column. So a
title that happens to say "SNR" loses to the real header below it.
"""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any

from clarq_env._files.tables.columns.cells import cell_kind, cell_value
from clarq_env._files.tables.columns.names import Wanted, loose_matches, matches

HEAD_LINES = 500
NO_SEPARATOR = "\x1f"  # one column, in which a comma marks decimals
SEPARATORS = ("\t", ";", "|", ",", " ", NO_SEPARATOR)
COMMENT = re.compile(
    r"\s*(#(?!N/?[AV]\b|(?:DIV/0|VALUE|NUM|REF|NULL)!|NAME\?)|%|//|```)+", re.IGNORECASE
)
_RULE = re.compile(r"[\s|+:]*[-=_]{5}[-=_|+:\s]*|\s*\|( *:?-{3,}:? *\|)+\s*")  # or Markdown's
_REPEATED_HEADER = "\x1e"
_JUDGED_ROWS = 20
_FIT_WITHOUT_VALUES = 0.1


@dataclass(frozen=True)
class Layout:
    separator: str
    header: Sequence[str]
    """Empty names, if the file has no header."""
    first_line: int
    """The index of the first line after the header."""
    exact_spaces: bool = False
    """Whether one space separates cells, so that two enclose an empty one."""
    doubts: Sequence[str] = ()
    header_words: Sequence[str] = ()
    """The header's line, by which it is known again in a comment or with other spacing."""

    def reader(self, lines: Iterable[str]) -> Any:
        """A csv reader. Comments and rules come out as blank rows, so `line_num` stays true."""
        return _reader(map(self._prepared, lines), self.separator)

    def _prepared(self, line: str) -> str:
        words = self.header_words
        if words and words[-1] in line and _uncommented(line).split() == words:
            return _REPEATED_HEADER
        return "" if COMMENT.match(line) or _RULE.fullmatch(line) else line

    def is_header(self, row: list[str]) -> bool:
        if row == [_REPEATED_HEADER]:
            return True
        if not row or (self.separator != " " and _folded(row[:1]) != self._names[:1]):
            return False
        return any(self._names) and _folded(self.aligned(row) or ()) == self._names

    @cached_property
    def _names(self) -> list[str]:
        return _folded(self.header)

    def aligned(self, row: list[str]) -> list[str] | None:
        """The row with one cell a column; `None` if its cells cannot be matched to the header."""
        width = len(self.header)
        if self.separator == " ":
            filled = [cell for cell in row if cell]
            if len(filled) == width:
                return filled
            if not self.exact_spaces or len(row) not in (width, width + 1):
                return None
        if len(row) > width and "".join(row[width:]).strip():
            return None
        return row[:width] + [""] * (width - len(row))

    def rows_below(self, head: Sequence[str]) -> Iterator[list[str]]:
        rows = self.reader(head[self.first_line :])
        return (row for row in rows if "".join(row).strip() and not self.is_header(row))


def named_layout(head: Sequence[str], wanted: Wanted) -> Layout | None:
    """`head` holds the file's first lines. `None` if none of them names the column."""
    exact, exact_fit = _best(head, lambda header: matches(header, wanted, or_linear=False))
    if exact_fit > 2 * _FIT_WITHOUT_VALUES:
        return exact
    bare = is_bare(head)

    def loosely(header: Sequence[str]) -> list[int]:
        # Above a bare column, a remark that mentions the name is not a header.
        found = loose_matches(header, wanted)
        found = [at for at in found if not (bare and " " in header[at].strip())]
        return matches(header, wanted) or found

    loose, loose_fit = _best(head, loosely)
    if bare and loose and loose.separator == " ":
        return exact
    if loose_fit > 2 * _FIT_WITHOUT_VALUES:
        return loose
    # A header of several names is still the best guess when its column holds words for no value.
    return exact or (loose if loose and len(loose.header) > 1 and not bare else None)


def layout_named_by_digits(head: Sequence[str], wanted: Wanted) -> Layout | None:
    """For a name such as "868". A row of data may hold it too, so the line must be unlike one."""
    layout, fit = _best(head, lambda header: matches(header, wanted))
    if layout is None or fit <= 2 * _FIT_WITHOUT_VALUES:
        return None
    first = layout.aligned(next(layout.rows_below(head)))
    if first is None or cell_kind(first[matches(layout.header, wanted)[0]]) == "text":
        return None
    above = filled_lines(head[: layout.first_line - 1])
    if len(above) > 2 or (len(layout.header) == 1 and is_bare(above)):
        return None
    kinds = zip(map(cell_kind, layout.header), map(cell_kind, first), strict=True)
    unlike_data = (
        len(layout.header) < (wanted.number or 0)
        or COMMENT.match(head[layout.first_line - 1])
        or ("text", "number") in kinds
    )
    return layout if unlike_data else None


def is_bare(head: Sequence[str]) -> bool:
    """Whether the first line that is no comment holds just one value."""
    first: list[str] = next(_reader(filled_lines(head)[:1], NO_SEPARATOR), [])
    return bool(first) and cell_value(first[0]) is not None


def filled_lines(head: Sequence[str]) -> list[str]:
    return [line for line in head if line.strip() and not COMMENT.match(line)]


def split(line: str, separator: str) -> list[str]:
    """The cells of one line. Aligned spaces count as one separator."""
    cells: list[str] = next(_reader([line], separator), [])
    return [cell for cell in cells if cell] if separator == " " else cells


def as_header(line: str, separator: str, index: int) -> Layout:
    """A header may be written as a comment, as NumPy's savetxt does."""
    text = _uncommented(line)
    cells: list[str] = next(_reader([text], separator), [])
    header = cells
    if separator == " ":
        header = []
        for cell in filter(None, cells):
            if header and cell[0] in "([":  # a unit, as in "SNR (dB)"
                header[-1] += f" {cell}"
            else:
                header.append(cell)
    if len(header) < 2 and separator != NO_SEPARATOR:
        header = []
    exact_spaces = separator == " " and "" not in cells[:-1]
    return Layout(separator, header, index + 1, exact_spaces, header_words=text.split())


def _folded(cells: Iterable[str]) -> list[str]:
    return [cell.strip().lower() for cell in cells]


def _uncommented(line: str) -> str:
    line = line.removeprefix("\ufeff")  # each of several joined files may bring one
    comment = COMMENT.match(line)
    return line[comment.end() :].lstrip() if comment else line


def _reader(lines: Iterable[str], separator: str) -> Any:
    if separator == " ":
        return csv.reader((line.replace("\t", " ") for line in lines), delimiter=" ")
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _best(
    head: Sequence[str], find: Callable[[Sequence[str]], list[int]]
) -> tuple[Layout | None, float]:
    best, best_fit = None, 0.0
    for index, line in enumerate(head):
        for separator in SEPARATORS:
            layout = as_header(line, separator, index)
            found = find(layout.header)
            if found and not (separator == " " and _only_tabs_separate(head, index)):
                fit = _fit(layout, found[0], head)
                if fit > best_fit:
                    best, best_fit = layout, fit
        if best_fit == 1:
            break
    if best is None:
        return None, 0.0
    # A header that repeats fits best where no title follows, which is above the last block.
    rows = best.reader(head[: best.first_line - 1])
    first = next((rows.line_num for row in rows if best.is_header(row)), best.first_line)
    return replace(best, first_line=first), best_fit


def _only_tabs_separate(head: Sequence[str], index: int) -> bool:
    """Whether a name holds a space, so that parting it would shift the names after it."""
    tabbed = as_header(head[index], "\t", index)
    if not any(re.search(r"\S +[^ (\[]", name.strip()) for name in tabbed.header):
        return False
    return any(
        len(row) == len(tabbed.header) or (len(row) > 1 and row[0] and not tabbed.header[0])
        for row in islice(tabbed.rows_below(head), _JUDGED_ROWS)
    )


def _fit(layout: Layout, position: int, head: Sequence[str]) -> float:
    """0 to 1: how well the rows below suit this header. A ragged row earns less."""
    fits: list[float] = []
    valued_rows = 0
    for row in layout.reader(head[layout.first_line :]):
        if layout.is_header(row):
            del fits[valued_rows:]  # the title of the next block
        elif len(fits) == _JUDGED_ROWS:
            break
        elif "".join(row).strip():
            cells = layout.aligned(row)
            valued = cells is not None and cell_value(cells[position]) is not None
            whole = valued and len(row) >= len(layout.header)
            is_split = len(row) > 1 or len(layout.header) == 1
            fits.append(is_split * (_FIT_WITHOUT_VALUES + 0.5 * valued + 0.4 * whole))
            if whole:
                valued_rows = len(fits)
    like_a_title = layout.separator == " " and "number" in map(cell_kind, layout.header)
    return sum(fits) / len(fits) * (0.5 if like_a_title else 1) if fits else 0.0
