"""A channel that moves from state to state."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from clarq_env._checks.errors import ClarqWarning, InputError, TooLargeError
from clarq_env._checks.limits import MAX_ABS_SNR_DB, MAX_MARKOV_STATES
from clarq_env._checks.values import number_array, number_between, snr_or_none, snr_pairs, snr_value
from clarq_env._link.channels.chain import Chain
from clarq_env._link.channels.channel import Channel
from clarq_env._link.channels.kind import Kind
from clarq_env._link.channels.moving import rayleigh_states, shadowing_states, walk_states
from clarq_env._link.channels.report_models import checked_step, fading_arguments
from clarq_env._link.channels.starts import Starts

_SUM_TOLERANCE = 1e-6
_FEWEST_STATES = 18  # with fewer, a cell is wider than a standard deviation

MARKOV = Kind(
    start="state",
    name="a Markov channel",
    refusals={
        "observe_history": (
            "observe_history is not available on a Markov channel: the channel's paths could "
            "not be merged, so a policy could not be scored exactly. Leave it out."
        ),
        "lookup_table": (
            "A look-up table holds one fixed schedule a frame, but a Markov channel changes inside "
            "the frame. Use a channel that is constant inside a frame."
        ),
    },
    nines_warning=(
        "On a Markov channel the nines reward averages logarithms over the channel's paths, so its "
        "best policy is not the one with the least error. The log-q agent aims at that one."
    ),
)


@dataclass(frozen=True)
class MarkovChannel(Channel):
    """A chain of states, each with its own SNRs, that moves once after each failed uplink.

    `transition[i][j]` is the chance to move from state i to state j. A frame starts in a state
    drawn from `initial`, by default the stationary distribution. A downlink sees its uplink's
    state. `snr_down_db=None` means as the uplink. On the live link it moves between frames instead.

    `walk`, `shadowing` and `rayleigh` build the chain from a model. Their `snr_down_db` is one
    number, and they start in the stationary distribution.
    """

    snr_up_db: Sequence[float]
    transition: Sequence[Sequence[float]]
    initial: Sequence[float] | None = None
    snr_down_db: Sequence[float] | None = None
    _kind: ClassVar[Kind] = MARKOV

    def __post_init__(self) -> None:
        up, down = snr_pairs(self.snr_up_db, self.snr_down_db)
        states = len(up)
        if states > MAX_MARKOV_STATES:
            raise TooLargeError(
                f"The Markov channel has {states} states, and the limit is {MAX_MARKOV_STATES}. "
                "Merge states of similar SNR."
            )
        transition = number_array("transition", self.transition, dimensions=2)
        if transition.shape != (states, states):
            raise InputError(
                f"snr_up_db has {states} states, so transition must have {states} rows of length "
                f"{states}, not {transition.shape[0]} of length {transition.shape[1]}."
            )
        for index, row in enumerate(transition):
            _check_distribution(f"transition[{index}]", row)
        object.__setattr__(self, "snr_up_db", tuple(up.tolist()))
        object.__setattr__(self, "transition", tuple(map(tuple, transition.tolist())))
        if self.snr_down_db is not None:
            object.__setattr__(self, "snr_down_db", tuple(down.tolist()))
        if self.initial is not None:
            initial = number_array("initial", self.initial)
            if len(initial) != states:
                raise InputError(
                    f"snr_up_db has {states} states and initial has {len(initial)}; "
                    "they must have the same length."
                )
            _check_distribution("initial", initial)
            object.__setattr__(self, "initial", tuple(initial.tolist()))
        _ = self._chain  # one with no single stationary distribution is refused here

    @staticmethod
    def walk(
        low_db: float,
        high_db: float,
        move: float = 0.1,
        jump: float = 0.002,
        step_db: float = 0.5,
        snr_down_db: float | None = None,
    ) -> "MarkovChannel":
        """The SNR steps up with the chance `move`, and down with the same, between two ends.

        With the chance `jump` it goes to any state instead. If `step_db` does not divide the range,
        the steps are a little shorter.
        """
        low_db, high_db = snr_value("low_db", low_db), snr_value("high_db", high_db)
        if low_db >= high_db:
            raise InputError(f"low_db ({low_db:g}) must be below high_db ({high_db:g}).")
        move = number_between("move (the chance of a step each way)", move, 0, 0.5)
        jump = number_between("jump", jump, 0, 1)
        snr_db, transition = walk_states(low_db, high_db, move, jump, checked_step(step_db))
        states, down = len(snr_db), snr_or_none("snr_down_db", snr_down_db)
        downs = None if down is None else [down] * states
        return MarkovChannel(snr_db.tolist(), transition.tolist(), [1 / states] * states, downs)

    @staticmethod
    def shadowing(
        mean_snr_db: float,
        shadowing_db: float,
        correlation: float,
        step_db: float = 0.5,
        snr_down_db: float | None = None,
    ) -> "MarkovChannel":
        """The SNR is normal in dB, with this `correlation` from one frame to the next.

        A state is a cell of `step_db`, and the tails are kept down to a chance of 1e-15. The chain
        is right for two frames in a row, and a model for more.
        """
        given = {
            "mean_snr_db": snr_value("mean_snr_db", mean_snr_db),
            "shadowing_db": number_between("shadowing_db", shadowing_db, 0, MAX_ABS_SNR_DB),
            "correlation": number_between("correlation", correlation, 0, 1),
            "step_db": checked_step(step_db),
        }
        return _built("shadowing", shadowing_states, given, snr_down_db)

    @staticmethod
    def rayleigh(
        mean_snr_db: float,
        doppler_hz: float,
        delay_seconds: float,
        step_db: float = 0.25,
        antennas: int = 1,
        subbands: int = 1,
        snr_down_db: float | None = None,
    ) -> "MarkovChannel":
        """The SNR fades as in `RayleighChannel`, and frames are `delay_seconds` apart.

        Each gain has a correlation of `J0(2 pi doppler_hz delay_seconds)` with the last frame's. A
        state is a cell of `step_db`, and the tails are kept down to a chance of 1e-15. The chain is
        right for two frames in a row, and a model for more.
        """
        given = mean_snr_db, doppler_hz, delay_seconds, step_db, antennas, subbands
        return _built("rayleigh", rayleigh_states, fading_arguments(*given), snr_down_db)

    @cached_property
    def _chain(self) -> Chain:
        up, down = np.array([self.snr_up_db, self.snr_down_db or self.snr_up_db])
        return Chain(up, down, np.array(self.transition), self.initial)

    def snr_db(self, uniform: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The SNRs of the starting state that each row picks."""
        chain = self._chain
        state = chain.first_state(uniform)
        return chain.snr_up_db[state], chain.snr_down_db[state]

    def _starts(self, samples: int) -> Starts:
        chain = self._chain
        state = np.flatnonzero(chain.initial)
        up, down = chain.snr_up_db[state], chain.snr_down_db[state]
        return Starts(up, down, chain.initial[state], state=state)


