"""Playing the episodes: with a user's policy in their environment, or with one of our own."""

import itertools
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from clarq_env import CLARQLiveEnv, CLARQLiveVectorEnv, InputError
from clarq_env.internal.channels import starts_of
from clarq_env.internal.checks import one_of
from clarq_env.internal.environment import LiveAccess
from clarq_oracle._scoring.live.episodes import Episodes, LiveScore
from clarq_oracle._scoring.live.exam import live_exam
from clarq_oracle._scoring.live.optimal import LiveOptimum
from clarq_oracle._scoring.policies.callers import one_at_a_time
from clarq_oracle._scoring.policies.loop import FunctionPlayer, Loop, ModelPlayer
from clarq_oracle._scoring.policies.model_checks import check_model
from clarq_oracle._scoring.sums.fixed_schedules import schedules_of
from clarq_oracle._scoring.wrappers.batches import arrays_in, as_numpy, identical
from clarq_oracle._scoring.wrappers.layers import inside, library_name, live_cores_of
from clarq_oracle._solvers.schedule import Schedule

_FEW_FRAMES = 20_000  # one lane plays them in seconds, and lanes side by side ten times faster

Device: TypeAlias = Callable[[int, np.ndarray], np.ndarray]
"""From a frame's number and every episode's observation, to a discrete action for each or all."""


class Sent(NamedTuple):
    """In each frame of one episode."""

    first: np.ndarray
    """The first attempt's energy."""
    energy: np.ndarray
    closed: np.ndarray


def live_score(policy: Any, env: Any, deterministic: bool, count: int, seed: int) -> LiveScore:
    options = LiveAccess(live_cores_of(env)[0]).options
    if isinstance(policy, Schedule | Sequence | np.ndarray) and not isinstance(policy, str):
        return _fixed_score(policy, Episodes(options, count, seed))
    is_model = hasattr(policy, "predict")
    if not (is_model or callable(policy)):
        raise InputError(
            "On the live link, policy must be a function, an object with predict(), or one "
            f"schedule, not {policy!r:.60}."
        )
    if isinstance(policy, LiveOptimum):
        policy.require_own(env)
    check_model(policy, env, options)
    episodes = Episodes(options, count, seed)

    def played(env: Any, function: Any = None, alone: bool = False) -> LiveScore:
        loop = Loop(env, options)
        player = FunctionPlayer(function) if function else ModelPlayer(policy, loop, deterministic)
        with live_exam(env, episodes) as examiner:
            loop.play(player, examiner, alone)
        return examiner.score()

    if is_model:
        return played(env)
    # A function may keep one memory, which cannot follow several episodes at once.
    if getattr(env, "num_envs", 1) > 1 and episodes.link.size > _FEW_FRAMES:
        with suppress(_MayRemember):
            return played(env, _without_memory(policy))
    return played(_one_lane(env), one_at_a_time(policy), alone=True)


class _MayRemember(Exception):
    pass


def _without_memory(policy: Any) -> Callable[[Any], Any]:
    """The policy, for as long as observations recur and each always gets the same action."""
    ask, calls = one_at_a_time(policy), itertools.count()
    answers: dict[bytes, Any] = {}

    def watched(observation: Any) -> Any:
        seen = b"".join(np.asarray(each).tobytes() for each in arrays_in(as_numpy(observation)))
        action = ask(observation)
        first = answers.setdefault(seen, action)
        if len(answers) > _FEW_FRAMES // 4 + next(calls) // 2 or not identical(first, action):
            raise _MayRemember
        return action

    return watched


def _one_lane(env: Any) -> Any:
    """A single environment that plays as a bare vector does, and so spares its other lanes."""
    if library_name(env) in ("SyncVectorEnv", "DummyVecEnv", "CLARQVecEnv"):
        return _one_lane(inside(env)[0])
    if type(env) is CLARQLiveVectorEnv:
        return CLARQLiveEnv(**LiveAccess(env).options.keywords())
    return env


def played_by(device: Device, episodes: Episodes, notes: Sequence[str]) -> tuple[LiveScore, Sent]:
    """The score, and what was sent in the first episode."""
    options = replace(episodes.options, continuous=False, reward="sampled", observe_snr=False)
    env, kept = CLARQLiveVectorEnv(episodes.count, **options.keywords()), []
    with live_exam(env, episodes) as examiner:
        observations, _ = env.reset()
        for frame in range(options.frames):
            actions = device(frame, observations)
            actions = np.broadcast_to(actions, (episodes.count, actions.shape[-1]))
            observations, *_, info = env.step(actions)
            kept.append((actions[0], info["energy"][0], info["closed"][0]))
    actions, energy, closed = map(np.array, zip(*kept, strict=True))
    first = episodes.schedules.planned(actions, np.zeros(1), np.zeros(1))[0]
    power = episodes.schedules.rules.power(first.level)
    return examiner.score(*notes), Sent(np.asarray(first.slot * power), energy, closed)


def _fixed_score(schedule: Any, episodes: Episodes) -> LiveScore:
    schedules, notes = episodes.schedules, []
    (given,) = schedules_of(
        schedule, schedules.rules, starts_of(schedules.rules.scenario.channel, 1)
    )
    for _, power in given:
        one_of("power level", repr(power), map(repr, schedules.rules.levels))
    action = np.array(schedules.action(given))
    planned = schedules.planned(action, *episodes.snr_db)
    made = [
        (int(np.max(each.slot)), float(np.max(schedules.rules.power(each.level))))
        for each in planned
        if np.any(each.slot)
    ]
    if made != given:
        shown = made if schedules.rules.several_levels else [slot for slot, _ in made]
        notes.append(
            f"The schedule is scored as {shown}. On the live link it cannot stop while the frame "
            "allows an attempt, and one that is not allowed is repaired."
        )
    log_error, energy = np.array(schedules.dynamics.exact(planned))[:, episodes.link]
    return episodes.score(np.exp(log_error), energy, *notes)
