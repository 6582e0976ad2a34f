"""The files of `clarq reproduce`: each part's data and figure, and one report."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from clarq_cli._reports.paper.exhibit import Exhibit
from clarq_env.internal.files import check_free, csv_text, write_folder
from clarq_env.internal.plotting import figure_bytes
from clarq_env.internal.text import markdown_table

_REPORT = "report.md"
_INTRODUCTION = """\
# The CLARQ paper, recomputed

Han, Zhu, Sun, Sciancalepore, Hu and Schotten, "CLARQ: A Dynamic ARQ Solution for Ultra-high
Closed-loop Reliability", arXiv 2105.09551.

Each verdict comes from a comparison. A number agrees if ours is within one unit of its last printed
digit; a count must be equal; a statement must hold in every case that was checked.
"""


def check_folder(folder: Path, names: Sequence[str], overwrite: bool) -> None:
    parts = (f"{name}.{ending}" for name in names for ending in ("csv", "png", "pdf"))
    for name in (_REPORT, *parts):
        check_free(folder / name, overwrite)


def write_report(exhibits: dict[str, Exhibit], folder: Path) -> None:
    files: dict[str, str | bytes] = {}
    parts = [_INTRODUCTION.rstrip()]
    for name, exhibit in exhibits.items():
        files[f"{name}.csv"] = csv_text(exhibit.rows)
        parts += [f"## {exhibit.title}", f"{exhibit.text} Data: [{name}.csv]({name}.csv)."]
        if exhibit.figure is not None:
            for ending in ("png", "pdf"):
                files[f"{name}.{ending}"] = figure_bytes(exhibit.figure, ending)
            parts.append(f"![{exhibit.title}]({name}.png)")
        if exhibit.shown:
            rows = [{each: _cell(row[each]) for each in exhibit.shown} for row in exhibit.rows]
            parts.append(markdown_table(rows))
        if exhibit.findings:
            rows = [
                {"what": each.subject, "the paper": each.paper, "ours": each.ours}
                | {"verdict": "agrees" if each.agrees else "DISAGREES"}
                for each in exhibit.findings
            ]
            parts.append(markdown_table(rows))
    files[_REPORT] = "\n\n".join(parts) + "\n"
    write_folder(folder, files)


def _cell(value: Any) -> str:
    if isinstance(value, tuple):
        return ", ".join(map(_cell, value))
    return f"{value:.5g}" if isinstance(value, float) else str(value)
