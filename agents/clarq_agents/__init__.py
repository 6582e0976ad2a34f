"""Agents for CLARQ: training, saved runs, benchmarks, and adapters for Stable-Baselines3."""

import typing as _typing

from clarq_agents import _extras
from clarq_agents._benchmark import benchmark
from clarq_agents._runs.loading import load_run
from clarq_agents._runs.run import Run
from clarq_agents._runs.training import train
from clarq_agents._sweeps.suites import suite_scenarios

if _typing.TYPE_CHECKING:
    from clarq_agents._adapters.callback import RatioCallback
    from clarq_agents._adapters.vec_env import CLARQVecEnv

__all__ = [
    "CLARQVecEnv",
    "RatioCallback",
    "Run",
    "benchmark",
    "load_run",
    "suite_scenarios",
    "train",
]

_NEED_PYTORCH = {"CLARQVecEnv": "_adapters.vec_env", "RatioCallback": "_adapters.callback"}


def __getattr__(name: str) -> object:
    if name not in _NEED_PYTORCH:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _extras.imported(f"{_NEED_PYTORCH[name]}:{name}")


def __dir__() -> list[str]:
    return sorted({*globals(), *_NEED_PYTORCH})
