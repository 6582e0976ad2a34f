"""A study's rows as a table, and its notes and refusals, each once."""

import re
from collections.abc import Callable, Iterable
from typing import Any

from clarq_env.internal.scenarios import flag_of
from clarq_env.internal.text import error_text
from clarq_oracle.internal import DIRECTIONS, Study

Row = dict[str, Any]
_UNITS = {"db": "dB", "symbols": "symbols", "bits": "bits", "seconds": "s", "hz": "Hz"}
_UNITS |= {"blocklength": "symbols", "slots": "symbols", "budget": "symbols x power"}


def unit_of(keyword: str) -> str:
    return _UNITS.get(keyword.rpartition("_")[2], "")


def keyword_label(keyword: str) -> str:
    words = re.sub(r"_(db|symbols|bits|seconds|hz)$", "", keyword).split("_")
    text = " ".join(word.upper() if word in ("snr", "harq", "nack") else word for word in words)
    text = re.sub(r"SNR (up|down)", r"\1link SNR", text)
    return f"{text} ({unit})" if (unit := unit_of(keyword)) else text


def value_text(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(value_text, value))
    if value is None:
        return "none"
    return f"{value:.10g}" if isinstance(value, int | float) else str(value)


def point_text(row: Row, keywords: Iterable[str]) -> str:
    return ", ".join(f"{flag_of(name)[2:]}={value_text(row[name])}" for name in keywords)


def table_rows(plan: Study, rows: list[Row]) -> list[dict[str, str]]:
    table, count = [], len(plan.policies)
    for index, row in enumerate(rows):
        line = {keyword_label(name): value_text(row[name]) for name in plan.points.over}
        line["policy"] = row["policy"]
        if plan.find:
            line[keyword_label(plan.find)] = "" if row["refused"] else value_text(row[plan.find])
        if row["refused"]:
            line["error"] = "refused"
        else:
            line |= {"error": error_text(row["log10_error"]), "energy": f"{row['mean_energy']:.1f}"}
        peers = rows[index - index % count :][:count]
        best = next((each for each in peers if plan.policies[each["policy"]] == "optimal"), row)
        if plan.find and best is not row and not (best["refused"] or row["refused"]):
            line["the optimum"] = _gain(plan.find, best[plan.find] - row[plan.find], row["policy"])
        table.append(line)
    return table


def _gain(keyword: str, more: float, rival: str) -> str:
    unit = unit_of(keyword) or keyword
    if abs(more) < (0.01 if unit == "dB" else 1e-9):
        return f"the same as {rival}"
    amount = f"{abs(more):.2f}" if unit == "dB" else f"{abs(more):,.6g}"
    verb = "needs" if DIRECTIONS[keyword] > 0 else "allows"
    return f"{verb} {amount} {unit} {'more' if more > 0 else 'less'} than {rival}"


def once_each(plan: Study, rows: list[Row], texts_of: Callable[[Row], list[str]]) -> list[str]:
    """Texts that differ only in their numbers count as one. The first stands for them."""
    groups: dict[str, list[tuple[str, Row]]] = {}
    for row in rows:
        for text in texts_of(row):
            groups.setdefault(re.sub(r"-?\d[\d.,e+-]*", "0", text), []).append((text, row))
    lines = []
    for (text, row), *others in groups.values():
        alike = all(other == text for other, _ in others)
        if alike and not row["refused"] and len(others) + 1 == len(rows):
            lines.append(text)
            continue
        place = " at ".join(filter(None, [row["policy"], point_text(row, plan.points.over)]))
        more = f", and {'' if alike else 'with other numbers '}in {len(others):,} more row(s)"
        lines.append(
            f"{'Refused for' if row['refused'] else 'For'} {place}{more if others else ''}: {text}"
        )
    return lines
