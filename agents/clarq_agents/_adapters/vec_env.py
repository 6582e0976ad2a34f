"""The native vector environment behind Stable-Baselines3's interface."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from clarq_env import CLARQLiveVectorEnv, CLARQVectorEnv, InputError
from clarq_env.internal.checks import flag
from clarq_env.internal.scenarios import ScenarioLike


class CLARQVecEnv(VecEnv):
    """`num_envs` CLARQ frames as a Stable-Baselines3 `VecEnv`, stepped together in NumPy.

    `scenario` and `options` are those of `CLARQEnv`, or with `live=True` of `CLARQLiveEnv`, and so
    are their defaults. All frames draw from one generator, so runs with neighbouring seeds share no
    random stream, as they would with one seed for each frame.
    """

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioLike | None = None,
        *,
        live: bool = False,
        **options: Any,
    ):
        if options.get("mask_in_info"):
            raise InputError("CLARQVecEnv has no mask in its infos; action_masks() gives them.")
        if scenario is not None:
            options["scenario"] = scenario
        kind = CLARQLiveVectorEnv if flag("live", live) else CLARQVectorEnv
        self._vector = vector = kind(num_envs, **options, autoreset_mode=AutoresetMode.SAME_STEP)
        super().__init__(
            vector.num_envs, vector.single_observation_space, vector.single_action_space
        )
        self._actions: np.ndarray | None = None
        self._names: list[str] = []

    def reset(self) -> np.ndarray:
        """Begin all frames anew."""
        keys = self._options[0].keys()
        if any(options.keys() != keys for options in self._options):
            raise InputError("set_options must give every frame the same keys.")
        options = {key: [each[key] for each in self._options] for key in keys}
        observations, info = self._vector.reset(seed=self._seeds[0], options=options)
        self._reset_seeds()
        self._reset_options()
        self._names = [name for name in info if not name.startswith("_")]
        self.reset_infos = _rows({name: info[name] for name in self._names})
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        """Keep the actions for `step_wait`."""
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        """Step each environment. An episode that ends begins again at once."""
        observations, rewards, terminated, truncated, info = self._vector.step(self._actions)
        ended = terminated | truncated
        final = info.get("final_info", info)
        columns = {name: np.where(ended, final[name], info[name]) for name in self._names}
        infos = _rows(columns | {"TimeLimit.truncated": truncated & ~terminated})
        for index in np.flatnonzero(ended).tolist():
            infos[index]["terminal_observation"] = info["final_obs"][index]
        return observations, rewards.astype(np.float32), ended, infos

    def action_masks(self) -> np.ndarray:
        """The allowed discrete actions, one row a frame."""
        return self._vector.action_masks()

    def get_images(self) -> Sequence[np.ndarray | None]:
        """Each frame's timeline."""
        return self._vector.render() or [None] * self.num_envs

    def close(self) -> None:
        """Close the vector environment."""
        self._vector.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        """The vector environment's attribute, once for each frame."""
        own = attr_name in ("observation_space", "action_space")
        value = getattr(self._vector, f"single_{attr_name}" if own else attr_name)
        return [value for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        """Set an attribute. It must be for all frames."""
        if len(set(self._get_indices(indices))) != self.num_envs:
            raise InputError("The frames are one object, so set_attr must apply to all of them.")
        setattr(self._vector, attr_name, value)

    def env_method(
        self,
        method_name: str,
        *method_args: Any,
        indices: VecEnvIndices = None,
        **method_kwargs: Any,
    ) -> list[Any]:
        """Call `action_masks` or `render`; no other method applies to one frame."""
        if method_name not in ("action_masks", "render"):
            raise InputError(
                "The frames are one object, so only action_masks and render can be called on "
                f"each, not {method_name}."
            )
        results = getattr(self._vector, method_name)(*method_args, **method_kwargs)
        return [None if results is None else results[index] for index in self._get_indices(indices)]

    def env_is_wrapped(
        self, wrapper_class: type[gym.Wrapper], indices: VecEnvIndices = None
    ) -> list[bool]:
        """Always false: a single frame cannot be wrapped."""
        return [False for _ in self._get_indices(indices)]


def _rows(columns: dict[str, np.ndarray]) -> list[dict[str, Any]]:
    rows: list[dict[str, Any]] = [{} for _ in next(iter(columns.values()))]
    for name, values in columns.items():
        for row, value in zip(rows, values.tolist(), strict=True):
            row[name] = value
    return rows
