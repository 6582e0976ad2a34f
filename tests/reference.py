"""The problem written again, plainly and with none of the package's code, to test against."""

import math
from functools import cache

import numba
import numpy as np
from scipy.stats import norm

from clarq_env import (
    Code,
    FixedChannel,
    MarkovChannel,
    MeasuredCode,
    RayleighChannel,
    ReportedChannel,
    Scenario,
    TraceChannel,
    UniformChannel,
)

IDS = [
    "CLARQ-v0",
    *(
        f"CLARQ-{name}-v0"
        for name in ("Asymmetric", "APC", "Mixed", "Rayleigh", "Markov", "Reported", "NR")
    ),
]
PRESETS = ["paper-a", "paper-b", "paper-apc", "mixed", "rayleigh", "markov", "reported"]
PRESETS += ["nr-factory"]
NETWORKS = ["ppo", "sac", "dqn", "maskable-ppo", "log-q"]


def short(**fields):
    """A frame in which several attempts fit, and losses are common enough to count."""
    base = {"blocklength": 60, "payload_bits": 4, "max_attempt_error": 0.45}
    return Scenario(**(base | {"channel": FixedChannel(-5.5)} | fields))


CHAIN = MarkovChannel(
    [-9, -6, -4], [[0.5, 0.5, 0], [0.3, 0.3, 0.4], [0.1, 0.2, 0.7]], snr_down_db=[-8, -6, -5]
)
KINDS = {
    "fixed": short(),
    "asymmetric": short(channel=FixedChannel(-4, -7)),
    "feedback": short(feedback_symbols=3),
    "incremental": short(harq="incremental", feedback_symbols=2),
    "paper-harq": short(harq="paper"),
    "levels": short(power_levels=(1.9, 0.7, 1)),
    "budget": short(power_levels=(0.7, 1, 1.9), energy_budget=33.3, feedback_symbols=1),
    "one-level-budget": short(energy_budget=30),
    "uniform": short(channel=UniformChannel(-8, -4)),
    "rayleigh": short(channel=RayleighChannel(-2, 2)),
    "trace": short(channel=TraceChannel([-7, -5, -5, -20], [-6, -5, -5, 0])),
    "fading-budget": short(channel=UniformChannel(-7, -4), power_levels=(1, 1.5), energy_budget=35),
    "fading-harq": short(channel=RayleighChannel(-3), harq="incremental"),
    "markov": short(channel=CHAIN, feedback_symbols=1),
    "markov-levels": short(channel=CHAIN, power_levels=(0.6, 1.3)),
    "reported": short(
        channel=ReportedChannel.noisy([-9, -7, -5.5, -4], 1.5, 2), feedback_symbols=1
    ),
    "reported-levels": short(channel=ReportedChannel([-8, -4], [-6, -6]), power_levels=(1.3, 0.6)),
}


def eps(symbols, snr, bits):
    if symbols == 0:
        return 1.0
    x = math.sqrt(symbols / (1 - (1 + snr) ** -2)) * (
        math.log(1 + snr) - bits * math.log(2) / symbols
    )
    return math.erfc(x / math.sqrt(2)) / 2


class Staircase(Code):
    """Whole blocks of symbols and whole dB count, and the error has a floor."""

    def __init__(self, block=4, floor=1e-3):
        self.block, self.floor = block, floor

    def log_error(self, symbols, snr_db, payload_bits):
        energy = symbols // self.block * self.block * 10 ** (np.floor(snr_db) / 10)
        return np.clip(0.25 * payload_bits - energy, np.log(self.floor), 0)


class Cliff(Code):
    """Certain loss, a ledge, and then no loss at all."""

    def log_error(self, symbols, snr_db, payload_bits):
        spare = symbols * np.log2(1 + 10 ** (snr_db / 10)) / payload_bits
        return np.select([spare < 1, spare < 2, spare < 4], [0, -1.7, -2.5], -np.inf)


def simulated_rows(bits, lengths, gap_db=1.5, trials=20_000, seed=0, step_db=0.5):
    """(symbols, snr_db, error) as counted for a code `gap_db` from the normal approximation."""
    rng, rows = np.random.default_rng(seed), []
    for symbols in lengths:
        middle = round(10 * math.log10(2 ** (bits / symbols) - 1) + gap_db)
        for snr_db in middle + np.arange(-6, 10, step_db):
            error = eps(symbols, 10 ** ((snr_db - gap_db) / 10), bits)
            rows.append((symbols, snr_db, rng.binomial(trials, error) / trials))
    return np.array(rows).T


@cache
def measured_code(bits):
    return MeasuredCode(*simulated_rows(bits, [4, 8, 16, 32], gap_db=0.5), bits)


