"""The random baseline on a reported channel: a chain of one state at each true SNR."""

import math

import numpy as np

from clarq_env import Scenario, TooLargeError
from clarq_env.internal.arithmetic import Scalars, log_sum
from clarq_env.internal.rules import ReportedRules
from clarq_oracle._kernels.cores import map_on_cores
from clarq_oracle._scoring.sums.markov_random import random_means
from clarq_oracle._solvers.outcome import Outcome

MAX_REPORTED_TERMS = 3e11

_LOG_FAR_BELOW = -45.0
_LOG_SMALLEST = -330.0  # the product of two such numbers is still a float


def reported_random_outcome(scenario: Scenario) -> Outcome | None:
    """`None` if a report's downlinks are so good that their errors are only logarithms."""
    rules, size = ReportedRules(scenario, Scalars), scenario.blocklength + 1
    if rules.reports.behind.size * size**2 > MAX_REPORTED_TERMS:
        raise TooLargeError(
            "The random baseline has too many terms to sum exactly. Reduce blocklength, or the "
            "number of true SNRs."
        )

    def values(report: int) -> tuple[float, float]:
        link = rules.link_of(report)
        if not rules.can_attempt(rules.start(link)):
            return 0.0, 0.0
        snr_db, log_prior = rules.reports.own(report)
        log_uplink, log_downlink = rules.true_tables(snr_db)
        shortest_up = np.array([link.shortest_up]).clip(max=size)
        # The longest slot is among at most size x levels attempts, and loses at least its w.
        log_worst = float(log_sum(log_prior + log_downlink[:, link.shortest_down]))
        log_least = log_worst - 2 * math.log(size * len(rules.levels)) + _LOG_FAR_BELOW
        if log_least < _LOG_SMALLEST:
            return math.nan, math.nan
        error = energy = 0.0
        for true in np.flatnonzero(log_prior > log_least):
            matters = (np.arange(size) >= shortest_up.T) & (log_uplink[true] > log_least)
            uplink = (np.exp(log_uplink[true]) * matters).sum(axis=0, keepdims=True)
            own_error, own_energy = random_means(
                np.ascontiguousarray(uplink[:, ::-1]),
                np.exp(log_downlink[[true]]) * (log_downlink[true] > log_least),
                shortest_up,
                (np.arange(size) * (uplink > 0)).max(axis=1),
                np.array([link.shortest_down]),
                scenario.feedback_symbols,
                np.array(rules.levels, float),
                np.ones((1, 1)),
            )
            error += math.exp(log_prior[true]) * own_error.item()
            energy += math.exp(log_prior[true]) * own_energy.item()
        return min(math.log(error), 0.0), energy

    log_error, energy = np.array(map_on_cores(values, range(len(rules.reports.weight)))).T
    return None if np.isnan(log_error).any() else Outcome(log_error, energy)
