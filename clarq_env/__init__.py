"""CLARQ as a Gymnasium environment. Importing this package registers its ids."""

from gymnasium import register as _register

from clarq_env._checks.errors import ClarqWarning, InputError, TooLargeError
from clarq_env._gymnasium.env import CLARQEnv
from clarq_env._gymnasium.live.env import CLARQLiveEnv
from clarq_env._gymnasium.live.model import LiveModel
from clarq_env._gymnasium.live.vector_env import CLARQLiveVectorEnv
from clarq_env._gymnasium.vector_env import CLARQVectorEnv
from clarq_env._link.channels.channel import Channel
from clarq_env._link.channels.fixed import FixedChannel
from clarq_env._link.channels.markov import MarkovChannel
from clarq_env._link.channels.rayleigh import RayleighChannel
from clarq_env._link.channels.reported import ReportedChannel
from clarq_env._link.channels.trace import TraceChannel
from clarq_env._link.channels.uniform import UniformChannel
from clarq_env._link.codes.code import Code
from clarq_env._link.codes.gap import GapCode
from clarq_env._link.codes.measured.code import MeasuredCode
from clarq_env._scenarios.scenario import Scenario

__all__ = [
    "CLARQEnv",
    "CLARQLiveEnv",
    "CLARQLiveVectorEnv",
    "CLARQVectorEnv",
    "Channel",
    "ClarqWarning",
    "Code",
    "FixedChannel",
    "GapCode",
    "InputError",
    "LiveModel",
    "MarkovChannel",
    "MeasuredCode",
    "RayleighChannel",
    "ReportedChannel",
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
    "CLARQ-Reported-v0": "reported",
    "CLARQ-NR-v0": "nr-factory",
    "CLARQ-Live-v0": "live",
}.items():
    _stem = "clarq_env:CLARQLive" if _preset == "live" else "clarq_env:CLARQ"
    _single, _vector = f"{_stem}Env", f"{_stem}VectorEnv"
    _register(_id, entry_point=_single, vector_entry_point=_vector, kwargs={"scenario": _preset})
