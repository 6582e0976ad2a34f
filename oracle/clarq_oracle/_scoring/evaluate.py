"""Exact scoring of any policy."""

import os
import warnings
from collections.abc import Mapping, Sequence
from types import SimpleNamespace
from typing import Any

import gymnasium as gym
import numpy as np

from clarq_env import CLARQEnv, InputError, Scenario
from clarq_env.internal import DEFAULT_SAMPLES, LN10, Options, Rules, Starts, flag
from clarq_oracle._scoring.exams.play import played_score
from clarq_oracle._scoring.policies.agent import Agent
from clarq_oracle._scoring.policies.model_checks import check_model, trained_options
from clarq_oracle._scoring.policies.wrapped_optimal import WrappedOptimum
from clarq_oracle._scoring.score import Score, score_of
from clarq_oracle._scoring.sums.fixed_schedules import attempts_of, fixed_schedules
from clarq_oracle._scoring.sums.many_branches import sum_branches
from clarq_oracle._scoring.sums.one_branch import outcome_of
from clarq_oracle._scoring.wrappers.layers import cores_of
from clarq_oracle._scoring.wrappers.normalisers import require_same_statistics
from clarq_oracle._scoring.wrappers.view import View, view_of
from clarq_oracle._solvers.outcome import starts_of
from clarq_oracle._solvers.schedule import Schedule
from clarq_oracle._tables.table import LookupTable


def evaluate(
    policy: Any,
    env: Any,
    *,
    samples: int = DEFAULT_SAMPLES,
    deterministic: bool = True,
    play: bool = False,
) -> Score:
    """Score a policy exactly, against the scenario's optimum.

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

    Raises:
        InputError: If the policy or a wrapper cannot be scored exactly. The message names it.
    """
    deterministic, play = flag("deterministic", deterministic), flag("play", play)
    if play and not deterministic:
        raise InputError(
            "play=True follows one branch of each frame, so it cannot score a stochastic policy. "
            "Drop play=True to score its action probabilities, or drop deterministic=False."
        )
    by_name = isinstance(env, Scenario | str | os.PathLike | Mapping)
    if by_name:
        env = CLARQEnv(env, **trained_options(policy))
    if (
        isinstance(policy, LookupTable | Schedule | Sequence | np.ndarray)
        and type(policy) is not str
    ):
        options = cores_of(env)[0]._options if play else None
        return _fixed_score(policy, View(options) if options else view_of(env), samples)
    if not (callable(policy) or hasattr(policy, "predict")):
        raise InputError(
            "policy must be a function, an object with predict(), a schedule or a LookupTable, "
            f"not {policy!r:.60}."
        )
    reads_frames = isinstance(policy, WrappedOptimum) and policy.reads_frames
    if play and reads_frames:
        policy.require_own(env)
        whole = policy if isinstance(env, gym.Env) else SimpleNamespace(predict=policy.__call__)
        return played_score(whole, env, samples)
    if play:
        options = cores_of(env)[0]._options
        require_same_statistics(env)
        check_model(policy, env, options)
        return played_score(policy, env, samples)

    if reads_frames:
        policy, view = policy.from_own_observation, policy.view_in(env)
    else:
        view = view_of(env)
        require_same_statistics(env)
        check_model(policy, env, view.options)
    scenario = view.options.scenario
    rules, starts = Rules(scenario), starts_of(scenario, samples)
    _check_time_limit(view, rules, starts)
    agent = Agent(policy, view, rules, deterministic)
    with agent.audited(len(starts.weight) if deterministic and not rules.markov else None):
        if deterministic:
            outcome = outcome_of(rules, starts, agent.choose)
        else:
            outcome = sum_branches(rules, starts, agent.mixture())
    if by_name and not view.options.continuous and view.options.slot_step == 1:
        _warn_of_other_units(agent.greatest_action, rules, starts)
    return score_of(scenario, starts, outcome)


def _fixed_score(policy: Any, view: View, samples: int) -> Score:
    scenario = view.options.scenario
    rules, starts = Rules(scenario), starts_of(scenario, samples)
    _check_time_limit(view, rules, starts)
    if isinstance(policy, LookupTable):
        choose = fixed_schedules(rules, policy._attempts_for(scenario, starts))
    else:
        choose = fixed_schedules(rules, [attempts_of(policy, rules)])
    return score_of(scenario, starts, outcome_of(rules, starts, choose, counts_attempts=True))


def current_ratios(policy: Any, options: Options, samples: int) -> tuple[float, float]:
    """`evaluate`'s ratio and geometric ratio, for a learning curve.

    Attempts past max_nines change no ratio, and on good channels they are most of the work.
    """
    scenario = options.scenario
    rules, starts = Rules(scenario), starts_of(scenario, samples)
    choose = Agent(policy, View(options), rules).choose
    score = score_of(
        scenario, starts, outcome_of(rules, starts, choose, log_enough=-scenario.max_nines * LN10)
    )
    return score.ratio, score.geometric_ratio


def _shortest_uplink(rules: Rules, starts: Starts) -> int:
    up_db = rules.markov._pairs[0] if rules.markov else starts.snr_up_db
    return int(rules.link(up_db, up_db).shortest_up[rules.top_level].min())


def _check_time_limit(view: View, rules: Rules, starts: Starts) -> None:
    if view.most_steps == np.inf:
        return
    scenario = rules.scenario
    shortest = _shortest_uplink(rules, starts)
    most_attempts = scenario.blocklength // (shortest + scenario.feedback_symbols)
    if view.most_steps < most_attempts:
        raise InputError(
            f"TimeLimit (max_episode_steps) ends a frame after {view.most_steps} steps, but up to "
            f"{most_attempts} attempts may fit. A frame always ends by itself: remove the limit. "
            "If the policy never reaches it, play=True gives its score."
        )


def _warn_of_other_units(greatest_action: float, rules: Rules, starts: Starts) -> None:
    """A function has no spaces to check. 0 and 1 are ways to ask for the shortest slot."""
    if 1 < greatest_action < _shortest_uplink(rules, starts):
        warnings.warn(
            f"The policy's greatest action is {greatest_action:g}, and a scenario alone reads "
            "that as a number of symbols, too few for any slot. If it was trained with slot_step, "
            "pass an environment with that option.",
            stacklevel=3,
        )
