"""A live step: a schedule is played through `Rules`, and then the channel moves.

The single and the vector environment are both thin shells around this.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from clarq_env._checks.limits import MAX_ABS_SNR_DB
from clarq_env._gymnasium.actions import Actions
from clarq_env._gymnasium.live.options import LiveOptions
from clarq_env._gymnasium.live.walks import Place, walk_of
from clarq_env._gymnasium.observations import scaled_snr
from clarq_env._gymnasium.timeline import Timeline
from clarq_env._link.arithmetic import LN10, Arithmetic, Counts, Flags, Reals
from clarq_env._link.channels.fixed import FixedChannel, snr_pair
from clarq_env._rules.catalogue import rules_of
from clarq_env._rules.frame import Frame, Link


class Planned(NamedTuple):
    """An attempt of a schedule, as repaired. Its slot is 0 if the frame allows none."""

    before: Frame
    slot: Counts
    level: Counts
    log_uplink: Reals
    log_downlink: Reals
    after: Frame


class Played(NamedTuple):
    """A frame, or a batch of them, as it happened."""

    attempts: list[Planned]
    nacks: list[Flags]
    closed: Flags
    energy: Reals


class ScheduleActions(Actions):
    """An action of `CLARQEnv` for each attempt, end to end."""

    def space(self) -> spaces.Space[Any]:
        count = self.rules.cap or 0
        if self.continuous:
            return spaces.Box(-1.0, 1.0, (count * self.entries,), np.float32)
        choices = [self.slot_choices, len(self.rules.levels)]
        return spaces.MultiDiscrete(choices[: self.entries] * count)

    def read(self, action: Any, count: int | None = None) -> Sequence[Reals]:
        """Each number of one action, or each column of `count` actions."""
        values, size = self._numbers(action), (self.rules.cap or 0) * self.entries
        if count is None and values.size == size:
            return values.ravel().tolist()
        if values.shape == (count, size) or (size == 1 and values.shape == (count,)):
            return list(np.ascontiguousarray(values.reshape(-1, size).T))
        each = "" if count is None else f" for each of {count} links"
        raise self._wrong_shape(values, f"{size} number(s){each}")

    def plan(self, link: Link, numbers: Sequence[Reals]) -> list[Planned]:
        """Each attempt is read and repaired as if those before it had failed."""
        frame, attempts = self.rules.start(link), []
        for at in range(0, len(numbers), self.entries):
            slot, level, allowed = self.decode(frame, numbers[at], numbers[at + self.entries - 1])
            attempts.append(
                Planned(frame, slot, level, *self.rules.attempt(frame, slot, level, allowed))
            )
            frame = attempts[-1].after
        return attempts


class LiveDynamics:
    """Of one link (`xp=Scalars`, `count=None`) or of a batch (`xp=Arrays`)."""

    def __init__(self, options: LiveOptions, xp: Arithmetic, track_error: bool = False) -> None:
        self.options, channel = options, options.scenario.channel
        self.walk = walk_of(channel)
        steady = replace(options.scenario, channel=FixedChannel(0))  # as it is inside a frame
        self.rules = rules_of(steady, xp, track_error or options.reward == "nines")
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
        return self.walk.first(self.first_draws(rng, lanes))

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
        energy = sum(
            each.slot * power(each.level) * exp(each.before.log_reach) for each in attempts
        )
        return attempts[-1].after.log_error, energy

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
                "slot": each.slot,
                "power": self.rules.power(each.level),
                "uplink_failed": nack,
                "remaining": np.where(nack, each.after.remaining, through),
            }
            timeline.record(
                {name: own(values) for name, values in info.items()}, own(played.closed)
            )
            if not own(nack):
                break
        return timeline

    def _reward(self, played: Played) -> Reals:
        options, xp = self.options, self.rules.xp
        if options.reward == "sampled":
            lost = 1.0 - played.closed
            return -(played.energy + lost / options.energy_price) / options.scenario.blocklength
        log_error, energy = self.exact(played.attempts)
        return 0.0 - xp.log(xp.exp(log_error) + options.energy_price * energy) / LN10

    def first_draws(self, rng: np.random.Generator, lanes: np.ndarray) -> np.ndarray:
        return rng.random((len(lanes), self.walk.channel.dimensions))

    def draws(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """For the channel's move, and for each attempt: no path then depends on an action."""
        return rng.random((count, self.draws_a_step))
