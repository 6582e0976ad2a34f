"""Users' policies, in the forms that the scorers take."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from clarq_env._actions import Actions
from clarq_env._checks import InputError, one_of, whole_number
from clarq_env._frame import Frame, select
from clarq_env._observations import Observations
from clarq_env._rules import Rules
from clarq_oracle._branches import Mixture
from clarq_oracle._outcome import Chooser
from clarq_oracle._schedule import Schedule
from clarq_oracle._wrappers import View

_PROBED_FRAMES = 8
_PREDICTED_AT_ONCE = 4096


def fixed_schedules(rules: Rules, schedules: Sequence[Sequence[tuple[int, float]]]) -> Chooser:
    """Play (slot, power) attempts, one list for each starting channel or one for all, then stop.

    An attempt that is not allowed is repaired, as in the environment.
    """
    first = np.cumsum([0] + [len(schedule) for schedule in schedules])
    flat = [attempt for schedule in schedules for attempt in schedule] + [(0, rules.levels[0])]
    for power in {power for _, power in flat} - set(rules.levels):
        one_of("power level", repr(power), map(repr, rules.levels))
    slots = np.array([slot for slot, _ in flat])
    levels = np.array([rules.levels.index(power) for _, power in flat])
    actions = Actions(rules, continuous=False, slot_step=1)

    def choose(frames: Frame, start: np.ndarray, made: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        own = start % len(schedules)
        index = np.minimum(first[own] + made, first[own + 1])
        slot, level, _ = actions.decode(frames, slots[index], levels[index])
        return slot * (index < first[own + 1]), level

    return choose


def attempts_of(schedule: Any, rules: Rules) -> list[tuple[int, float]]:
    """A `Schedule`, a list of slots, or a list of (slot, power) pairs, as pairs."""
    if isinstance(schedule, Schedule):
        return list(zip(schedule.uplink, schedule.power, strict=True))
    attempts = []
    for attempt in schedule:
        if np.shape(attempt) == (2,):
            slot, power = attempt
        elif rules.several_levels:
            raise InputError(
                "With several power levels, a schedule is a list of (slot, power) pairs."
            )
        else:
            slot, power = attempt, rules.levels[0]
        attempts.append((whole_number("A slot", slot, 1, 2**62), float(power)))
    return attempts


class Agent:
    """A function, or an object with `predict`, that is shown observations through `view`."""

    def __init__(self, policy: Any, view: View, rules: Rules) -> None:
        options = view.options
        self._policy, self._view, self._rules = policy, view, rules
        self._observations = Observations(rules, options.observe_history)
        self._actions = Actions(rules, options.continuous, options.slot_step)
        self._probed = False
        self._predict = getattr(policy, "predict", None)
        self._keywords = _parameters(self._predict)
        self._masked = "action_masks" in self._keywords and not options.continuous

    def choose(
        self, frames: Frame, start: np.ndarray, made: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        count = len(start)
        parts = [
            self._ask(self._act, select(frames, slice(first, first + _PREDICTED_AT_ONCE)))
            for first in range(0, count, _PREDICTED_AT_ONCE)
        ]
        slot, level, _ = self._actions.decode(frames, *np.concatenate(parts, axis=1))
        return slot, level

    def mixture(self) -> Mixture:
        """The policy by its action probabilities."""
        if self._view.options.continuous or self._observations.history:
            raise InputError(
                "deterministic=False needs discrete actions and observe_history=False: only then "
                "can the policy's paths be merged and summed exactly."
            )
        if self._view.action_transforms:
            raise InputError(
                f"deterministic=False cannot pass action probabilities through "
                f"{', '.join(self._view.wrappers)}. Remove the wrapper that changes actions."
            )
        levels = len(self._rules.levels)

        def attempts(frames: Frame, made: np.ndarray) -> tuple[np.ndarray, ...]:
            probabilities = self._ask(self._probabilities, frames)
            index, action = np.nonzero(probabilities)
            slot, level, _ = self._actions.decode(select(frames, index), *np.divmod(action, levels))
            return index, slot, np.broadcast_to(level, len(slot)), probabilities[index, action]

        return Mixture(attempts, self._actions.slot_choices * levels)

    def _ask(self, question: Callable[[Any, Any], np.ndarray], frames: Frame) -> np.ndarray:
        if not self._probed:
            self._probed = True
            few = select(frames, slice(_PROBED_FRAMES))
            (seen, _), (seen_again, _) = self._inputs(few), self._inputs(few)
            same = all(map(np.array_equal, seen, seen_again))
            first, second = (question(*self._inputs(few)) for _ in range(2))
            if not (same and np.array_equal(first, second)):
                raise InputError(
                    f"{' or '.join(['The policy', *self._view.wrappers])} answered the same "
                    "observation in two ways, so it is random or has a memory, and has no exact "
                    "score. For a stochastic discrete policy, give its action probabilities with "
                    "deterministic=False; for a fixed schedule, give the list of slots."
                )
        return question(*self._inputs(frames))

    def _inputs(self, frames: Frame) -> tuple[Any, dict[str, np.ndarray]]:
        count = len(frames.remaining)
        masks = {"action_masks": self._actions.masks(frames, count)} if self._masked else {}
        return self._view.observe(self._observations.encode(frames, count)), masks

    def _act(self, observations: Any, keywords: dict[str, Any]) -> np.ndarray:
        if self._predict is None:
            actions = [self._policy(observation) for observation in observations]
        else:
            if self._keywords & {"deterministic", "**"}:
                keywords = {**keywords, "deterministic": True}
            answer = self._predict(_stacked(observations), **keywords)
            actions, memory = answer if isinstance(answer, tuple) else (answer, None)
            if memory is not None:
                raise InputError(
                    "The policy is recurrent; only one without a memory can be scored."
                )
        actions = self._view.act(actions)
        if isinstance(actions, list):
            actions = [self._actions.read_one(action)[: self._actions.width] for action in actions]
        return np.array(self._actions.read_batch(actions, len(observations)))

    def _probabilities(self, observations: Any, masks: dict[str, Any]) -> np.ndarray:
        """Shape (frames, slot choices x levels)."""
        if self._predict is None:
            given = np.array([self._policy(observation) for observation in observations], float)
        else:
            given = _model_probabilities(self._policy, _stacked(observations), masks)
        shape = (self._actions.slot_choices, len(self._rules.levels))[: self._actions.width]
        rows = given.reshape(len(given), -1)
        total = rows.sum(axis=1, keepdims=True)
        if given.shape[1:] != shape or not ((rows >= 0).all() and np.allclose(total, 1, atol=1e-4)):
            raise InputError(
                "With deterministic=False the policy must return the probability of each action: "
                f"an array of shape {shape} that sums to 1."
            )
        return rows / total


def _model_probabilities(model: Any, observations: Any, masks: dict[str, Any]) -> np.ndarray:
    """The action probabilities of a Stable-Baselines3 model or policy."""
    if hasattr(model, "exploration_rate"):  # DQN is epsilon-greedy
        choices = model.action_space.n
        greedy = model.predict(observations, deterministic=True)[0][:, None] == np.arange(choices)
        return greedy * (1 - model.exploration_rate) + model.exploration_rate / choices
    network = getattr(model, "policy", model)
    if not hasattr(network, "get_distribution") or hasattr(network, "lstm_actor"):
        raise InputError(
            f"{type(model).__name__} does not give action probabilities. With deterministic=False, "
            "pass a function from an observation to the probability of each action."
        )
    network.set_training_mode(False)
    law = network.get_distribution(network.obs_to_tensor(observations)[0], **masks)
    parts = getattr(law, "distributions", None) or law.distribution
    slots, *levels = (
        np.exp(part.logits.detach().cpu().double().numpy())
        for part in (parts if isinstance(parts, list) else [parts])
    )
    return slots[:, :, None] * levels[0][:, None, :] if levels else slots


def _stacked(observations: Any) -> Any:
    if isinstance(observations[0], dict):
        return {key: np.array([each[key] for each in observations]) for key in observations[0]}
    return np.asarray(observations)


def _parameters(function: Any) -> set[str]:
    """The names that `function` takes; "**" if it takes any."""
    parameters = inspect.signature(function).parameters.values() if function else ()
    return {"**" if each.kind is each.VAR_KEYWORD else each.name for each in parameters}
