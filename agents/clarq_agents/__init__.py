"""Agents for CLARQ on Stable-Baselines3 and PyTorch: training, saved runs and adapters."""

from importlib.util import find_spec as _find_spec

if not all(map(_find_spec, ("torch", "stable_baselines3", "sb3_contrib"))):
    raise ModuleNotFoundError(
        'Agents need the extra "agents" (PyTorch and Stable-Baselines3). '
        'In the clarq checkout, run: pip install ".[agents]"',
        name="clarq[agents]",
    )

from clarq_agents._adapters.callback import RatioCallback
from clarq_agents._adapters.vec_env import CLARQVecEnv
from clarq_agents._runs.loading import load_run
from clarq_agents._runs.run import Run
from clarq_agents._runs.training import train

__all__ = ["CLARQVecEnv", "RatioCallback", "Run", "load_run", "train"]
