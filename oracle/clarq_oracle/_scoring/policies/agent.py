"""A user's policy behind its wrappers, in the forms that the scorers take."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from clarq_env import InputError
from clarq_env.internal.environment import Actions, Observations, Options
from clarq_env.internal.rules import Frame, Rules, rules_of, select
from clarq_oracle._scoring.policies.audit import Audit
from clarq_oracle._scoring.policies.callers import Predictor, one_at_a_time
from clarq_oracle._scoring.wrappers.batches import size_of, stacked
from clarq_oracle._scoring.wrappers.stages import POLICY, Stage, refusal
from clarq_oracle._scoring.wrappers.view import View
from clarq_oracle._solvers.general.choices import Attempts, Choices
from clarq_oracle._solvers.outcome import Chooser

_PREDICTED_AT_ONCE = 4096
_KNOWN_MODELS = ("stable_baselines3.", "sb3_contrib.", "clarq_agents.")


class Agent:
    """A function, or an object with `predict`, that is shown observations through `view`."""

    def __init__(self, policy: Any, view: View, rules: Rules, deterministic: bool = True) -> None:
        options = view.options
        self._policy, self._view, self._rules = policy, view, rules
        self._observations = Observations(rules, options.observe_history)
        self._actions = Actions(rules, options.continuous, options.slot_step)
        self._audit: Audit | None = None
        self._deterministic, self._masked = deterministic, False
        self.greatest_action = -np.inf
        """Of the numbers that stood for a slot."""
        if hasattr(policy, "predict"):
            self._predict = Predictor(policy)
            self._masked = self._predict.takes_masks and not options.continuous
            known = str(getattr(policy.predict, "__module__", "")).startswith(_KNOWN_MODELS)
            self._stage = Stage(POLICY, self._predicted, takes_rows=False, known=known)
        else:
            known = getattr(type(policy), "is_known_function", False)
            self._stage = Stage(POLICY, one_at_a_time(policy), takes_rows=True, known=known)

    @contextmanager
    def audited(self, channels: int | None) -> Iterator[None]:
        """Refuse, as the block ends, answers that did not come from the observation alone."""
        self._audit = Audit(self._view, self._stage, self._policy, channels)
        with self._audit.checking():
            yield

    def choose(self, frames: Frame, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        parts = []
        for first in range(0, len(start), _PREDICTED_AT_ONCE):
            some = slice(first, first + _PREDICTED_AT_ONCE)
            actions = self._answers(select(frames, some), start[some])
            for stage in self._view.act:
                actions = self._run(stage, actions)
            if isinstance(actions, list):
                read, entries = self._actions.read_one, self._actions.entries
                actions = [read(each)[:entries] for each in actions]
            parts.append(self._actions.read_batch(actions, len(start[some])))
        numbers = np.concatenate(parts, axis=1)
        self.greatest_action = max(self.greatest_action, numbers[0].max())
        slot, level, _ = self._actions.decode(frames, *numbers)
        return np.asarray(slot), np.asarray(level)

    def choices(self) -> Choices:
        """The policy by its action probabilities."""
        if self._view.options.continuous or self._observations.history:
            raise InputError(
                "deterministic=False needs discrete actions and observe_history=False: only then "
                "can the policy's paths be merged and summed exactly."
            )
        if names := [stage.name for stage in self._view.act if stage.name != "NumpyToTorch"]:
            raise InputError(
                f"deterministic=False cannot pass action probabilities through "
                f"{', '.join(names)}. Remove the wrapper that changes actions."
            )
        levels = len(self._rules.levels)

        def attempts(frames: Frame) -> Attempts:
            answers = self._answers(frames, np.zeros_like(frames.remaining))
            probabilities = self._checked_probabilities(answers)
            index, action = np.nonzero(probabilities)
            slot, level, _ = self._actions.decode(select(frames, index), *np.divmod(action, levels))
            each_level = np.broadcast_to(level, len(index))
            return Attempts(index, np.asarray(slot), each_level, probabilities[index, action])

        return Choices(attempts, self._actions.slot_choices * levels, reads_past=True)

    def _answers(self, frames: Frame, start: np.ndarray) -> Any:
        if self._audit:
            self._audit.begin(start)
        seen: Any = self._observations.encode(frames, len(start))
        for stage in self._view.observe:
            seen = self._run(stage, seen)
        if not self._stage.takes_rows:
            seen = {"observations": stacked(seen)}
            if self._masked:
                seen["action_masks"] = self._actions.masks(frames, len(start))
        return self._run(self._stage, seen)

    def _run(self, stage: Stage, batch: Any) -> Any:
        return self._audit.run(stage, batch) if self._audit else stage(batch)

    def _predicted(self, question: dict[str, Any]) -> Any:
        if not self._deterministic:
            return _model_probabilities(self._policy, **question)
        actions, memory = self._predict(**question)
        if memory is not None:
            raise refusal(POLICY, "it is recurrent")
        if not isinstance(actions, dict | list) and np.shape(actions)[:1] != (size_of(question),):
            self._actions.read_batch(actions, size_of(question))  # says what is wrong
        return actions

    def _checked_probabilities(self, answers: Any) -> np.ndarray:
        """Shape (frames, slot choices x levels)."""
        given = np.asarray(answers, float)
        shape = (self._actions.slot_choices, len(self._rules.levels))[: self._actions.entries]
        rows = given.reshape(len(given), -1)
        total = rows.sum(axis=1, keepdims=True)
        if given.shape[1:] != shape or not ((rows >= 0).all() and np.allclose(total, 1, atol=1e-4)):
            raise InputError(
                "With deterministic=False the policy must return the probability of each action: "
                f"an array of shape {shape} that sums to 1."
            )
        return rows / total


def chooser_of(policy: Any, options: Options) -> Chooser:
    """A deterministic policy in an environment with no wrappers, without an audit."""
    return Agent(policy, View(options), rules_of(options.scenario)).choose


def _model_probabilities(model: Any, observations: Any, **masks: Any) -> np.ndarray:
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
