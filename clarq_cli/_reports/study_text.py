"""A study's rows as a table, and its notes and refusals, each once."""

import re
from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Any

from clarq_env.internal.scenarios import flag_of
from clarq_env.internal.text import error_text
from clarq_oracle.internal import DIRECTIONS, Study

Row = dict[str, Any]
_UNITS = {"db": "dB", "symbols": "symbols", "bits": "bits", "seconds": "s", "hz": "Hz"}
_UNITS |= {"blocklength": "symbols", "slots": "symbols", "budget": "symbols x power"}
_NUMBER = re.compile(r"(-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[+-]?\d+)?)")


def unit_of(keyword: str) -> str:
    return _UNITS.get(keyword.rpartition("_")[2], "")


def _words(keyword: str) -> str:
    words = re.sub(r"_(db|symbols|bits|seconds|hz)$", "", keyword).split("_")
    text = " ".join(word.upper() if word in ("snr", "harq", "nack") else word for word in words)
    return re.sub(r"SNR (up|down)", r"\1link SNR", text).replace("subbands", "sub-bands")


def keyword_label(keyword: str) -> str:
    return _words(keyword) + (f" ({unit})" if (unit := unit_of(keyword)) else "")


def value_label(keyword: str, value: Any) -> str:
    """For a figure, as in "mean SNR: 10 dB"."""
    unit = unit_of(keyword) if value is not None else ""
    return f"{_words(keyword)}: {value_text(value)} {unit}".strip()


def value_text(value: Any) -> str:
    if isinstance(value, list):
        return ("; " if value and type(value[0]) is list else ", ").join(map(value_text, value))
    if value is None:
        return "none"
    return f"{value:.10g}" if isinstance(value, int | float) else str(value)


def table_rows(plan: Study, rows: list[Row]) -> list[dict[str, str]]:
    table, count = [], len(plan.policies)
    for index, row in enumerate(rows):
        line = {keyword_label(name): value_text(row[name]) for name in plan.points.over}
        line["policy"] = row["policy"]
        if plan.find:
            line[keyword_label(plan.find)] = "" if row["refused"] else value_text(row[plan.find])
        error = "refused" if row["refused"] else error_text(row["log10_error"])
        energy = row["least_energy" if plan.find else "mean_energy"]
        least = "least " if plan.find else ""  # two policies: each makes one of them least
        line[f"{least}error"] = error
        line[f"{least}energy"] = "" if energy is None else f"{energy:.1f}"
        if row.get("cost") is not None:
            line["cost"] = f"{row['cost']:.5e}"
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
    """Texts that differ only in their numbers count as one."""
    groups: dict[str, list[tuple[str, Row]]] = {}
    for row in rows:
        for text in texts_of(row):
            groups.setdefault(_NUMBER.sub("0", text), []).append((text, row))
    lines = []
    for group in groups.values():
        texts, own = zip(*group, strict=True)
        if len(own) == len(rows) and not own[0]["refused"]:
            lines.append(_for_all(texts))
            continue
        place = " and ".join(dict.fromkeys(row["policy"] for row in own))
        shared = [
            f"{flag_of(name)[2:]}={value_text(own[0][name])}"
            for name in plan.points.over
            if all(row[name] == own[0][name] for row in own)
        ]
        if shared:
            place += f" at {', '.join(shared)}"
        if len(shared) < len(plan.points.over):
            place += f", in {len(own):,} rows"
        lines.append(f"{'Refused for' if own[0]['refused'] else 'For'} {place}: {_for_all(texts)}")
    return lines


def _for_all(texts: Iterable[str]) -> str:
    """One that holds for all: an upper bound is the greatest, and another number their range."""
    merged = ""
    for pieces in zip(*map(_NUMBER.split, texts), strict=True):
        if len(set(pieces)) == 1:
            merged += pieces[0]
            continue
        least, *_, most = sorted(pieces, key=lambda each: Decimal(each.replace(",", "")))
        merged += most if merged.endswith("at most ") else f"[{least} to {most}]"
    return merged
