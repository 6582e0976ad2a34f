"""The suites: comparisons on equal terms. One never changes; a change gets the next number."""

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from clarq_env import (
    Channel,
    FixedChannel,
    GapCode,
    MarkovChannel,
    ReportedChannel,
    Scenario,
    UniformChannel,
)
from clarq_env.internal.checks import one_of, whole_number

_LIVE_DOWN_DB = -8.0


@dataclass(frozen=True)
class Suite:
    """Attributes:
    steps: The budget of a run, for every agent.
    draw: From a task and a seed to its scenario. With none, the tasks are presets.
    problem: The `terms` of each task's problem.
    tracks: The rewards that it may be played with.
    """

    name: str
    tasks: tuple[str, ...]
    steps: int
    seeds: int
    samples: int
    draw: Callable[[str, int], Scenario] | None = None
    problem: dict[str, Any] = field(default_factory=dict)
    tracks: tuple[str, ...] = ("nines", "sampled")

    def scenarios(self, seed: int) -> dict[str, Scenario]:
        draw = self.draw
        return {task: draw(task, seed) if draw else Scenario.preset(task) for task in self.tasks}


def _uniform(key: str, name: str, low: float, high: float) -> float:
    """From a hash, since no library's generator promises the same numbers in every version."""
    share = int.from_bytes(hashlib.sha256(f"{key} {name}".encode()).digest()[:6], "big") / 2**48
    return round(low + (high - low) * share, 6)


def _clarq_2(task: str, seed: int) -> Scenario:
    uniform = partial(_uniform, f"clarq-2 {task} {seed}")

    def bits(name: str, least: int, most: int) -> int:
        return round(least * math.pow(most / least, uniform(name, 0, 1)))

    if task == "radio":
        true_db = [step / 2 - 8 for step in range(15)]
        return replace(
            Scenario.preset("nr-factory"),
            code=GapCode(uniform("gap_db", 0, 2)),
            downlink_bits=bits("downlink_bits", 32, 512),
            channel=ReportedChannel.noisy(true_db, uniform("error_db", 0.5, 1.5)),
        )
    channel: Channel = FixedChannel(-9) if task == "link" else UniformChannel(-11, -7)
    if task == "drift":
        low, middle, high = (uniform(f"stay {state}", 0.5, 0.95) for state in range(3))
        either = (1 - middle) / 2
        moves = (low, 1 - low, 0), (either, middle, either), (0, 1 - high, high)
        channel = MarkovChannel((-12, -9, -6), moves)
    base = "normal" if uniform("base", 0, 1) < 0.5 else "random-coding"
    return Scenario(
        blocklength=2400,
        uplink_slots=range(20, 2381, 20),
        max_attempts=4,
        max_attempt_error=1,
        max_nines=20,
        channel=channel,
        code=GapCode(uniform("gap_db", 0, 3), uniform("steepness", 0.7, 1.3), base),
        payload_bits=bits("payload_bits", 8, 96),
        downlink_bits=bits("downlink_bits", 8, 96),
    )


def _live_1(task: str, seed: int) -> Scenario:
    uniform, preset = partial(_uniform, f"live-1 {task} {seed}"), Scenario.preset("live")

    def count(name: str, least: int, most: int) -> int:
        return min(math.floor(uniform(name, least, most + 1)), most)

    if task == "fading":
        frame_seconds = preset.blocklength * preset.symbol_seconds
        mean_snr_db, doppler_hz = uniform("mean_snr_db", -9, -8), uniform("doppler_hz", 2.5, 6)
        channel = MarkovChannel.rayleigh(
            mean_snr_db, doppler_hz, frame_seconds, 0.5, antennas=8, snr_down_db=_LIVE_DOWN_DB
        )
    elif task == "blockage":
        comes, goes = uniform("comes", 0.005, 0.02), uniform("goes", 0.02, 0.1)
        blocker = np.array([[1 - comes, comes], [goes, 1 - goes]])
        losses_db = [0, uniform("loss_db", 8, 11)]
        channel = _disturbed(MarkovChannel.walk(0, 6, 0.05, 0, 1), blocker, losses_db)
    elif task == "periodic":
        period, busy = count("period", 6, 12), count("busy", 2, 4)
        phase = 0.01 * np.eye(period) + 0.99 * np.roll(np.eye(period), 1, axis=1)
        losses_db = [uniform("loss_db", 8, 10)] * busy + [0] * (period - busy)
        channel = _disturbed(MarkovChannel.walk(-1, 5, 0.01, 0, 2), phase, losses_db)
    else:
        low_db = -12 if task == "edge" else uniform("low_db", -11, -9)
        move, jump = uniform("move", 0.05, 0.2), round(5e-4 * 10 ** uniform("jump", 0, 1), 9)
        channel = MarkovChannel.walk(low_db, low_db + 16, move, jump, 0.5, _LIVE_DOWN_DB)
    return replace(preset, channel=channel)


def _disturbed(walk: MarkovChannel, moves: np.ndarray, losses_db: list[float]) -> MarkovChannel:
    """A second chain moves apart from the walk, and each of its states takes some dB off."""
    snr_db = [each - loss for loss in losses_db for each in walk.snr_up_db]
    transition = np.kron(moves, np.array(walk.transition)).tolist()
    return MarkovChannel(snr_db, transition, snr_down_db=[_LIVE_DOWN_DB] * len(snr_db))


SUITES = {
    "clarq-1": Suite(
        "clarq-1",
        tasks=("paper-a", "paper-b", "paper-apc", "mixed", "markov", "reported"),
        steps=200_000,
        seeds=5,
        samples=4096,
    ),
    "clarq-2": Suite(
        "clarq-2",
        tasks=("link", "range", "drift", "radio"),
        steps=200_000,
        seeds=10,
        samples=256,
        draw=_clarq_2,
    ),
    "live-1": Suite(
        "live-1",
        tasks=("walk", "edge", "fading", "blockage", "periodic"),
        steps=1_000_000,
        seeds=5,
        samples=4096,
        draw=_live_1,
        problem={"kind": "live", "frames": 1000, "energy_price": 1e-9, "snr_range_db": [-12, 8]},
        tracks=("expected", "sampled"),
    ),
}


def suite_scenarios(suite: str, seed: int) -> dict[str, Scenario]:
    """A seed's scenarios by task, the same on every machine and in every version.

    They are for studying a result afterwards. A score counts only if the agent reads none of them.

    Args:
        suite: `"clarq-2"` or `"live-1"`, in which each seed draws its own links, or `"clarq-1"`.
        seed: As a run's.
    """
    return SUITES[one_of("suite", suite, SUITES)].scenarios(whole_number("seed", seed, 0, 2**53))


class Draw(NamedTuple):
    """One of a suite's tasks, as one seed draws it."""

    task: str
    seed: int

    def __str__(self) -> str:
        return f"{self.task} of seed {self.seed}"
