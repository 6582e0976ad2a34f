"""Numbers, schedules and users' text, as tables and reports show them."""

import math
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

from clarq_env.internal import code_data, code_label, keeps_tails

if TYPE_CHECKING:
    from clarq_env import Scenario
    from clarq_oracle import Schedule, Score

_SLOTS_SHOWN = 8
_LOG10_NEVER = -1e200  # only a code that says so has an error below this


def error_text(log10_error: float, digits: int = 6) -> str:
    """From the logarithm, so that 8.1e-2897 can be written too."""
    if log10_error < _LOG10_NEVER:
        return "0"
    exponent = math.floor(log10_error)
    mantissa, carry = f"{10 ** (log10_error - exponent):.{digits - 1}e}".split("e")
    exponent += int(carry)
    return "1" if exponent == 0 and float(mantissa) == 1 else f"{mantissa}e{exponent:+03d}"


def ratio_text(ratio: float) -> str:
    return f"{ratio:.4f}" if 0.1 <= ratio < 10 else f"{ratio:.3g}"


def share_text(share: float) -> str:
    """A percentage, unless that would hide a rare event."""
    return f"{share:.2e}" if 0 < share < 1e-3 else f"{share:.2%}"


def schedule_text(schedule: "Schedule | None", whole: bool = False) -> str:
    if schedule is None:
        return "varies"
    nominal = set(schedule.power) <= {1.0}
    slots = [
        str(slot) if nominal else f"{slot}@{power:g}"
        for slot, power in zip(schedule.uplink, schedule.power, strict=True)
    ]
    if len(slots) > _SLOTS_SHOWN and not whole:
        slots = [*slots[:3], f"... ({len(slots)} attempts)"]
    return ", ".join(slots) or "none"


def score_row(policy: str, score: "Score") -> dict[str, str]:
    """Where the channel varies, the ratio's spread takes the schedule's place."""
    varies = len(score.channel_ratios) > 1
    row = {"policy": policy} | ({} if varies else {"schedule": schedule_text(score.schedule)})
    row |= {
        "error": error_text(score.log10_error, 4 if varies else 6),
        "ratio": ratio_text(score.ratio),
    }
    if varies:
        for name in ("geometric", "median", "p95", "worst"):
            row[name] = ratio_text(getattr(score, f"{name}_ratio"))
    return row | {"energy": f"{score.mean_energy:.1f}"}


def score_notes(scores: Sequence["Score"], scenario: "Scenario") -> list[str]:
    """What a reader must know to read these scores."""
    notes = []
    if samples := scores[0].samples:
        notes.append(f"Means are over a fixed sample of {samples:,} channels, each scored exactly.")
        if keeps_tails(scenario.channel):
            notes.append(
                "The sample is weighted to keep rare fades; the worst ratio may come from one that "
                "almost never happens."
            )
    if any(score.max_nines_applied for score in scores):
        floor = f"1e-{scenario.max_nines:g}"
        notes.append(f"max_nines applied: in the ratios, an error below {floor} counts as {floor}.")
    if (code := code_data(scenario)) != "normal":
        notes.append(f"Errors are those of {code_label(code)}, with {scenario.payload_bits} bits.")
    return notes + list(dict.fromkeys(note for score in scores for note in score.notes))


def printable(text: str, encoding: str | None = "utf-8") -> str:
    """With control characters, and those that `encoding` lacks, written as escapes."""
    text = "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)
    return text.encode(encoding or "utf-8", "backslashreplace").decode(encoding or "utf-8")


def markdown_text(text: str) -> str:
    """Text that Markdown shows as it is."""
    text = printable(text).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"([\\`*\[\]|#~$!]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", text)


def markdown_table(rows: Sequence[dict[str, str]]) -> str:
    headings = list({name: None for row in rows for name in row})
    lines = [
        headings,
        ["---"] * len(headings),
        *([row.get(name, "") for name in headings] for row in rows),
    ]
    return "\n".join(f"| {' | '.join(map(markdown_text, line))} |" for line in lines)
