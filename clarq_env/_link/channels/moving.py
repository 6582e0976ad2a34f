"""The states of channels that move as real ones do. Each model gives SNRs and a law of pairs."""

import math
from functools import lru_cache

import numpy as np

from clarq_env._checks.errors import TooLargeError
from clarq_env._checks.limits import MAX_ABS_SNR_DB, MAX_MARKOV_STATES
from clarq_env._link.channels.report_models import deepest_fade_db

_WIDENING = 1.1  # from one cell to the next, below the deepest fade that matters


def _check_states(states: float, low_db: float, high_db: float) -> None:
    if states > MAX_MARKOV_STATES:
        raise TooLargeError(
            f"The chain would have {states:,.0f} states from {low_db:.4g} to {high_db:.4g} dB, and "
            f"the limit is {MAX_MARKOV_STATES}. Raise step_db."
        )


def walk_states(
    low_db: float, high_db: float, move: float, jump: float, step_db: float
) -> tuple[np.ndarray, np.ndarray]:
    """The SNRs, and the chances to move."""
    states = max(math.ceil((high_db - low_db) / step_db - 1e-6), 1) + 1
    _check_states(states, low_db, high_db)
    walk = move * (np.eye(states, k=1) + np.eye(states, k=-1))
    walk += np.diag(1 - walk.sum(axis=1))
    return np.linspace(low_db, high_db, states), (1 - jump) * walk + jump / states


def shadowing_states(
    mean_snr_db: float, shadowing_db: float, correlation: float, step_db: float
) -> tuple[np.ndarray, np.ndarray]:
    from clarq_env._link.channels.two_frames import TAIL, normal_law  # slow to import

    if shadowing_db == 0:
        return np.array([mean_snr_db]), np.ones((1, 1))
    side = math.ceil(TAIL * shadowing_db / step_db + 0.5)
    _check_states(2 * side + 1, mean_snr_db - side * step_db, mean_snr_db + side * step_db)
    steps = np.arange(-side, side + 1)
    joint = normal_law((steps[1:] - 0.5) * step_db / shadowing_db, correlation)
    return _reached(mean_snr_db + steps * step_db, joint)


@lru_cache(maxsize=8)  # a saved scenario names the chain by these arguments, and is opened often
def rayleigh_states(
    mean_snr_db: float,
    doppler_hz: float,
    delay_seconds: float,
    step_db: float,
    antennas: int,
    subbands: int,
) -> tuple[np.ndarray, np.ndarray]:
    """The SNRs are multiples of `step_db`, but in fades so deep that wider cells will do.

    One antenna's tail ends 150 dB below its mean, which would take too many states.
    """
    from clarq_env._link.channels.two_frames import fading_law, fading_range_db  # slow to import

    low_db, high_db = fading_range_db(mean_snr_db, antennas, subbands)
    first = math.floor(max(low_db, deepest_fade_db(mean_snr_db)) / step_db - 0.5)
    last = math.ceil(high_db / step_db + 0.5)
    deep, width = [first * step_db], step_db
    while deep[-1] + width / 2 > low_db:
        width *= _WIDENING
        deep.append(deep[-1] - width)
    _check_states(len(deep) + last - first, low_db, high_db)
    snr_db = np.append(deep[:0:-1], np.arange(first, last + 1) * step_db)
    edges_db, turns = (snr_db[1:] + snr_db[:-1]) / 2, doppler_hz * delay_seconds
    return _reached(snr_db, fading_law(edges_db, mean_snr_db, turns, antennas, subbands))


def _reached(snr_db: np.ndarray, joint: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    kept = joint.sum(axis=1) > 0
    snr_db = np.round(snr_db[kept], 10).clip(-MAX_ABS_SNR_DB, MAX_ABS_SNR_DB) + 0.0
    return snr_db, joint[np.ix_(kept, kept)]
