"""What `clarq_agents.benchmark`, the command as a function, borrows from the command.

It is not for users: any release may change it.
"""

from clarq_cli._reports.benchmark import write_report

__all__ = ["write_report"]
