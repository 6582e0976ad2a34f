"""A live step: a schedule is played through `Rules`, and then the channel moves.

The single and the vector environment are both thin shells around this.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from clarq_env._checks.errors import TooLargeError
from clarq_env._checks.limits import MAX_ABS_SNR_DB, MAX_BATCH_SNRS
from clarq_env._gymnasium.live.belief import law_of, next_belief
from clarq_env._gymnasium.live.forecast import Forecaster
from clarq_env._gymnasium.live.options import LiveOptions
from clarq_env._gymnasium.live.schedules import Planned, ScheduleActions, repaired
from clarq_env._gymnasium.live.walks import Place, walk_of
from clarq_env._gymnasium.observations import scaled_snr
from clarq_env._gymnasium.timeline import Timeline
from clarq_env._link.arithmetic import LN10, Arithmetic, Flags, Reals
from clarq_env._link.channels.fixed import FixedChannel, snr_pair
from clarq_env._rules.catalogue import rules_of
from clarq_env._rules.frame import Link


class Played(NamedTuple):
    """A frame, or a batch of them, as it happened."""

    attempts: list[Planned]
    nacks: list[Flags]
    closed: Flags
    energy: Reals

    @property
    def outcome(self) -> Any:
        """As a `Forecaster` counts them."""
        return 2 * sum(self.nacks) + self.closed


class _Expected:
    """Each lane's belief, over which the reward "expected" averages a frame's cost."""

    def __init__(self, options: LiveOptions, lanes: int) -> None:
        self.law = law = law_of(options.scenario.channel)
        if lanes * len(law.initial) > MAX_BATCH_SNRS:
            raise TooLargeError(
                f"With the reward 'expected' and {len(law.initial):,} states, num_envs must be at "
                f"most {MAX_BATCH_SNRS // len(law.initial):,}, not {lanes:,}."
            )
        self._forecaster = Forecaster(options, law.snr_up_db, law.snr_down_db)
        self.belief = np.tile(law.initial, (lanes, 1))

    def cost(self, played: Played) -> np.ndarray:
        """Under the belief before this frame, which then learns from it."""
        *means, likelihood = self._forecaster(repaired(played.attempts), played.outcome)
        error, energy = (np.einsum("ij,ij->i", self.belief, each) for each in means)
        self.belief = next_belief(self.belief, likelihood, self.law)
        return self._forecaster.options.cost(error, energy)


class LiveDynamics:
    """Of one link (`xp=Scalars`, `count=None`) or of a batch (`xp=Arrays`)."""

    costs_steps = True
    """Whether its steps count against a budget."""

    def __init__(
        self, options: LiveOptions, xp: Arithmetic, track_error: bool = False, lanes: int = 1
    ) -> None:
        self.options, channel = options, options.scenario.channel
        self.walk, self._expected = walk_of(channel), None
        if options.reward == "expected" and not options.observe_snr:
            self._expected = _Expected(options, lanes)
        pays_nines = options.reward != "sampled" and not self._expected
        self.rules = rules_of(options.steady().scenario, xp, track_error or pays_nines)
        self.actions = ScheduleActions(self.rules, options.continuous, 1)
        self.attempts = self.rules.cap or 0
        self.draws_a_step = 1 + self.attempts
        self._outcome_entries = self.attempts * (self.actions.entries + 1) + 1
        self._fixed_link: Link | None = None
        if type(channel) is FixedChannel:
            self._fixed_link = self.rules.tabulated(self.rules.link(*snr_pair(channel)))

    def observation_space(self) -> spaces.Box:
        snr = (scaled_snr(-MAX_ABS_SNR_DB), scaled_snr(MAX_ABS_SNR_DB))
        bounds = [(0.0, 1.0)] * self._outcome_entries + [snr] * (2 * self.options.observe_snr)
        low, high = np.array(bounds, np.float32).T
        return spaces.Box(low, high, dtype=np.float32)

    def masks(self) -> np.ndarray:
        """For each attempt, what a first one allows: a later one never allows more."""
        first = self.actions.masks(self.rules.start(self.rules.link(0.0, 0.0)))
        return np.tile(first, self.attempts)

    def start(self, rng: np.random.Generator, lanes: np.ndarray) -> Place:
        """The channel of a new episode, for each of these lanes."""
        if self._expected:
            self._expected.belief[lanes] = self._expected.law.initial
        return self.walk.first(rng.random((len(lanes), self.walk.channel.dimensions)))

    def step(
        self,
        place: Place,
        numbers: Sequence[Reals],
        rng: np.random.Generator,
        count: int | None = None,
    ) -> tuple[Played, Reals, Place]:
        """The frame, its reward, and the next frame's channel."""
        rules, xp, draws = self.rules, self.rules.xp, self.draws(rng, count or 1)
        move, *outcomes = draws[0].tolist() if count is None else draws.T
        link = self._fixed_link or rules.link(*map(xp.from_array, place[:2]))
        attempts = self.actions.plan(link, numbers)
        going: Flags = True
        closed: Flags = False
        energy: Reals = 0.0
        nacks = []
        for each, draw in zip(attempts, outcomes, strict=True):
            sent = going & (each.slot > 0)
            closes, fails = rules.endings.drawn(xp, draw, each.log_uplink, each.log_downlink)
            energy = energy + each.slot * rules.power(each.level) * sent
            closed, going = closed | (sent & (closes > 0)), sent & fails
            nacks.append(going)
        played = Played(attempts, nacks, closed, energy)
        return played, self._reward(played), self.walk.moved(place, move)

    def exact(self, attempts: list[Planned]) -> tuple[Reals, Reals]:
        """ln of a schedule's error, and its mean energy. Errors must be tracked."""
        power, exp = self.rules.power, self.rules.xp.exp
        spent = (each.slot * power(each.level) * exp(each.before.log_reach) for each in attempts)
        return attempts[-1].after.log_error, sum(spent)

    def observe(self, played: Played | None, place: Place, count: int | None = None) -> np.ndarray:
        """`played` is the last frame, and `place` the next one's channel."""
        rules, xp = self.rules, self.rules.xp
        entries: list[Reals | Flags] = [0.0] * self._outcome_entries
        if played:
            longest, levels = math.log1p(rules.scenario.blocklength), len(rules.levels)
            entries = [xp.log1p(each.slot * 1.0) / longest for each in played.attempts]
            if rules.several_levels:
                entries += [(each.level + 1) / levels * (each.slot > 0) for each in played.attempts]
            entries += [*played.nacks, played.closed]
        if self.options.observe_snr:
            entries += [scaled_snr(xp.from_array(each)) for each in place[:2]]
        return xp.rows(entries, count)

    def timeline(self, played: Played | None, lane: int = 0) -> Timeline:
        def own(values: Any) -> Any:
            return values[lane] if np.ndim(values) else values

        timeline = Timeline(self.options.scenario)
        if played is None:
            return timeline
        for each, nack in zip(played.attempts, played.nacks, strict=True):
            through = self.rules.downlink_symbols(each.before.remaining, each.slot)
            info = {
                "slot": own(each.slot),
                "power": own(self.rules.power(each.level)),
                "uplink_failed": own(nack),
                "remaining": own(each.after.remaining if own(nack) else through),
            }
            timeline.record(info, own(played.closed))
            if not own(nack):
                break
        return timeline

    def _reward(self, played: Played) -> Reals:
        options, xp = self.options, self.rules.xp
        if options.reward == "sampled":
            lost = 1.0 - played.closed
            return -(played.energy + lost / options.energy_price) / options.scenario.blocklength
        if self._expected:
            cost = xp.from_array(self._expected.cost(played))
        else:
            log_error, energy = self.exact(played.attempts)
            cost = options.cost(xp.exp(log_error), energy)
        return 0.0 - xp.log(cost) / LN10

    def draws(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """For the channel's move, and for each attempt: no path then depends on an action."""
        return rng.random((count, self.draws_a_step))
