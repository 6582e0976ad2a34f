"""What `clarq_agents.benchmark`, the command as a function, borrows from the command.

It is not for users: any release may change it.
"""

from clarq_cli._flags.sweep import flags_from_keywords, named_scenarios
from clarq_cli._reports.benchmark import write_report

__all__ = ["flags_from_keywords", "named_scenarios", "write_report"]
