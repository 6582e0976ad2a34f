"""Exact scoring of any policy."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from clarq_env._arithmetic import LN10
from clarq_env._channels import Starts
from clarq_env._checks import InputError, flag
from clarq_env._limits import DEFAULT_SAMPLES
from clarq_env._rules import Rules
from clarq_env._scenario import Scenario
from clarq_env._task import Options
from clarq_oracle._branches import sum_branches
from clarq_oracle._outcome import starts_of
from clarq_oracle._paths import outcome_of
from clarq_oracle._policies import Agent, attempts_of, fixed_schedules
from clarq_oracle._schedule import Schedule
from clarq_oracle._score import Score, score_of
from clarq_oracle._table import LookupTable
from clarq_oracle._wrappers import View, view_of


def evaluate(
    policy: Any, env: Any, *, samples: int = DEFAULT_SAMPLES, deterministic: bool = True
) -> Score:
    """Score a policy by calculation, against the scenario's optimum. `env` is never stepped.

    Args:
        policy: One of
            - a function from an observation to an action, which must depend on nothing else;
            - an object with Stable-Baselines3's `predict`, which is asked in batches, with masks
              if it takes `action_masks`;
            - a fixed schedule, which stops after its last attempt: a `Schedule`, a list of slots,
              or a list of (slot, power) pairs;
            - a `LookupTable`.
        env: A CLARQ environment: single or vector, wrapped or not. Wrappers that map observations
            or actions are applied, with running statistics frozen. A scenario stands for its
            environment with default options.
        samples: The size of the fixed set of channels that stands in for a continuous
            distribution, or for a trace with more distinct rows than this.
        deterministic: If false, score a stochastic discrete policy from its action probabilities.
            A function must then return those probabilities.

    Raises:
        ValueError: If the policy or a wrapper cannot be scored exactly. The message names it.
    """
    deterministic = flag("deterministic", deterministic)
    is_scenario = isinstance(env, Scenario | str | os.PathLike)
    view = View(Options.checked(env)) if is_scenario else view_of(env)
    scenario = view.options.scenario
    rules, starts = Rules(scenario), starts_of(scenario, samples)
    _check_time_limit(view, rules, starts)

    fixed = True
    if isinstance(policy, LookupTable):
        choose = fixed_schedules(rules, policy._attempts_for(scenario, starts))
    elif isinstance(policy, Schedule | Sequence | np.ndarray) and not isinstance(policy, str):
        choose = fixed_schedules(rules, [attempts_of(policy, rules)])
    elif callable(policy) or hasattr(policy, "predict"):
        _check_model(policy, view, None if is_scenario else env)
        agent = Agent(policy, view, rules)
        if not deterministic:
            return score_of(scenario, starts, sum_branches(rules, starts, agent.mixture()))
        choose, fixed = agent.choose, False
    else:
        raise InputError(
            "policy must be a function, an object with predict(), a schedule or a LookupTable, "
            f"not {policy!r:.60}."
        )
    return score_of(scenario, starts, outcome_of(rules, starts, choose, counts_attempts=fixed))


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


def _check_time_limit(view: View, rules: Rules, starts: Starts) -> None:
    if view.most_steps == np.inf:
        return
    scenario = rules.scenario
    up_db = rules.markov._pairs[0] if rules.markov else starts.snr_up_db
    shortest = rules.link(up_db, up_db).shortest_up[rules.top_level].min()
    most_attempts = scenario.blocklength // (shortest + scenario.feedback_symbols)
    if view.most_steps < most_attempts:
        raise InputError(
            f"TimeLimit ends a frame after {view.most_steps} steps, but up to {most_attempts} "
            "attempts may fit. A frame always ends by itself: remove the wrapper."
        )


def _check_model(model: Any, view: View, env: Any) -> None:
    """Refuse a model that was plainly trained on other inputs or outputs than `env` has."""
    normalizer = getattr(model, "get_vec_normalize_env", lambda: None)()
    if getattr(normalizer, "norm_obs", False) and "VecNormalize" not in view.wrappers:
        raise InputError(
            "The model was trained behind VecNormalize, and this environment has none. "
            "Pass model.get_env()."
        )
    for name in ("observation_space", "action_space"):
        own = getattr(model, name, None)
        offered = getattr(env, f"single_{name}", None) or getattr(env, name, None)
        if own is None or offered is None:
            continue
        if own != offered if name == "action_space" else own.shape != offered.shape:
            raise InputError(
                f"The policy's {name} is {own}, but the environment's is {offered}. Make the "
                "environment with the options and wrappers that the policy was trained with."
            )