def _built(model: str, states: Any, given: dict[str, Any], snr_down_db: Any) -> MarkovChannel:
    down_db = snr_or_none("snr_down_db", snr_down_db)
    snr_db, joint = states(**given)
    if 1 < len(snr_db) < _FEWEST_STATES:
        doubt = (
            f"step_db={given['step_db']:g} is wide beside this SNR's spread: it leaves only "
            f"{len(snr_db)} states, so the chance of a rare loss can be far off. Lower step_db."
        )
        warnings.warn(doubt, ClarqWarning, stacklevel=3)
    chance, down = joint.sum(axis=1), None if down_db is None else [down_db] * len(snr_db)
    channel = MarkovChannel(snr_db, joint / chance[:, None], chance, down)
    steady = {} if down_db is None else {"snr_down_db": down_db}
    vars(channel)["_model"] = {"model": model, **given, **steady}
    return channel


def model_of(channel: Channel) -> dict[str, Any]:
    """The arguments of `shadowing` or `rayleigh`, with its name as `model`. Otherwise empty.

    Files hold these. The table can take megabytes, and its last digits differ between machines.
    """
    return dict(vars(channel).get("_model", {})) if type(channel) is MarkovChannel else {}


def chain_of(channel: Channel) -> Chain:
    assert isinstance(channel, MarkovChannel)
    return channel._chain  # noqa: SLF001 (a public class keeps it private)


def _check_distribution(name: str, row: np.ndarray) -> None:
    if (row < 0).any():
        raise InputError(f"{name} holds {row.min():g}, but a probability cannot be negative.")
    if abs(row.sum() - 1) > _SUM_TOLERANCE:
        raise InputError(
            f"{name} sums to {row.sum():.9g}, but a row of probabilities must sum to 1."
        )
