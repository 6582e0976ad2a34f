"""The belief: the chance of each of the channel's states, given an episode's outcomes so far."""

import math

import numpy as np

from clarq_env._checks.errors import TooLargeError
from clarq_env._checks.limits import DEFAULT_SAMPLES
from clarq_env._link.channels.chain import Chain
from clarq_env._link.channels.channel import Channel, starts_of
from clarq_env._link.channels.markov import MarkovChannel, chain_of
from clarq_env._link.channels.starts import distinct_rows
from clarq_env._link.channels.trace import TraceChannel

_TRACE_STEP_DB, _MOST_STATES, _MOST_SAMPLES = 0.5, 1024, 128
_LEAST_LIKELIHOOD = 1e-100  # a chain that is only a model may call what happened impossible
_OUTSIDE_RANGE = 5e-7  # on each side


def next_belief(belief: np.ndarray, likelihood: np.ndarray, chain: Chain) -> np.ndarray:
    """Bayes's rule for each row, and then the channel's move."""
    belief = belief * np.maximum(likelihood, _LEAST_LIKELIHOOD)
    return (belief / belief.sum(axis=1, keepdims=True)) @ chain.transition


def law_of(channel: Channel, samples: int = DEFAULT_SAMPLES) -> Chain:
    """The channel as a chain that moves once a frame. For a Markov channel it is exact."""
    if isinstance(channel, MarkovChannel):
        return chain_of(channel)
    if not isinstance(channel, TraceChannel):
        starts = starts_of(channel, min(samples, _MOST_SAMPLES))
        stays = np.eye(len(starts.weight))
        return Chain(starts.snr_up_db, starts.snr_down_db, stays, starts.weight.tolist())
    (up, down), state = rounded_rows(channel)
    if len(up) > _MOST_STATES:
        raise TooLargeError(
            f"Rounded to {_TRACE_STEP_DB} dB, the trace has {len(up):,} distinct rows, "
            f"and the limit is {_MOST_STATES:,}. Round it further."
        )
    moves = np.zeros((len(up), len(up)))
    np.add.at(moves, (state, np.roll(state, -1)), 1)
    return Chain(up, down, moves, moves.sum(axis=1).tolist())


def rounded_rows(trace: TraceChannel) -> tuple[np.ndarray, np.ndarray]:
    """The distinct rounded SNRs, in shape (2, states), and each row's state."""
    up, down = trace.snr_up_db, trace.snr_down_db
    steps = np.round(np.array([up, up if down is None else down]) / _TRACE_STEP_DB)
    rows, state = distinct_rows(*steps)
    return steps[:, rows] * _TRACE_STEP_DB, state


def long_run(chain: Chain) -> np.ndarray:
    """The share of its time that an endless episode spends in each state, on average.

    Squaring never subtracts, so rare states keep their digits. To stay put in every other frame
    changes no share, and keeps a periodic chain from swinging.
    """
    far = (chain.transition + np.eye(len(chain.initial))) / 2
    for _ in range(60):
        far = far @ far
        far /= far.sum(axis=1, keepdims=True)
    return chain.initial @ far


def snr_range_of(channel: Channel, downlink: bool = False) -> tuple[int, int]:
    """Whole dB between which the SNR lies, in all but about one frame in a million."""
    if isinstance(channel, MarkovChannel):
        chain = chain_of(channel)
        snr_db = chain.snr_down_db if downlink else chain.snr_up_db
        now, weight = chain.initial, np.maximum(chain.initial, long_run(chain))
        for _ in snr_db:  # some states may be met only on the way from the first ones
            now = now @ chain.transition
            weight = np.maximum(weight, now)
    else:
        starts = starts_of(channel, DEFAULT_SAMPLES)
        snr_db, weight = starts.snr_down_db if downlink else starts.snr_up_db, starts.weight
    order = np.argsort(snr_db)
    low, high = (
        snr_db[each][weight[each].cumsum() > _OUTSIDE_RANGE][0] for each in (order, order[::-1])
    )
    return math.floor(round(low, 9)), math.ceil(round(high, 9))
