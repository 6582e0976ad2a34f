"""The best schedule for a link at a price of energy, and whether that price fits the link.

A schedule is held as the discrete action that plays it, and is judged as the environment would.
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from clarq_env import TooLargeError
from clarq_env.internal.arithmetic import Arrays
from clarq_env.internal.channels import Starts, sample_of
from clarq_env.internal.environment import Forecaster, LiveDynamics, LiveOptions, Planned, Search
from clarq_env.internal.text import share_text
from clarq_oracle._solvers.choice import best_schedules

MAX_TERMS = 100_000_000  # attempts x links, over all the searches for one result
_LINKS_AT_ONCE = 32
_NEGLIGIBLE = 1e-6  # of a frame's cost
_SMALL_SHARE, _FAIR_SHARE = 0.1, 0.25  # of the optimum's cost, for its energy
_PRICED_LINKS = 256


class Schedules:
    def __init__(self, options: LiveOptions) -> None:
        self.options = options
        self.dynamics = LiveDynamics(replace(options, continuous=False, reward="nines"), Arrays)
        self.rules, self.action = self.dynamics.rules, self.dynamics.actions.of

    def planned(self, actions: np.ndarray, up_db: np.ndarray, down_db: np.ndarray) -> list[Planned]:
        """An action lies along the last axis. The other axes broadcast with the SNRs'."""
        numbers = list(np.moveaxis(actions, -1, 0))
        return self.dynamics.actions.plan(self.rules.link(up_db, down_db), numbers)

    def means(self, actions: np.ndarray, up_db: np.ndarray, down_db: np.ndarray) -> np.ndarray:
        """The error and the mean energy, along a new first axis."""
        log_error, energy = self.dynamics.exact(self.planned(actions, up_db, down_db))
        return np.array(np.broadcast_arrays(np.exp(log_error), energy))

    def in_form(self, actions: np.ndarray) -> np.ndarray:
        """Rows of discrete actions, as the environment takes them."""
        if not self.options.continuous:
            return actions
        planned = self.planned(actions, np.zeros(()), np.zeros(()))
        shares = self.dynamics.actions.shares
        return np.vstack([shares(each.before, each.slot, each.level) for each in planned]).T

    def optimal(self, up_db: np.ndarray, down_db: np.ndarray) -> tuple[np.ndarray, list[str]]:
        """The action of least cost on each of these links, and any note.

        The solver's policy may stop before an attempt that is not worth its energy. Where going on
        instead costs noticeably more, another schedule may be the best action, so it is sought.
        """
        options = self.options
        try:
            solved = best_schedules(options.scenario, up_db, down_db, options.energy_price)
        except TooLargeError as error:
            fewer = "the distinct SNRs that are met (play fewer episodes, or round a trace)"
            raise TooLargeError(str(error).replace("samples", fewer)) from None
        actions = np.array([self.action(zip(s.uplink, s.power, strict=True)) for _, s in solved])
        stopping = [options.cost(np.exp(log_error), s.mean_energy) for log_error, s in solved]
        excess = options.cost(*self.means(actions, up_db, down_db)) / stopping - 1
        (doubtful,) = np.nonzero(excess > _NEGLIGIBLE)
        if len(doubtful) > 0 and len(doubtful) > self.most_links:
            return actions, [
                "At this energy_price it would pay to give some frames up, which an action cannot "
                "do. The optimum sends the shortest slots there, and the best action may cost up "
                f"to {100 * excess.max():.2g}% less. List fewer uplink_slots to find it."
            ]
        for first in range(0, len(doubtful), _LINKS_AT_ONCE):
            some = doubtful[first : first + _LINKS_AT_ONCE]
            search = Search(Forecaster(options, up_db[some], down_db[some]))
            actions[some] = search.best(np.eye(len(some)))
        return actions, []

    @cached_property
    def most_links(self) -> int:
        """On how many the best schedule can be sought at once."""
        try:  # under HARQ, one link alone would merge frames that differ on others
            search = Search(Forecaster(self.options, np.array([-20.1, 0.1]), np.zeros(2)))
        except TooLargeError:
            return 0
        return MAX_TERMS // max(search.terms, 1)


def price_notes(options: LiveOptions, links: Starts, error: float, energy: float) -> list[str]:
    """`error` and `energy` are the optimum's means on these links."""
    share = options.energy_price * energy / options.cost(error, energy)
    if share >= _SMALL_SHARE or energy == 0:
        return []
    links = sample_of(links, _PRICED_LINKS)
    snr_db = links.snr_up_db, links.snr_down_db
    # A higher price makes the optimum spend less, so one step may not be enough.
    while options.energy_price * energy < _FAIR_SHARE * options.cost(error, energy):
        wanted = error / energy * _FAIR_SHARE / (1 - _FAIR_SHARE)
        exponent = math.floor(math.log10(max(wanted, options.energy_price)) + 1e-9) + 1
        options = replace(options, energy_price=float(f"1e{exponent}"))
        priced = Schedules(options)
        error, energy = priced.means(priced.optimal(*snr_db)[0], *snr_db) @ links.weight
    return [
        f"Energy is only {share_text(share)} of the optimum's cost. The rest is frames that even "
        "it loses, which pulls every ratio towards 1, whatever a policy spends. A price that fits "
        f"this link is energy_price={options.energy_price:g} (--energy-price "
        f"{options.energy_price:g})."
    ]
