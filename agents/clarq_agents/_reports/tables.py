"""What a sweep found, as the tables that a terminal shows."""

from collections.abc import Iterator

from clarq_agents._reports.comparison import comparison_notes, summary_rows
from clarq_agents._reports.suite import suite_table
from clarq_agents._sweeps.collecting import Findings


def tables_of(findings: Findings) -> Iterator[tuple[str, list[dict[str, str]], list[str]]]:
    """Each table's title, rows and notes."""
    for each in findings.comparisons:
        if not each.draw:
            yield each.name, summary_rows(each), list(comparison_notes(each))
    if findings.suite:
        yield suite_table(findings, findings.suite)
