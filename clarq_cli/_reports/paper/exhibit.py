"""One part of the paper: its data, its figure, and how its claims compare with our results."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from matplotlib.figure import Figure


@dataclass(frozen=True)
class Finding:
    subject: str
    paper: str
    ours: str
    agrees: bool


@dataclass(frozen=True)
class Exhibit:
    title: str
    text: str
    rows: list[dict[str, Any]]
    findings: list[Finding]
    figure: Figure | None = None
    shown: tuple[str, ...] = ()
    """The columns of `rows` that the report prints as a table."""


def number(subject: str, printed: str, ours: float) -> Finding:
    """They agree if they are within one unit of the last printed digit. Counts must be equal."""
    if isinstance(ours, int):
        return Finding(subject, printed, str(ours), int(printed) == ours)
    unit = 10.0 ** int(Decimal(printed).as_tuple().exponent)
    return Finding(subject, printed, f"{ours:.5g}", abs(float(printed) - ours) <= unit)


def claim(subject: str, statement: str, holds: dict[str, bool]) -> Finding:
    """A statement that was checked case by case. The last case that fails is the example."""
    failing = [case for case in holds if not holds[case]]
    ours = f"holds in all {len(holds):,} cases"
    if failing:
        ours = f"fails in {len(failing):,} of {len(holds):,} cases, such as {failing[-1]}"
    return Finding(subject, statement, ours, not failing)


def column(rows: list[dict[str, Any]], name: str, **where: Any) -> list[Any]:
    """One column of the rows that have these values."""
    return [row[name] for row in rows if all(row[key] == value for key, value in where.items())]
