"""An environment's workings, for those who score it. No other file reads them from outside."""

from typing import Any

import numpy as np
from gymnasium.utils.seeding import np_random
from gymnasium.vector import AutoresetMode

from clarq_env._gymnasium.dynamics import Dynamics
from clarq_env._gymnasium.env import CLARQEnv
from clarq_env._gymnasium.live.dynamics import LiveDynamics
from clarq_env._gymnasium.live.env import CLARQLiveEnv
from clarq_env._gymnasium.live.vector_env import CLARQLiveVectorEnv
from clarq_env._gymnasium.options import Options
from clarq_env._gymnasium.vector_env import CLARQVectorEnv
from clarq_env._rules.frame import Frame


class EnvAccess:
    def __init__(self, env: CLARQEnv | CLARQVectorEnv) -> None:
        self._env, vector = env, env if isinstance(env, CLARQVectorEnv) else None
        self.options = env._options
        self.meter = env._meter
        self.lanes = vector.num_envs if vector else 1
        """How many frames it plays at a time."""
        self.most_steps = vector._most_steps if vector else None
        """A vector environment's own `max_episode_steps`."""
        self.autoreset_mode = vector.autoreset_mode if vector else AutoresetMode.DISABLED

    @property
    def dynamics(self) -> Dynamics:
        return self._env._dynamics

    @property
    def frames(self) -> Frame | None:
        """Those under way; `None` before a reset."""
        return self._env._frames if isinstance(self._env, CLARQVectorEnv) else self._env._frame

    def run_on(self, dynamics: Dynamics) -> None:
        """Change the dynamics, as an exam does. The frames under way are dropped."""
        self._env._dynamics = dynamics
        if isinstance(self._env, CLARQVectorEnv):
            self._env._frames, self._env._ended = None, np.zeros(self.lanes, bool)
        else:
            self._env._frame, self._env._ended = None, False


class LiveAccess:
    def __init__(self, env: CLARQLiveEnv | CLARQLiveVectorEnv) -> None:
        self._env, self.lanes = env, getattr(env, "num_envs", 1)
        self.options = env._options
        self.dynamics = env._dynamics
        self.place = env._place
        """The coming frame's channels; `None` before a reset."""
        self._generator = env._np_random, env._np_random_seed

    def run_on(self, dynamics: LiveDynamics, seed: int) -> None:
        """Change the dynamics and the generator, as an exam does. Any episode is dropped."""
        self._env._dynamics, self._env._place = dynamics, None
        self._env._np_random, self._env._np_random_seed = np_random(seed)

    def put_back(self) -> None:
        """Undo that, so that training goes on with the random numbers that it would have had."""
        self._env._dynamics, self._env._place = self.dynamics, None
        self._env._np_random, self._env._np_random_seed = self._generator


def remote_members(vector: Any) -> tuple[list[tuple[str, str]], list[Options]] | None:
    """Of a vector whose members live in other processes: the module and name of all their layers,
    and each one's options. `None` unless all are ours."""
    describe = getattr(vector, "env_method", None) or vector.call
    # A question that a member cannot answer would end its process.
    if not all(describe("has_wrapper_attr", "_classes")):
        return None
    layers = [layer for member in vector.get_attr("_classes") for layer in member]
    return layers, list(vector.get_attr("_options"))


FRAME_ATTRIBUTES = frozenset({"_frame", "_frames", "_timeline", "_timelines"})
"""Where an environment keeps the frames under way."""
STEPPED_ATTRIBUTES = FRAME_ATTRIBUTES | {"_ended", "_steps", "_np_random", "reset", "step"}
"""Those, and all else that changes with a step, or makes one."""
