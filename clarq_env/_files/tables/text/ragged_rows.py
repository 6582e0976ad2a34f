"""Rows with more or fewer cells than the header.

Such a row is read only if its stray or lacking cells lie to the right of every column that is
needed. The evidence is what each column holds in the rows that do line up: numbers, text or gaps.
"""

from collections.abc import Sequence
from functools import cache

from clarq_env._files.tables.columns.cells import cell_kind
from clarq_env._files.tables.text.layout import Layout


class RaggedRows:
    def __init__(self, layout: Layout, head: Sequence[str], last_needed: int) -> None:
        self._spaced, self._width = layout.separator == " ", len(layout.header)
        self._needed, self._named = last_needed + 1, any(layout.header)
        self._kinds: list[set[str]] = [set() for _ in layout.header]
        self._can_mend = cache(self._only_to_the_right)
        rows = list(layout.rows_below(head))
        self._ends_in_separator = 2 * sum(len(row) > self._width for row in rows) > len(rows)
        for row in rows:
            cells = layout.aligned(row)
            whole = len(row) == self._width or (len(row) > self._width and self._ends_in_separator)
            # A row of units is no evidence.
            if cells and (whole or self._spaced) and "number" in map(cell_kind, cells):
                for kinds, cell in zip(self._kinds, cells, strict=True):
                    kinds.add(cell_kind(cell))
        self.has_evidence = any(self._kinds)

    def may_have_moved(self, row: list[str]) -> bool:
        """For a row that lines up only once it is padded, or cut at the end."""
        if len(row) < self._width:
            if len(row) < self._needed or not self.has_evidence or self.mended(row):
                return False
            filled = max((at for at, cell in enumerate(row, 1) if cell.strip()), default=0)
            # Under a header, trailing gaps may be left out.
            lacks_only_gaps = self._named and all("gap" in each for each in self._kinds[filled:])
            return not (lacks_only_gaps and self._suits([cell_kind(cell) for cell in row]))
        return not self._ends_in_separator and any(
            not cell.strip() and kinds and "gap" not in kinds
            for cell, kinds in zip(row[: self._needed], self._kinds, strict=False)
        )

    def mended(self, row: list[str]) -> list[str] | None:
        """The needed cells, padded to the header's width; `None` if they may have moved."""
        cells = [cell for cell in row if cell] if self._spaced else list(row)
        while cells and not cells[-1].strip():
            cells.pop()
        kinds = tuple(cell_kind(cell) if cell.strip() else "blank" for cell in cells)
        if not self._can_mend(kinds):
            return None
        return cells[: self._needed] + [""] * (self._width - self._needed)

    def _only_to_the_right(self, kinds: tuple[str, ...]) -> bool:
        extra = len(kinds) - self._width
        left, right = kinds[: self._needed], kinds[self._needed :]
        if extra > 0 and "blank" not in left and right.count("blank") >= extra:
            return not self.has_evidence or self._suits(left)
        lacking, stray = ("gap",) * -extra, max(extra, 0)
        places = [
            at
            for at in range(min(len(kinds), self._width) + 1)
            if self._suits(kinds[:at] + lacking + kinds[at + stray :])
        ]
        return bool(places) and places[0] >= self._needed

    def _suits(self, kinds: Sequence[str]) -> bool:
        """A column that has only had gaps may hold anything, and any column may have a gap."""
        return self.has_evidence and all(
            kind in seen or kind in ("gap", "blank") or seen == {"gap"}
            for kind, seen in zip(kinds, self._kinds, strict=False)
        )
