"""The paper's two scenarios, and the calculations on them that several parts need."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.optimize import brentq

from clarq_env import FixedChannel, Scenario
from clarq_env.internal import Link, Rules, Scalars, log_packet_error
from clarq_oracle import Schedule, Score, Solution, evaluate_baseline, solve

SCENARIOS = {"A": Scenario.preset("paper-a"), "B": Scenario.preset("paper-b")}
POLICIES = ("optimal", "naive", "one-shot")


def link_of(scenario: Scenario) -> Link:
    assert isinstance(scenario.channel, FixedChannel)
    return Rules(scenario, Scalars).link(*scenario.channel._pair)


def shortest_frame(name: str) -> int:
    link = link_of(SCENARIOS[name])
    return link.shortest_up[0] + link.shortest_down


@cache
def optimum(name: str, blocklength: int) -> Solution:
    return solve(replace(SCENARIOS[name], blocklength=blocklength))


@cache
def one_shot(name: str, blocklength: int) -> Score:
    return evaluate_baseline("one-shot", replace(SCENARIOS[name], blocklength=blocklength))


def schedule(result: Solution | Score) -> Schedule:
    assert result.schedule is not None
    return result.schedule


def loop_error(
    name: str,
    uplink: np.ndarray | float,
    downlink: np.ndarray | float,
    tries: int = 1,
    later: np.ndarray | float = 1.0,
) -> np.ndarray:
    """Each slot is sent `tries` times. `later` is the error after a failed uplink."""
    link, bits = link_of(SCENARIOS[name]), SCENARIOS[name].payload_bits
    u = np.exp(tries * log_packet_error(uplink, link.linear_up, bits))
    w = np.exp(tries * log_packet_error(downlink, link.linear_down, bits))
    return (1 - u) * w + u * later


def equal_error_uplink(name: str, symbols: int) -> float:
    """The real-valued uplink slot at which both directions fail equally often."""
    link, bits = link_of(SCENARIOS[name]), SCENARIOS[name].payload_bits

    def difference(uplink: float) -> float:
        up = log_packet_error(uplink, link.linear_up, bits, Scalars)
        return up - log_packet_error(symbols - uplink, link.linear_down, bits, Scalars)

    return brentq(difference, 1, symbols - 1)


def static_error(
    name: str, blocklength: int, attempts: int, feedback: int, combining: bool
) -> float:
    """The least error of a schedule that fixes `attempts` equal slots in each direction in advance.

    With ideal incremental redundancy only each direction's total counts, so unequal slots gain
    nothing. The limit on each slot's error is dropped, which can only help the static schedule.
    """
    symbols = blocklength - (2 * attempts - 1) * feedback
    tries = 1 if combining else attempts
    uplink = np.arange(1, symbols // tries)
    return float(loop_error(name, uplink, symbols // tries - uplink, tries).min())
