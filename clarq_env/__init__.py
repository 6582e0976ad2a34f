"""CLARQ as a Gymnasium environment. Importing this package registers its ids."""

import gymnasium as _gymnasium

from clarq_env._channels import Channel, FixedChannel, RayleighChannel, UniformChannel
from clarq_env._checks import InputError, TooLargeError
from clarq_env._env import CLARQEnv
from clarq_env._markov import MarkovChannel
from clarq_env._scenario import Scenario
from clarq_env._trace import TraceChannel
from clarq_env._vector_env import CLARQVectorEnv

__all__ = [
    "CLARQEnv",
    "CLARQVectorEnv",
    "Channel",
    "FixedChannel",
    "InputError",
    "MarkovChannel",
    "RayleighChannel",
    "Scenario",
    "TooLargeError",
    "TraceChannel",
    "UniformChannel",
]

for _id, _preset in {
    "CLARQ-v0": "paper-a",
    "CLARQ-Asymmetric-v0": "paper-b",
    "CLARQ-APC-v0": "paper-apc",
    "CLARQ-Mixed-v0": "mixed",
    "CLARQ-Rayleigh-v0": "rayleigh",
    "CLARQ-Markov-v0": "markov",
}.items():
    _gymnasium.register(
        _id,
        entry_point="clarq_env:CLARQEnv",
        vector_entry_point="clarq_env:CLARQVectorEnv",
        kwargs={"scenario": _preset},
    )
