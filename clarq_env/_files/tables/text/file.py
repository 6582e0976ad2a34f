"""Reading a text table."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, dropwhile, islice
from pathlib import Path
from typing import NoReturn

import numpy as np

from clarq_env._checks.errors import InputError, TooLargeError
from clarq_env._checks.limits import MAX_TRACE_ROWS
from clarq_env._files.tables.columns.cells import shown
from clarq_env._files.tables.columns.names import (
    NoColumnError,
    Wanted,
    find_column,
    listed,
    matches,
)
from clarq_env._files.tables.columns.request import Request
from clarq_env._files.tables.columns.rows import Rows, Table, check_rows
from clarq_env._files.tables.text.layout import (
    COMMENT,
    HEAD_LINES,
    NO_SEPARATOR,
    SEPARATORS,
    Layout,
    filled_lines,
    is_bare,
    layout_named_by_digits,
    named_layout,
    split,
)
from clarq_env._files.tables.text.ragged_rows import RaggedRows
from clarq_env._files.tables.text.shape import layout_by_shape
from clarq_env._files.tables.text.single_row import read_single_row
from clarq_env._files.tables.text.titles import NumberedRow, Titles
from clarq_env._files.text import open_text

_LONGEST_LINE = 100_000
_LONGEST_SINGLE_ROW = 32 * MAX_TRACE_ROWS
_SUMMARY = re.compile(r"\s*(grand )?(total|sum|mean|average|median|min|max)\b", re.IGNORECASE)
_LOG_LEVEL = re.compile(r"(^|[ \[])(TRACE|DEBUG|INFO|WARN|WARNING|ERROR)[ \]:]")
_BEFORE_A_VALUE = r'\w*"?( *[(\[]db[)\]])?( is| of)?[=: ]+'


def read_text(path: Path, request: Request) -> Table:
    _check_size(path)
    with open_text(path, unpack=True) as file:
        head = [line.replace("\x1a", "") for line in islice(file, HEAD_LINES)]
        if len(head) < HEAD_LINES and (table := read_single_row(head, request)):
            return replace(table, remarks=_remarks(head, head.index(max(head, key=len))))
        if max(map(len, head), default=0) > _LONGEST_LINE:
            raise InputError(
                f"a line has over {_LONGEST_LINE:,} characters. Put one row on each line."
            )
        try:
            layout = _find_layout(head, request)
            if head[0].startswith("# Created by Octave"):
                _check_one_variable(path, layout)
            rows = Rows(layout.header, request)
            _read_rows(layout, head, file, rows, request)
        except InputError:
            if _is_log(filled_lines(head), request.wanted[0]):
                raise _free_text_error(request.wanted[0]) from None
            raise
    rows.doubts += layout.doubts
    if layout.separator == NO_SEPARATOR and not any(layout.header):
        _check_not_two_columns(rows)
    return replace(rows.table(), remarks=_remarks(head, layout.first_line - any(layout.header)))


def _check_one_variable(path: Path, layout: Layout) -> None:
    """Octave saves text by default, with only comments between one variable and the next."""
    with open_text(path, unpack=True) as file:
        below = islice(file, layout.first_line, None)
        lines = dropwhile(lambda line: not filled_lines([line]), below)
        if any(line.startswith("# name:") for line in lines):
            raise InputError(
                "it is an Octave text file with several variables. Save it again in MATLAB's "
                "format: save('-v7', 'trace.mat', 'snr')."
            )


def _remarks(head: Sequence[str], titles: int) -> str:
    return "".join(line for index, line in enumerate(head) if index < titles or COMMENT.match(line))


def _check_size(path: Path) -> None:
    lines = unbroken = 0
    with open_text(path, unpack=True) as file:
        while unbroken <= _LONGEST_SINGLE_ROW and (block := file.read(1 << 20)):
            breaks = block.count("\n")
            lines, unbroken = lines + breaks, 0 if breaks else unbroken + len(block)
    if lines > MAX_TRACE_ROWS + HEAD_LINES:
        check_rows(lines)
    if unbroken > _LONGEST_SINGLE_ROW:
        raise TooLargeError(
            f"a line passes the limit of {_LONGEST_SINGLE_ROW:,} characters. Keep a part of it."
        )


def _find_layout(head: Sequence[str], request: Request) -> Layout:
    wanted = request.wanted[0]
    lines = filled_lines(head)
    by_name = named_layout if wanted.number is None else layout_named_by_digits
    if layout := by_name(head, wanted):
        return layout
    if not lines:
        raise InputError("it holds no rows.")
    one_column = wanted.number is None and len(request.wanted) == 1 and not request.where
    if one_column and (is_bare(head) or request.missing.has_word(lines[0])):
        return Layout(NO_SEPARATOR, [""], 0)
    layout = layout_by_shape(head, wanted)
    if layout is None:
        _refuse_without_rows(lines, wanted)
    if not any(layout.header):
        for each in (*request.wanted, *(condition.column for condition in request.where)):
            if each.number is None:
                _refuse_without_header(head, layout, each)
    return layout


def _refuse_without_header(head: Sequence[str], layout: Layout, wanted: Wanted) -> NoReturn:
    row = split(head[layout.first_line], layout.separator)
    starts = [cells[0] for cells in layout.rows_below(head)]
    if len(row) > 2 and len(matches(starts, wanted)) == 1:
        raise InputError(
            "its names run down the first column, with their values beside them. Save it "
            "transposed, or keep only the row that is wanted."
        )
    cells = ", ".join(f"{at}: {shown(cell)!r:.30}" for at, cell in enumerate(row[:30], 1))
    raise NoColumnError(
        f"it has no header, and line {layout.first_line + 1} is "
        f"{shown(head[layout.first_line])!r:.100}. Give the column's number with {wanted.how}: "
        f"{cells}."
    )


def _refuse_without_rows(lines: Sequence[str], wanted: Wanted) -> NoReturn:
    if len(lines) > 1 and all(len(line.split()) > 3 for line in lines):
        raise _free_text_error(wanted)
    header = max((split(lines[0].strip(), each) for each in SEPARATORS), key=len)
    find_column(header, wanted, [])
    raise InputError(f"no row of values follows the header ({listed(header)}).")


def _free_text_error(wanted: Wanted) -> InputError:
    refusal = "it looks like a free-text log, not a table. Extract the values into a CSV file"
    if wanted.option != "column":  # one value a line would not do
        return InputError(f"{refusal}, with a header.")
    own = isinstance(wanted.given, str) and wanted.number is None
    name = re.sub(r"\W", ".", str(wanted.given)) if own else "si?nr"
    return InputError(
        f"{refusal}, one to a line, and read that with no `column`. For example: "
        rf"grep -oiP '{name}{_BEFORE_A_VALUE}\K[-+]?\d+(\.\d+)?' radio.log > trace.csv"
    )


def _is_log(lines: Sequence[str], wanted: Wanted) -> bool:
    """Whether values follow their names inside the lines, as in "rx ok, snr=-3.5"."""
    names = [wanted.given] if isinstance(wanted.given, str) else wanted.usual
    if wanted.number is not None or not names:
        return False
    named_value = re.compile(
        rf"({'|'.join(map(re.escape, names))}){_BEFORE_A_VALUE}[-+]?\d", re.IGNORECASE
    )
    found = sum(bool(named_value.search(line)) for line in lines)
    levels = sum(bool(_LOG_LEVEL.search(line)) for line in lines)
    return found > 1 or found == len(lines) == 1 or 0 < len(lines) == levels


def _numbered_rows(layout: Layout, lines: Iterable[str]) -> Iterator[NumberedRow]:
    # The extra line end lands inside a cell only if a quote was never closed.
    reader, line = layout.reader(chain(lines, ["\n"])), layout.first_line
    for row in reader:
        start, line = line + 1, layout.first_line + reader.line_num
        if line > start and row[-1].endswith("\n"):
            raise InputError(
                f"line {start} opens a quote that is never closed. Close or remove it."
            )
        if (row and row[0].strip(" \t\x1a")) or "".join(row).strip(" \t\x1a\xa0"):
            yield line, row


def _read_rows(
    layout: Layout, head: Sequence[str], rest: Iterable[str], rows: Rows, request: Request
) -> None:
    width, spaced = len(layout.header), layout.separator == " "
    ragged = RaggedRows(layout, head, max(rows.needed))
    titles = Titles(layout, head, ragged, request, rows.needed[0])
    mended, moved = 0, []
    last: tuple[int, str] = (0, "")
    for line, row in titles.without(_numbered_rows(layout, chain(head[layout.first_line :], rest))):
        cells = row if len(row) == width and not spaced else layout.aligned(row)
        if cells is None:
            cells, mended = ragged.mended(row), mended + 1
        elif cells is not row and not spaced and ragged.may_have_moved(row):
            moved.append(line)
            for column in rows.columns:
                cells[column.position] = ""
        if cells is None:
            count = sum(map(bool, row)) if spaced else len(row)
            if spaced and not ragged.has_evidence:
                raise InputError(
                    f"its header has {width} words, and line {line} has {count} cells, so the "
                    "headings cannot be told apart. Give each column by its number, from 1, with "
                    f"{' and '.join(each.how for each in request.wanted)}."
                )
            raise InputError(
                f"line {line} has {count} cells, which do not line up with "
                f"the table's {width} columns. Remove a stray cell, and quote any cell that holds "
                "the separator."
            )
        last = line, cells[0]
        rows.add(cells, line)
    if not layout.doubts:  # they speak of the same lines
        rows.doubts += titles.doubts()
    if moved:
        rows.doubts.append(
            f"skipped {len(moved):,} of its rows that do not have {width} cells like the others, "
            "so that a value may be cut short or come from another column. The first is line "
            f"{moved[0]}. Correct them: if they are the worst rows, the result is too good."
        )
    if mended and not ragged.has_evidence:
        rows.doubts.append(
            "its rows have more cells than the header. The blank ones were taken to be stray; "
            "check that the header names every column."
        )
    if _SUMMARY.match(last[1]):
        raise InputError(
            f"line {last[0]} ({last[1].strip()!r}) is a summary, not a measurement. Remove it."
        )


def _check_not_two_columns(rows: Rows) -> None:
    """With no header, "6,5" may be a decimal or two whole numbers."""
    column = rows.columns[0]
    if not column.values or column.commas < len(column.values):
        return
    whole = np.trunc(np.array(column.values))
    if whole[0] >= 0 and (whole[1:] >= whole[:-1]).all():
        raise InputError(
            "it has no header, and each line may be one number with a decimal comma, or a counter "
            "and a value. Add a first line that names the column or columns, such as: snr. Or "
            "give the value's number with `column` (--column 2)."
        )
    rows.doubts.append(
        "it has no header; its commas were read as decimal commas. If they part two columns, give "
        "one's number with `column` (--column)."
    )
