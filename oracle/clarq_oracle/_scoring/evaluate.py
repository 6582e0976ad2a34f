"""Exact scoring of any policy."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import gymnasium as gym
import numpy as np

from clarq_env import CLARQEnv, ClarqWarning, InputError, Scenario
from clarq_env.internal.arithmetic import LN10
from clarq_env.internal.checks import DEFAULT_EPISODES, DEFAULT_SAMPLES, flag
from clarq_env.internal.environment import Options
from clarq_env.internal.scenarios import other_code_note, slots_of
from clarq_oracle._results.table_entries import TableEntries
from clarq_oracle._scoring.exams.exam import played_score
from clarq_oracle._scoring.live.episodes import refuse_live_keywords
from clarq_oracle._scoring.live.play import live_score
from clarq_oracle._scoring.policies.agent import Agent, chooser_of
from clarq_oracle._scoring.policies.model_checks import check_model, made_under, trained_options
from clarq_oracle._scoring.policies.wrapped_optimal import WrappedOptimum
from clarq_oracle._scoring.score import Score, score_of, with_note
from clarq_oracle._scoring.scorer import Scorer, scorer_of
from clarq_oracle._scoring.sums.fixed_schedules import FixedSchedules, is_schedule, schedules_of
from clarq_oracle._scoring.wrappers.layers import is_live, options_of
from clarq_oracle._scoring.wrappers.normalisers import require_same_statistics
from clarq_oracle._scoring.wrappers.view import View, view_of


def evaluate(
    policy: Any,
    env: Any,
    *,
    samples: int = DEFAULT_SAMPLES,
    deterministic: bool = True,
    play: bool = False,
    episodes: int = DEFAULT_EPISODES,
    seed: int = 0,
) -> Any:
    """Score a policy exactly, against the scenario's optimum.

    A live environment is simply played, so the policy may be random, have a memory, or learn.
    `predict` gets all of a vector's links at once, and `deterministic` is passed on to it. That
    is the fast way: a function gets one episode after another. A policy's `reset()`, if it has
    one, is called as its episodes start.

    Args:
        policy: One of
            - a function or a PyTorch module, from one observation to an action;
            - an object with Stable-Baselines3's `predict`, which is asked in batches, with masks
              if it takes `action_masks`;
            - a fixed schedule, which stops after its last attempt: a `Schedule`, a list of slots,
              or a list of (slot, power) pairs;
            - a `LookupTable`.
        env: A CLARQ environment: single or vector, wrapped or not. Wrappers that map observations
            or actions are applied, with running statistics frozen. A scenario stands for its
            environment with default options, or with those of a policy from a `Run`.
        samples: The size of the fixed set of channels that stands in for a continuous
            distribution, or for a trace with more distinct rows than this.
        deterministic: If false, score a stochastic discrete policy from its action probabilities.
            A function must then return those probabilities.
        play: If false, the policy is asked about many frames at once and `env` is never stepped,
            so the policy and the wrappers must depend on nothing but their input. If true, the
            frames are played in an `Exam`, with any memory and any wrapper; `env` then needs a
            reset.
        episodes: How many to play in a live environment.
        seed: Fixes their channels and their luck, the same for every policy and size of vector.

    Returns:
        A `Score`, or for a live environment a `LiveScore`.

    Raises:
        InputError: If the policy or a wrapper cannot be scored exactly. The message names it.
    """
    deterministic, play = flag("deterministic", deterministic), flag("play", play)
    if is_live(env):
        return live_score(policy, env, deterministic, episodes, seed)[0]
    refuse_live_keywords(episodes, seed)
    if play and not deterministic:
        raise InputError(
            "play=True follows one branch of each frame, so it cannot score a stochastic policy. "
            "Drop play=True to score its action probabilities, or drop deterministic=False."
        )
    by_name = isinstance(env, Scenario | str | os.PathLike | Mapping)
    if by_name:
        env = CLARQEnv(env, **trained_options(policy))
    score = _score(policy, env, samples, deterministic, play, by_name)
    if made := made_under(policy):
        score = with_note(score, other_code_note(*made, options_of(env).scenario))
    return score


def _score(
    policy: Any, env: Any, samples: int, deterministic: bool, play: bool, by_name: bool
) -> Score:
    if is_schedule(policy) or isinstance(policy, TableEntries):
        return _fixed_score(policy, View(options_of(env)) if play else view_of(env), samples)
    if not (callable(policy) or hasattr(policy, "predict")):
        raise InputError(
            "policy must be a function, an object with predict(), a schedule or a LookupTable, "
            f"not {policy!r:.60}."
        )
    if isinstance(policy, WrappedOptimum) and policy.reads_frames:
        policy.require_own(env)
        if play:
            whole = policy if isinstance(env, gym.Env) else SimpleNamespace(predict=policy.__call__)
            return played_score(whole, env, samples)
        view = replace(view_of(env, actions_only=True), observe=())
        policy = policy.from_own_observation
    else:
        view = View(options_of(env)) if play else view_of(env)
        require_same_statistics(env)
        check_model(policy, env, view.options)
        if play:
            return played_score(policy, env, samples)
    scorer = _scorer_for(view, samples)
    agent = Agent(policy, view, scorer.rules, deterministic)
    merges = scorer.rules.moves or not deterministic
    with agent.audited(None if merges else len(scorer.starts.weight)):
        if deterministic:
            outcome = scorer.deterministic(agent.choose)
        else:
            fewer = "list fewer uplink_slots" if scorer.scenario.uplink_slots else "raise slot_step"
            outcome = scorer.stochastic(agent.choices(), f", or {fewer}")
    if by_name and not view.options.continuous and view.options.slot_step == 1:
        _warn_of_other_units(agent.greatest_action, scorer)
    return score_of(scorer, outcome)


def _fixed_score(policy: Any, view: View, samples: int) -> Score:
    scorer = _scorer_for(view, samples)
    choose = FixedSchedules(scorer.rules, schedules_of(policy, scorer.rules, scorer.starts))
    return with_note(score_of(scorer, scorer.deterministic(choose)), choose.note(scorer.starts))


def current_ratios(policy: Any, options: Options, samples: int) -> tuple[float, float]:
    """`evaluate`'s ratio and geometric ratio, for a learning curve.

    Attempts past max_nines change no ratio, and on good channels they are most of the work.
    """
    scorer, floor = scorer_of(options.scenario, samples), -options.scenario.max_nines * LN10
    score = score_of(scorer, scorer.deterministic(chooser_of(policy, options), log_enough=floor))
    return score.ratio, score.geometric_ratio


def _shortest_uplink(scorer: Scorer) -> int:
    """At the highest SNR that a device is ever told."""
    rules, starts = scorer.rules, scorer.starts
    snr_db = np.array((rules.snrs_met(starts)[0] if rules.moves else starts.snr_up_db).max(), float)
    least = rules.link(snr_db, snr_db).shortest_up[rules.top_level]
    return int(np.maximum(least, rules.lengths.at(rules.lengths.within(least, least)[0])))


def _scorer_for(view: View, samples: int) -> Scorer:
    """Refuses a time limit that could cut a frame short."""
    scorer = scorer_of(view.options.scenario, samples)
    if view.most_steps == np.inf:
        return scorer
    scenario, shortest = scorer.scenario, _shortest_uplink(scorer)
    fitting = (scenario.blocklength + scorer.rules.retry) // (shortest + scorer.rules.gap)
    most_attempts = min(fitting, scenario.max_attempts or fitting)
    if view.most_steps < most_attempts:
        raise InputError(
            f"TimeLimit (max_episode_steps) ends a frame after {view.most_steps} steps, but up to "
            f"{most_attempts} attempts may fit. A frame always ends by itself: remove the limit. "
            "If the policy never reaches it, play=True gives its score."
        )
    return scorer


def _warn_of_other_units(greatest_action: float, scorer: Scorer) -> None:
    """A function has no spaces to check. 0 and 1 are ways to ask for the shortest slot."""
    if listed := slots_of(scorer.scenario):
        if greatest_action >= len(listed):
            warnings.warn(
                f"The policy's greatest action is {greatest_action:g}, but with uplink_slots an "
                f"action is an index from 0 to {len(listed) - 1}, not a number of symbols. It was "
                "repaired to the longest allowed slot.",
                ClarqWarning,
                stacklevel=4,
            )
    elif 1 < greatest_action < _shortest_uplink(scorer):
        warnings.warn(
            f"The policy's greatest action is {greatest_action:g}, and a scenario alone reads "
            "that as a number of symbols, too few for any slot. If it was trained with slot_step, "
            "pass an environment with that option.",
            ClarqWarning,
            stacklevel=4,
        )
