"""What a user's agent is given."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from clarq_env import CLARQEnv, CLARQVectorEnv, InputError, Scenario
from clarq_env.internal.environment import Meter

_Env = TypeVar("_Env", CLARQEnv, CLARQVectorEnv)


class Task:
    """One problem to learn, from one seed, within a budget of steps.

    Attributes:
        seed: For all of the agent's random numbers.
        reward: `"nines"` or `"sampled"`. Under the second, the environments leave the two log
            errors out of `info`, and refuse `observe_history`.
    """

    def __init__(
        self,
        scenario: Scenario,
        reward: str,
        seed: int,
        meter: Meter,
        on_report: Callable[[Any, Any], None],
    ) -> None:
        self.seed, self.reward = seed, reward
        self._terms: dict[str, Any] = {"scenario": scenario, "reward": reward}
        self._meter, self._on_report = meter, on_report
        self._streams = np.random.SeedSequence([seed, 1])  # unrelated to the agent's own

    @property
    def steps(self) -> int:
        """The budget, for all of the task's environments together. A step past it raises."""
        return self._meter.budget

    @property
    def steps_left(self) -> int:
        return self._meter.budget - self._meter.taken

    def make_env(self, **options: Any) -> CLARQEnv:
        """A `CLARQEnv` with these options. The task sets the scenario and the reward."""
        return self._made(CLARQEnv, options)

    def make_vec(self, num_envs: int, **options: Any) -> CLARQVectorEnv:
        """A `CLARQVectorEnv`. Each frame's step counts, unless it is a next-step reset."""
        return self._made(CLARQVectorEnv, {"num_envs": num_envs, **options})

    def report(self, policy: Any, env: Any) -> None:
        """Add a point to the learning curve. It costs no steps, and `env` goes on where it was."""
        self._on_report(policy, env)

    def _made(self, kind: type[_Env], options: dict[str, Any]) -> _Env:
        for name in self._terms.keys() & options.keys():
            raise InputError(f"The task sets the {name}; leave that option out.")
        with self._meter.installed():
            env = kind(**self._terms, **options)
        # An agent that never passes a seed to reset can be repeated too.
        env.np_random = np.random.default_rng(self._streams.spawn(1)[0])
        env.action_space.seed(int(self._streams.spawn(1)[0].generate_state(1)[0]))
        return env
