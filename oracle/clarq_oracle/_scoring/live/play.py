"""Playing the episodes: with a user's policy in their environment, or with one of our own."""

import inspect
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from clarq_env import CLARQLiveEnv, CLARQLiveVectorEnv, InputError, MarkovChannel
from clarq_env.internal.checks import one_of
from clarq_env.internal.environment import LiveAccess, long_run
from clarq_oracle._kernels.progress import PROGRESS
from clarq_oracle._scoring.live.episodes import SWAPS, Episodes, live_options_of
from clarq_oracle._scoring.live.exam import LiveExaminer, Sent, live_exam
from clarq_oracle._scoring.live.optimal import LiveOptimum
from clarq_oracle._scoring.live.score import LiveScore
from clarq_oracle._scoring.policies.loop import Loop, Player
from clarq_oracle._scoring.policies.model_checks import check_model
from clarq_oracle._scoring.sums.fixed_schedules import attempts_of, is_schedule
from clarq_oracle._scoring.wrappers.layers import inside, library_name, live_cores_of

_FIRST_SECONDS, _LATER_SECONDS = 2, 10  # between two lines of progress
_MODEL_ADVICE = " A vector of 256 links plays them all at once."
_FUNCTION_ADVICE = (
    " A function may have a memory, so it plays one after another. The fast way is an object with "
    "predict(), which plays all of a vector's links at once."
)
_IN_A_ROW = 4

Device: TypeAlias = Callable[[int, np.ndarray], np.ndarray]
"""From a frame's number and every episode's observation, to a discrete action for each or all."""


def live_score(
    policy: Any, env: Any, deterministic: bool, count: int, seed: int
) -> tuple[LiveScore, Sent]:
    """The score, and what was sent in the first episode."""
    if is_schedule(policy):
        return _schedule_score(policy, Episodes(live_options_of(env), count, seed))
    options = LiveAccess(live_cores_of(env)[0]).options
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
    # A function may keep one memory, which cannot follow several episodes at once.
    env = env if is_model else _one_lane(env)
    loop = Loop(env, options)
    player, (reset, notes) = loop.player(policy, deterministic), _reset_of(policy)
    with live_exam(env, episodes) as examiner:
        watched = _watched(player, reset, examiner, _MODEL_ADVICE if is_model else _FUNCTION_ADVICE)
        loop.play(watched, examiner, 0 if is_model else np.inf, episodes.wrapper_seed)
    return examiner.score(*notes), examiner.sent()


def _reset_of(policy: Any) -> tuple[Callable[[], object] | None, list[str]]:
    if not callable(reset := getattr(policy, "reset", None)):
        return None, []
    try:
        inspect.signature(reset).bind()
    except TypeError:
        return None, ["The policy's reset needs arguments, so it was not called between episodes."]
    except ValueError:  # a compiled method may have no signature
        pass
    return reset, []


def _watched(player: Player, reset: Any, examiner: LiveExaminer, advice: str) -> Player:
    """A player that is reset as its episodes start, and that shows its progress if it is slow."""
    due, steps_at_start, episodes = time.monotonic() + _FIRST_SECONDS, -1, examiner.episodes

    def act(observations: Any, starting: np.ndarray, ended: np.ndarray) -> Any:
        nonlocal due, steps_at_start, advice
        if starting.any():
            if examiner.steps == steps_at_start:  # an episode went by, and was none of ours
                examiner.fail(SWAPS)
            steps_at_start = examiner.steps
            if reset:
                reset()
            if examiner.steps and time.monotonic() > due:
                done = examiner.steps // episodes.options.frames
                PROGRESS.warning("Played %d of %d episodes.%s", done, episodes.count, advice)
                due, advice = time.monotonic() + _LATER_SECONDS, ""
        return player(observations, starting, ended)

    return act


def _one_lane(env: Any) -> Any:
    """A single environment that plays as a bare vector does, and so spares its other lanes."""
    if library_name(env) in ("SyncVectorEnv", "DummyVecEnv", "CLARQVecEnv"):
        return _one_lane(inside(env)[0])
    if type(env) is CLARQLiveVectorEnv:
        return CLARQLiveEnv(**LiveAccess(env).options.keywords())
    return env


def played_by(device: Device, episodes: Episodes) -> LiveExaminer:
    options = replace(episodes.options, continuous=False, reward="sampled", observe_snr=False)
    env = CLARQLiveVectorEnv(episodes.count, **options.keywords())
    with live_exam(env, episodes) as examiner:
        observations, _ = env.reset()
        for frame in range(options.frames):
            actions = device(frame, observations)
            observations = env.step(np.broadcast_to(actions, (env.num_envs, actions.shape[-1])))[0]
    return examiner


def fixed_score(action: np.ndarray, episodes: Episodes, notes: list[str]) -> tuple[LiveScore, Sent]:
    """Of one discrete action in every frame."""
    examiner, chain = played_by(lambda *_: action, episodes), episodes.chain
    if not chain:
        return examiner.score(*notes), examiner.sent()
    means = episodes.schedules.means(action, *episodes.snr_db)
    score = examiner.score(*notes, exact=episodes.by_law(means))
    if isinstance(episodes.options.scenario.channel, MarkovChannel):
        all_lost = [long_run(chain) * means[0]]
        while len(all_lost) < _IN_A_ROW:
            all_lost.append(all_lost[-1] @ chain.transition * means[0])
        score = replace(score, in_a_row=tuple(float(each.sum()) for each in all_lost))
    return score, examiner.sent()


def _schedule_score(schedule: Any, episodes: Episodes) -> tuple[LiveScore, Sent]:
    schedules, rules, notes = episodes.schedules, episodes.schedules.rules, []
    given = attempts_of(schedule, rules)
    for _, power in given:
        one_of("power level", repr(power), map(repr, rules.levels))
    action = np.array(schedules.action(given))
    sent = [each for each in schedules.planned(action, *episodes.snr_db) if np.any(each.slot)]
    made = [(int(np.max(each.slot)), float(np.max(rules.power(each.level)))) for each in sent]
    if made != given:
        shown = made if rules.several_levels else [slot for slot, _ in made]
        notes.append(
            f"The schedule is scored as {shown}. On the live link it cannot stop while the frame "
            "allows an attempt, and one that is not allowed is repaired."
        )
    return fixed_score(action, episodes, notes)
