"""A rule that the package does not have yet is followed or refused, and never ignored."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pytest

from clarq_agents._learners.model_based.protocol import Protocol
from clarq_cli._reports.rules import variants
from clarq_env import (
    CLARQEnv,
    CLARQVectorEnv,
    FixedChannel,
    GapCode,
    InputError,
    MarkovChannel,
    Scenario,
)
from clarq_env._gymnasium.dynamics import Dynamics
from clarq_env._gymnasium.options import Options
from clarq_env._gymnasium.shortcut import Shortcut
from clarq_env._link.arithmetic import Arrays
from clarq_env._link.channels.markov import MARKOV
from clarq_env._rules.catalogue import _RULES, rules_of
from clarq_env._rules.features import _DEFAULTS, accelerator_for
from clarq_env._rules.markov import MarkovRules
from clarq_oracle import LookupTable, allocate, evaluate, optimal_log10_error, optimal_policy, solve
from clarq_oracle._scoring.baselines import NAIVE_ACCELERATORS, RANDOM_ACCELERATORS
from clarq_oracle._scoring.text import schedule_slots
from clarq_oracle._solvers.choice import solver_of
from clarq_oracle._solvers.general.solver import GeneralSolver
from clarq_oracle._solvers.memory import _remembered
from reference import eps

pytestmark = pytest.mark.filterwarnings("ignore::clarq_env.ClarqWarning")
SHORT = {"blocklength": 60, "payload_bits": 3}


@pytest.fixture(autouse=True)
def _no_remembered_optima():
    _remembered.clear()
    yield
    _remembered.clear()


def with_pilots(kind, module):
    """That class with one more field, as if `module` had defined it."""
    members = {"__module__": module, "__annotations__": {"pilots": int}, "pilots": 0}
    return dataclass(frozen=True)(type("Later", (kind,), members))


@pytest.fixture(params=["scenario", "channel", "code"])
def later(request, monkeypatch):
    """From the value of a new field to a scenario that has it."""
    if request.param == "scenario":
        monkeypatch.setitem(_DEFAULTS, "pilots", 0)
        monkeypatch.setattr(Scenario, "pilots", 0, raising=False)
        kind = with_pilots(Scenario, Scenario.__module__)
        return lambda pilots: kind(channel=FixedChannel(0), pilots=pilots, **SHORT)
    base = FixedChannel if request.param == "channel" else GapCode
    kind = with_pilots(base, base.__module__)
    return lambda pilots: Scenario(
        **{"channel": FixedChannel(0), request.param: kind(0, pilots=pilots)}, **SHORT
    )


def accelerated(scenario):
    rules = rules_of(scenario)
    return [
        type(solver_of(scenario)) is not GeneralSolver,
        accelerator_for(rules, NAIVE_ACCELERATORS) is not None,
        accelerator_for(rules, RANDOM_ACCELERATORS) is not None,
    ]


def test_a_new_field_takes_the_general_path(later):
    assert all(accelerated(later(0)))
    assert not any(accelerated(later(2)))
    assert not Shortcut.fits(Dynamics(Options.checked(later(2)), Arrays))


def rendered(scenario, folder):
    env = CLARQEnv(scenario, render_mode="ansi")
    env.reset(seed=0)
    return env.render()


RESTATING = {
    "timeline": rendered,
    "figure": lambda scenario, folder: schedule_slots(solve(scenario).schedule, scenario),
    "model-based": lambda scenario, folder: Protocol.of(scenario),
    "compare rules": lambda scenario, folder: variants(scenario),
    "header": lambda scenario, folder: replace(
        LookupTable.build(scenario, [0]), scenario=scenario
    ).save(folder / "table.h", overwrite=True),
}


@pytest.mark.parametrize("part", RESTATING)
def test_whatever_states_a_rule_again_refuses_a_new_field(later, part, tmp_path):
    RESTATING[part](later(0), tmp_path)
    with pytest.raises(InputError, match=r"does not know the rule \S*pilots"):
        RESTATING[part](later(2), tmp_path)


def test_allocate_refuses_a_new_field_of_its_code():
    kind = with_pilots(GapCode, GapCode.__module__)
    assert sum(allocate(200, [0, 3], closed_loop=True, code=kind(1)).slots) == 200
    with pytest.raises(InputError, match=r"allocate does not know the rule code\.pilots"):
        allocate(200, [0, 3], closed_loop=True, code=kind(1, pilots=2))


def test_a_field_of_a_users_own_channel_keeps_the_accelerators():
    channel = with_pilots(FixedChannel, __name__)(0, pilots=2)
    assert all(accelerated(Scenario(channel=channel, **SHORT)))


SNR_DB, STAYING, LONG = (-7, 0), np.array([[0.9, 0.1], [0.1, 0.9]]), 9
FADING = np.array([[0.3, 0.7], [0.95, 0.05]])


class SlowMoves(MarkovRules):
    """After a long slot, the channel moves by another table."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.transition = np.vstack([self.transition, FADING])

    def _move(self, frame, slot, level):
        return frame.link.state + self.states * (slot >= LONG)


@cache
def least_error(state, left, tries):
    snr, errors = 10 ** (SNR_DB[state] / 10), [1.0]
    for slot in range(1, left * (tries > 0)):
        moves = (FADING if slot >= LONG else STAYING)[state]
        after = sum(p * least_error(moved, left - slot, tries - 1) for moved, p in enumerate(moves))
        uplink = eps(slot, snr, 3)
        errors.append((1 - uplink) * eps(left - slot, snr, 3) + uplink * after)
    return min(errors)


def test_a_move_that_depends_on_the_slot_is_solved_scored_and_played_alike(monkeypatch):
    channel = MarkovChannel(SNR_DB, STAYING, [1, 0])
    scenario = Scenario(
        blocklength=30, payload_bits=3, channel=channel, max_attempts=3, max_attempt_error=1
    )
    plain, expected = solve(scenario).error, least_error(0, 30, 3)
    assert abs(plain / expected - 1) > 0.2
    _remembered.clear()
    monkeypatch.setitem(_RULES, MARKOV, SlowMoves)

    env = CLARQEnv(scenario)
    policy, (start, _) = optimal_policy(env), env.reset(seed=0)
    assert solve(scenario).error == pytest.approx(expected, rel=1e-10)
    assert evaluate(policy, env).error == pytest.approx(expected, rel=1e-10)
    assert evaluate(policy, env, play=True).error == pytest.approx(expected, rel=1e-10)
    assert 10 ** optimal_log10_error(env, start, policy(start)) == pytest.approx(expected)

    envs, frames = CLARQVectorEnv(20_000, scenario), 20_000
    (seen, _), going, closed = envs.reset(seed=0), np.ones(frames, bool), 0
    for _ in range(3):
        distinct, place = np.unique(seen, axis=0, return_inverse=True)
        seen, reward, ended, _, _ = envs.step(policy(distinct)[place.ravel()])
        closed, going = closed + reward[going].sum(), going & ~ended
    assert abs(1 - closed / frames - expected) < 4 * np.sqrt(expected / frames)
