"""Importing the modules that need PyTorch only when they are used."""

from importlib import import_module
from importlib.util import find_spec
from typing import Any

EXTRA = ("torch", "stable-baselines3", "sb3-contrib")


def imported(path: str) -> Any:
    """The object at `module:name`, in this package. A missing extra is named."""
    module, _, name = path.partition(":")
    try:
        return getattr(import_module(f"clarq_agents.{module}"), name)
    except ModuleNotFoundError:
        if all(find_spec(each.replace("-", "_")) for each in EXTRA):
            raise
        raise ModuleNotFoundError(
            'Agents need the extra "agents" (PyTorch and Stable-Baselines3). '
            'In the clarq checkout, run: pip install ".[agents]"',
            name="clarq[agents]",
        ) from None
