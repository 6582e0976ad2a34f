"""The paper's two scenarios, and the calculations on them that several parts need."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from scipy.optimize import brentq

from clarq_env import FixedChannel, Scenario
from clarq_env.internal.arithmetic import Scalars
from clarq_env.internal.channels import snr_pair
from clarq_env.internal.rules import rules_of
from clarq_oracle import Schedule, Score, Solution, evaluate_baseline, solve

SCENARIOS = {"A": Scenario.preset("paper-a"), "B": Scenario.preset("paper-b")}
POLICIES = ("optimal", "naive", "one-shot")


def link_of(scenario: Scenario) -> Any:
    """The `Link` of a fixed channel, in plain numbers. The SNRs without a unit are linear."""
    assert isinstance(scenario.channel, FixedChannel)
    return rules_of(scenario, Scalars).link(*snr_pair(scenario.channel))


def uplink_error(scenario: Scenario, symbols: np.ndarray | int) -> np.ndarray:
    return np.exp(rules_of(scenario).curves.log_error(symbols, link_of(scenario).snr_up))


def blocklengths(name: str, longest: int, step: int) -> range:
    """Downward, to the shortest frame that fits an attempt."""
    link = link_of(SCENARIOS[name])
    return range(longest, link.shortest_up[0] + link.shortest_down - 1, -step)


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
    link, curves = link_of(SCENARIOS[name]), rules_of(SCENARIOS[name]).curves
    u = np.exp(tries * curves.log_error(uplink, link.snr_up))
    w = np.exp(tries * curves.log_error(downlink, link.snr_down))
    return (1 - u) * w + u * later


def equal_error_uplink(name: str, symbols: int) -> float:
    """The real-valued uplink slot at which both directions fail equally often."""
    link, curves = link_of(SCENARIOS[name]), rules_of(SCENARIOS[name], Scalars).curves

    def difference(uplink: float) -> float:
        up = curves.log_error(uplink, link.snr_up)
        return float(up - curves.log_error(symbols - uplink, link.snr_down))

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