CODES = {
    "random-coding": lambda bits: "random-coding",
    "sphere-packing": lambda bits: "sphere-packing",
    "measured": measured_code,
    "staircase": lambda bits: Staircase(),
    "cliff": lambda bits: Cliff(),
}


@cache
def curve(code, bits, snr_db, most):
    """eps for 0..most symbols."""
    return [1.0, *np.exp(code.log_error(np.arange(1, most + 1), snr_db, bits)).tolist()]


def error_law(scenario):
    """eps(symbols, SNR in dB, power)."""
    bits = scenario.payload_bits
    if scenario.code == Scenario().code:
        return lambda symbols, snr_db, power=1: eps(symbols, power * 10 ** (snr_db / 10), bits)
    return lambda symbols, snr_db, power=1: curve(
        scenario.code, bits, snr_db + 10 * math.log10(power), scenario.blocklength
    )[symbols]


def snrs(scenario):
    """Linear (uplink, downlink) SNRs, one pair for each state of the channel."""
    channel = scenario.channel
    down = channel.snr_up_db if channel.snr_down_db is None else channel.snr_down_db
    return [
        (10 ** (a / 10), 10 ** (b / 10))
        for a, b in zip(np.ravel(channel.snr_up_db), np.ravel(down), strict=True)
    ]


def attempts(scenario, state, symbols, sent, spent):
    """Every allowed (slot, power, left, u, w), straight from the definitions."""
    channel, law = scenario.channel, error_law(scenario)
    down = channel.snr_up_db if channel.snr_down_db is None else channel.snr_down_db
    up, down = np.ravel(channel.snr_up_db)[state], np.ravel(down)[state]
    for power in scenario.power_levels:
        for slot in range(1, symbols - scenario.feedback_symbols):
            left = symbols - slot - scenario.feedback_symbols
            u, w = law(slot, up, power), law(left, down)
            if (
                max(u, w) > scenario.max_attempt_error
                or spent + slot * power > (scenario.energy_budget or math.inf) + 1e-10
            ):
                continue
            if scenario.harq != "none":
                u = law(sent + slot, up, power)
            if scenario.harq == "incremental":
                u /= law(sent, up, power) or 1
            yield slot, power, left, u, w


def brute_force(scenario, combine=min):
    """The error as a function of (state, symbols, sent, spent), over every schedule."""
    transition = getattr(scenario.channel, "transition", [[1.0]])

    @cache
    def error(state=0, symbols=scenario.blocklength, sent=0, spent=0.0):
        values = []
        for slot, power, left, u, w in attempts(scenario, state, symbols, sent, spent):
            then = (
                (sent + slot) * (scenario.harq != "none"),
                round(spent + slot * power, 11) * bool(scenario.energy_budget),
            )
            later = sum(p * error(j, left, *then) for j, p in enumerate(transition[state]) if p)
            values.append((1 - u) * w + u * later)
        return combine(values) if values else 1.0

    return error


def log_eps_table(symbols, snr, bits):
    n = np.arange(1, symbols + 1)
    x = np.sqrt(n / (1 - (1 + snr) ** -2)) * (np.log1p(snr) - bits * np.log(2) / n)
    return np.append(0.0, norm.logsf(x))


def plain_program(scenario):
    """ln E(n) for every n on a fixed channel, with no pruning. It holds at any SNR."""
    ((up, down),), size, feedback = snrs(scenario), scenario.blocklength, scenario.feedback_symbols
    log_u, log_w = (log_eps_table(size, snr, scenario.payload_bits) for snr in (up, down))
    low, least_left = (
        int((table > math.log(scenario.max_attempt_error)).sum()) for table in (log_u, log_w)
    )
    with np.errstate(divide="ignore"):
        log_through = np.log1p(-np.exp(log_u))
    return _every_slot(log_u, log_through, log_w, low, least_left, feedback)


@numba.njit
def _every_slot(log_u, log_through, log_w, low, least_left, feedback):
    log_error = np.zeros(len(log_u))
    for n in range(low + feedback + least_left, len(log_u)):
        least = np.inf
        for slot in range(low, n - feedback - least_left + 1):
            left = n - feedback - slot
            lost, later = log_through[slot] + log_w[left], log_u[slot] + log_error[left]
            if max(lost, later) < least:  # or their sum cannot be less
                least = min(least, np.logaddexp(lost, later))
        log_error[n] = least
    return log_error


def random_short(rng, **fields):
    """A small random scenario on a fixed channel."""
    up = rng.uniform(-6, 0)
    drawn = {
        "blocklength": int(rng.integers(10, 56)),
        "payload_bits": int(rng.integers(2, 6)),
        "max_attempt_error": rng.uniform(0.15, 0.5),
        "feedback_symbols": int(rng.choice([0, 0, 1, 3])),
        "channel": FixedChannel(up, up + rng.choice([0, rng.uniform(-4, 4)])),
    }
    return Scenario(**(drawn | fields))
