"""What a user's agent is given."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from clarq_agents._extras import imported
from clarq_agents._problems.problem import Problem
from clarq_env import InputError
from clarq_env.internal.environment import Meter


class Task:
    """One problem to learn, from one seed, within a budget of steps.

    Attributes:
        seed: For all of the agent's random numbers.
        reward: `"nines"` or `"sampled"`. Under the second, the environments leave the two log
            errors out of `info`, and refuse `observe_history`. On the live link, also
            `"expected"`.
        settings: What `--set` gave: numbers, flags or text, by name.
        folder: An empty folder of the run's own. Its files are kept with the run, in `files/`.
        live: Whether it is on the live link. Its environments are then live ones, and a step is a
            frame. They refuse `observe_snr`.
        snr_range_db: On the live link, whole dB between which the uplink's SNR lies, in all but
            about one frame in a million. Else `None`.
        snr_down_db: On the live link, the downlink's SNR if that never moves. Else `None`.
    """

    def __init__(
        self,
        problem: Problem,
        reward: str,
        seed: int,
        meter: Meter,
        on_report: Callable[[Any, Any], None],
        settings: dict[str, Any],
        folder: Path,
    ) -> None:
        self.seed, self.reward, self.settings, self.folder = seed, reward, settings, folder
        self.live, (self.snr_range_db, self.snr_down_db) = problem.is_live, problem.told()
        self._terms = problem.task_keywords(reward)
        (self._single, self._vector), self._lent = problem.environments, problem.lent
        self._meter, self._on_report = meter, on_report
        self._streams = np.random.SeedSequence([seed, 1])  # unrelated to the agent's own

    @property
    def steps(self) -> int:
        """The budget, for all of the task's environments together. A step past it raises."""
        return self._meter.budget

    @property
    def steps_left(self) -> int:
        return self._meter.budget - self._meter.taken

    def make_env(self, **options: Any) -> Any:
        """A `CLARQEnv` or a `CLARQLiveEnv` with these options.

        The task sets the scenario and the reward, and on the live link `frames` and `energy_price`.
        """
        return self._made(self._single, options)

    def make_vec(self, num_envs: int, **options: Any) -> Any:
        """A vector of them. Each frame's step counts, unless it is a next-step reset."""
        return self._made(self._vector, {"num_envs": num_envs, **options})

    def make_sb3_vec(self, num_envs: int, **options: Any) -> Any:
        """A `CLARQVecEnv`, for Stable-Baselines3. It needs the extra `agents`."""
        if options.setdefault("live", self.live) != self.live:
            raise InputError("The task sets whether the link is live; leave that option out.")
        adapter = imported("_adapters.vec_env:CLARQVecEnv")
        envs = self._metered(adapter, {"num_envs": num_envs, **options})
        envs.seed(self._new_seed())
        envs.action_space.seed(self._new_seed())
        return envs

    def report(self, policy: Any, env: Any) -> None:
        """Add a point to the learning curve. It costs no steps, and `env` goes on where it was.

        The agent may not learn from anything that the policy sees meanwhile.
        """
        self._on_report(policy, env)

    def _made(self, kind: type, options: dict[str, Any]) -> Any:
        env = self._metered(kind, options)
        # An agent that never passes a seed to reset can be repeated too.
        env.np_random = np.random.default_rng(self._streams.spawn(1)[0])
        env.action_space.seed(self._new_seed())
        return env

    def _metered(self, kind: Callable[..., Any], options: dict[str, Any]) -> Any:
        if taken := self._terms.keys() & options.keys():
            raise InputError(f"The task sets the {min(taken)}; leave that option out.")
        with self._meter.installed():
            return self._lent(kind(**self._terms, **options))

    def _new_seed(self) -> int:
        return int(self._streams.spawn(1)[0].generate_state(1)[0])
