"""Lines that are not data: the titles of a table that comes in blocks, and those above it.

Joined logs and radio consoles repeat a title and the header. Nothing here drops a number in
silence: a line that is passed over although it holds one is counted in a doubt.
"""

import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence

from clarq_env._files.tables.columns.cells import cell_kind, shown
from clarq_env._files.tables.columns.names import loose_matches, matches
from clarq_env._files.tables.columns.request import Request
from clarq_env._files.tables.text.layout import COMMENT, HEAD_LINES, Layout, as_header, split
from clarq_env._files.tables.text.ragged_rows import RaggedRows

NumberedRow = tuple[int, list[str]]
_SENTENCE = re.compile(r"\s*([^\W\d_]+[:!]? ){3}")
_DIGITS = re.compile(r"\d+")


class Titles:
    def __init__(
        self, layout: Layout, head: Sequence[str], ragged: RaggedRows, request: Request, at: int
    ) -> None:
        """`at` is the place of the first wanted column."""
        self._layout, self._ragged, self._request, self._position = layout, ragged, request, at
        rows = filter(None, map(layout.aligned, layout.rows_below(head)))
        starts = (row[0] for row in rows if cell_kind(row[at]) == "number")
        self._numbered = any(map(_DIGITS.search, starts))
        """Whether the rows of data open with a time, a count or the like."""
        self._above = head[: layout.first_line - 1] if any(layout.header) else []
        self._first_titles = {_form(line) for line in self._above}
        self._in_blocks = any(map(layout.is_header, layout.reader(head[layout.first_line :])))
        self._unread: list[int] = []

    def without(self, rows: Iterable[NumberedRow]) -> Iterator[NumberedRow]:
        """The rows, less each repeated header and the titles just above it."""
        held, width = deque[NumberedRow](), len(self._layout.header)
        for line, row in rows:
            if self._layout.is_header(row):
                while held and self._is_title(held[-1][1]):
                    self._pass_over(*held.pop())
                while held:
                    yield held.popleft()
            elif self._in_blocks and self._is_message(row):
                self._pass_over(line, row)
            elif len(row) != width and self._is_sentence(row):
                self._unread.append(line)
            else:
                held.append((line, row))
                if len(held) > HEAD_LINES:
                    yield held.popleft()
        yield from held

    def doubts(self) -> list[str]:
        lines = sorted([*self._values_above(), *self._unread])
        if not lines:
            return []
        return [
            f"skipped {len(lines):,} of its lines that are not rows under the "
            f"header on line {self._layout.first_line}. The first is line {lines[0]}. If they are "
            "data, give them the same header and the same cells as the other rows."
        ]

    def _pass_over(self, line: int, row: list[str]) -> None:
        is_known = _form(self._layout.separator.join(row)) in self._first_titles
        if not is_known and "number" in map(cell_kind, row):
            self._unread.append(line)

    def _is_title(self, row: list[str]) -> bool:
        cells = self._layout.aligned(row) or self._ragged.mended(row)
        kinds = [self._kind(cell) for cell in cells or row]
        only_words = len(row) < len(self._layout.header) and "number" not in kinds
        if cells is None or only_words:
            return "text" in kinds
        return kinds[self._position] == "text" or self._opens_with_a_word(cells)

    def _opens_with_a_word(self, cells: list[str]) -> bool:
        """As "run 2" does, which has a number in a value's place."""
        return self._numbered and self._kind(cells[0]) == "text" and not _DIGITS.search(cells[0])

    def _is_message(self, row: list[str]) -> bool:
        """A console prints its own messages between the rows."""
        if len(row) == len(self._layout.header) or self._layout.aligned(row):
            return False
        kinds = [self._kind(cell) for cell in row]
        return kinds.count("text") > kinds.count("number") and not self._ragged.mended(row)

    def _is_sentence(self, row: list[str]) -> bool:
        """As "Simulation stopped as no error occurred", which a table in one block can have too."""
        has_words = _SENTENCE.match(self._layout.separator.join(row)) is not None
        return has_words and (len(row) == 1 or self._is_message(row))

    def _kind(self, cell: str) -> str:
        return "gap" if self._request.missing.has_word(cell) else cell_kind(cell)

    def _values_above(self) -> Iterator[int]:
        """The lines above the header that have a value in its column, or under another header."""
        layout, wanted = self._layout, self._request.wanted[0]
        places = {(len(layout.header), self._position)}
        for index, line in enumerate(self._above):
            names = as_header(line, layout.separator, index).header
            cells = [] if COMMENT.match(line) else split(line.rstrip("\n"), layout.separator)
            kinds = [cell_kind(cell) for cell in cells]
            if found := matches(names, wanted) or loose_matches(names, wanted):
                places.add((len(names), found[0]))
                continue
            valued = any(len(kinds) >= width and kinds[at] == "number" for width, at in places)
            if valued and (len(places) > 1 or not self._opens_with_a_word(cells)):
                yield index + 1


def _form(line: str) -> str:
    """What stays the same from "run 1" to "run 2"."""
    return re.sub(r"\s+", "", _DIGITS.sub("0", shown(line)))
