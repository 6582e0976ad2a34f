"""The terms on which an agent is lent environments: so many steps, and perhaps a device's view."""

import os
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any
from weakref import WeakValueDictionary

from clarq_env._checks.errors import InputError
from clarq_env._gymnasium.options import Options

_LOG_ERRORS = ("log_uplink_error", "log_downlink_error")


class Meter:
    """Counts the steps of all environments that are made under it, and of their copies.

    Attributes:
        budget: The most steps that they may take together.
        device_only: Whether they show only what a real device would see.
        rewards: Those that a live one may pay; `None` for any.
        taken: The steps so far. Resets, next-step resets and exams take none.
        frames_lost: Where outcomes are drawn, the frames that were stepped and have not closed.
    """

    def __init__(
        self, budget: int, device_only: bool, rewards: Sequence[str] | None = None
    ) -> None:
        self.rewards = ("sampled",) if device_only else rewards
        self.budget, self.device_only, self.taken = budget, device_only, 0
        self.frames_lost = 0
        self._process, self._token = os.getpid(), uuid.uuid4().hex
        _meters[self._token] = self

    @contextmanager
    def installed(self) -> Iterator[None]:
        """Every environment that is made in this block is on this meter for good."""
        before = _installed.set(self)
        try:
            yield
        finally:
            _installed.reset(before)

    def charge(self, steps: int) -> None:
        if os.getpid() != self._process:
            raise _elsewhere()
        if self.taken + steps > self.budget:
            raise InputError(
                f"The budget is {self.budget:,} steps. {self.taken:,} are taken, and this call "
                f"would take {steps:,} more. Stop sooner: a step of a vector environment counts "
                "once for each of its frames."
            )
        self.taken += steps

    def count_frames(self, begun: int, closed: int) -> None:
        """A frame counts as lost from its first step, until it closes."""
        self.frames_lost += begun - closed

    def allow_chosen_channel(self) -> None:
        if self.device_only:
            raise InputError(
                "A device cannot choose its channel, so under a task's sampled reward reset takes "
                "no option that does. Leave it out."
            )

    def shown(self, info: dict[str, Any]) -> dict[str, Any]:
        if not self.device_only:
            return info
        return {name: value for name, value in info.items() if name not in _LOG_ERRORS}

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy of an environment gets no fresh budget."""
        return _meter_with, (self._token,)


_installed: ContextVar[Meter | None] = ContextVar("meter", default=None)
_meters: WeakValueDictionary[str, Meter] = WeakValueDictionary()


def meter_for(options: Options) -> Meter | None:
    """The meter of an environment that is being made, if it has one."""
    meter = _installed.get()
    if meter and meter.device_only and (options.observe_history or options.reward != "sampled"):
        shown = "observe_history" if options.reward == "sampled" else "The nines reward"
        raise InputError(
            f"{shown} shows error probabilities, which a device never sees, so a task with the "
            "sampled reward refuses it. Leave it out."
        )
    return meter


def live_meter(reward: str, observe_snr: bool) -> Meter | None:
    """The same for a live environment."""
    meter = _installed.get()
    if meter and observe_snr:
        raise InputError("On a task's live link the SNR is hidden. Leave observe_snr out.")
    if meter and meter.rewards is not None and reward not in meter.rewards:
        raise InputError(
            f"The reward {reward!r} tells more than this task's, so it is refused. Leave it out, "
            f"or choose from: {', '.join(meter.rewards)}."
        )
    return meter


def _meter_with(token: str) -> Meter:
    if token not in _meters:
        raise _elsewhere()
    return _meters[token]


def _elsewhere() -> InputError:
    return InputError(
        "A task's environments count their steps together, so they stay in the agent's process. "
        "Use task.make_vec, or a vector environment that starts no processes."
    )
